//! The checker for a whole plan.

use super::{ChannelIx, Plan, Problem, Sensor, SensorIx};
use crate::rows::Services;
use crate::violation::{known, verdict};
use crate::{Duty, Gaps, Slot, Violation};

pub(super) fn value(problem: &Problem, plan: &Plan) -> Result<f64, Vec<Violation>> {
    plan.check_shape(problem.channels, "channel").map_err(|broken| vec![broken])?;
    let mut broken = Vec::new();
    let ends = page_ends(problem, plan, &mut broken);
    for (channel, row) in plan.slots.iter().enumerate() {
        broken.extend(check_limits(problem, ChannelIx(channel), row).err());
    }
    broken.extend(problem.sensor_indices().filter_map(|sensor| broken_pin(problem, plan, sensor)));
    let mut cost = 0.0;
    for (sensor, ends) in problem.sensors.iter().zip(&ends) {
        match sensor_cost(sensor, ends) {
            Ok(share) => cost += share,
            Err(violation) => broken.push(violation),
        }
    }
    verdict(cost, broken)
}

/// The gaps between each sensor's pages in a valid plan.
pub fn gaps(problem: &Problem, plan: &Plan) -> Result<Vec<Gaps>, Violation> {
    let ends = page_ends(problem, plan, &mut Vec::new());
    problem.sensors.iter().zip(ends).map(|(sensor, ends)| ends.cyclic_gaps(&sensor.id)).collect()
}

/// The last slot of each page, for each sensor.
fn page_ends(problem: &Problem, plan: &Plan, broken: &mut Vec<Violation>) -> Vec<Services> {
    let mut ends = vec![Services::default(); problem.sensors.len()];
    for (channel, row) in plan.slots.iter().enumerate() {
        let mut slot = 0;
        for run in row.chunk_by(|a, b| a == b) {
            let start = slot;
            slot += run.len();
            let Some(index) = run[0] else { continue };
            let sensor = match known("sensor", &problem.sensors, index.0) {
                Ok(sensor) => sensor,
                Err(violation) => {
                    broken.push(violation);
                    continue;
                }
            };
            let length = sensor.page_slots as usize;
            for page in 1..=run.len() / length {
                ends[index].add(channel, row.len(), start + page * length - 1);
            }
            if run.len() % length != 0 {
                let slot = Slot((slot - run.len() % length) as u64);
                broken.push(Violation::PageCut { sensor: sensor.id.clone(), slot });
            }
        }
    }
    ends
}

fn sensor_cost(sensor: &Sensor, ends: &Services) -> Result<f64, Violation> {
    let gaps = ends.cyclic_gaps(&sensor.id)?;
    if gaps.iter().any(|gap| gap < sensor.page_slots) {
        return Err(Violation::TwoChannels { sensor: sensor.id.clone() });
    }
    gaps.cost(&sensor.id, sensor.max_gap, |gap| sensor.gap_cost(gap))
}

fn check_limits(
    problem: &Problem,
    channel: ChannelIx,
    row: &[Option<SensorIx>],
) -> Result<(), Violation> {
    let resource = || format!("channel {}", channel.0);
    let mut dark =
        problem.blackouts(channel).iter().flat_map(|span| span.row_positions(row.len(), true));
    if let Some(place) = dark.find(|&place| row[place].is_some()) {
        return Err(Violation::BlackedOut { resource: resource(), slot: Slot(place as u64) });
    }
    match problem.duty(channel).and_then(|duty| overfull(duty, row)) {
        Some((from, excess)) => Err(Violation::OverDuty { resource: resource(), from, excess }),
        None => Ok(()),
    }
}

/// The start of the first period that is too full, and by how much.
fn overfull(duty: Duty, row: &[Option<SensorIx>]) -> Option<(Slot, u64)> {
    let length = row.len() as u64;
    let on_air = |slot: u64| u64::from(row[(slot % length) as usize].is_some());
    let laps = duty.period_slots / length * (0..length).map(on_air).sum::<u64>();
    let mut used = laps + (0..duty.period_slots % length).map(on_air).sum::<u64>();
    (0..length).find_map(|from| {
        let excess = used.saturating_sub(duty.on_air_slots);
        used = used + on_air(from + duty.period_slots) - on_air(from);
        (excess > 0).then_some((Slot(from), excess))
    })
}

fn broken_pin(problem: &Problem, plan: &Plan, index: SensorIx) -> Option<Violation> {
    let sensor = &problem.sensors[index];
    let missed = sensor.pins.iter().find_map(|pin| {
        let row = &plan.slots[pin.channel];
        let starts_a_page = |place: usize| {
            let earlier = || row[..place].iter().rev().take_while(|&&it| it == Some(index)).count();
            row[place] == Some(index)
                && (sensor.page_slots == 1 || earlier() % sensor.page_slots as usize == 0)
        };
        pin.span(1).row_positions(row.len(), true).find(|&place| !starts_a_page(place))
    });
    missed.map(|place| Violation::PinBroken { item: sensor.id.clone(), slot: Slot(place as u64) })
}
