//! What a station takes once its plans have settled.

use std::time::{Duration, Instant};

use fastrand::Rng;
use slotd_engine::Clock;
use slotd_wire::Wire;

use super::arrivals::{City, LIFE};
use super::figures::Figure;
use super::figures::Target::AtMost;
use super::process::Bench;
use crate::simulate::fields::{Border, Missions, defaults};

/// The jobs are this many slots off, so that they stay open.
const FAR_OFF: u64 = 1_000_000;

/// It lets the plans settle for twice as long as it then measures.
pub async fn measure(bench: &Bench<'_>, lasts: Duration) -> anyhow::Result<Vec<Figure>> {
    let daemon = bench.daemon().await?;
    let (usage, terms) = (daemon.usage(), (Clock::DEFAULT_SLOT, Duration::from_secs(1)));
    let sensors = Missions { sensors: 100, ..defaults() }.generate();
    daemon.apply("sensors", sensors.to_wire(), terms).await?;
    let sites = Border { sites: 24, ..defaults() }.generate(&mut Rng::with_seed(0));
    daemon.apply("sites", sites.to_wire(), terms).await?;
    daemon.apply("jobs", City::new(1).problem(FAR_OFF, 0), terms).await?;
    tokio::time::sleep(lasts).await;
    let idle = Figure::new("idle, with no job: memory", usage.memory_mb(), "MB");

    daemon.apply("jobs", City::new(1).problem(FAR_OFF, LIFE), terms).await?;
    tokio::time::sleep(2 * lasts).await;
    let (began, before) = (Instant::now(), usage.processor_time());
    tokio::time::sleep(lasts).await;
    let share = usage.processor_time().saturating_sub(before).div_duration_f64(began.elapsed());
    let mut figures = vec![
        daemon.fallbacks("at rest")?,
        idle.target(AtMost(40.0)),
        Figure::new("at rest, with 2,000 jobs: memory", usage.memory_mb(), "MB"),
        Figure::new("at rest: processor", 100.0 * share, "% of a core").target(AtMost(2.0)),
    ];
    for name in ["sensors", "sites", "jobs"] {
        let standing = daemon.schedule(name).await?.standing;
        figures.extend(
            standing
                .map(|it| Figure::new(format!("at rest: gap of the {name}"), 100.0 * it.gap, "%")),
        );
    }
    Ok(figures)
}
