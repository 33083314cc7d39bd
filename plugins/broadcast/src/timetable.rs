//! Rules that give each slot an owner in advance.
//!
//! After a change, a slot's owner may be asleep until a slot that it was promised before. Its slot
//! then goes to the awake sensor with the largest wait times weight.

use slotd_sdk::Slot;
use slotd_sdk::broadcast::{Live, SensorIx};

use crate::lookahead::Rule;
use crate::scores::Scores;

pub trait Owners {
    /// `None` for a slot that is to be silent.
    fn owner(&self, slot: Slot) -> Option<SensorIx>;
}

pub struct Timetable<O> {
    owners: O,
    stand_ins: Scores,
}

impl<O> Timetable<O> {
    pub fn new(live: &Live, weights: Vec<f64>, owners: O) -> Self {
        Self { owners, stand_ins: Scores::new(live, weights) }
    }
}

impl<O: Owners> Rule for Timetable<O> {
    fn choose(&mut self, slot: Slot) -> Option<SensorIx> {
        let owner = self.owners.owner(slot)?;
        if self.stand_ins.is_awake(owner) { Some(owner) } else { self.stand_ins.choose(slot) }
    }

    fn sent(&mut self, sensor: SensorIx, slot: Slot) {
        self.stand_ins.sent(sensor, slot);
    }
}
