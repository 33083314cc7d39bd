//! Gives up the wake promises that can no longer be kept.
//!
//! A sleeping sensor cannot be told. It wakes as promised and then listens, so its page is urgent
//! from that slot on. Where there are several channels, `late_pages` keeps it to the right one.

use slotd_sdk::Slot;
use slotd_sdk::broadcast::{Rest, SensorIx};

use super::Sensors;
use crate::event::EventKind;
use crate::ledger::Ledger;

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
