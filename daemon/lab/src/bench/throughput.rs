//! Measures how many arrivals a daemon can answer in a second.

use std::time::Duration;

use super::city::{City, SCHEDULE};
use super::load::flat_out;
use super::measurement::Measurement;
use super::process::Launcher;
use super::usage::{MAX_MEMORY_MB, peak};

/// Runs two loads of this `duration`: one on the echo, and one on a daemon.
pub async fn measure(
    launcher: &Launcher<'_>,
    duration: Duration,
) -> anyhow::Result<Vec<Measurement>> {
    let echo = launcher.start_echo().await?;
    let floor_per_second = flat_out(&echo.client, duration, City::new(1).into_arrivals()).await?;
    drop(echo);

    let mut city = City::new(1);
    let daemon = city.start_daemon(launcher).await?;
    let load = flat_out(&daemon.client, duration, city.into_arrivals());
    let (per_second, memory_mb) = daemon.usage().sample_memory_during(load).await;
    let schedule = daemon.client.schedule(SCHEDULE).await?;
    Ok(vec![
        Measurement::new("arrivals flat out, against the floor", per_second?, "/s")
            .against(floor_per_second)
            .at_least(0.25),
        daemon.fallbacks("flat out")?,
        Measurement::new("flat out: live jobs", schedule.items as f64, ""),
        Measurement::new("flat out: peak memory", peak(&memory_mb), "MB").at_most(MAX_MEMORY_MB),
    ])
}
