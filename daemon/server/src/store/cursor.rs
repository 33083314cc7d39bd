//! Reading the history of events, from memory if they are recent and from the disk otherwise.

use std::collections::VecDeque;
use std::ops::Deref;
use std::sync::Arc;

use prost::Message;
use slotd_proto::v1;
use tokio::sync::watch;

use super::disk::Disk;
use super::error::{StoreError, damaged};
use super::handle::Store;
use super::keys;
use super::pack::unpack;
use super::revision::Revision;

/// A read from the disk takes no further pack once it has this many events.
const EVENTS_PER_READ: u64 = 256;

/// How much of the newest history stays in memory, so that all streams share one copy of it.
const RECENT_BYTES: usize = 1 << 18;

/// The revisions that can be read, both ends included.
#[derive(Clone, Copy, Default)]
pub struct Kept {
    pub oldest: Revision,
    pub newest: Revision,
}

/// The history as the writer has published it to the cursors.
///
/// The writer adds to it only after a commit has been synced, so no client sees an event that a
/// power cut could take back.
#[derive(Default)]
pub struct Shown {
    pub kept: Kept,
    /// The last few commits that had events, oldest first.
    recent: VecDeque<RecentCommit>,
    /// The sum of their sizes.
    recent_bytes: usize,
}

/// The events of one commit, of which there is at least one.
struct RecentCommit {
    events: Arc<[v1::Event]>,
    /// Their size on disk.
    bytes: usize,
}

impl RecentCommit {
    fn first_revision(&self) -> Revision {
        Revision(self.events[0].revision)
    }
}

impl Shown {
    /// Publishes a commit, whose events take `bytes` on disk.
    pub fn add(&mut self, kept: Kept, events: Vec<v1::Event>, bytes: usize) {
        self.kept = kept;
        if !events.is_empty() {
            self.recent.push_back(RecentCommit { events: events.into(), bytes });
            self.recent_bytes += bytes;
        }
        while self.recent_bytes > RECENT_BYTES
            && let Some(oldest) = self.recent.pop_front()
        {
            self.recent_bytes -= oldest.bytes;
        }
    }

    /// The events from `from` to the end of their commit, if that commit is still in memory.
    fn recent_events(&self, from: Revision) -> Option<Events> {
        let first_later = self.recent.partition_point(|commit| commit.first_revision() <= from);
        let commit = &self.recent[first_later.checked_sub(1)?];
        let first = usize::try_from(from.0 - commit.first_revision().0).ok()?;
        if first >= commit.events.len() {
            return None;
        }
        Some(Events { shared: commit.events.clone(), first })
    }
}

/// A run of consecutive events, whose memory other readers may share.
pub struct Events {
    shared: Arc<[v1::Event]>,
    /// The index in `shared` at which the run begins.
    first: usize,
}

impl Deref for Events {
    type Target = [v1::Event];

    fn deref(&self) -> &[v1::Event] {
        &self.shared[self.first..]
    }
}

/// One reader's position in the history.
///
/// Nothing is queued for a reader. One that falls behind reads from the disk, so it delays neither
/// the writer nor other readers.
#[derive(Clone)]
pub struct Cursor {
    /// The revision to read next. Revision 0 stands for the oldest that is kept.
    pub(super) next: Revision,
    pub(super) shown: watch::Receiver<Shown>,
    pub(super) store: Arc<Store>,
}

impl Cursor {
    /// The revision that will be read next.
    pub fn next(&self) -> Revision {
        self.next
    }

    /// Another cursor, which begins at `next`. Revision 0 stands for the oldest that is kept.
    pub fn at(&self, next: Revision) -> Self {
        Self { next, ..self.clone() }
    }

    /// The revisions that can be read at this moment.
    pub fn kept(&self) -> Kept {
        self.shown.borrow().kept
    }

    /// Waits until there is an event to read. Returns false if the writer has gone instead.
    pub async fn ready(&mut self) -> bool {
        let next = self.next.max(Revision(1));
        self.shown.wait_for(|shown| shown.kept.newest >= next).await.is_ok()
    }

    /// Reads the next few events, which are none if the cursor is up to date.
    ///
    /// Returns `None` if the next event is no longer kept, so that going on would skip events.
    pub fn read(&mut self) -> Result<Option<Events>, StoreError> {
        let kept = self.kept();
        let wants_oldest = self.next == Revision(0);
        let from = if wants_oldest { kept.oldest } else { self.next };

        // The borrow ends with this statement. Holding it while the disk is read would block the
        // writer from publishing.
        let recent = self.shown.borrow().recent_events(from);
        let events = match recent {
            Some(events) => events,
            None => Events { shared: self.read_disk(from, kept)?.into(), first: 0 },
        };

        if let Some(last) = events.last() {
            self.next = Revision(last.revision + 1);
        }
        // A reader that asked for the oldest event has missed nothing if that one has just gone. Its
        // next read begins at the new oldest.
        let is_compacted = events.is_empty() && from <= kept.newest && !wants_oldest;
        Ok(if is_compacted { None } else { Some(events) })
    }

    /// Reads whole packs of consecutive events, beginning with the event `from`.
    fn read_disk(&self, from: Revision, kept: Kept) -> Result<Vec<v1::Event>, StoreError> {
        // A pack is readable in the database before it is synced, so the read ends at the newest
        // published revision. No pack reaches across that, as each belongs to one commit.
        let end = (kept.newest.0 + 1).min(from.0 + EVENTS_PER_READ);
        let disk = self.store.disk()?;
        let mut packs = stored(&*disk, from);
        let mut events = Vec::new();
        let mut next = from.0;
        while next < end {
            // The writer may be deleting these very events, so a pack that is absent, torn or out of
            // sequence ends the read and is not an error.
            let pack = match packs.next() {
                Some(Ok(pack)) => pack,
                None | Some(Err(StoreError::Damaged(_))) => break,
                Some(Err(error)) => return Err(error),
            };
            if pack.first().is_none_or(|first| first.revision != next) {
                break;
            }
            next += pack.len() as u64;
            events.extend(pack);
        }
        Ok(events)
    }
}

/// The events on disk from this revision on, one pack at a time.
pub fn stored(
    disk: &dyn Disk,
    from: Revision,
) -> impl Iterator<Item = Result<Vec<v1::Event>, StoreError>> {
    // A pack's key is its last revision, so this range begins with the pack that holds `from`.
    let range = keys::numbered(keys::EVENTS, from.0)..keys::all(keys::EVENTS).end;
    disk.scan(range).map(move |entry| {
        let (key, pack) = entry?;
        decode_events(&key, &pack, from).ok_or_else(|| damaged(&key))
    })
}

/// The events of a pack, without those before `from`.
fn decode_events(key: &[u8], pack: &[u8], from: Revision) -> Option<Vec<v1::Event>> {
    let last_revision = keys::parse_numbered(key)?;
    let records = unpack(pack)?;
    let wanted = last_revision - from.0 + 1;
    let skipped = (records.len() as u64).saturating_sub(wanted) as usize;
    records[skipped..].iter().map(|&record| v1::Event::decode(record).ok()).collect()
}
