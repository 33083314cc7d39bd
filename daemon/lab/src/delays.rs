//! Estimates how many planned downloads fail when clients run early or late.
//!
//! This is a Monte Carlo simulation. A plan is made with a safety margin. Each of its downloads is
//! then tried many times, with a client whose delay is drawn from a normal distribution. A try
//! succeeds if the client is in range for the whole download.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::time::Duration;

use fastrand::Rng;
use serde::Serialize;
use slotd_engine::delivery::{self, Coverage, Window};
use slotd_engine::{NamedAssignment, Plan, Problem, Refusal, ResolvedProblem};
use slotd_server::offline::{PlanError, Planner};

const TRIES_PER_DOWNLOAD: u32 = 200;

/// A delivery problem whose clients do not keep to their times.
pub struct DelayExperiment {
    problem: delivery::Problem,
    slot_length: Duration,
    /// The standard deviation of a client's delay, in slots.
    spread_slots: f64,
    /// The clients, by the id of their job.
    clients: HashMap<String, Client>,
}

/// A job as the problem gives it, before any margin under test narrows its windows.
struct Client {
    weight: f64,
    windows: Vec<Window>,
}

/// How the plan with one margin fared.
#[derive(Serialize)]
pub struct MarginResult {
    pub margin_s: f64,
    /// The weight that the plan would deliver if every client were on time.
    pub planned: f64,
    /// The mean weight that it delivers.
    pub delivered: f64,
    /// The share of the planned downloads that lose their client.
    pub failed: f64,
}

impl DelayExperiment {
    /// `spread` is the standard deviation of how early or late each client runs.
    pub fn new(problem: Problem, slot_length: Duration, spread: Duration) -> Result<Self, Refusal> {
        let Problem::Delivery(problem) = problem else {
            let kind = problem.kind().to_string();
            return Err(Refusal::invalid("kind", kind, "only a delivery has clients"));
        };
        let coverage = Coverage::new(&problem.network, slot_length)?;
        let mut clients = HashMap::new();
        for job in &problem.jobs {
            let client = Client { weight: job.weight(), windows: coverage.windows(job)? };
            clients.insert(job.id.clone(), client);
        }
        let spread_slots = spread.div_duration_f64(slot_length);
        Ok(Self { problem, slot_length, spread_slots, clients })
    }

    /// Plans with this margin, and tries the plan against random delays.
    pub fn run(&self, planner: &Planner, margin: Duration) -> Result<MarginResult, PlanError> {
        let margin_s = margin.as_secs_f64();
        let mut problem = self.problem.clone();
        problem.network.margin_s = Some(margin_s);
        let resolved = ResolvedProblem::new(&Problem::Delivery(problem), self.slot_length)?;
        let planned = planner.plan(&resolved, None)?;
        let Plan::Assignments(downloads) = &planned.plan else {
            unreachable!("the checked plan of a delivery is a list of assignments");
        };

        let mut random = Rng::with_seed(planner.seed);
        let mut successes = 0.0;
        let mut delivered_weight = 0.0;
        for download in downloads {
            let client = &self.clients[&download.job];
            for _ in 0..TRIES_PER_DOWNLOAD {
                let delay_slots = self.spread_slots * standard_normal(&mut random);
                if client.stays_in_range(download, delay_slots) {
                    successes += 1.0;
                    delivered_weight += client.weight;
                }
            }
        }

        let tries = f64::from(TRIES_PER_DOWNLOAD);
        let failed = match downloads.len() {
            0 => 0.0,
            count => 1.0 - successes / tries / count as f64,
        };
        let delivered = delivered_weight / tries;
        Ok(MarginResult { margin_s, planned: planned.value, delivered, failed })
    }
}

impl Client {
    /// Whether the download still lies in one of the windows when the client runs so late.
    fn stays_in_range(&self, download: &NamedAssignment, delay_slots: f64) -> bool {
        let start = download.start.0 as f64 - delay_slots;
        let end = download.end.0 as f64 - delay_slots;
        self.windows.iter().any(|window| {
            window.ap == download.ap
                && window.mode == download.mode
                && window.release.0 as f64 <= start
                && end <= window.deadline.0 as f64
        })
    }
}

/// Draws from the normal distribution with mean 0 and variance 1, by the Box–Muller transform.
fn standard_normal(random: &mut Rng) -> f64 {
    // The draw may be 0 but never 1, so the logarithm is finite.
    let radius = (-2.0 * (1.0 - random.f64()).ln()).sqrt();
    let angle = TAU * random.f64();
    radius * angle.cos()
}
