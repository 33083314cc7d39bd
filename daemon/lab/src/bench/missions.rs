//! Measures a large broadcast in short slots, whose missions keep changing.

use std::time::Duration;

use fastrand::Rng;
use slotd_proto::v1;
use slotd_proto::v1::connect_request::Request;
use slotd_wire::Wire;

use super::load::at_fixed_rate;
use super::measurement::Measurement;
use super::process::{Launcher, Timing};
use super::usage::{MAX_MEMORY_MB, peak};
use crate::generate::{Interval, Missions};

const SCHEDULE: &str = "sensors";
const SENSORS: u32 = 10_000;
const TIMING: Timing =
    Timing { slot_length: Duration::from_millis(10), start_delay: Duration::from_secs(2) };
const CHANGES_PER_SECOND: u32 = 100;

/// The share of the changes that come with a new page, which is urgent.
const NEW_PAGE_SHARE: f64 = 0.1;

/// Changes random sensors for this `duration`.
pub async fn measure(
    launcher: &Launcher<'_>,
    duration: Duration,
) -> anyhow::Result<Vec<Measurement>> {
    let missions = Missions {
        sensors: SENSORS,
        alpha: 0.8,
        listen_cost: Interval::new(0.5, 4.0),
        ..Missions::default()
    };
    let daemon = launcher.start_daemon().await?;
    let problem = missions.generate().to_wire();
    daemon.apply(SCHEDULE, problem.clone(), TIMING).await?;
    tokio::time::sleep(TIMING.start_delay).await;

    let Some(v1::problem::Kind::Broadcast(broadcast)) = problem.kind else {
        unreachable!("missions make a broadcast");
    };
    let mut random = Rng::with_seed(0);
    let next_change = move || draw_change(&broadcast.sensors, &mut random);
    let load = at_fixed_rate(&daemon.client, CHANGES_PER_SECOND, duration, next_change);
    let (latencies, memory_mb) = daemon.usage().sample_memory_during(load).await;
    let latencies = latencies?;
    let totals = daemon.client.schedule(SCHEDULE).await?.totals.unwrap_or_default();

    let (first_half, second_half) = memory_mb.split_at(memory_mb.len() / 2);
    let label = "10,000 sensors";
    let measurement = |name, value, unit| Measurement::new(format!("{label}: {name}"), value, unit);
    Ok(vec![
        measurement("missed slots", totals.missed_slots as f64, "").at_most(0.0),
        daemon.fallbacks(label)?,
        measurement("answer, median", latencies.median_ms(), "ms"),
        measurement("answer, p99", latencies.p99_ms(), "ms"),
        measurement("peak memory", peak(&memory_mb), "MB").at_most(MAX_MEMORY_MB),
        measurement("its second half, against its first", peak(second_half), "MB")
            .against(peak(first_half)),
    ])
}

/// Gives a random sensor from half to twice its first popularity, and perhaps a new page.
fn draw_change(sensors: &[v1::Sensor], random: &mut Rng) -> Request {
    let mut sensor = sensors[random.usize(..sensors.len())].clone();
    sensor.popularity *= 4_f64.powf(random.f64() - 0.5);
    if random.f64() < NEW_PAGE_SHARE {
        sensor.page = random.u32(..).to_string();
    }
    Request::PutSensor(v1::PutSensorRequest {
        schedule: SCHEDULE.into(),
        sensor: Some(sensor),
        ..Default::default()
    })
}
