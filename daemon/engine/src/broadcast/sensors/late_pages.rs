//! Keeps the page of a missed promise to the channel on which its sensor listens.
//!
//! An urgent page may go out on any channel. So the first free slot of the promised channel is held
//! for the sensor instead, by a promise that it never hears of. Every strategy keeps to that.

use std::collections::VecDeque;
use std::ops::Range;

use slotd_sdk::Slot;
use slotd_sdk::broadcast::{ChannelIx, Live, Pin, Problem, Promise, Rest, SensorIx};

use super::Sensors;

/// The most blackouts and booked pages that a late page looks past for room on its channel.
const MAX_OBSTACLES: usize = 1024;

impl Sensors {
    pub(super) fn hold_slots_for_late_pages(&mut self) {
        let held = self.find_slots(self.live());
        self.hold_slots(held);
        if self.awaiting_slots().is_empty() {
            return;
        }

        // Turns have filled a channel since the promise was made. They wait for the late page, as
        // new turns wait for promises.
        let mut problem = self.live().problem().clone();
        for sensor in &mut problem.sensors {
            sensor.turn = None;
        }
        let held = self.find_slots(&self.live_with(problem.clone()));
        self.hold_slots(held);
        for index in problem.sensor_indices() {
            if let Some(turn) = self.records[index].turn {
                let postponed = Some(after_promises(self.live(), index, turn));
                self.records.edit(index.0).turn = postponed;
                problem.sensors[index].turn = postponed;
            }
        }
        self.mirror.replace(self.live_with(problem));
    }

    fn live_with(&self, problem: Problem) -> Live {
        let live = self.live();
        Live::resume(problem, live.limits(), self.states(), live.channels().to_vec())
    }

    /// The missed promises for which no slot is held, the oldest first.
    fn awaiting_slots(&self) -> Vec<(SensorIx, Promise)> {
        let mut waiting = Vec::new();
        for index in self.live().problem().sensor_indices() {
            if let Some(missed) = self.records[index].missed_promise
                && self.live().state(index).promise().is_none()
            {
                waiting.push((index, missed));
            }
        }
        waiting.sort_by_key(|(_, missed)| missed.wake);
        waiting
    }

    /// Moves each of those promises to the first slot that `live` has free for it, if there is one.
    fn find_slots(&self, live: &Live) -> Vec<(SensorIx, Promise)> {
        let mut free: Vec<_> =
            self.channels().map(|channel| FreeSlots::new(live, channel)).collect();
        let mut held = Vec::new();
        for (index, mut promise) in self.awaiting_slots() {
            if let Some(slot) = free[promise.channel].take(live, index, promise.wake) {
                promise.wake = slot;
                promise.latest = slot;
                held.push((index, promise));
            }
        }
        held
    }

    fn hold_slots(&mut self, held: Vec<(SensorIx, Promise)>) {
        for (index, promise) in held {
            let mut state = *self.live().state(index);
            state.rest = Rest::Sleep(promise);
            self.update_mirror(index, state);
        }
    }
}

/// Postpones a turn to its first repetition after the last promise that it would run into.
pub(super) fn after_promises(live: &Live, sensor: SensorIx, mut turn: Pin) -> Pin {
    let span = turn.span(live.busy_slots(sensor, turn.channel));
    let mut clear_from = None;
    for (sleeper, promise) in live.promises(turn.channel) {
        let end = promise.wake + live.busy_slots(sleeper, turn.channel);
        if span.next(promise.wake).is_some_and(|run| run.start < end) {
            clear_from = Some(end);
        }
    }
    if let Some(run) = clear_from.and_then(|slot| turn.span(1).next(slot)) {
        turn.start = run.start;
    }
    turn
}

/// Hands out the slots that a channel's promises leave free, in one pass from its first open slot.
struct FreeSlots {
    channel: ChannelIx,
    /// No slot before this one is handed out.
    from: Slot,
    /// The slots that the promised pages will take, if those that are overdue go first.
    promised: VecDeque<Range<Slot>>,
}

impl FreeSlots {
    fn new(live: &Live, channel: ChannelIx) -> Self {
        let from = live.channels()[channel.0].free_from;
        let mut promised = VecDeque::new();
        let mut end = from;
        for (sleeper, promise) in live.promises(channel) {
            let start = end.max(promise.wake);
            end = start + live.busy_slots(sleeper, channel);
            promised.push_back(start..end);
        }
        Self { channel, from, promised }
    }

    /// Takes the first slots from `earliest` on that the sensor's page fits, and returns its start.
    fn take(&mut self, live: &Live, sensor: SensorIx, earliest: Slot) -> Option<Slot> {
        let busy_slots = live.busy_slots(sensor, self.channel);
        // The sensor's own pin or turn serves as its late page, if no free slot comes before it.
        let own_booked =
            live.next_booked(sensor, earliest).filter(|page| page.channel == self.channel);
        let mut start = self.from.max(earliest);
        let mut passed = 0;
        for _ in 0..MAX_OBSTACLES {
            while let Some(taken) = self.promised.get(passed)
                && taken.start < start + busy_slots
            {
                start = start.max(taken.end);
                passed += 1;
            }
            if let Some(booked) = own_booked.filter(|booked| booked.start < start + busy_slots) {
                return Some(booked.start);
            }
            let Some(obstacle) = live.obstacle(sensor, self.channel, start) else {
                self.from = start + busy_slots;
                self.promised.drain(..passed);
                return Some(start);
            };
            start = obstacle.end;
        }
        None
    }
}
