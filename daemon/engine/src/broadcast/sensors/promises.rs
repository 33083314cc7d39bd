//! Gives up the wake promises that can no longer be kept.
//!
//! A sleeping sensor cannot be told. It wakes as promised and then listens, so its page is urgent
//! from that slot on. An urgent page may go out on any channel, but the sensor listens only on the
//! promised one. So where there are several, the first free slot of that channel is held for it, by
//! a promise that the sensor never hears of. Every strategy keeps to that.

use std::collections::VecDeque;
use std::ops::Range;

use slotd_sdk::Slot;
use slotd_sdk::broadcast::{ChannelIx, Live, Rest, SensorIx};

use super::Sensors;
use crate::event::EventKind;
use crate::ledger::Ledger;

/// The most blackouts and booked pages that a late page looks past for room on its channel.
const MAX_OBSTACLES: usize = 100_000;

impl Sensors {
    pub(super) fn give_up_promise(
        &mut self,
        ledger: &mut Ledger,
        index: SensorIx,
        reason: &'static str,
    ) {
        let mut state = *self.live().state(index);
        let Some(promise) = state.promise() else { return };
        let record = self.records.edit(index.0);
        if record.missed_promise.is_none() {
            record.missed_promise = Some(promise);
            record.charge_energy(ledger, record.sensor.reboot_cost);
            let sensor = record.sensor.id.clone();
            ledger.announce(EventKind::PromiseMissed { sensor, wake: promise.wake, reason });
            state.resting_since = promise.wake;
        }
        state.rest = Rest::Listen;
        state.urgent_since = Some(state.resting_since);
        self.update_mirror(index, state);
    }

    /// Gives up overdue promises, oldest first, until the others can all be kept.
    pub(super) fn give_up_overdue(&mut self, ledger: &mut Ledger, reason: &'static str) {
        for channel in self.channels() {
            let free_from = self.live().channels()[channel.0].free_from;
            while self.live().first_broken(channel, free_from).is_some() {
                let Some((oldest, _)) = self.live().promises(channel).next() else { break };
                self.give_up_promise(ledger, oldest, reason);
            }
        }
        if self.live().channels().len() > 1 {
            self.hold_slots_for_late_pages();
        }
    }

    /// Holds a slot on the promised channel for each sensor that waits for a late page.
    fn hold_slots_for_late_pages(&mut self) {
        let live = self.live();
        let mut waiting = Vec::new();
        for index in live.problem().sensor_indices() {
            if let Some(missed) = self.records[index].missed_promise
                && live.state(index).promise().is_none()
            {
                waiting.push((index, missed));
            }
        }
        waiting.sort_by_key(|(_, missed)| missed.wake);

        let mut rooms: Vec<_> =
            self.channels().map(|channel| FreeSlots::new(live, channel)).collect();
        for (index, missed) in waiting {
            let Some(slot) = rooms[missed.channel].take(self.live(), index, missed.wake) else {
                continue;
            };
            let mut held = missed;
            held.wake = slot;
            held.latest = slot;
            let mut state = *self.live().state(index);
            state.rest = Rest::Sleep(held);
            self.update_mirror(index, state);
        }
    }

    /// Gives up the promises that new pins, blackouts or longer silences have left no room for.
    pub(super) fn give_up_overruled(&mut self, ledger: &mut Ledger) {
        let reason = "a change of the limits took its slot";
        let live = self.live();
        let mut overruled = Vec::new();
        for channel in self.channels() {
            let mut free_from = Slot(0);
            for (sensor, promise) in live.promises(channel) {
                if promise.wake >= free_from
                    && live.obstacle(sensor, channel, promise.wake).is_none()
                {
                    free_from = promise.wake + live.busy_slots(sensor, channel);
                } else {
                    overruled.push(sensor);
                }
            }
        }
        for sensor in overruled {
            self.give_up_promise(ledger, sensor, reason);
        }
        self.give_up_overdue(ledger, reason);
    }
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
