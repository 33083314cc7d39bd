//! The live state that strategies see, and what a worker has yet to be told of it.
//!
//! A worker keeps its own copy of the state. Each request carries only the changes since the one
//! before, so the cost of an event does not grow with the size of the problem.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::{Arc, Weak};

use slotd_sdk::abi::{Drafted, Request, Update, encode};
use slotd_sdk::{Budget, Kind, Slot};

use crate::fault::{Cause, Fault, read_reply};
use crate::ledger::Ledger;

/// How far past the lead a broadcast or patrol draft reaches.
const DRAFT_SLOTS: u64 = 32;

/// Past this many changes, a snapshot is sent instead, which bounds their memory.
const MAX_CHANGES: usize = 50_000;

/// What the driver adds to a request for a draft.
#[derive(Clone, Copy)]
pub struct DraftOptions {
    /// Whether the worker has seen nothing of this schedule, and so needs a snapshot.
    pub fresh: bool,
    /// Whether the draft is up to date, and only a better one is wanted.
    pub improve: bool,
    pub budget: Budget,
    pub seed: u64,
}

impl DraftOptions {
    /// Asks for a new draft from a worker that already has the schedule.
    pub const fn draft(budget: Budget, seed: u64) -> Self {
        Self { fresh: false, improve: false, budget, seed }
    }
}

/// Marks the moment at which a schedule was copied. The schedule keeps its changes since then for
/// as long as this lives.
#[derive(Debug, Default)]
pub struct Fork(Arc<()>);

/// The stored rows that hold parts of the live state which have changed.
#[derive(Clone, Debug, Default)]
pub(crate) struct ChangedRows {
    /// The indices of sensors or sites.
    pub items: BTreeSet<usize>,
    /// Whether the state of a channel or camera has changed.
    pub resources: bool,
}

/// What a mirror needs to know of a kind beyond the SDK's [`Kind`].
pub(crate) trait MirroredKind: Kind {
    /// The change that replaces the draft.
    fn drafted(draft: Self::Draft) -> Self::Change;

    /// Adds the rows that `change` is about to alter in `live`.
    fn record_change(live: &Self::Live, change: &Self::Change, changed: &mut ChangedRows);

    /// Adds the rows in which two states differ.
    fn record_difference(old: &Self::Live, new: &Self::Live, changed: &mut ChangedRows);
}

/// The part of a [`Mirror`] that does not depend on the kind.
pub(crate) trait AnyMirror {
    /// Encodes a request for a draft, with the changes that the worker has not seen.
    fn request(&mut self, ledger: &Ledger, options: DraftOptions) -> Vec<u8>;

    /// Checks the reply to the last request, and takes it as the draft.
    fn accept(&mut self, reply: &[u8]) -> Result<(), Fault>;

    /// The end of the draft. It is slot 0 once something has outdated the draft.
    fn drafted_until(&self) -> Slot;

    /// Whether the strategy's last answer said that it can use more time.
    fn can_improve(&self) -> bool;

    /// Whether that answer was a better draft, asked for when the draft was up to date.
    fn was_improved(&self) -> bool;

    /// Makes the schedule want a new draft.
    fn outdate(&mut self);

    /// Starts to keep the changes for a second worker, in place of any earlier fork's.
    fn fork(&mut self) -> Fork;

    /// Makes the next request bring the fork's worker up to date.
    fn adopt(&mut self, fork: Fork);
}

/// Owns the live state. Every change passes through it, so that neither the worker nor the store
/// can miss one.
#[derive(Clone, Debug)]
pub(crate) struct Mirror<K: Kind> {
    live: K::Live,
    changed_rows: ChangedRows,
    /// The changes since the last request, or `None` if the next request needs a snapshot.
    unsent: Option<Vec<K::Change>>,
    forked: Option<ForkLog<K>>,
    /// The slots that the last request asked to have drafted.
    requested: Range<Slot>,
    /// Whether the last request was to improve the draft. An answer without a draft clears it.
    is_improving: bool,
    can_improve: bool,
    drafted_until: Slot,
}

/// The changes since a [`Fork`].
#[derive(Clone, Debug)]
struct ForkLog<K: Kind> {
    fork: Weak<()>,
    changes: Vec<K::Change>,
}

