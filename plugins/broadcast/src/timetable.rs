//! Rules that give each slot an owner in advance.
//!
//! After a change, a slot's owner may be asleep until a slot that it was promised before. Another
//! rule then stands in.

use slotd_bounds::cycle::Tour;
use slotd_sdk::broadcast::{Broadcast, SensorIx};
use slotd_sdk::{Call, Slot};

use crate::rule::Rule;
use crate::tournament::Tournament;

pub trait Owners {
    /// A slot without an owner is to be silent.
    fn owner(&self, slot: Slot) -> Option<SensorIx>;
}

pub struct Timetable<O, R> {
    /// Without owners, the stand-in fills every slot.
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
        let Some(owners) = &self.owners else { return self.stand_in.choose(slot) };
        let owner = owners.owner(slot)?;
        if self.awake().contains(owner.0) { Some(owner) } else { self.stand_in.choose(slot) }
    }

    fn sent(&mut self, sensor: SensorIx, slot: Slot) {
        self.stand_in.sent(sensor, slot);
    }

    fn awake(&mut self) -> &mut Tournament {
        self.stand_in.awake()
    }
}

/// A cycle that a live schedule follows. It is at position `phase` in the slot `from`.
pub struct JoinedTour {
    tour: Tour,
    phase: usize,
    from: Slot,
}

impl JoinedTour {
    /// Joins the tour where it fits the sensors' ages best.
    pub fn new(tour: &Tour, call: &Call<Broadcast>) -> Self {
        let waited = |sensor| call.from.since(call.live.state(SensorIx(sensor)).waiting_since);
        Self { phase: tour.join(waited), tour: tour.clone(), from: call.from }
    }
}

impl Owners for JoinedTour {
    fn owner(&self, slot: Slot) -> Option<SensorIx> {
        let slots = self.tour.slots();
        slots[(self.phase + slot.since(self.from) as usize) % slots.len()].map(SensorIx)
    }
}
