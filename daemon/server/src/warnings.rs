//! Logs each of the station's forecasts of trouble when it first appears.

use std::time::Duration;

use crate::station::Station;

const POLL: Duration = Duration::from_secs(10);

/// This never ends.
pub async fn log_new_forecasts(station: &Station) {
    let mut logged = Vec::new();
    loop {
        let forecasts = station.forecasts();
        for forecast in forecasts.iter().filter(|forecast| !logged.contains(*forecast)) {
            tracing::warn!("{forecast}");
        }
        logged = forecasts;
        tokio::time::sleep(POLL).await;
    }
}
