//! Runs a slot-by-slot rule in a live schedule.
//!
//! A page must name its sensor's next page, so the rule is played ahead until that comes. What was
//! played is kept for as long as nothing disturbs it.

use slotd_sdk::broadcast::{Broadcast, Change, Draft, Live, SensorIx};
use slotd_sdk::{Call, Decline, Meter, Slot};

use crate::future::Future;
use crate::tournament::Tournament;

/// The slots that are played for a step of a budget.
const SLOTS_A_STEP: usize = 64;

/// A rule that names one sensor at a time.
pub trait Rule {
    /// Whose page to send in a free slot.
    fn choose(&mut self, slot: Slot) -> Option<SensorIx>;

    /// `slot` is the page's last.
    fn sent(&mut self, sensor: SensorIx, slot: Slot);

    /// The scores of the sensors that it may choose. One with a promise is out until it is `sent`.
    fn awake(&mut self) -> &mut Tournament;
}

pub struct Lookahead<R> {
    future: Option<Future<R>>,
    /// What will take its place once it has been played as far.
    successor: Option<Future<R>>,
    /// Whether what was played is kept through a change to a sensor, with any urgent page spliced in.
    pub is_patient: bool,
}

impl<R> Default for Lookahead<R> {
    fn default() -> Self {
        Self { future: None, successor: None, is_patient: false }
    }
}

impl<R: Rule> Lookahead<R> {
    pub fn draft(
        &mut self,
        call: &Call<Broadcast>,
        start: impl FnOnce() -> Result<R, Decline>,
    ) -> Result<Draft, Decline> {
        let hurries = |change: &Change| match change {
            Change::Put(_, _, state) => state.urgent_and_awake().is_some(),
            _ => false,
        };
        let (is_hurried, is_patient) = (call.changes.iter().any(hurries), self.is_patient);
        let kept = self.future.take().and_then(|future| future.after(call, is_patient));
        let kept = kept.and_then(|mut it| (!is_hurried || it.splice(call.live)).then_some(it));
        let successor = self.successor.take().filter(|_| kept.is_some() && !is_hurried);
        self.successor = successor.and_then(|future| future.after(call, is_patient));
        let future = match kept {
            Some(future) => future,
            None => Future::new(start()?, call.live.clone(), call.from),
        };
        Ok(self.future.insert(future).pages(call.until))
    }

    /// Plays a new rule ahead a little at a time, to begin after `notice` slots of the old one. Call
    /// it after [`draft`](Self::draft). It gives a draft once the new rule has taken over.
    pub fn renew(
        &mut self,
        (call, meter): (&Call<Broadcast>, &mut Meter),
        notice: u64,
        start: impl FnOnce(&Live) -> R,
    ) -> Option<Draft> {
        let old = self.future.as_mut()?;
        let new = self.successor.get_or_insert_with(|| old.successor(call.live, notice, start));
        while new.end() < old.end() && meter.step() {
            (0..SLOTS_A_STEP).for_each(|_| new.play());
        }
        let new = self.successor.take_if(|new| new.end() >= old.end())?;
        Some(self.future.insert(new).pages(call.until))
    }
}
