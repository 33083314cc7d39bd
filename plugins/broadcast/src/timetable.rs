//! Rules that give each slot an owner in advance.
//!
//! After a change, a slot's owner may be asleep until a slot that it was promised before. Another
//! rule then stands in.

use slotd_bounds::cycle::Tour;
use slotd_sdk::broadcast::{Broadcast, SensorIx};
use slotd_sdk::{Call, Slot};

use crate::lookahead::Rule;
use crate::tournament::Tournament;

pub trait Owners {
    /// `None` for a slot that is to be silent.
    fn owner(&self, slot: Slot) -> Option<SensorIx>;
}

pub struct Timetable<O, R> {
    /// Without any, the stand-in fills every slot.
    owners: Option<O>,
    stand_in: R,
}

impl<O, R> Timetable<O, R> {
    pub fn new(owners: Option<O>, stand_in: R) -> Self {
        Self { owners, stand_in }
    }
}

impl<O: Owners, R: Rule> Rule for Timetable<O, R> {
    fn choose(&mut self, slot: Slot) -> Option<SensorIx> {
        match self.owners.as_ref().map(|owners| owners.owner(slot)) {
            Some(owner) if owner.is_none_or(|owner| self.awake().plays(owner.0)) => owner,
            _ => self.stand_in.choose(slot),
        }
    }

    fn sent(&mut self, sensor: SensorIx, slot: Slot) {
        self.stand_in.sent(sensor, slot);
    }

    fn awake(&mut self) -> &mut Tournament {
        self.stand_in.awake()
    }
}

/// A tour that is at `phase` in the slot `from`.
pub struct Cycle {
    tour: Tour,
    phase: usize,
    from: Slot,
}

impl Cycle {
    /// The tour from where it fits the sensors' ages best.
    pub fn joined(tour: &Tour, call: &Call<Broadcast>) -> Self {
        let waited = |sensor| call.from.since(call.live.state(SensorIx(sensor)).waiting_since);
        Self { phase: tour.join(waited), tour: tour.clone(), from: call.from }
    }
}

impl Owners for Cycle {
    fn owner(&self, slot: Slot) -> Option<SensorIx> {
        let slots = self.tour.slots();
        slots[(self.phase + slot.since(self.from) as usize) % slots.len()].map(SensorIx)
    }
}
