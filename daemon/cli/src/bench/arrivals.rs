//! Jobs that arrive in a crowded city, answered by a daemon and by the echo.

use std::time::{Duration, Instant};

use fastrand::Rng;
use slotd_proto::v1;
use slotd_proto::v1::connect_request::Request;
use slotd_wire as wire;

use super::figures::Figure;
use super::figures::Target::{AtLeast, AtMost};
use super::load::{Latencies, at_fixed_times, flat_out};
use super::process::{Bench, Process};
use super::usage::peak;

pub const MAX_MEMORY_MB: f64 = 250.0;

const NAME: &str = "city";
pub const ARRIVALS_A_SECOND: u32 = 500;

/// Rows of ten access points, whose far modes disturb their neighbours in the row and column.
const SPACING_M: f64 = 110.0;
const MODES: [(&str, f64); 2] = [("far", 70.0), ("near", 35.0)];

/// The slots from a job's arrival to its end, in the mean.
pub const LIFE: u64 = 80;

/// A field in which each access point has 20 live jobs, and more than it can serve.
pub struct City {
    columns: usize,
    slot: Duration,
    /// When slot 0 begins.
    start: Instant,
    jobs: u64,
    random: Rng,
}

impl City {
    /// With `scale` hundred access points. Its slots are that much longer, so that the same arrivals
    /// a second give each access point the same arrivals a slot.
    pub fn new(scale: u32) -> Self {
        let (columns, slot) = (10 * scale as usize, Duration::from_millis(50) * scale);
        Self { columns, slot, start: Instant::now(), jobs: 0, random: Rng::with_seed(0) }
    }

    /// The network, with the jobs that would have come in so many `slots` before `now`.
    pub fn problem(&mut self, now: u64, slots: u64) -> v1::Problem {
        let access_points = (0..10 * self.columns).map(|ap| {
            let [x_m, y_m] = [ap / 10, ap % 10].map(|place| place as f64 * SPACING_M);
            let place = Some(v1::access_point::Place::Point(v1::Point { x_m, y_m }));
            v1::AccessPoint { id: format!("ap{ap}"), place, ..Default::default() }
        });
        let mode = |(id, range): (&str, _)| v1::Mode {
            id: id.into(),
            range_m: Some(range),
            ..Default::default()
        };
        let network = v1::Network {
            interference: v1::network::Interference::Disk.into(),
            access_points: access_points.collect(),
            modes: MODES.map(mode).into(),
            ..Default::default()
        };
        let a_slot = (self.slot * ARRIVALS_A_SECOND).as_secs();
        let arrivals = (0..slots * a_slot).map(|job| (now + job / a_slot) as i64 - slots as i64);
        let jobs = arrivals.map(|arrival| self.job(arrival)).collect();
        let problem = v1::DeliveryProblem { network: Some(network), jobs };
        v1::Problem { kind: Some(v1::problem::Kind::Delivery(problem)) }
    }

    /// A client that will pass three access points in a line.
    fn job(&mut self, arrival: i64) -> v1::Job {
        let (first, size) = (self.random.usize(..10 * self.columns), self.random.u64(2..=8));
        let (step, speed) = ([1, 10][self.random.usize(..2)], self.random.i64(8..=14));
        let windows = (0..3).flat_map(|stop| {
            let ap = (first + stop * step) % (10 * self.columns);
            let closest = arrival + LIFE as i64 + (stop as i64 - 1) * speed;
            [(0, speed / 2 + 4, 2 * size), (1, speed / 2, size)].map(|(mode, reach, length)| {
                let [release, deadline] = [-reach, reach].map(|by| (closest + by).max(0) as u64);
                let (access_point, mode) = (format!("ap{ap}"), MODES[mode].0.into());
                v1::Window { access_point, mode, release, deadline, length }
            })
        });
        let (windows, weight) = (windows.collect(), (1.0 / self.random.f64()).min(10.0).floor());
        self.jobs += 1;
        v1::Job {
            id: format!("job{}", self.jobs),
            weight: Some(weight),
            windows,
            ..Default::default()
        }
    }

    pub fn arrivals(mut self) -> impl FnMut() -> Request + Send {
        move || {
            let job = Some(self.job(self.start.elapsed().div_duration_f64(self.slot) as i64));
            Request::PutJob(v1::PutJobRequest { schedule: NAME.into(), job, ..Default::default() })
        }
    }

