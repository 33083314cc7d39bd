//! The calls that read a schedule: its snapshot, and its clock.

use std::time::{Duration, SystemTime};

use slotd_engine::Utc;
use slotd_proto::v1;
use slotd_wire as wire;
use tonic::{Code, Status};

use super::clock::{ClockReading, SlotTime, since_boot};
use super::retry::{RETRY_DELAY, is_permanent, outage_warning, with_timeout};
use crate::client::Client;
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
        let asked_at = time_of_day();
        match with_timeout(client.snapshot(schedule)).await {
            Ok(snapshot) => {
                warn_of_clock_skew(&snapshot, asked_at);
                return Ok(Some(snapshot));
            }
            Err(status) if status.code() == Code::PermissionDenied => return Ok(None),
            Err(status) if is_permanent(&status) => {
                return Err(Error::Setup(status.message().into()));
            }
            Err(status) => outage_log.warn(outage_warning(&status)),
        }
        tokio::time::sleep(RETRY_DELAY).await;
    }
}

/// Asks the daemon once. Returns `None` if the schedule cannot be read.
pub(super) async fn fetch_snapshot(
    client: &Client,
    schedule: &str,
) -> Result<Option<v1::Snapshot>, Status> {
    read_if_possible(client.snapshot(schedule)).await
}

/// Asks the daemon which slot is running. Returns `None` if the schedule cannot be read.
pub(super) async fn fetch_clock(
    client: &Client,
    schedule: &str,
) -> Result<Option<ClockReading>, Status> {
    let asked_at = since_boot();
    let status = read_if_possible(client.schedule(schedule)).await?;
    let received_at = since_boot();
    let time = status.as_ref().and_then(SlotTime::of_status);
    Ok(time.map(|time| ClockReading { time, received_at, max_age: Some(received_at - asked_at) }))
}

/// A device's token may follow a schedule but not read it, and a deleted schedule may come back.
async fn read_if_possible<T>(
    read: impl Future<Output = Result<T, Status>>,
) -> Result<Option<T>, Status> {
    match with_timeout(read).await {
        Err(status) if matches!(status.code(), Code::PermissionDenied | Code::NotFound) => Ok(None),
        result => result.map(Some),
    }
}

fn time_of_day() -> Utc {
    wire::utc(Some(SystemTime::now().into()))
}

/// The daemon read its clock between `asked_at` and now, so a reading outside that span is skew.
fn warn_of_clock_skew(snapshot: &v1::Snapshot, asked_at: Utc) {
    let daemon_time = wire::utc(snapshot.schedule.as_ref().and_then(|schedule| schedule.read_time));
    let daemon_behind = asked_at.since(daemon_time);
    let daemon_ahead = daemon_time.since(time_of_day());
    let skew = daemon_behind.max(daemon_ahead);
    if skew > TOLERATED_SKEW {
        tracing::warn!(
            "this clock and the daemon's differ by {skew:.1?}; orders go by the daemon's, and so must \
             a device that reads their times; run NTP"
        );
    }
}
