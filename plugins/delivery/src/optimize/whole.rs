//! `optimize` for a whole problem.

use std::sync::atomic::{AtomicBool, Ordering};

use fastrand::Rng;
use slotd_anneal::{Anneal, on_all_cores};
use slotd_sdk::delivery::{
    Air, Assignment, Change, Delivery, Earshot, Interference, Live, Plan, Problem,
};
use slotd_sdk::{Budget, Feature, Kind, Meter, Slot, Solution, Task};

use super::board::Mark;
use super::desk::Desk;
use super::shortlist::Prices;
use super::ways::Aim;
use crate::rules;

/// The most of the budget that goes on prices.
const PRICING: f64 = 0.6;

/// The shortlists that a lane anneals, and those of the next: each one's slack and its share of the
/// budget that is left. The rest goes on the whole problem.
const SHORTLISTS: [[(f64, f64); 2]; 2] = [[(0.02, 0.45), (0.04, 0.8)], [(0.03, 0.45), (0.08, 0.8)]];

/// The share of the heat from which a good plan is annealed again.
const WARM: f64 = 0.3;

pub fn plan(task: &Task<Delivery>) -> Solution<Delivery> {
    let (meter, live, is_solved) =
        (task.budget.start(), Live::of(&task.problem), AtomicBool::new(false));
    let plans = on_all_cores(task.budget, &meter, task.seed, |number, meter, random| {
        // With a budget in steps, no lane's plan may depend on another's speed.
        let own = AtomicBool::new(false);
        let is_solved = if matches!(task.budget, Budget::Time(_)) { &is_solved } else { &own };
        let by_rules = if number == 0 { rules::plans(task, meter) } else { Vec::new() };
        let mut lane = Lane { random, enough: f64::INFINITY, is_solved };
        // Moves are slow under a duty cycle, so one lane goes on from the rule's plan.
        let has_duty = task.problem.network.features().contains(&Feature::DUTY_CYCLE);
        let found = match by_rules.first().filter(|_| has_duty) {
            Some(plan) => lane.improve(&live, plan.clone(), meter),
            None => lane.run(task, &live, number, meter),
        };
        by_rules.into_iter().chain([found])
    });
    let mut assignments = rules::heaviest(&live, plans.into_iter().flatten());
    assignments.extend(task.problem.pins());
    Solution::new(Plan { assignments })
}

fn as_disk(problem: &Problem) -> Problem {
    let mut problem = problem.clone();
    problem.network.interference = Interference::Disk;
    problem.jobs.iter_mut().for_each(|job| job.earshot = Earshot::default());
    problem
}

struct Lane<'a> {
    random: Rng,
    /// The weight of a plan that is known to be optimal.
    enough: f64,
    is_solved: &'a AtomicBool,
}

impl Lane<'_> {
    fn run(
        &mut self,
        task: &Task<Delivery>,
        live: &Live,
        number: usize,
        meter: &mut Meter,
    ) -> Vec<Assignment> {
        let features = Delivery::features(&task.problem);
        // The prices know only `disk`. Its plans hold wherever the clients are, so one lane starts there.
        let as_disk =
            (features == [Feature::RECEIVER] && number % 2 == 1).then(|| as_disk(&task.problem));
        let (problem, is_priced) =
            (as_disk.as_ref().unwrap_or(&task.problem), features.is_empty() || as_disk.is_some());
        let price = |part: &mut Meter| Prices::new(problem, &Air::of(problem), task.budget, part);
        let prices = is_priced.then(|| meter.spend(PRICING, price)).flatten();
        let Some(prices) = prices else { return self.anneal(live, Aim::Whole, 1.0, meter) };
        self.enough = if as_disk.is_some() { f64::INFINITY } else { prices.bound * (1.0 - 1e-9) };
        let plans = SHORTLISTS[number % 2].map(|(slack, share)| {
            let shortlist = prices.shortlist(problem, slack);
            meter.spend(share, |part| self.anneal(&shortlist, Aim::Shortlist, 1.0, part))
        });
        self.improve(live, rules::heaviest(live, plans.into_iter()), meter)
    }

    fn improve(
        &mut self,
        live: &Live,
        plan: Vec<Assignment>,
        meter: &mut Meter,
    ) -> Vec<Assignment> {
        let mut live = live.clone();
        let draft = live.redraft(plan);
        Delivery::apply(&mut live, &Change::Drafted(draft));
        self.anneal(&live, Aim::Shortlist, WARM, meter)
    }

    /// The heaviest plan that it finds from the schedule's draft.
    fn anneal(&mut self, live: &Live, aim: Aim, heat: f64, meter: &mut Meter) -> Vec<Assignment> {
        let mut desk = Desk::new(live, aim);
        let open = desk.read(
            live,
            &live.jobs().keys().chain(live.committed().keys()).copied().collect(),
            Slot(0),
        );
        let mover = &mut desk.mover;
        let all = open.iter().map(|&job| mover.board.jobs[job as usize].weight).sum::<f64>();
        let most = self.enough.min(all * (1.0 - 1e-9));
        (mover.random, mover.focus, mover.heat) = (self.random.fork(), open.clone(), heat);
        mover.fill(open.clone());
        mover.run_until(meter, |mover| {
            mover.board.tally_at(Mark::Best).weight >= most
                || self.is_solved.load(Ordering::Relaxed)
        });
        mover.board.restore(Mark::Best);
        mover.fill(open);
        self.is_solved.fetch_or(mover.board.tally.weight >= self.enough, Ordering::Relaxed);
        let downloads = (0..mover.board.lines.len()).flat_map(|ap| mover.board.downloads(ap));
        downloads
            .map(|(_, download)| download)
            .filter(|it| live.jobs().contains_key(&it.job))
            .collect()
    }
}
