//! Runs a slot-by-slot rule in a live schedule.
//!
//! A page must name its sensor's next page, so the rule is run ahead until that comes. The
//! [`Projection`] is kept from call to call, for as long as nothing disturbs it.

use slotd_sdk::broadcast::{Broadcast, Change, Draft, Live};
use slotd_sdk::{Call, Decline, Meter};

use crate::projection::Projection;
use crate::rule::Rule;

/// How many slots are projected for one step of a budget.
const SLOTS_A_STEP: usize = 64;

pub struct Lookahead<R> {
    projection: Option<Projection<R>>,
    /// A projection of a new rule, which takes over once it reaches as far as the present one.
    successor: Option<Projection<R>>,
    /// Whether a projection is kept through a change to a sensor, with any urgent page spliced in.
    pub tolerates_changes: bool,
}

impl<R> Default for Lookahead<R> {
    fn default() -> Self {
        Self { projection: None, successor: None, tolerates_changes: false }
    }
}

impl<R: Rule> Lookahead<R> {
    /// `new_rule` is called only if the projection has to start over.
    pub fn draft(
        &mut self,
        call: &Call<Broadcast>,
        new_rule: impl FnOnce() -> Result<R, Decline>,
    ) -> Result<Draft, Decline> {
        let mut kept =
            self.projection.take().and_then(|old| old.advance(call, self.tolerates_changes));
        let has_urgent_page = call.changes.iter().any(makes_page_urgent);
        if has_urgent_page {
            kept.take_if(|projection| !projection.splice_urgent(call.live));
        }
        // A successor begins with the present projection's slots, so it cannot outlive a change to them.
        self.successor = match self.successor.take() {
            Some(successor) if kept.is_some() && !has_urgent_page => {
                successor.advance(call, self.tolerates_changes)
            }
            _ => None,
        };
        let projection = match kept {
            Some(projection) => projection,
            None => Projection::new(new_rule()?, call.live.clone(), call.from),
        };
        Ok(self.projection.insert(projection).pages_until(call.until))
    }

    /// Projects a new rule a little at a time, to begin after `kept_slots` of the old one. Call this
    /// after [`draft`](Self::draft). It returns a draft once the new rule has taken over.
    pub fn renew(
        &mut self,
        call: &Call<Broadcast>,
        meter: &mut Meter,
        kept_slots: u64,
        new_rule: impl FnOnce(&Live) -> R,
    ) -> Option<Draft> {
        let old = self.projection.as_mut()?;
        let new =
            self.successor.get_or_insert_with(|| old.successor(call.live, kept_slots, new_rule));
        while new.end() < old.end() && meter.step() {
            for _ in 0..SLOTS_A_STEP {
                new.fill_next_slot();
            }
        }
        let new = self.successor.take_if(|new| new.end() >= old.end())?;
        Some(self.projection.insert(new).pages_until(call.until))
    }
}

fn makes_page_urgent(change: &Change) -> bool {
    matches!(change, Change::Put(_, _, state) if state.urgent_and_awake().is_some())
}
