//! Refuses a change that would leave a pinned page unsent.

use slotd_sdk::Slot;
use slotd_sdk::broadcast::{Channel, Pin, Problem, Sensor};

use super::Sensors;
use super::airtime::airtime_memory_slots;
use crate::ledger::Ledger;
use crate::refusal::{Checked, Refusal, check_each};

impl Sensors {
    /// Each pin that happens once must come when its sensor is awake and its channel is free. An
    /// old pin that has passed, or that is lost already, stands in the way of no change.
    pub(super) fn check_pins(&self, ledger: &Ledger, problem: &Problem) -> Checked {
        let happens_once = |pin: &&Pin| pin.every.is_none();
        if !problem.sensors.iter().flat_map(|sensor| &sensor.pins).any(|pin| happens_once(&pin)) {
            return Ok(());
        }
        let frontier = ledger.header.frontier;
        let mut recounted = ledger.clone();
        recounted.recount_airtime(|radio| airtime_memory_slots(problem, radio));
        let channels = self.rested_channels(problem, &recounted.airtime, frontier);

        check_each("sensors", &problem.sensors, |sensor| {
            for pin in sensor.pins.iter().filter(happens_once) {
                let earliest = self.earliest_start(sensor, pin, &channels).max(frontier);
                if pin.start < earliest && !self.is_past_or_lost(&sensor.id, pin, frontier) {
                    let remedy = format!(
                        "the sensor or the channel is bound until slot {earliest}; pin a later one"
                    );
                    return Err(Refusal::conflict("pins.start", pin.start.0, remedy));
                }
            }
            Ok(())
        })
    }

    fn is_past_or_lost(&self, sensor: &str, pin: &Pin, frontier: Slot) -> bool {
        let Some(&index) = self.by_id.get(sensor) else { return false };
        let old = &self.live().problem().sensors[index];
        old.pins.contains(pin)
            && pin.start < self.earliest_start(old, pin, self.live().channels()).max(frontier)
    }

    /// The slot from which the sensor and the channel are free for a pinned page.
    fn earliest_start(&self, sensor: &Sensor, pin: &Pin, channels: &[Channel]) -> Slot {
        let free_from = channels[pin.channel.0].free_from;
        let Some(&index) = self.by_id.get(&sensor.id) else { return free_from };
        let state = self.live().state(index);
        let awake_from = match state.promise() {
            None => state.resting_since,
            Some(promise) if (promise.channel, promise.wake) == (pin.channel, pin.start) => {
                pin.start
            }
            // The promised page comes first, and it may come late.
            Some(promise) => promise.latest + sensor.page_slots,
        };
        free_from.max(awake_from)
    }
}
