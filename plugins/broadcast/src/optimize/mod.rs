//! `optimize`: share a cycle out by what each page gains, silence included; spread each sensor's
//! pages evenly; then anneal by swapping nearby ones.
//!
//! A few sensors are solved exactly instead. Several channels each get a cycle for their own part
//! of the sensors. It has no guarantee of its own. A move takes constant time, and a step is about
//! 1,000 moves.

mod costs;
mod drift;
mod index;
mod row;
mod running;
mod search;

use costs::Costs;
use fastrand::Rng;
use running::Running;
use search::Search;
use slotd_anneal::{Anneal, on_all_cores};
use slotd_sdk::broadcast::{Broadcast, Draft, Plan, Problem, SensorIx};
use slotd_sdk::{About, Call, Decline, Feature, Kind, Meter, Params, Solution, Strategy, Task};

use crate::{exact, rules};

/// Up to so many sensors, a proof is tried first, with this share of the budget.
const FEW_SENSORS: usize = 3;
const PROOF_SHARE: f64 = 0.3;

/// Up to so many sensors, a rule may happen on the optimum, and takes no time to speak of.
const QUICK_FOR_RULES: usize = 16;

#[derive(Default)]
pub struct Optimize(Running);

impl Strategy for Optimize {
    type Kind = Broadcast;

    fn about() -> About {
        slotd_anneal::about().feature(Feature::CHANNELS).feature(Feature::PAGE_SLOTS)
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self::default())
    }

    fn draft(&mut self, call: &Call<Broadcast>) -> Result<Draft, Decline> {
        self.0.draft(call)
    }

    fn can_improve(&self) -> bool {
        self.0.can_improve()
    }

    fn improve(&mut self, call: &Call<Broadcast>) -> Result<Option<Draft>, Decline> {
        self.0.improve(call)
    }

    fn plan(&mut self, task: &Task<Broadcast>) -> Result<Solution<Broadcast>, Decline> {
        let (problem, mut meter) = (&task.problem, task.budget.start());
        let is_plain = Broadcast::features(problem).is_empty() && task.slots.is_none();
        let has_rules = is_plain && problem.sensors.len() <= QUICK_FOR_RULES;
        let mut found = Vec::from_iter(has_rules.then(|| rules::cheapest(task).ok()).flatten());
        if is_plain && (1..=FEW_SENSORS).contains(&problem.sensors.len()) {
            match meter.spend(PROOF_SHARE, |part| exact::solve(problem, part)) {
                Some(solution) if !solution.cut_short => return Ok(solution),
                other => found.extend(other.map(|solution| solution.plan)),
            }
        }
        let parts = by_channel(problem);
        let lanes = on_all_cores((task.budget, &meter), task.seed, |_, meter, mut random| {
            let rows = parts.iter().enumerate().map(|(done, sensors)| {
                let share = 1.0 / (parts.len() - done) as f64;
                meter.spend(share, |part| row(task, sensors, part, random.fork()))
            });
            rows.collect::<Result<_, _>>().map(|slots| Plan { slots })
        });
        let plans = lanes.into_iter().collect::<Result<Vec<_>, _>>()?;
        rules::cheapest_of(problem, plans.into_iter().chain(found)).map(Solution::new)
    }
}

/// Splits the sensors so that the channels are about equally busy.
fn by_channel(problem: &Problem) -> Vec<Vec<SensorIx>> {
    if problem.channels == 1 {
        return vec![problem.sensor_indices().collect()];
    }
    let gaps = slotd_bounds::broadcast::gaps(problem);
    let load = |sensor: SensorIx| problem.sensors[sensor].page_slots as f64 / gaps[sensor];
    let mut busiest_first: Vec<_> = problem.sensor_indices().collect();
    busiest_first.sort_by(|&a, &b| load(b).total_cmp(&load(a)));
    let mut parts = vec![(0.0_f64, Vec::new()); problem.channels];
    for sensor in busiest_first {
        if let Some((busy, part)) = parts.iter_mut().min_by(|a, b| a.0.total_cmp(&b.0)) {
            *busy += load(sensor);
            part.push(sensor);
        }
    }
    parts.into_iter().map(|(_, part)| part).collect()
}

/// One channel's cycle.
fn row(
    task: &Task<Broadcast>,
    sensors: &[SensorIx],
    meter: &mut Meter,
    random: Rng,
) -> Result<Vec<Option<SensorIx>>, Decline> {
    if sensors.is_empty() {
        return Ok(vec![None; task.slots.unwrap_or(1) as usize]);
    }
    let own = Problem::new(sensors.iter().map(|&it| task.problem.sensors[it].clone()).collect());
    let too_short = || Decline::new("the cycle has too few slots for a page to each sensor");
    let mut search = Search::new(Costs::new(&own), task.slots, random).ok_or_else(too_short)?;
    search.run(meter);
    let pages = search.best().order().flat_map(|sensor| {
        let slots = search.costs.page_slots(sensor) as usize;
        std::iter::repeat_n(sensors.get(sensor as usize).copied(), slots)
    });
    Ok(pages.collect())
}
