//! Checks that each pinned page and look is ordered, unless an event has given a reason why not.

use std::collections::HashMap;

use slotd_proto::v1::Commitment;
use slotd_proto::v1::event::Change;

/// The one pin of each sensor or site that has one.
#[derive(Default)]
pub struct Pins(HashMap<String, Pin>);

struct Pin {
    /// The channel or the camera.
    resource: String,
    start: u64,
    every: Option<u64>,
    /// The slot for which an order is owed. A pin that repeats is owed once it has been kept.
    due: Option<u64>,
}

impl Pins {
    pub fn note(&mut self, change: &Change) {
        match change {
            Change::SensorPut(sensor) => {
                let pin = sensor.pins.first();
                self.put(&sensor.id, pin.map(|pin| Pin::new(pin.channel, pin.start, pin.every)));
            }
            Change::SitePut(site) => {
                let pin = site.pins.first();
                self.put(&site.id, pin.map(|pin| Pin::new(&pin.camera, pin.start, pin.every)));
            }
            Change::SensorDeleted(id) | Change::SiteDeleted(id) => self.put(id, None),
            Change::SlotsMissed(_) => self.excuse(|_, _| true),
            Change::PromiseMissed(missed) => self.excuse(|item, _| item == missed.sensor),
            Change::CameraState(state) => self.excuse(|_, resource| resource == state.camera),
            _ => {}
        }
    }

    fn put(&mut self, item: &str, pin: Option<Pin>) {
        let old = self.0.remove(item);
        let Some(new) = pin else { return };
        let unchanged = old.filter(|old| {
            (&old.resource, old.start, old.every) == (&new.resource, new.start, new.every)
        });
        self.0.insert(item.into(), unchanged.unwrap_or(new));
    }

    /// Owes nothing more for the pins that `is_chosen` picks by their item and resource.
    pub fn excuse(&mut self, is_chosen: impl Fn(&str, &str) -> bool) {
        for (item, pin) in &mut self.0 {
            if is_chosen(item, &pin.resource) {
                pin.due = None;
            }
        }
    }

    /// Checks a page or a look at `served`. Those of one resource come in order.
    pub fn check(&mut self, made: &Commitment, resource: &str, served: &str) {
        let slot = made.start_slot;
        for (item, pin) in self.0.iter_mut().filter(|(_, pin)| pin.resource == resource) {
            let is_pinned_slot = match pin.every {
                Some(every) => slot % every == pin.start % every,
                None => slot == pin.start,
            };
            let is_kept = item == served && is_pinned_slot;
            let is_on_time = |due| made.end_slot <= due || (is_kept && slot == due);
            assert!(pin.due.is_none_or(is_on_time), "the pin of {item} was lost: {made:?}");
            if is_kept {
                pin.due = pin.every.map(|every| slot + every);
            }
        }
    }
}

impl Pin {
    fn new(resource: impl ToString, start: u64, every: Option<u64>) -> Self {
        Self { resource: resource.to_string(), start, every, due: every.is_none().then_some(start) }
    }
}
