//! Jobs, sensors, sites, streams and whole schedules that come and go.

use std::time::{Duration, Instant};

use fastrand::Rng;
use slotd_engine::Clock;
use slotd_proto::v1;
use slotd_proto::v1::connect_request::Request;
use slotd_wire::Wire;

use super::arrivals::{ARRIVALS_A_SECOND, City};
use super::figures::Figure;
use super::figures::Target::AtMost;
use super::load::at_fixed_times;
use super::process::{Bench, Process};
use super::usage::peak;
use crate::simulate::fields::{Border, Missions, defaults};

/// Each has a new device stream, a watch that is never read, and a schedule of its own.
const ROUND: Duration = Duration::from_secs(5);

const TERMS: (Duration, Duration) = (Clock::DEFAULT_SLOT, Duration::from_millis(500));

/// The history and the receipts fill up in the first third, so the last is set against the second.
pub async fn measure(bench: &Bench<'_>, lasts: Duration) -> anyhow::Result<Vec<Figure>> {
    let mut city = City::new(1);
    let daemon = city.daemon(bench).await?;
    let arrival = std::sync::Arc::new(std::sync::Mutex::new(city.arrivals()));
    let (began, mut memory, mut disk) = (Instant::now(), Vec::new(), Vec::new());
    let mut random = Rng::with_seed(0);
    while memory.len() < 3 || began.elapsed() < lasts {
        let (arrival, mut ids) = (arrival.clone(), random.fork());
        let with_id = move || {
            let mut request = arrival.lock().unwrap_or_else(std::sync::PoisonError::into_inner)();
            if let Request::PutJob(put) = &mut request {
                put.request_id = ids.u128(..).to_string();
            }
            request
        };
        let _unread = daemon.client.watch(v1::WatchRequest::default()).await?;
        let load = at_fixed_times(&daemon.client, (ARRIVALS_A_SECOND, ROUND), with_id);
        let (answered, changed) = tokio::join!(load, change_fields(&daemon, &mut random));
        (_, _) = (answered?, changed?);
        memory.push(daemon.usage().memory_mb());
        disk.push(daemon.store_mb());
    }
    let thirds = |name, samples: &[f64]| {
        let [second, last] =
            [1, 2].map(|it| peak(&samples[it * samples.len() / 3..(it + 1) * samples.len() / 3]));
        Figure::new(name, last, "MB").against(second).target(AtMost(1.1))
    };
    Ok(vec![
        thirds("soak: peak memory, last third against second", &memory),
        thirds("soak: peak store, last third against second", &disk),
        Figure::new("soak: events", daemon.client.station().await?.revision as f64, ""),
    ])
}

async fn change_fields(daemon: &Process, random: &mut Rng) -> anyhow::Result<()> {
    let sensors = Missions { sensors: random.u32(100..300), alpha: random.f64(), ..defaults() };
    daemon.apply("sensors", sensors.generate().to_wire(), TERMS).await?;
    let sites = Border { sites: random.u16(4..12), ..defaults() }.generate(random).to_wire();
    daemon.apply("sites", sites.clone(), TERMS).await?;
    daemon.apply("passing", sites, TERMS).await?;
    tokio::time::sleep(ROUND / 2).await;
    let request = v1::DeleteScheduleRequest { schedule: "passing".into(), ..Default::default() };
    Ok(daemon.client.schedules().delete_schedule(request).await.map(drop)?)
}
