//! The checker for a whole broadcast plan, which also works out its cost.

use super::problem::{ChannelIx, Plan, Problem, Sensor, SensorIx};
use crate::gaps::Services;
use crate::violation::{known, verdict};
use crate::{Duty, Gaps, Slot, Violation};

/// The plan's cost per slot, or every rule that it breaks.
pub(super) fn value(problem: &Problem, plan: &Plan) -> Result<f64, Vec<Violation>> {
    // The other checks index the rows, so they cannot run on a plan of the wrong shape.
    plan.check_shape(problem.channels, "channel").map_err(|violation| vec![violation])?;
    let mut violations = Vec::new();
    let page_ends = page_ends(problem, plan, &mut violations);
    for (channel, row) in plan.slots.iter().enumerate() {
        if let Err(violation) = check_channel(problem, ChannelIx(channel), row) {
            violations.push(violation);
        }
    }
    for sensor in problem.sensor_indices() {
        if let Err(violation) = check_pins(problem, plan, sensor) {
            violations.push(violation);
        }
    }
    let mut total_cost = 0.0;
    for (sensor, page_ends) in problem.sensors.iter().zip(&page_ends) {
        match sensor_cost(sensor, page_ends) {
            Ok(cost) => total_cost += cost,
            Err(violation) => violations.push(violation),
        }
    }
    verdict(total_cost, violations)
}

/// The gaps between each sensor's pages in a valid plan.
pub fn gaps(problem: &Problem, plan: &Plan) -> Result<Vec<Gaps>, Violation> {
    let page_ends = page_ends(problem, plan, &mut Vec::new());
    let sensors = problem.sensors.iter().zip(page_ends);
    sensors.map(|(sensor, page_ends)| page_ends.cyclic_gaps(&sensor.id)).collect()
}

/// For each sensor, the last slot of each of its pages. A page counts once it is heard whole.
fn page_ends(problem: &Problem, plan: &Plan, violations: &mut Vec<Violation>) -> Vec<Services> {
    let mut page_ends = vec![Services::default(); problem.sensors.len()];
    for (channel, row) in plan.slots.iter().enumerate() {
        let mut run_end = 0;
        // A run of slots for one sensor is one or more of its pages, back to back.
        for run in row.chunk_by(|left, right| left == right) {
            let run_start = run_end;
            run_end += run.len();
            let Some(index) = run[0] else { continue };
            let sensor = match known("sensor", &problem.sensors, index.0) {
                Ok(sensor) => sensor,
                Err(violation) => {
                    violations.push(violation);
                    continue;
                }
            };
            let page_slots = sensor.page_slots as usize;
            for pages in 1..=run.len() / page_slots {
                page_ends[index].add(channel, row.len(), run_start + pages * page_slots - 1);
            }
            let left_over = run.len() % page_slots;
            if left_over != 0 {
                let slot = Slot((run_end - left_over) as u64);
                violations.push(Violation::PageCut { sensor: sensor.id.clone(), slot });
            }
        }
    }
    page_ends
}

fn sensor_cost(sensor: &Sensor, page_ends: &Services) -> Result<f64, Violation> {
    let gaps = page_ends.cyclic_gaps(&sensor.id)?;
    // Two pages that end less than a page apart are on air together.
    if gaps.iter().any(|gap| gap < sensor.page_slots) {
        return Err(Violation::TwoChannels { sensor: sensor.id.clone() });
    }
    gaps.cost(&sensor.id, sensor.max_gap, |gap| sensor.gap_cost(gap))
}

/// Checks a channel's row against its blackouts and its duty cycle.
fn check_channel(
    problem: &Problem,
    channel: ChannelIx,
    row: &[Option<SensorIx>],
) -> Result<(), Violation> {
    let resource = || format!("channel {}", channel.0);
    for blackout in problem.blackouts(channel) {
        let mut positions = blackout.row_positions(row.len(), true);
        if let Some(position) = positions.find(|&position| row[position].is_some()) {
            let slot = Slot(position as u64);
            return Err(Violation::BlackedOut { resource: resource(), slot });
        }
    }
    if let Some(duty) = problem.duty(channel)
        && let Some((from, excess)) = first_overfull_period(duty, row)
    {
        return Err(Violation::OverDuty { resource: resource(), from, excess });
    }
    Ok(())
}

/// Slides the duty cycle's period along a repeating row. Returns the start of the first period that
/// exceeds the allowance, and the number of slots in excess.
fn first_overfull_period(duty: Duty, row: &[Option<SensorIx>]) -> Option<(Slot, u64)> {
    let length = row.len() as u64;
    let on_air = |slot: u64| u64::from(row[(slot % length) as usize].is_some());
    let on_air_before = |end: u64| (0..end).map(on_air).sum::<u64>();

    // The period may be far longer than the row, so its whole laps are counted at once.
    let whole_laps = duty.period_slots / length;
    let mut used = whole_laps * on_air_before(length) + on_air_before(duty.period_slots % length);
    for from in 0..length {
        if used > duty.on_air_slots {
            return Some((Slot(from), used - duty.on_air_slots));
        }
        used = used + on_air(from + duty.period_slots) - on_air(from);
    }
    None
}

/// Checks that a page of the sensor starts in each slot that is pinned for it.
fn check_pins(problem: &Problem, plan: &Plan, index: SensorIx) -> Result<(), Violation> {
    let sensor = &problem.sensors[index];
    for pin in &sensor.pins {
        let row = &plan.slots[pin.channel];
        for position in pin.span(1).row_positions(row.len(), true) {
            if !starts_a_page(row, position, index, sensor.page_slots) {
                let slot = Slot(position as u64);
                return Err(Violation::PinBroken { item: sensor.id.clone(), slot });
            }
        }
    }
    Ok(())
}

fn starts_a_page(
    row: &[Option<SensorIx>],
    position: usize,
    sensor: SensorIx,
    page_slots: u64,
) -> bool {
    if row[position] != Some(sensor) {
        return false;
    }
    if page_slots == 1 {
        return true;
    }
    // The sensor's slots just before this one must add up to whole pages.
    let same_before =
        row[..position].iter().rev().take_while(|&&slot| slot == Some(sensor)).count();
    (same_before as u64).is_multiple_of(page_slots)
}
