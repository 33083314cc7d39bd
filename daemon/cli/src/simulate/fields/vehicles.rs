use std::time::Duration;

use fastrand::Rng;
use slotd_engine::delivery::{self, AccessPoint, Coverage, Job, Mode, Network, Waypoint};
use slotd_engine::{Problem, Refusal};
use slotd_sdk::Slot;
use slotd_sdk::delivery::Interference;

use super::{Span, amount};
use crate::commands::slot_length;

const BANDWIDTH_MHZ: f64 = 20.0;

/// How far the field reaches beyond the outer access points.
const MARGIN_M: f64 = 80.0;

/// So many access points, in all or along a side, so many metres apart.
#[derive(Clone, Copy)]
pub enum Layout {
    /// Clients drive its whole length.
    Line(u16, f64),
    /// Each client drives from one random point to another.
    Grid(u16, f64),
}

impl Layout {
    pub const SINGLE: Self = Self::Grid(1, 0.0);

    fn access_points(self) -> Vec<AccessPoint> {
        let (columns, rows, spacing_m) = match self {
            Self::Line(length, spacing_m) => (length, 1, spacing_m),
            Self::Grid(side, spacing_m) => (side, side, spacing_m),
        };
        let places = (0..rows).flat_map(|row| (0..columns).map(move |column| [column, row]));
        let placed = places.enumerate().map(|(number, place)| {
            let [x, y] = place.map(|steps| Some(f64::from(steps) * spacing_m));
            AccessPoint { id: format!("ap{}", number + 1), x, y, ..Default::default() }
        });
        placed.collect()
    }

    fn trip(self, random: &mut Rng) -> [[f64; 2]; 2] {
        let (Self::Line(count, spacing_m) | Self::Grid(count, spacing_m)) = self;
        let across = Span(-MARGIN_M, f64::from(count - 1) * spacing_m + MARGIN_M);
        match self {
            Self::Line(..) => [[across.0, 0.0], [across.1, 0.0]],
            Self::Grid(..) => [(); 2].map(|()| [(); 2].map(|()| across.draw(random))),
        }
    }
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Clash {
    Disk,
    Receiver,
}

#[derive(Clone, clap::Args)]
pub struct Vehicles {
    /// How many clients there are. Their weights are Zipf with exponent 2, cut off at 10
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u32).range(..=1_000_000), value_name = "N")]
    pub jobs: u32,
    /// The time within which they set off
    #[arg(long, default_value = "20s", value_parser = humantime::parse_duration, value_name = "TIME")]
    pub within: Duration,
    /// What their speeds are drawn from, in m/s
    #[arg(long, default_value = "5..10", value_name = "M/S[..M/S]")]
    pub speed: Span,
    /// What their downloads' sizes are drawn from
    #[arg(long, default_value = "1..10", value_name = "MBIT[..MBIT]")]
    pub size_mbit: Span,
    /// The rates, in Mbit/s on 20 MHz
    #[arg(long, default_value = "1,2,3,4,5,6,7,8,9,10,11", value_delimiter = ',', value_parser = amount, value_name = "LIST")]
    pub rates: Vec<f64>,
    /// The powers over noise, as in 100,125,150,175,200
    #[arg(long, default_value = "100", value_delimiter = ',', value_parser = amount, value_name = "LIST")]
    pub powers: Vec<f64>,
    /// Let access points whose ranges overlap interfere: always, or where the client is
    #[arg(long, value_enum, num_args = 0..=1, default_missing_value = "disk", value_name = "MODEL")]
    pub interference: Option<Clash>,
    /// The length of a slot
    #[arg(long, default_value = "1s", value_parser = slot_length, value_name = "TIME")]
    pub slot: Duration,
}

impl Vehicles {
    /// The jobs have windows, not routes, so the problem means the same at any slot length. Only
    /// interference at the receiver needs their routes.
    pub fn generate(&self, layout: Layout, random: &mut Rng) -> Result<Problem, Refusal> {
        if self.speed.0.min(self.speed.1) <= 0.0 {
            return Err(Refusal::invalid("--speed", 0, "use speeds above 0"));
        }
        let mut network = Network {
            interference: match self.interference {
                None => Interference::None,
                Some(Clash::Disk) => Interference::Disk,
                Some(Clash::Receiver) => Interference::Receiver,
            },
            bandwidth_mhz: Some(BANDWIDTH_MHZ),
            access_points: layout.access_points(),
            modes: self.modes(),
            ..Network::default()
        };
        let coverage = Coverage::new(&network, self.slot)?;
        for (mode, resolved) in network.modes.iter_mut().zip(&coverage.network().modes) {
            mode.range_m = Some(resolved.range_m);
        }
        network.bandwidth_mhz = None;

        let mut jobs: Vec<_> = (0..self.jobs).map(|_| self.job(layout, random)).collect();
        jobs.sort_by_key(|job| job.arrival);
        for (number, job) in (1..).zip(&mut jobs) {
            job.id = format!("car{number}");
            if self.interference != Some(Clash::Receiver) {
                job.windows = coverage.windows(job)?;
                (job.size_mbit, job.route) = (None, Vec::new());
            }
        }
        Ok(Problem::Delivery(delivery::Problem { network, jobs }))
    }

    fn modes(&self) -> Vec<Mode> {
        let pairs =
            self.rates.iter().flat_map(|&rate| self.powers.iter().map(move |&it| (rate, it)));
        let modes = pairs.map(|(rate, power)| Mode {
            id: format!("r{rate}p{power}"),
            rate_mbps: Some(rate),
            power: Some(power),
            range_m: None,
        });
        modes.collect()
    }

    fn job(&self, layout: Layout, random: &mut Rng) -> Job {
        let [from, to] = layout.trip(random);
        let earliest_move_start = self.within.as_secs_f64() * random.f64();
        let takes = (to[0] - from[0]).hypot(to[1] - from[1]) / self.speed.draw(random);
        let waypoint = |(seconds, [x, y]): (f64, [f64; 2])| Waypoint {
            seconds,
            x: Some(x),
            y: Some(y),
            ..Default::default()
        };
        Job {
            weight: Some(weight(random)),
            arrival: Slot((earliest_move_start / self.slot.as_secs_f64()) as u64),
            size_mbit: Some(self.size_mbit.draw(random)),
            route: [(earliest_move_start, from), (earliest_move_start + takes, to)]
                .map(waypoint)
                .into(),
            ..Default::default()
        }
    }
}

/// k with a chance of 6/(πk)², and 10 in place of any more.
fn weight(random: &mut Rng) -> f64 {
    let mut left = random.f64() * std::f64::consts::PI.powi(2) / 6.0;
    let lands_on = |weight: &f64| {
        left -= weight.powi(-2);
        left < 0.0
    };
    (1..10).map(f64::from).find(lands_on).unwrap_or(10.0)
}
