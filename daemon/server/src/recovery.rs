//! Recovers from a failed write, and from the loss of the store's files. It stops every schedule,
//! mends what it can, waits until the disk takes writes again, and goes on from what the disk holds.

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use crate::station::Station;
use crate::store::{BYTES_PER_MB, Database, History, StoreError};

const POLL: Duration = Duration::from_millis(250);

/// A look at the free space costs little, so a full disk is looked at often.
const FULL_DISK_PAUSE: Duration = Duration::from_secs(1);

/// Any other try may write a whole copy of the store, so the pause doubles between these two.
const SHORTEST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

/// A shrinking that did not make enough room is tried again only when this much more is free.
const MB_BETWEEN_SHRINKINGS: u64 = 8;

/// A shrunk store takes about this much.
const SHRUNK_STORE_MB: u64 = 8;

const RESCUE_TIMEOUT: Duration = Duration::from_secs(20);

/// Runs for as long as the station lives.
pub fn run(station: &Weak<Station>) {
    let mut outage = None;
    while let Some(pause) = station.upgrade().map(|station| check_store(&station, &mut outage)) {
        std::thread::sleep(pause);
    }
}

/// Gives the rescue of a store whose files have just gone a moment, before the daemon stops.
pub async fn wait_for_rescue(station: &Station) {
    let began = Instant::now();
    while station.database().is_some_and(|open| open.has_lost_files()) {
        if began.elapsed() > RESCUE_TIMEOUT {
            tracing::error!("stopping although the store's files have gone from data_dir");
            return;
        }
        tokio::time::sleep(POLL).await;
    }
}

/// Returns the time until the next check.
fn check_store(station: &Station, outage: &mut Option<Outage>) -> Duration {
    if outage.is_none() {
        *outage = Outage::detect(station);
    }
    let Some(ongoing) = outage else {
        if let Err(error) = station.folder.keep_lock() {
            station.incidents.store.record(format!("the data folder has lost its lock: {error}"));
        }
        station.mark_revision();
        return POLL;
    };
    let Err(error) = ongoing.end(station) else {
        tracing::info!("the store can be written again");
        *outage = None;
        return POLL;
    };
    let (mut reason, pause) = match error {
        StoreError::Full { .. } => (format!("{error}; see min_free_mb"), FULL_DISK_PAUSE),
        _ => (error.to_string(), ongoing.next_pause(&error)),
    };
    if ongoing.orphan.is_some() {
        reason += "; the store's files have gone from data_dir, so a stop may lose it";
    }
    station.storage_errors.send_modify(|errors| errors.store = Some(reason));
    pause
}

/// A time in which no schedule runs.
#[derive(Default)]
struct Outage {
    /// The database, if its files were deleted or moved while it was open. It can still be read.
    orphan: Option<Arc<Database>>,
    /// What was free after the last try at shrinking the store, if there has been one.
    free_mb_after_shrinking: Option<u64>,
    pause: Duration,
}

impl Outage {
    /// Stops the schedules if what they write would not be kept.
    fn detect(station: &Station) -> Option<Self> {
        let failure = station.journal.writer().failure().map(String::from);
        let mut outage = Self::default();
        let reason = match failure {
            Some(failure) => failure,
            None => {
                outage.orphan = Some(station.database().filter(|open| open.has_lost_files())?);
                "its files have been deleted or moved".into()
            }
        };
        tracing::error!("no schedule runs until the store can be written again: {reason}");
        station.suspend(reason);
        Some(outage)
    }

    /// Tries once to get the schedules running again.
    fn end(&mut self, station: &Station) -> Result<(), StoreError> {
        station.folder.keep_lock()?;
        self.rescue_orphan(station)?;
        let needed_mb = station.setup().config.retention().resume_mb();
        if self.may_shrinking_help(station, needed_mb)? {
            self.shrink(station)?;
        }
        station.folder.check_room(needed_mb)?;
        station.resume()
    }

    fn rescue_orphan(&mut self, station: &Station) -> Result<(), StoreError> {
        // The files may have come back by themselves, as when a disk is mounted again.
        if let Some(orphan) = self.orphan.as_ref().filter(|orphan| orphan.has_lost_files()) {
            match rewrite(station, orphan) {
                Ok(news) => station.incidents.store.record(news),
                // A disk that was plugged in again has the store, but the old handles are dead.
                Err(error) if !error.is_lack_of_room() && station.open_store().is_ok() => {}
                Err(error) => return Err(error),
            }
        }
        self.orphan = None;
        Ok(())
    }

    /// The history is given up only if it is what stands between the schedules and running again.
    fn may_shrinking_help(&self, station: &Station, needed_mb: u64) -> Result<bool, StoreError> {
        let free_mb = station.folder.free_mb()?;
        let store_mb = station.folder.store_bytes() / BYTES_PER_MB;
        let freed_mb = store_mb.saturating_sub(SHRUNK_STORE_MB);
        let has_been_tried = self
            .free_mb_after_shrinking
            .is_some_and(|free_mb_then| free_mb < free_mb_then + MB_BETWEEN_SHRINKINGS);
        Ok(free_mb < needed_mb && free_mb + freed_mb >= needed_mb && !has_been_tried)
    }

    fn shrink(&mut self, station: &Station) -> Result<(), StoreError> {
        let shrunk = station.open_store().and_then(|open| station.folder.shrink(open));
        self.free_mb_after_shrinking = Some(station.folder.free_mb()?);
        shrunk?;
        let news = "the disk was full, so slotd dropped all but the newest events from its history; \
                    lower `history`, or make room";
        station.incidents.store.record(news.into());
        Ok(())
    }

    fn next_pause(&mut self, error: &StoreError) -> Duration {
        self.pause = (2 * self.pause).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
        tracing::error!("the store is tried again in {:?}: {error}", self.pause);
        self.pause
    }
}

/// Writes a store again whose files have gone, and says what became of it.
fn rewrite(station: &Station, orphan: &Database) -> Result<String, StoreError> {
    // A deleted file keeps its space while it is open, so the history may not fit a second time.
    let (aside, loss) = match station.folder.rewrite(orphan, History::Whole) {
        Err(error) if error.is_lack_of_room() => {
            (station.folder.rewrite(orphan, History::Newest)?, "only its older history")
        }
        whole => (whole?, "nothing"),
    };
    let mut news = format!(
        "the store was deleted or moved while it was in use, so slotd wrote it again, and lost {loss}"
    );
    if let Some(aside) = aside {
        news += &format!("; what stood in its place is now {}", aside.display());
    }
    Ok(news)
}
