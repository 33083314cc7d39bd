//! Tells systemd when the daemon is ready, and that its slots still advance. Without it, nothing.

use std::time::Duration;

use sd_notify::NotifyState;

use crate::station::Station;

/// Never ends.
pub async fn attend(station: &Station) {
    tell(NotifyState::Ready);
    let mut period_us = 0;
    if !sd_notify::watchdog_enabled(false, &mut period_us) {
        return std::future::pending().await;
    }
    loop {
        // A full disk is not mended by a restart, and stalls nothing: the schedules stop.
        match station.stalled() {
            none if none.is_empty() => tell(NotifyState::Watchdog),
            stalled => {
                tracing::error!("the watchdog goes unanswered: slots stand still in {stalled:?}")
            }
        }
        tokio::time::sleep(Duration::from_micros(period_us / 4)).await;
    }
}

pub fn tell(state: NotifyState) {
    if let Err(error) = sd_notify::notify(false, &[state]) {
        tracing::warn!("cannot reach the supervisor: {error}");
    }
}
