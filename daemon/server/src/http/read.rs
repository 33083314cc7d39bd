//! Reads schedules for an HTTP request, and gives up on one that is stuck.

use std::time::Duration;

use axum::http::StatusCode;
use futures_util::future::join_all;
use slotd_engine::Refusal;
use tokio::sync::OwnedMutexGuard;
use tokio::time::timeout;

use crate::runner::View;
use crate::station::{Station, Undelivered};

/// A schedule that is stuck must not hold up the page that says so.
const TIMEOUT: Duration = Duration::from_secs(2);

pub type HttpError = (StatusCode, String);

/// Reads each schedule that answers in time.
pub async fn read_all<T: Send + 'static>(station: &Station, read: fn(&View) -> T) -> Vec<T> {
    let mut pending = Vec::new();
    for (name, health) in station.health_by_schedule() {
        if !health.is_stalled()
            && let Ok(result) = station.read(&name, read)
        {
            pending.push(timeout(TIMEOUT, result));
        }
    }
    let answered = join_all(pending).await.into_iter().filter_map(|result| result.ok()?.ok());
    answered.map(|(found, _)| found).collect()
}

pub async fn read_one<T: Send + 'static>(
    station: &Station,
    schedule: &str,
    read: impl FnOnce(&View) -> Result<T, Refusal> + Send + 'static,
) -> Result<T, HttpError> {
    in_time(async {
        let (found, _) = station.read(schedule, read)?.await.or(Err(Undelivered::Overloaded))?;
        Ok(found?)
    })
    .await
}

pub async fn large_read_permit(
    station: &Station,
    schedule: &str,
) -> Result<OwnedMutexGuard<()>, HttpError> {
    in_time(station.large_read_permit(schedule)).await
}

async fn in_time<T>(work: impl Future<Output = Result<T, Undelivered>>) -> Result<T, HttpError> {
    let done = timeout(TIMEOUT, work).await.unwrap_or(Err(Undelivered::Overloaded));
    done.map_err(|why| match why {
        Undelivered::Refused(refusal) => (StatusCode::NOT_FOUND, format!("{refusal}\n")),
        Undelivered::Suspended(why) => (StatusCode::SERVICE_UNAVAILABLE, format!("{why}\n")),
        Undelivered::Overloaded => {
            (StatusCode::SERVICE_UNAVAILABLE, "the schedule does not answer\n".into())
        }
    })
}
