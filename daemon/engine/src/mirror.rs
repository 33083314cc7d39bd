//! The live state that strategies see, and what a worker has yet to be told of it.

use std::ops::Range;

use slotd_sdk::abi::{Request, Update, encode};
use slotd_sdk::{Budget, Kind, Slot};

use crate::ledger::Ledger;
use crate::{Fault, read_reply};

/// How far past the lead a broadcast or patrol draft reaches.
const DRAFT_SLOTS: u64 = 32;

/// Past this many changes, a snapshot is sent instead, which bounds their memory.
const MOST_CHANGES: usize = 50_000;

/// What the driver adds to a request for a draft.
#[derive(Clone, Copy)]
pub(crate) struct Ask {
    /// Whether the worker has seen none of this schedule.
    pub fresh: bool,
    pub budget: Budget,
    pub seed: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Mirror<K: Kind> {
    live: K::Live,
    /// The changes since the last request; `None` when the next needs a snapshot.
    unsent: Option<Vec<K::Change>>,
    /// The slots of the last request.
    asked: Range<Slot>,
    /// The end of the last draft; slot 0 once something has outdated it.
    drafted_until: Slot,
}

impl<K: Kind> Mirror<K> {
    pub fn new(live: K::Live) -> Self {
        Self { live, unsent: None, asked: Slot(0)..Slot(0), drafted_until: Slot(0) }
    }

    pub fn live(&self) -> &K::Live {
        &self.live
    }

    pub fn drafted_until(&self) -> Slot {
        self.drafted_until
    }

    /// A change that the draft foresaw, or that does not bear on it.
    pub fn apply(&mut self, change: K::Change) {
        K::apply(&mut self.live, &change);
        self.unsent.take_if(|unsent| unsent.len() >= MOST_CHANGES);
        if let Some(unsent) = &mut self.unsent {
            unsent.push(change);
        }
    }

    /// A change that calls for a new draft.
    pub fn disturb(&mut self, change: K::Change) {
        self.apply(change);
        self.outdate();
    }

    pub fn outdate(&mut self) {
        self.drafted_until = Slot(0);
    }

    pub fn close(&mut self, from: Slot) {
        K::close(&mut self.live, from);
    }

    pub fn request(&mut self, ledger: &Ledger, Ask { fresh, budget, seed }: Ask) -> Vec<u8> {
        let from = ledger.header.frontier;
        let until = from.max(ledger.header.next_slot + ledger.settings.lead) + DRAFT_SLOTS;
        self.asked = from..until;
        self.close(from);
        let (snapshot, changes) = match self.unsent.replace(Vec::new()) {
            Some(changes) if !fresh => (None, changes),
            _ => (Some(self.live.clone()), Vec::new()),
        };
        encode(&Request::Draft(Update::<K> { snapshot, changes, from, until, budget, seed }))
    }

    /// The draft in a reply to the last request, if it keeps every rule. The caller applies it.
    pub fn checked(&mut self, reply: &[u8]) -> Result<K::Draft, Fault> {
        let draft = read_reply(reply)?;
        K::check(&mut self.live, &draft, self.asked.clone())?;
        self.drafted_until = self.asked.end;
        Ok(draft)
    }
}
