//! Measures what a station uses while nothing changes.

use std::time::{Duration, Instant};

use fastrand::Rng;
use slotd_engine::Clock;
use slotd_wire::Wire;
use tokio::time::sleep;

use super::city::{City, JOB_LIFETIME_SLOTS};
use super::measurement::Measurement;
use super::process::{Launcher, Timing};
use super::usage::ResourceUsage;
use crate::generate::{Border, Missions};

const TIMING: Timing =
    Timing { slot_length: Clock::DEFAULT_SLOT, start_delay: Duration::from_secs(1) };

/// The jobs' windows lie around this slot, so that none is committed while the bench runs.
const DISTANT_SLOT: u64 = 1_000_000;

/// Runs a schedule of each kind, first without jobs and then with them, for four times `duration`.
pub async fn measure(
    launcher: &Launcher<'_>,
    duration: Duration,
) -> anyhow::Result<Vec<Measurement>> {
    let daemon = launcher.start_daemon().await?;
    let usage = daemon.usage();
    let broadcast = Missions { sensors: 100, ..Missions::default() }.generate();
    daemon.apply("sensors", broadcast.to_wire(), TIMING).await?;
    let patrol = Border { sites: 24, ..Border::default() }.generate(&mut Rng::with_seed(0));
    daemon.apply("sites", patrol.to_wire(), TIMING).await?;
    daemon.apply("jobs", City::new(1).problem(DISTANT_SLOT, 0), TIMING).await?;
    sleep(duration).await;
    let idle_memory_mb = usage.memory_mb();

    daemon.apply("jobs", City::new(1).problem(DISTANT_SLOT, JOB_LIFETIME_SLOTS), TIMING).await?;
    // The searches get time to stop improving their plans before the processor is measured.
    sleep(2 * duration).await;
    let core_share = share_of_a_core(usage, duration).await;

    let mut measurements = vec![
        daemon.fallbacks("at rest")?,
        Measurement::new("idle, with no job: memory", idle_memory_mb, "MB").at_most(40.0),
        Measurement::new("at rest, with 2,000 jobs: memory", usage.memory_mb(), "MB"),
        Measurement::new("at rest: processor", 100.0 * core_share, "% of a core").at_most(2.0),
    ];
    for schedule in ["sensors", "sites", "jobs"] {
        if let Some(quality) = daemon.client.schedule(schedule).await?.standing {
            let name = format!("at rest: gap of the {schedule}");
            measurements.push(Measurement::new(name, 100.0 * quality.gap, "%"));
        }
    }
    Ok(measurements)
}

/// Waits for `duration`, and returns the share of one core that was used meanwhile.
async fn share_of_a_core(usage: ResourceUsage, duration: Duration) -> f64 {
    let began = Instant::now();
    let used_before = usage.processor_time();
    sleep(duration).await;
    let used = usage.processor_time().saturating_sub(used_before);
    used.div_duration_f64(began.elapsed())
}
