//! After a failed write: stop every schedule, wait until the disk takes writes, and go on from it.

use std::sync::Weak;
use std::time::Duration;

use crate::station::Station;
use crate::store::StoreError;

const POLL: Duration = Duration::from_millis(250);

/// Opening a store takes a copy of it, so one that will not open is not tried often.
const REOPENING_PAUSE: Duration = Duration::from_secs(10);

/// Runs for as long as the station lives.
pub fn attend(station: &Weak<Station>) {
    while let Some(pause) = station.upgrade().map(|station| round(&station)) {
        std::thread::sleep(pause);
    }
}

/// Returns the time until the next.
fn round(station: &Station) -> Duration {
    let failure = station.journal.writer().failure().map(String::from);
    let Some(failure) = failure else {
        station.mark();
        return POLL;
    };
    if station.troubles.borrow().store.is_none() {
        tracing::error!("no schedule runs until the store can be written again: {failure}");
        station.suspend(failure);
    }
    // More than a write needs, so that the schedules do not stop again at once.
    let needed_mb = station.setup().config.min_free_mb.saturating_mul(2);
    let Err(error) = station.folder.check_room(needed_mb).and_then(|()| station.resume()) else {
        tracing::info!("the store can be written again");
        return POLL;
    };
    station.troubles.send_modify(|troubles| troubles.store = Some(error.to_string()));
    if let StoreError::Unopenable { .. } | StoreError::Unwritable { .. } = error {
        tracing::error!("{error}");
        return REOPENING_PAUSE;
    }
    4 * POLL
}
