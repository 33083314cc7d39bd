//! Fetches a schedule's snapshot, and compares the daemon's clock with the bridge's on the way.

use std::time::Duration;

use slotd_engine::Utc;
use slotd_proto::v1;
use slotd_wire as wire;
use tonic::{Code, Status};

use super::retry::{RETRY_DELAY, is_permanent, outage_warning, with_timeout};
use crate::client::Client;
use crate::clock::now;
use crate::error::Error;
use crate::log_throttle::LogThrottle;

/// Clocks that differ by no more than this are not worth a warning.
const TOLERATED_SKEW: Duration = Duration::from_millis(100);

/// Waits until the daemon answers. Returns `None` for a device's token, which may not read
/// snapshots.
pub async fn wait_for_snapshot(
    client: &Client,
    schedule: &str,
) -> Result<Option<v1::Snapshot>, Error> {
    let mut outage_log = LogThrottle::default();
    loop {
        match fetch_snapshot(client, schedule).await {
            Ok(snapshot) => return Ok(snapshot),
            Err(status) if is_permanent(&status) => {
                return Err(Error::Setup(status.message().into()));
            }
            Err(status) => outage_log.warn(outage_warning(&status)),
        }
        tokio::time::sleep(RETRY_DELAY).await;
    }
}

/// Asks the daemon once. Returns `None` for a device's token.
pub(super) async fn fetch_snapshot(
    client: &Client,
    schedule: &str,
) -> Result<Option<v1::Snapshot>, Status> {
    let asked_at = now();
    match with_timeout(client.snapshot(schedule)).await {
        Ok(snapshot) => {
            warn_of_clock_skew(&snapshot, asked_at);
            Ok(Some(snapshot))
        }
        Err(status) if status.code() == Code::PermissionDenied => Ok(None),
        Err(status) => Err(status),
    }
}

/// The daemon read its clock between `asked_at` and now, so a reading outside that span is skew.
fn warn_of_clock_skew(snapshot: &v1::Snapshot, asked_at: Utc) {
    let daemon_time = wire::utc(snapshot.schedule.as_ref().and_then(|schedule| schedule.read_time));
    let daemon_behind = asked_at.since(daemon_time);
    let daemon_ahead = daemon_time.since(now());
    let skew = daemon_behind.max(daemon_ahead);
    if skew > TOLERATED_SKEW {
        tracing::warn!(
            "this clock and the daemon's differ by {skew:.1?}, and orders are that far off; run NTP"
        );
    }
}
