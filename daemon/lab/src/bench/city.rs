//! The bench's delivery load: jobs that keep arriving in a crowded city.

use std::time::{Duration, Instant};

use fastrand::Rng;
use slotd_proto::v1;
use slotd_proto::v1::connect_request::Request;
use slotd_wire as wire;

use super::process::{Launcher, TestServer, Timing};

pub const SCHEDULE: &str = "city";
pub const ARRIVALS_PER_SECOND: u32 = 500;

/// The mean number of slots from a job's arrival to its end.
pub const JOB_LIFETIME_SLOTS: u64 = 80;

/// The access points stand in a grid with this many in each column.
const COLUMN_LENGTH: usize = 10;

/// At this spacing, a download in the far mode disturbs one in the far mode at the next access
/// point in the row or column.
const SPACING_M: f64 = 110.0;

/// A radio mode of the access points.
struct Mode {
    id: &'static str,
    range_m: f64,
}

const FAR: Mode = Mode { id: "far", range_m: 70.0 };
const NEAR: Mode = Mode { id: "near", range_m: 35.0 };

/// A source of jobs. At the bench's rate, each access point has 20 live jobs, which is more than
/// it can serve.
pub struct City {
    access_points: usize,
    slot_length: Duration,
    /// When slot 0 begins.
    start: Instant,
    jobs_made: u64,
    random: Rng,
}

impl City {
    /// A city with `scale` hundred access points.
    ///
    /// Its slots are longer by the same factor, so that the same arrivals per second give each
    /// access point the same arrivals per slot.
    pub fn new(scale: u32) -> Self {
        Self {
            access_points: 100 * scale as usize,
            slot_length: Duration::from_millis(50) * scale,
            start: Instant::now(),
            jobs_made: 0,
            random: Rng::with_seed(0),
        }
    }

    /// The network, with the jobs that would have arrived in the `past_slots` before slot `now`.
    pub fn problem(&mut self, now: u64, past_slots: u64) -> v1::Problem {
        let arrivals_per_slot = (self.slot_length * ARRIVALS_PER_SECOND).as_secs();
        let mut jobs = Vec::new();
        for arrival in now as i64 - past_slots as i64..now as i64 {
            for _ in 0..arrivals_per_slot {
                jobs.push(self.draw_job(arrival));
            }
        }
        let problem = v1::DeliveryProblem { network: Some(self.network()), jobs };
        v1::Problem { kind: Some(v1::problem::Kind::Delivery(problem)) }
    }

    /// Starts a daemon that already has the city's usual number of jobs, and waits for its slot 0.
    pub async fn start_daemon(&mut self, launcher: &Launcher<'_>) -> anyhow::Result<TestServer> {
        let daemon = launcher.start_daemon().await?;
        let timing = Timing { slot_length: self.slot_length, start_delay: 10 * self.slot_length };
        let schedule = daemon.apply(SCHEDULE, self.problem(0, JOB_LIFETIME_SLOTS), timing).await?;
        let until_start = wire::utc(schedule.start_time).since(wire::utc(schedule.read_time));
        tokio::time::sleep(until_start).await;

        let schedule = daemon.client.schedule(SCHEDULE).await?;
        let since_start = wire::utc(schedule.read_time).since(wire::utc(schedule.start_time));
        self.start = Instant::now() - since_start;
        Ok(daemon)
    }

    /// The request for a job that arrives in the current slot.
    pub fn next_arrival(&mut self) -> v1::PutJobRequest {
        let now = self.start.elapsed().div_duration_f64(self.slot_length) as i64;
        let job = self.draw_job(now);
        v1::PutJobRequest { schedule: SCHEDULE.into(), job: Some(job), ..Default::default() }
    }

    /// Turns the city into a load's source of requests.
    pub fn into_arrivals(mut self) -> impl FnMut() -> Request + Send {
        move || Request::PutJob(self.next_arrival())
    }

    fn network(&self) -> v1::Network {
        let mut network = v1::Network::default();
        network.set_interference(v1::network::Interference::Disk);
        for index in 0..self.access_points {
            let position = v1::Point {
                x_m: (index / COLUMN_LENGTH) as f64 * SPACING_M,
                y_m: (index % COLUMN_LENGTH) as f64 * SPACING_M,
            };
            network.access_points.push(v1::AccessPoint {
                id: format!("ap{index}"),
                place: Some(v1::access_point::Place::Point(position)),
                ..Default::default()
            });
        }
        for mode in [FAR, NEAR] {
            network.modes.push(v1::Mode {
                id: mode.id.into(),
                range_m: Some(mode.range_m),
                ..Default::default()
            });
        }
        network
    }

    /// A client that will pass three access points along a row or a column.
    ///
    /// `arrival` is negative for a job from before slot 0.
    fn draw_job(&mut self, arrival: i64) -> v1::Job {
        let first_index = self.random.usize(..self.access_points);
        let near_length = self.random.u64(2..=8);
        let drives_along_column = self.random.usize(..2) == 0;
        let index_step = if drives_along_column { 1 } else { COLUMN_LENGTH };
        let slots_between = self.random.i64(8..=14);

        let mut windows = Vec::new();
        for passed in 0..3 {
            let index = (first_index + passed * index_step) % self.access_points;
            // The client passes the second access point one lifetime after its arrival.
            let closest = arrival + JOB_LIFETIME_SLOTS as i64 + (passed as i64 - 1) * slots_between;
            let window = |mode: Mode, half_width: i64, length| v1::Window {
                access_point: format!("ap{index}"),
                mode: mode.id.into(),
                release: (closest - half_width).max(0) as u64,
                deadline: (closest + half_width).max(0) as u64,
                length,
            };
            windows.push(window(FAR, slots_between / 2 + 4, 2 * near_length));
            windows.push(window(NEAR, slots_between / 2, near_length));
        }

        let weight = (1.0 / self.random.f64()).min(10.0).floor();
        self.jobs_made += 1;
        let id = format!("job{}", self.jobs_made);
        v1::Job { id, weight: Some(weight), windows, ..Default::default() }
    }
}
