//! The live state that strategies see, and what a worker has yet to be told of it.

use std::ops::Range;
use std::sync::{Arc, Weak};

use slotd_sdk::abi::{Drafted, Request, Update, encode};
use slotd_sdk::{Budget, Kind, Slot};

use crate::ledger::Ledger;
use crate::{Cause, Fault, read_reply};

/// How far past the lead a broadcast or patrol draft reaches.
const DRAFT_SLOTS: u64 = 32;

/// Past this many changes, a snapshot is sent instead, which bounds their memory.
const MOST_CHANGES: usize = 50_000;

/// What the driver adds to a request for a draft.
#[derive(Clone, Copy)]
pub struct DraftOptions {
    /// Whether the worker has seen none of this schedule.
    pub fresh: bool,
    /// Whether the draft is up to date, and only a better one is wanted.
    pub improve: bool,
    pub budget: Budget,
    pub seed: u64,
}

impl DraftOptions {
    /// For a draft, from a worker that has the schedule.
    pub const fn draft(budget: Budget, seed: u64) -> Self {
        Self { fresh: false, improve: false, budget, seed }
    }
}

/// Marks the moment at which a schedule was copied. While it lives, the changes since then are kept.
#[derive(Debug, Default)]
pub struct Fork(Arc<()>);

/// The part of a mirror that is the same for every kind.
pub(crate) trait Outbox {
    fn request(&mut self, ledger: &Ledger, ask: DraftOptions) -> Vec<u8>;

    /// Whether the strategy's last answer said that it can use more time.
    fn can_improve(&self) -> bool;

    /// Whether that answer was a better draft, asked for when the draft was up to date.
    fn was_improved(&self) -> bool;

    /// Forgets that the draft is up to date.
    fn outdate(&mut self);

    /// Starts to keep the changes for a second worker, in place of any earlier fork's.
    fn fork(&mut self) -> Fork;

    /// Makes the next request bring the fork's worker up to date.
    fn adopt(&mut self, fork: Fork);
}

#[derive(Clone, Debug)]
pub(crate) struct Mirror<K: Kind> {
    live: K::Live,
    /// The changes since the last request; `None` when the next needs a snapshot.
    unsent: Option<Vec<K::Change>>,
    forked: Option<(Weak<()>, Vec<K::Change>)>,
    /// The slots of the last request.
    asked: Range<Slot>,
    /// Whether the last request was to improve the draft, unless its answer had none.
    improving: bool,
    can_improve: bool,
    /// The end of the last draft; slot 0 once something has outdated it.
    drafted_until: Slot,
}

impl<K: Kind> Mirror<K> {
    pub fn new(live: K::Live) -> Self {
        Self {
            live,
            unsent: None,
            forked: None,
            asked: Slot(0)..Slot(0),
            improving: false,
            can_improve: false,
            drafted_until: Slot(0),
        }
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
        self.forked.take_if(|(fork, kept)| fork.strong_count() == 0 || kept.len() >= MOST_CHANGES);
        if let Some((_, kept)) = &mut self.forked {
            kept.push(change.clone());
        }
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

    pub fn close(&mut self, from: Slot) {
        K::close(&mut self.live, from);
    }

    /// Any draft in a reply to the last request, if it keeps every rule. The caller applies it.
    pub fn checked(&mut self, reply: &[u8]) -> Result<Option<K::Draft>, Fault> {
        self.can_improve = false;
        let Drafted::<K> { draft, can_improve } = read_reply(reply)?;
        match &draft {
            Some(draft) => {
                K::check(&mut self.live, draft, self.asked.clone())?;
                self.drafted_until = self.asked.end;
            }
            None if self.improving => self.improving = false,
            None => return Err(Fault::new(Cause::Invalid, "it has no draft")),
        }
        self.can_improve = can_improve;
        Ok(draft)
    }
}

impl<K: Kind> Outbox for Mirror<K> {
    fn request(
        &mut self,
        ledger: &Ledger,
        DraftOptions { fresh, improve, budget, seed }: DraftOptions,
    ) -> Vec<u8> {
        let from = ledger.header.frontier;
        let until = from.max(ledger.header.next_slot + ledger.settings.lead) + DRAFT_SLOTS;
        (self.asked, self.improving) = (from..until, improve);
        self.close(from);
        let (snapshot, changes) = match self.unsent.replace(Vec::new()) {
            Some(changes) if !fresh => (None, changes),
            _ => (Some(self.live.clone()), Vec::new()),
        };
        let update = Update::<K> { snapshot, changes, from, until, budget, seed };
        encode(&if improve { Request::Improve(update) } else { Request::Draft(update) })
    }

    fn can_improve(&self) -> bool {
        self.can_improve
    }

    fn was_improved(&self) -> bool {
        self.improving
    }

    fn outdate(&mut self) {
        self.drafted_until = Slot(0);
    }

    fn fork(&mut self) -> Fork {
        let fork = Fork::default();
        self.forked = Some((Arc::downgrade(&fork.0), Vec::new()));
        fork
    }

    fn adopt(&mut self, Fork(fork): Fork) {
        let own = self.forked.take_if(|(kept_for, _)| kept_for.as_ptr() == Arc::as_ptr(&fork));
        self.unsent = own.map(|(_, changes)| changes);
        self.outdate();
    }
}
