//! Reading the history.

use std::collections::VecDeque;
use std::ops::Deref;
use std::sync::Arc;

use prost::Message;
use slotd_proto::v1;
use tokio::sync::watch;

use super::pack::unpack;
use super::{Disk, Revision, Store, StoreError, damaged, keys};

/// A cursor reads no further pack once it has this many events.
const READ_EVENTS: u64 = 256;

/// How much of the newest history stays in memory, so that all streams share one copy.
const RECENT_BYTES: usize = 1 << 18;

/// The revisions that can be shown.
#[derive(Clone, Copy, Default)]
pub struct Kept {
    pub oldest: Revision,
    pub newest: Revision,
}

/// What is on disk, and so may be read.
#[derive(Default)]
pub struct Shown {
    pub kept: Kept,
    /// The events of the last few commits, with their size on disk.
    recent: VecDeque<(Arc<[v1::Event]>, usize)>,
    recent_bytes: usize,
}

impl Shown {
    pub fn add(&mut self, kept: Kept, events: Vec<v1::Event>, bytes: usize) {
        (self.kept, self.recent_bytes) = (kept, self.recent_bytes + bytes);
        self.recent.extend((!events.is_empty()).then(|| (events.into(), bytes)));
        while let Some((_, bytes)) = self.recent.pop_front_if(|_| self.recent_bytes > RECENT_BYTES)
        {
            self.recent_bytes -= bytes;
        }
    }

    fn recent(&self, from: Revision) -> Option<Events> {
        let after = self.recent.partition_point(|(events, _)| events[0].revision <= from.0);
        let (all, _) = &self.recent[after.checked_sub(1)?];
        let first = usize::try_from(from.0 - all[0].revision).ok().filter(|&it| it < all.len())?;
        Some(Events { all: all.clone(), first })
    }
}

/// Events in order, which other readers may share.
pub struct Events {
    all: Arc<[v1::Event]>,
    first: usize,
}

impl Deref for Events {
    type Target = [v1::Event];

    fn deref(&self) -> &[v1::Event] {
        &self.all[self.first..]
    }
}

/// One reader's place in the history. One that falls behind reads the disk, and holds nobody up.
#[derive(Clone)]
pub struct Cursor {
    pub(super) next: Revision,
    pub(super) shown: watch::Receiver<Shown>,
    pub(super) store: Arc<Store>,
}

impl Cursor {
    pub fn next(&self) -> Revision {
        self.next
    }

    /// Another, from this revision on; revision 0 is the oldest that is kept.
    pub fn at(&self, next: Revision) -> Self {
        Self { next, ..self.clone() }
    }

    pub fn kept(&self) -> Kept {
        self.shown.borrow().kept
    }

    /// Waits until there is something to read. False if there never will be.
    pub async fn ready(&mut self) -> bool {
        let next = self.next.max(Revision(1));
        self.shown.wait_for(|shown| shown.kept.newest >= next).await.is_ok()
    }

    /// The next few events that are on disk; `None` if the first of them is no longer kept.
    pub fn read(&mut self) -> Result<Option<Events>, StoreError> {
        let (kept, from_oldest) = (self.kept(), self.next == Revision(0));
        let from = if from_oldest { kept.oldest } else { self.next };
        let recent = self.shown.borrow().recent(from);
        let events = match recent {
            Some(events) => events,
            None => Events { all: self.read_disk(from, kept)?.into(), first: 0 },
        };
        if let Some(last) = events.last() {
            self.next = Revision(last.revision + 1);
        }
        Ok((from_oldest || from > kept.newest || !events.is_empty()).then_some(events))
    }

    fn read_disk(&self, from: Revision, kept: Kept) -> Result<Vec<v1::Event>, StoreError> {
        let (until, disk) = ((kept.newest.0 + 1).min(from.0 + READ_EVENTS), self.store.disk()?);
        let (mut events, mut packs) = (Vec::new(), stored(&*disk, from));
        while from.0 + (events.len() as u64) < until {
            let next = from.0 + events.len() as u64;
            // The writer may be dropping these very events, so stop at any that are torn or absent.
            match packs.next() {
                Some(Ok(pack)) if pack.first().is_some_and(|first| first.revision == next) => {
                    events.extend(pack);
                }
                None | Some(Ok(_) | Err(StoreError::Damaged(_))) => break,
                Some(Err(error)) => return Err(error),
            }
        }
        Ok(events)
    }
}

/// The events from this revision on that are still kept, a pack at a time.
pub fn stored(
    disk: &dyn Disk,
    from: Revision,
) -> impl Iterator<Item = Result<Vec<v1::Event>, StoreError>> {
    let range = keys::numbered(keys::EVENTS, from.0)..keys::all(keys::EVENTS).end;
    disk.scan(range).map(move |entry| {
        let (key, pack) = entry?;
        let events = keys::parse_numbered(&key).zip(unpack(&pack)).and_then(|(last, all)| {
            let earlier = (all.len() as u64).saturating_sub(last - from.0 + 1);
            all[earlier as usize..].iter().map(|&it| v1::Event::decode(it).ok()).collect()
        });
        events.ok_or_else(|| damaged(&key))
    })
}
