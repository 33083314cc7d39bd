//! Measures how soon a job's arrival is answered, in a small city and in one ten times its size.

use std::time::Duration;

use super::city::{ARRIVALS_PER_SECOND, City, SCHEDULE};
use super::load::{Latencies, at_fixed_rate};
use super::measurement::Measurement;
use super::process::Launcher;
use super::usage::{MAX_MEMORY_MB, peak};

/// Runs three loads of this `duration`: one on the echo, and one in each city.
pub async fn measure(
    launcher: &Launcher<'_>,
    duration: Duration,
) -> anyhow::Result<Vec<Measurement>> {
    let floor = load_echo(launcher, duration).await?;
    let small = load_city(launcher, 1, duration).await?;
    let large = load_city(launcher, 10, duration).await?;

    let mut measurements = vec![
        Measurement::new("answer, median, against the floor", small.latencies.median_ms(), "ms")
            .against(floor.median_ms())
            .at_most(3.0),
        Measurement::new("answer, p99, against the floor", small.latencies.p99_ms(), "ms")
            .against(floor.p99_ms())
            .at_most(5.0),
        Measurement::new("ten times the field, median", large.latencies.median_ms(), "ms")
            .against(small.latencies.median_ms())
            .at_most(1.5),
        Measurement::new("ten times the field, p99", large.latencies.p99_ms(), "ms")
            .against(small.latencies.p99_ms()),
    ];
    measurements.extend(small.details);
    measurements.extend(large.details);
    Ok(measurements)
}

async fn load_echo(launcher: &Launcher<'_>, duration: Duration) -> anyhow::Result<Latencies> {
    let echo = launcher.start_echo().await?;
    let arrivals = City::new(1).into_arrivals();
    Ok(at_fixed_rate(&echo.client, ARRIVALS_PER_SECOND, duration, arrivals).await?)
}

/// What the load on one city showed.
struct CityRun {
    latencies: Latencies,
    /// The measurements other than latency.
    details: Vec<Measurement>,
}

async fn load_city(
    launcher: &Launcher<'_>,
    scale: u32,
    duration: Duration,
) -> anyhow::Result<CityRun> {
    let mut city = City::new(scale);
    let daemon = city.start_daemon(launcher).await?;
    let totals_before = daemon.client.schedule(SCHEDULE).await?.totals.unwrap_or_default();
    let load = at_fixed_rate(&daemon.client, ARRIVALS_PER_SECOND, duration, city.into_arrivals());
    let (latencies, memory_mb) = daemon.usage().sample_memory_during(load).await;
    let schedule = daemon.client.schedule(SCHEDULE).await?;

    let totals = schedule.totals.unwrap_or_default();
    let reassignments = (totals.reassignments - totals_before.reassignments) as f64;
    let arrivals = (duration * ARRIVALS_PER_SECOND).as_secs_f64();
    let label = format!("{} access points", 100 * scale);
    let mut details = vec![
        daemon.fallbacks(&label)?,
        Measurement::new(format!("{label}: live jobs"), schedule.items as f64, ""),
        Measurement::new(
            format!("{label}: reassignments an arrival"),
            reassignments / arrivals,
            "",
        ),
        Measurement::new(format!("{label}: peak memory"), peak(&memory_mb), "MB")
            .at_most(MAX_MEMORY_MB),
    ];
    if let Some(quality) = schedule.standing {
        details.push(Measurement::new(format!("{label}: gap"), 100.0 * quality.gap, "%"));
    }
    Ok(CityRun { latencies: latencies?, details })
}