    /// A daemon that has the city, once its slot 0 has begun.
    pub async fn daemon(&mut self, bench: &Bench<'_>) -> anyhow::Result<Process> {
        let (daemon, delay) = (bench.daemon().await?, 10 * self.slot);
        let schedule = daemon.apply(NAME, self.problem(0, LIFE), (self.slot, delay)).await?;
        let wait = wire::utc(schedule.start_time).since(wire::utc(schedule.read_time));
        tokio::time::sleep(wait).await;
        let schedule = daemon.schedule(NAME).await?;
        self.start =
            Instant::now() - wire::utc(schedule.read_time).since(wire::utc(schedule.start_time));
        Ok(daemon)
    }
}

/// The times to an answer, and what else there is to say of the run.
async fn steady(
    bench: &Bench<'_>,
    scale: u32,
    lasts: Duration,
) -> anyhow::Result<(Latencies, Vec<Figure>)> {
    let mut city = City::new(scale);
    let daemon = city.daemon(bench).await?;
    let before = daemon.schedule(NAME).await?.totals.unwrap_or_default();
    let load = at_fixed_times(&daemon.client, (ARRIVALS_A_SECOND, lasts), city.arrivals());
    let (latencies, memory) = daemon.usage().watch_memory(load).await;
    let (schedule, label) =
        (daemon.schedule(NAME).await?, format!("{} access points", 100 * scale));
    let totals = schedule.totals.unwrap_or_default();
    let arrivals = (lasts * ARRIVALS_A_SECOND).as_secs_f64();
    let reassigned = (totals.reassignments - before.reassignments) as f64 / arrivals;
    let figures = [
        daemon.fallbacks(&label)?,
        Figure::new(format!("{label}: live jobs"), schedule.items as f64, ""),
        Figure::new(format!("{label}: reassignments an arrival"), reassigned, ""),
        Figure::new(format!("{label}: peak memory"), peak(&memory), "MB")
            .target(AtMost(MAX_MEMORY_MB)),
    ];
    let gap = schedule.standing.map(|it| Figure::new(format!("{label}: gap"), 100.0 * it.gap, "%"));
    Ok((latencies?, figures.into_iter().chain(gap).collect()))
}

pub async fn latency(bench: &Bench<'_>, lasts: Duration) -> anyhow::Result<Vec<Figure>> {
    let echo = bench.echo().await?;
    let floor =
        at_fixed_times(&echo.client, (ARRIVALS_A_SECOND, lasts), City::new(1).arrivals()).await?;
    drop(echo);
    let ((small, of_small), (large, of_large)) =
        (steady(bench, 1, lasts).await?, steady(bench, 10, lasts).await?);
    let figure = |name, share, (times, base): (&Latencies, &Latencies)| {
        Figure::new(name, times.ms(share), "ms").against(base.ms(share))
    };
    let times = [
        figure("answer, median, against the floor", 0.5, (&small, &floor)).target(AtMost(3.0)),
        figure("answer, p99, against the floor", 0.99, (&small, &floor)).target(AtMost(5.0)),
        figure("ten times the field, median", 0.5, (&large, &small)).target(AtMost(1.5)),
        figure("ten times the field, p99", 0.99, (&large, &small)),
    ];
    Ok(times.into_iter().chain(of_small).chain(of_large).collect())
}

pub async fn throughput(bench: &Bench<'_>, lasts: Duration) -> anyhow::Result<Vec<Figure>> {
    let floor = flat_out(&bench.echo().await?.client, lasts, City::new(1).arrivals()).await?;
    let mut city = City::new(1);
    let daemon = city.daemon(bench).await?;
    let load = flat_out(&daemon.client, lasts, city.arrivals());
    let (rate, memory) = daemon.usage().watch_memory(load).await;
    let schedule = daemon.schedule(NAME).await?;
    Ok(vec![
        Figure::new("arrivals flat out, against the floor", rate?, "/s")
            .against(floor)
            .target(AtLeast(0.25)),
        daemon.fallbacks("flat out")?,
        Figure::new("flat out: live jobs", schedule.items as f64, ""),
        Figure::new("flat out: peak memory", peak(&memory), "MB").target(AtMost(MAX_MEMORY_MB)),
    ])
}
