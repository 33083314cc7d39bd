//! A large broadcast in short slots, whose missions keep changing.

use std::time::Duration;

use fastrand::Rng;
use slotd_proto::v1;
use slotd_proto::v1::connect_request::Request;
use slotd_wire::Wire;

use super::arrivals::MAX_MEMORY_MB;
use super::figures::Figure;
use super::figures::Target::AtMost;
use super::load::at_fixed_times;
use super::process::Bench;
use super::usage::peak;
use crate::simulate::fields::{Missions, Span, defaults};

const NAME: &str = "sensors";
const SENSORS: u32 = 10_000;
const SLOT: Duration = Duration::from_millis(10);
const START_DELAY: Duration = Duration::from_secs(2);
const CHANGES_A_SECOND: u32 = 100;

/// The share of the changes that come with a new page, which is urgent.
const NEW_PAGES: f64 = 0.1;

pub async fn measure(bench: &Bench<'_>, lasts: Duration) -> anyhow::Result<Vec<Figure>> {
    let missions =
        Missions { sensors: SENSORS, alpha: 0.8, listen_cost: Span(0.5, 4.0), ..defaults() };
    let (daemon, problem) = (bench.daemon().await?, missions.generate().to_wire());
    daemon.apply(NAME, problem.clone(), (SLOT, START_DELAY)).await?;
    tokio::time::sleep(START_DELAY).await;

    let Some(v1::problem::Kind::Broadcast(v1::BroadcastProblem { sensors, .. })) = problem.kind
    else {
        unreachable!("missions make a broadcast");
    };
    let mut random = Rng::with_seed(0);
    let change = move || {
        let mut sensor = sensors[random.usize(..sensors.len())].clone();
        sensor.popularity *= 4_f64.powf(random.f64() - 0.5);
        if random.f64() < NEW_PAGES {
            sensor.page = random.u32(..).to_string();
        }
        let sensor = Some(sensor);
        Request::PutSensor(v1::PutSensorRequest {
            schedule: NAME.into(),
            sensor,
            ..Default::default()
        })
    };
    let load = at_fixed_times(&daemon.client, (CHANGES_A_SECOND, lasts), change);
    let (latencies, memory) = daemon.usage().watch_memory(load).await;
    let (latencies, totals) = (latencies?, daemon.schedule(NAME).await?.totals.unwrap_or_default());
    let (earlier, later) = memory.split_at(memory.len() / 2);
    Ok(vec![
        Figure::new("10,000 sensors: missed slots", totals.missed_slots as f64, "")
            .target(AtMost(0.0)),
        daemon.fallbacks("10,000 sensors")?,
        Figure::new("10,000 sensors: answer, median", latencies.ms(0.5), "ms"),
        Figure::new("10,000 sensors: answer, p99", latencies.ms(0.99), "ms"),
        Figure::new("10,000 sensors: peak memory", peak(&memory), "MB")
            .target(AtMost(MAX_MEMORY_MB)),
        Figure::new("10,000 sensors: its second half, against its first", peak(later), "MB")
            .against(peak(earlier)),
    ])
}
