//! A whole plan out of a strategy's drafts.

use super::{Broadcast, Change, ChannelIx, Live, Plan, SensorIx, SleepLimits};
use crate::rows::Rehearsal;
use crate::{CycleLengths, Decline, Kind, Slot, Strategy, Task};

/// Bounds the memory of one draft.
const SLOTS_A_CALL: u64 = 16_384;

pub(super) fn rehearse<S>(strategy: &mut S, task: &Task<Broadcast>) -> Result<Plan, Decline>
where
    S: Strategy<Kind = Broadcast>,
{
    // A cycle is known for ever, so nothing needs a promise, and its first lap is like the others.
    let mut problem = task.problem.clone();
    for limits in &mut problem.channel_limits {
        limits.blackouts = limits.blackouts.iter().flat_map(|it| it.extended_to_slot_0()).collect();
    }
    for pin in problem.sensors.iter_mut().flat_map(|it| it.pins.iter_mut().chain(&mut it.turn)) {
        pin.start = Slot(pin.start.0 % pin.every.unwrap_or(u64::MAX));
    }
    let live = Live::new(problem, SleepLimits::default());
    let rows = Plan { slots: vec![Vec::new(); task.problem.channels] };
    Run { strategy, task, live, changes: Vec::new(), rows, from: Slot(0) }.choose_cycle(task.slots)
}

struct Run<'a, S> {
    strategy: &'a mut S,
    task: &'a Task<Broadcast>,
    live: Live,
    changes: Vec<Change>,
    rows: Plan,
    from: Slot,
}

impl<S: Strategy<Kind = Broadcast>> Rehearsal for Run<'_, S> {
    type Item = SensorIx;

    fn run(&mut self, until: Slot) -> Result<(), Decline> {
        while self.from < until {
            let open = self.from..until.min(self.from + SLOTS_A_CALL);
            let call = self.task.call(&self.live, &self.changes, open.clone());
            let draft = self.strategy.draft(&call)?;
            Broadcast::check(&mut self.live, &draft, open.clone())?;
            for page in &draft {
                self.live.send(page);
                for offset in 0..self.live.page_slots(page.sensor) {
                    self.rows.put(page.channel.0, page.start + offset, page.sensor);
                }
            }
            self.changes = draft.into_iter().map(Change::Sent).collect();
            self.from = open.end;
            Broadcast::close(&mut self.live, self.from);
        }
        Ok(())
    }

    fn unserved(&self) -> Option<&str> {
        let mut sensors = self.task.problem.sensors.iter().enumerate();
        let fresh = sensors.find(|(at, _)| self.live.state(SensorIx(*at)).waiting_since == Slot(0));
        fresh.map(|(_, sensor)| sensor.id.as_str())
    }

    fn lengths(&self) -> CycleLengths {
        self.task.problem.lengths()
    }

    /// The opening, without a last page that would run on into the next lap, or its silence would.
    fn cycle(&self, length: u64) -> Plan {
        let mut plan = self.rows.opening(length);
        for (channel, row) in plan.slots.iter_mut().enumerate() {
            let last = row.iter().enumerate().rev().find_map(|(slot, it)| Some((slot, (*it)?)));
            let Some((last, sensor)) = last else { continue };
            let run = row[..=last].iter().rev().take_while(|&&it| it == Some(sensor)).count();
            let start = last - (run - 1) % self.live.page_slots(sensor) as usize;
            if start as u64 + self.live.busy_slots(sensor, ChannelIx(channel)) > length {
                row[start..].fill(None);
            }
        }
        plan
    }

    fn cost(&self, cycle: &Plan) -> Option<f64> {
        Broadcast::value(&self.task.problem, cycle).ok()
    }
}
