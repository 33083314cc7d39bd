//! `optimize` for a whole problem.
//!
//! Each thread prices the problem, anneals two shortlists of it, and then anneals the whole problem
//! from the better result.

use std::sync::atomic::{AtomicBool, Ordering};

use fastrand::Rng;
use slotd_anneal::{Anneal, on_all_cores};
use slotd_sdk::delivery::{
    Air, Assignment, Change, Delivery, Earshot, Interference, Live, Plan, Problem,
};
use slotd_sdk::{Budget, Feature, Kind, Meter, Slot, Solution, Task};

use super::options::Purpose;
use super::plan::Checkpoint;
use super::shortlist::Shortlister;
use super::sync::PlanSync;
use crate::baseline;

/// The most of the budget that goes on prices.
const PRICING_SHARE: f64 = 0.6;

/// One pass of the search, over the downloads that the prices favour.
struct ShortlistPass {
    /// How many usual weights a download may cost the relaxation.
    slack: f64,
    /// Its share of the budget that is left.
    share: f64,
}

/// The passes of the even threads, and those of the odd ones.
const PASSES: [[ShortlistPass; 2]; 2] = [
    [ShortlistPass { slack: 0.02, share: 0.45 }, ShortlistPass { slack: 0.04, share: 0.8 }],
    [ShortlistPass { slack: 0.03, share: 0.45 }, ShortlistPass { slack: 0.08, share: 0.8 }],
];

/// The share of the heat from which a good plan is annealed again.
const REFINING_HEAT: f64 = 0.3;

pub fn plan(task: &Task<Delivery>) -> Solution<Delivery> {
    let meter = task.budget.start();
    let live = Live::of(&task.problem);
    let solved_by_any = AtomicBool::new(false);
    let plans = on_all_cores(task.budget, &meter, task.seed, |thread, meter, random| {
        // With a budget in steps, no thread's plan may depend on another's speed.
        let solved_by_this = AtomicBool::new(false);
        let is_solved =
            if matches!(task.budget, Budget::Time(_)) { &solved_by_any } else { &solved_by_this };
        let mut search = ThreadSearch { random, optimal_weight: f64::INFINITY, is_solved };

        let mut plans = if thread == 0 { baseline::plans(task, meter) } else { Vec::new() };
        let has_duty = task.problem.network.features().contains(&Feature::DUTY_CYCLE);
        let annealed = match plans.first() {
            // Moves are slow under a duty cycle, so one thread goes on from a rule's plan.
            Some(plan) if has_duty => search.refine(&live, plan.clone(), meter),
            _ => search.run(task, &live, thread, meter),
        };
        plans.push(annealed);
        plans
    });
    let mut assignments = baseline::heaviest(&live, plans.into_iter().flatten());
    assignments.extend(task.problem.pins());
    Solution::new(Plan { assignments })
}

fn with_disk_interference(problem: &Problem) -> Problem {
    let mut problem = problem.clone();
    problem.network.interference = Interference::Disk;
    for job in &mut problem.jobs {
        job.earshot = Earshot::default();
    }
    problem
}

struct ThreadSearch<'a> {
    random: Rng,
    /// A plan of this weight is known to be optimal.
    optimal_weight: f64,
    /// This is set once such a plan is found, and ends the search.
    is_solved: &'a AtomicBool,
}

impl ThreadSearch<'_> {
    fn run(
        &mut self,
        task: &Task<Delivery>,
        live: &Live,
        thread: usize,
        meter: &mut Meter,
    ) -> Vec<Assignment> {
        // The relaxation knows only disk interference. Plans under that hold wherever the clients
        // are, so with receiver interference every other thread starts there.
        let features = Delivery::features(&task.problem);
        let stricter;
        let problem = if features.is_empty() {
            &task.problem
        } else if features == [Feature::RECEIVER] && thread % 2 == 1 {
            stricter = with_disk_interference(&task.problem);
            &stricter
        } else {
            return self.anneal(live, Purpose::WholeProblem, 1.0, meter);
        };

        let find_prices =
            |share: &mut Meter| Shortlister::new(problem, &Air::of(problem), task.budget, share);
        let Some(shortlister) = meter.spend(PRICING_SHARE, find_prices) else {
            return self.anneal(live, Purpose::WholeProblem, 1.0, meter);
        };
        // The bound of a stricter problem says nothing of the real one.
        if features.is_empty() {
            self.optimal_weight = shortlister.bound * (1.0 - 1e-9);
        }
        let mut plans = Vec::new();
        for ShortlistPass { slack, share } in &PASSES[thread % 2] {
            let narrowed = shortlister.shortlist(problem, *slack);
            plans.push(
                meter.spend(*share, |share| self.anneal(&narrowed, Purpose::Refining, 1.0, share)),
            );
        }
        self.refine(live, baseline::heaviest(live, plans.into_iter()), meter)
    }

    fn refine(&mut self, live: &Live, plan: Vec<Assignment>, meter: &mut Meter) -> Vec<Assignment> {
        let mut live = live.clone();
        let draft = live.redraft(plan);
        Delivery::apply(&mut live, &Change::Drafted(draft));
        self.anneal(&live, Purpose::Refining, REFINING_HEAT, meter)
    }

    /// Returns the heaviest plan that it finds from the schedule's draft, without the commitments.
    fn anneal(
        &mut self,
        live: &Live,
        purpose: Purpose,
        heat: f64,
        meter: &mut Meter,
    ) -> Vec<Assignment> {
        let mut sync = PlanSync::new(live, purpose);
        let all_jobs = live.jobs().keys().chain(live.committed().keys()).copied().collect();
        let open = sync.load(live, &all_jobs, Slot(0));
        let annealer = &mut sync.annealer;
        let weight_of_all: f64 = open.iter().map(|&job| annealer.plan.job(job).weight).sum();
        let enough = self.optimal_weight.min(weight_of_all * (1.0 - 1e-9));

        annealer.random = self.random.fork();
        annealer.focus = open.clone();
        annealer.heat = heat;
        annealer.fill(open.clone());
        annealer.run_until(meter, |annealer| {
            annealer.plan.totals_at(Checkpoint::Best).weight >= enough
                || self.is_solved.load(Ordering::Relaxed)
        });
        annealer.plan.restore(Checkpoint::Best);
        annealer.fill(open);

        let plan = &annealer.plan;
        self.is_solved.fetch_or(plan.totals.weight >= self.optimal_weight, Ordering::Relaxed);
        let downloads = (0..plan.timelines.len()).flat_map(|ap| plan.downloads(ap));
        let uncommitted = downloads.filter(|&(job, _)| !plan.job(job).is_committed);
        uncommitted.map(|(_, download)| download).collect()
    }
}
