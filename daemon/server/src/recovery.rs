//! Recovers from a failed write. It stops every schedule, waits until the disk takes writes again,
//! and goes on from what the disk holds.

use std::sync::Weak;
use std::time::Duration;

use crate::station::Station;
use crate::store::StoreError;

const POLL: Duration = Duration::from_millis(250);

/// Opening a store takes a copy of it, so one that will not open is not tried often.
const REOPENING_PAUSE: Duration = Duration::from_secs(10);

/// Runs for as long as the station lives.
pub fn run(station: &Weak<Station>) {
    while let Some(pause) = station.upgrade().map(|station| check_store(&station)) {
        std::thread::sleep(pause);
    }
}

/// Returns the time until the next check.
fn check_store(station: &Station) -> Duration {
    let failure = station.journal.writer().failure().map(String::from);
    let Some(failure) = failure else {
        station.mark_revision();
        return POLL;
    };
    if station.storage_errors.borrow().store.is_none() {
        tracing::error!("no schedule runs until the store can be written again: {failure}");
        station.suspend(failure);
    }
    // This asks for more room than a write needs, so that the schedules do not stop again at once.
    let needed_mb = station.setup().config.min_free_mb.saturating_mul(2);
    let Err(error) = station.folder.check_room(needed_mb).and_then(|()| station.resume()) else {
        tracing::info!("the store can be written again");
        return POLL;
    };
    station.storage_errors.send_modify(|errors| errors.store = Some(error.to_string()));
    if let StoreError::Unopenable { .. } | StoreError::Unwritable { .. } = error {
        tracing::error!("{error}");
        return REOPENING_PAUSE;
    }
    4 * POLL
}
