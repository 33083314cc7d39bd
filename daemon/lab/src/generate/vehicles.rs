//! Generates delivery problems: clients that drive past a line or a grid of access points.

use std::f64::consts::PI;
use std::time::Duration;

use fastrand::Rng;
use slotd_engine::delivery::{self, AccessPoint, Coverage, Job, Mode, Network, Waypoint};
use slotd_engine::{Problem, Refusal};
use slotd_sdk::Slot;
use slotd_sdk::delivery::Interference;

use super::interval::Interval;

const BANDWIDTH_MHZ: f64 = 20.0;

/// How far the trips may reach beyond the outer access points.
const MARGIN_M: f64 = 80.0;

const MAX_WEIGHT: u8 = 10;

/// Where the access points stand, and how the clients drive among them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    /// Every client drives the whole length of the line.
    Line { access_points: u16, spacing_m: f64 },
    /// The grid is a square, and each client drives from one random point to another.
    Grid { side: u16, spacing_m: f64 },
}

/// A position on the map, in metres.
#[derive(Clone, Copy)]
struct Point {
    x: f64,
    y: f64,
}

/// A client's drive, in a straight line.
struct Trip {
    from: Point,
    to: Point,
}

impl Layout {
    /// One access point, with random trips around it.
    pub const SINGLE: Self = Self::Grid { side: 1, spacing_m: 0.0 };

    fn columns(self) -> u16 {
        match self {
            Self::Line { access_points, .. } => access_points,
            Self::Grid { side, .. } => side,
        }
    }

    fn rows(self) -> u16 {
        match self {
            Self::Line { .. } => 1,
            Self::Grid { side, .. } => side,
        }
    }

    fn spacing_m(self) -> f64 {
        match self {
            Self::Line { spacing_m, .. } | Self::Grid { spacing_m, .. } => spacing_m,
        }
    }

    fn access_points(self) -> Vec<AccessPoint> {
        let mut access_points = Vec::new();
        for row in 0..self.rows() {
            for column in 0..self.columns() {
                access_points.push(AccessPoint {
                    id: format!("ap{}", access_points.len() + 1),
                    x: Some(f64::from(column) * self.spacing_m()),
                    y: Some(f64::from(row) * self.spacing_m()),
                    ..Default::default()
                });
            }
        }
        access_points
    }

    fn draw_trip(self, random: &mut Rng) -> Trip {
        let last_column_m = f64::from(self.columns() - 1) * self.spacing_m();
        let extent = Interval::new(-MARGIN_M, last_column_m + MARGIN_M);
        match self {
            Self::Line { .. } => Trip {
                from: Point { x: extent.first, y: 0.0 },
                to: Point { x: extent.last, y: 0.0 },
            },
            Self::Grid { .. } => Trip {
                from: Point { x: extent.draw(random), y: extent.draw(random) },
                to: Point { x: extent.draw(random), y: extent.draw(random) },
            },
        }
    }
}

impl Point {
    fn distance_to(self, other: Self) -> f64 {
        (other.x - self.x).hypot(other.y - self.y)
    }

    fn reached_at(self, seconds: f64) -> Waypoint {
        Waypoint { seconds, x: Some(self.x), y: Some(self.y), ..Default::default() }
    }
}

/// The settings for the clients, each of which wants one download, and for the radios.
#[derive(Clone, Debug, PartialEq)]
pub struct Vehicles {
    pub jobs: u32,
    /// The clients set off at random times within this.
    pub departures_within: Duration,
    pub speed_m_per_s: Interval,
    pub size_mbit: Interval,
    /// There is a mode for each of these rates with each of the powers.
    pub rates_mbps: Vec<f64>,
    /// The powers over noise.
    pub powers: Vec<f64>,
    pub interference: Interference,
    pub slot_length: Duration,
}

impl Default for Vehicles {
    fn default() -> Self {
        Self {
            jobs: 100,
            departures_within: Duration::from_secs(20),
            speed_m_per_s: Interval::new(5.0, 10.0),
            size_mbit: Interval::new(1.0, 10.0),
            rates_mbps: (1..=11).map(f64::from).collect(),
            powers: vec![100.0],
            interference: Interference::None,
            slot_length: Duration::from_secs(1),
        }
    }
}

impl Vehicles {
    /// The jobs are numbered in order of arrival.
    ///
    /// They have windows instead of routes, so that the problem means the same at any slot length.
    /// The exception is interference at the receiver, which needs to know where each client is.
    pub(crate) fn generate(&self, layout: Layout, random: &mut Rng) -> Result<Problem, Refusal> {
        if self.speed_m_per_s.first.min(self.speed_m_per_s.last) <= 0.0 {
            return Err(Refusal::invalid("--speed", 0, "use speeds above 0"));
        }
        let mut network = Network {
            interference: self.interference,
            bandwidth_mhz: Some(BANDWIDTH_MHZ),
            access_points: layout.access_points(),
            modes: self.modes(),
            ..Network::default()
        };
        // The bandwidth serves only to work out the modes' ranges, which the problem then states.
        let coverage = Coverage::new(&network, self.slot_length)?;
        for (mode, resolved) in network.modes.iter_mut().zip(&coverage.network().modes) {
            mode.range_m = Some(resolved.range_m);
        }
        network.bandwidth_mhz = None;

        let mut jobs: Vec<Job> = (0..self.jobs).map(|_| self.draw_job(layout, random)).collect();
        jobs.sort_by_key(|job| job.arrival);
        for (index, job) in jobs.iter_mut().enumerate() {
            job.id = format!("car{}", index + 1);
            if self.interference != Interference::Receiver {
                job.windows = coverage.windows(job)?;
                job.size_mbit = None;
                job.route.clear();
            }
        }
        Ok(Problem::Delivery(delivery::Problem { network, jobs }))
    }

    fn modes(&self) -> Vec<Mode> {
        let mut modes = Vec::new();
        for &rate in &self.rates_mbps {
            for &power in &self.powers {
                modes.push(Mode {
                    id: format!("r{rate}p{power}"),
                    rate_mbps: Some(rate),
                    power: Some(power),
                    range_m: None,
                });
            }
        }
        modes
    }

    /// A job with a route, and as yet without an id.
    fn draw_job(&self, layout: Layout, random: &mut Rng) -> Job {
        let Trip { from, to } = layout.draw_trip(random);
        let departure_s = self.departures_within.as_secs_f64() * random.f64();
        let driving_s = from.distance_to(to) / self.speed_m_per_s.draw(random);
        Job {
            weight: Some(draw_weight(random)),
            arrival: Slot((departure_s / self.slot_length.as_secs_f64()) as u64),
            size_mbit: Some(self.size_mbit.draw(random)),
            route: vec![from.reached_at(departure_s), to.reached_at(departure_s + driving_s)],
            ..Default::default()
        }
    }
}

/// Draws from the Zipf distribution with exponent 2, by inverse transform sampling.
///
/// A weight of k has the probability 6/(πk)². Weights above [`MAX_WEIGHT`] are cut down to it.
fn draw_weight(random: &mut Rng) -> f64 {
    // The terms 1/k² add up to π²/6.
    let mut remaining = random.f64() * PI.powi(2) / 6.0;
    for weight in (1..MAX_WEIGHT).map(f64::from) {
        remaining -= weight.powi(-2);
        if remaining < 0.0 {
            return weight;
        }
    }
    f64::from(MAX_WEIGHT)
}