impl<K: MirroredKind> Mirror<K> {
    /// Wraps a state that is empty or that the store already has.
    pub fn new(live: K::Live) -> Self {
        Self {
            live,
            changed_rows: ChangedRows::default(),
            unsent: None,
            forked: None,
            requested: Slot(0)..Slot(0),
            is_improving: false,
            can_improve: false,
            drafted_until: Slot(0),
        }
    }

    pub fn live(&self) -> &K::Live {
        &self.live
    }

    /// Replaces the whole state. The draft is gone, and the next request carries a snapshot.
    pub fn replace(&mut self, live: K::Live) {
        let mut changed_rows = self.take_changed_rows();
        K::record_difference(&self.live, &live, &mut changed_rows);
        *self = Self { changed_rows, ..Self::new(live) };
    }

    /// Makes a change that the draft foresaw, or that does not bear on it.
    pub fn apply(&mut self, change: K::Change) {
        K::record_change(&self.live, &change, &mut self.changed_rows);
        K::apply(&mut self.live, &change);

        self.forked.take_if(|log| log.fork.strong_count() == 0 || log.changes.len() >= MAX_CHANGES);
        if let Some(log) = &mut self.forked {
            log.changes.push(change.clone());
        }
        self.unsent.take_if(|unsent| unsent.len() >= MAX_CHANGES);
        if let Some(unsent) = &mut self.unsent {
            unsent.push(change);
        }
    }

    /// Makes a change that calls for a new draft.
    pub fn apply_and_outdate(&mut self, change: K::Change) {
        self.apply(change);
        self.outdate();
    }

    /// Closes the slots before the frontier to strategies. No row is recorded, because a restart
    /// closes them again from the frontier in the header.
    pub fn close(&mut self, frontier: Slot) {
        K::close(&mut self.live, frontier);
    }

    /// Returns the draft in a reply to the last request, if it keeps every rule. The caller must
    /// apply it. Only a request to improve may be answered without a draft.
    pub fn check_reply(&mut self, reply: &[u8]) -> Result<Option<K::Draft>, Fault> {
        self.can_improve = false;
        let Drafted::<K> { draft, can_improve } = read_reply(reply)?;
        match &draft {
            Some(draft) => {
                K::check(&mut self.live, draft, self.requested.clone())?;
                self.drafted_until = self.requested.end;
            }
            None if self.is_improving => self.is_improving = false,
            None => return Err(Fault::new(Cause::Invalid, "it has no draft")),
        }
        self.can_improve = can_improve;
        Ok(draft)
    }

    pub fn take_changed_rows(&mut self) -> ChangedRows {
        std::mem::take(&mut self.changed_rows)
    }
}

impl<K: MirroredKind> AnyMirror for Mirror<K> {
    fn request(&mut self, ledger: &Ledger, options: DraftOptions) -> Vec<u8> {
        let DraftOptions { fresh, improve, budget, seed } = options;
        let from = ledger.header.frontier;
        let until = from.max(ledger.header.next_slot + ledger.settings.lead) + DRAFT_SLOTS;
        self.requested = from..until;
        self.is_improving = improve;
        self.close(from);

        let (snapshot, changes) = match self.unsent.replace(Vec::new()) {
            Some(changes) if !fresh => (None, changes),
            _ => (Some(self.live.clone()), Vec::new()),
        };
        let update = Update::<K> { snapshot, changes, from, until, budget, seed };
        encode(&if improve { Request::Improve(update) } else { Request::Draft(update) })
    }

    fn accept(&mut self, reply: &[u8]) -> Result<(), Fault> {
        if let Some(draft) = self.check_reply(reply)? {
            self.apply(K::drafted(draft));
        }
        Ok(())
    }

    fn drafted_until(&self) -> Slot {
        self.drafted_until
    }

    fn can_improve(&self) -> bool {
        self.can_improve
    }

    fn was_improved(&self) -> bool {
        self.is_improving
    }

    fn outdate(&mut self) {
        self.drafted_until = Slot(0);
    }

    fn fork(&mut self) -> Fork {
        let fork = Fork::default();
        self.forked = Some(ForkLog { fork: Arc::downgrade(&fork.0), changes: Vec::new() });
        fork
    }

    fn adopt(&mut self, fork: Fork) {
        // If the log was dropped or belongs to a later fork, the worker gets a snapshot.
        let log = self.forked.take_if(|log| log.fork.as_ptr() == Arc::as_ptr(&fork.0));
        self.unsent = log.map(|log| log.changes);
        self.outdate();
    }
}
