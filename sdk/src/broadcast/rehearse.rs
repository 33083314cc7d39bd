//! The broadcast side of a rehearsal, which builds a whole plan from a strategy's drafts.

use super::Broadcast;
use super::live::{Change, Live, SleepLimits};
use super::page::Draft;
use super::problem::{ChannelIx, Plan, Problem, SensorIx};
use crate::rehearsal::{Rehearsable, Rehearsal};
use crate::rows::filled_slots;
use crate::{CycleLengths, Decline, Slot, Strategy, Task};

pub(super) fn rehearse<S>(strategy: &mut S, task: &Task<Broadcast>) -> Result<Plan, Decline>
where
    S: Strategy<Kind = Broadcast>,
{
    // Sensors know a cycle for ever and need no promises, so `max_sleep` is left at 0.
    let live = Live::new(extended_to_slot_0(&task.problem), SleepLimits::default());
    Rehearsal::new(strategy, task, live, task.problem.channels).into_cycle()
}

/// The problem with its repeating blackouts and bookings in force from slot 0, because a cycle's
/// first lap must be like all the others.
fn extended_to_slot_0(problem: &Problem) -> Problem {
    let mut problem = problem.clone();
    for channel in &mut problem.channel_limits {
        let blackouts = channel.blackouts.iter().flat_map(|span| span.extended_to_slot_0());
        channel.blackouts = blackouts.collect();
    }
    for sensor in &mut problem.sensors {
        for pin in sensor.pins.iter_mut().chain(&mut sensor.turn) {
            if let Some(every) = pin.every {
                pin.start = Slot(pin.start.0 % every);
            }
        }
    }
    problem
}

impl Rehearsable for Broadcast {
    type Item = SensorIx;

    const SLOTS_PER_CALL: u64 = 16_384;

    fn carry_out(live: &mut Live, draft: Draft, rows: &mut Plan) -> Vec<Change> {
        for page in &draft {
            live.send(page);
            for offset in 0..live.page_slots(page.sensor) {
                rows.put(page.channel.0, page.start + offset, page.sensor);
            }
        }
        draft.into_iter().map(Change::Sent).collect()
    }

    fn unserved<'a>(live: &'a Live, _rows: &Plan, _until: Slot) -> Option<&'a str> {
        let problem = live.problem();
        let never_paged = |&sensor: &SensorIx| live.state(sensor).waiting_since == Slot(0);
        let sensor = problem.sensor_indices().find(never_paged)?;
        Some(&problem.sensors[sensor].id)
    }

    fn item_count(problem: &Problem) -> usize {
        problem.sensors.len()
    }

    fn round_robin_slots(problem: &Problem) -> u64 {
        let page_slots: u64 = problem.sensors.iter().map(|sensor| sensor.page_slots).sum();
        (page_slots as f64 / problem.capacity()).ceil() as u64
    }

    fn cycle_lengths(problem: &Problem) -> CycleLengths {
        problem.lengths()
    }

    /// Drops a channel's last page if that page, or its silence, would run on into the next lap.
    fn join_ends(_problem: &Problem, live: &Live, prefix: &mut Plan) {
        for (channel, row) in prefix.slots.iter_mut().enumerate() {
            let Some((last_slot, sensor)) = filled_slots(row).next_back() else {
                continue;
            };
            // The sensor may have several pages back to back, of which the last may be cut short.
            let earlier_slots = row[..last_slot].iter().rev();
            let same_before = earlier_slots.take_while(|&&slot| slot == Some(sensor)).count();
            let page_start = last_slot - same_before % live.page_slots(sensor) as usize;
            let busy_until = page_start as u64 + live.busy_slots(sensor, ChannelIx(channel));
            if busy_until > row.len() as u64 {
                row[page_start..].fill(None);
            }
        }
    }
}
