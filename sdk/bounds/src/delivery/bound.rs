//! The bound of a whole problem and of a running schedule, from the two Lagrangian relaxations.
//!
//! Wherever this saves time or memory, it only drops constraints: jobs are taken as served, or as
//! not competing. That can loosen the bound, but keeps it true.

use slotd_sdk::Slot;
use slotd_sdk::delivery::{Air, Live, Network, Problem};

use super::air_time;
use super::demand::Demand;
use super::relaxation::Relaxation;
use super::weight_step::WeightStep;
use crate::descent::Descent;

/// About how many downloads the relaxation visits in all its steps, which takes a tenth of a
/// second.
const EFFORT: usize = 40_000_000;

/// The fewest and the most sets of prices that it tries, whatever the effort.
const MIN_STEPS: usize = 60;
const MAX_STEPS: usize = 1000;

/// The relaxation lists this many downloads, and [`LISTED_PER_WINDOW`] more for each window.
const LISTED_AT_LEAST: u64 = 200_000;
const LISTED_PER_WINDOW: u64 = 64;

/// About how many downloads one strip of a running schedule has.
const STRIP_INSTANCES: u64 = 150_000;

/// No job counts for more downloads than this towards a strip, so long windows still compete.
const STRIP_INSTANCES_PER_JOB: u64 = STRIP_INSTANCES / 1000;

/// A weight that no plan delivers more than.
pub fn bound(problem: &Problem) -> f64 {
    let mut air = Air::of(problem);
    let mut pinned_weight = 0.0;
    for pin in problem.pins() {
        air.insert(pin);
        pinned_weight += problem.jobs[pin.job].weight;
    }
    pinned_weight + bound_of_demands(Demand::all(problem, &air), &air, &problem.network)
}

/// A weight that the open jobs of a running schedule cannot exceed in the slots from `from` on.
///
/// To keep its memory small, it cuts a large network into strips from east to west, and takes the
/// jobs of different strips not to compete.
pub fn bound_of_open(live: &Live, from: Slot) -> f64 {
    let air = live.committed_air();
    let mut demands: Vec<_> = live
        .jobs()
        .iter()
        .filter_map(|(&index, job)| Demand::open(index, job.weight, &job.windows, from, &air))
        .collect();
    let east_m = |demand: &Demand| live.network().access_points[demand.windows[0].ap].x_m;
    demands.sort_by(|left, right| east_m(left).total_cmp(&east_m(right)));

    let strip_share = |demand: &Demand| demand.instances().min(STRIP_INSTANCES_PER_JOB);
    let mut bound = 0.0;
    while !demands.is_empty() {
        let in_strip = count_fitting(demands.iter().rev().map(strip_share), STRIP_INSTANCES);
        debug_assert!(in_strip > 0, "every job fits in an empty strip");
        let strip = demands.split_off(demands.len() - in_strip);
        bound += bound_of_demands(strip, &air, live.network());
    }
    bound
}

/// A weight that these demands cannot exceed around the downloads that are on `air`.
fn bound_of_demands(mut demands: Vec<Demand>, air: &Air, network: &Network) -> f64 {
    let weight_step = WeightStep::of(&demands);
    let mut bound = Demand::total_weight(&demands);

    // The jobs with the most downloads are not listed. The relaxation takes them as served, at no
    // cost to the others.
    let windows: u64 = demands.iter().map(|demand| demand.windows.len() as u64).sum();
    let room = LISTED_AT_LEAST + LISTED_PER_WINDOW * windows;
    demands.sort_by_key(Demand::instances);
    let listed_count = count_fitting(demands.iter().map(Demand::instances), room);
    let (listed, unlisted) = demands.split_at(listed_count);

    // Only the air time bound knows of the unlisted jobs' windows, and of duty cycles.
    let has_duty_cycle = network.access_points.iter().any(|ap| ap.duty.is_some());
    if !unlisted.is_empty() || has_duty_cycle {
        bound = bound.min(air_time::bound(&demands, network));
    }

    let unlisted_weight = Demand::total_weight(unlisted);
    if unlisted_weight < bound {
        let mut relaxation = Relaxation::new(listed, air);
        let steps = (EFFORT / relaxation.work()).clamp(MIN_STEPS, MAX_STEPS);
        relaxation.tighten(Descent::COLD, steps, |_| true);
        bound = bound.min(unlisted_weight + relaxation.bound());
    }
    weight_step.round_down(bound)
}

/// How many of the first sizes add up to less than `room`.
fn count_fitting(sizes: impl Iterator<Item = u64>, mut room: u64) -> usize {
    let mut count = 0;
    for size in sizes {
        if size >= room {
            break;
        }
        room -= size;
        count += 1;
    }
    count
}
