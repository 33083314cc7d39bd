//! Tells systemd when the daemon is ready, and that its slots still advance. Without systemd, this
//! does nothing.

use std::time::Duration;

use sd_notify::NotifyState;

use crate::station::Station;

/// Announces that the daemon is ready, and then answers the watchdog for ever.
pub async fn feed_watchdog(station: &Station) {
    notify(NotifyState::Ready);
    let mut period_us = 0;
    if !sd_notify::watchdog_enabled(false, &mut period_us) {
        std::future::pending::<()>().await;
    }
    loop {
        // A full disk is not mended by a restart, and stalls nothing: the schedules stop.
        let stalled = station.stalled();
        if stalled.is_empty() {
            notify(NotifyState::Watchdog);
        } else {
            tracing::error!("the watchdog goes unanswered: slots stand still in {stalled:?}");
        }
        tokio::time::sleep(Duration::from_micros(period_us / 4)).await;
    }
}

pub fn notify(state: NotifyState) {
    if let Err(error) = sd_notify::notify(false, &[state]) {
        tracing::warn!("cannot reach the supervisor: {error}");
    }
}
