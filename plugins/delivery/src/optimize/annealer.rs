//! The search's one move, an ejection chain: put a job somewhere, eject what is in its way, and find
//! room for those jobs elsewhere.

use fastrand::Rng;
use slotd_anneal::{Anneal, MAX_LOSS_IN_TEMPERATURES, Temperatures, accepts};

use super::clashes::interfering;
use super::insertion::{Insertion, InsertionFinder, MAX_STARTS};
use super::options::Purpose;
use super::plan::{Checkpoint, WorkingPlan};
use super::timeline::LocalJob;

pub const MOVES_A_STEP: usize = 16;

/// The first and the last temperature, as shares of the usual weight.
const TEMPERATURES: Temperatures = Temperatures { hot: 0.05, cold: 0.008 };

/// How many of a move's ejected jobs may eject others in their turn.
const CHAIN_LENGTH: usize = 3;

/// The most options of an ejected job that are tried.
const MAX_OPTIONS: usize = 12;

/// After this share of the moves that lose weight, up to `REFILL_OFFERS` jobs are offered the room.
const REFILL_SHARE: f64 = 0.2;
const REFILL_OFFERS: usize = 16;

/// The share of the moves that take a random start of their option, and not its cheapest.
const RANDOM_START_SHARE: f64 = 0.2;

#[derive(Clone)]
pub struct Annealer {
    pub plan: WorkingPlan,
    pub random: Rng,
    /// The jobs that moves begin with.
    pub focus: Vec<LocalJob>,
    /// For each access point, the open jobs that have an option on it.
    pub jobs_by_ap: Vec<Vec<LocalJob>>,
    /// This is the scale of temperatures and tolerances.
    pub usual_weight: f64,
    /// The share of the temperatures that there is time to cool from.
    pub heat: f64,
    purpose: Purpose,
    /// Whether insertions go as early as they can, which packs a timeline when it is first filled.
    prefers_early: bool,
    /// The jobs that the present move has ejected, and not yet found room for.
    ejected: Vec<LocalJob>,
}

impl Anneal for Annealer {
    fn step(&mut self, progress: f64) {
        if self.focus.is_empty() {
            return;
        }
        let temperature = self.usual_weight * self.heat * TEMPERATURES.at(progress);
        for _ in 0..MOVES_A_STEP {
            // Drawing two jobs favours those that are not served.
            let first = self.focus[self.random.usize(..self.focus.len())];
            let second = self.focus[self.random.usize(..self.focus.len())];
            let job = if self.plan.is_served(first) { second } else { first };
            if self.try_move(job, temperature) {
                self.plan.keep_move();
            } else {
                self.plan.undo_move();
            }
            if self.is_better_than_best() {
                self.plan.set_checkpoint(Checkpoint::Best);
            }
        }
    }
}

impl Annealer {
    pub fn new(plan: WorkingPlan, purpose: Purpose) -> Self {
        Self {
            jobs_by_ap: vec![Vec::new(); plan.timelines.len()],
            plan,
            random: Rng::with_seed(0),
            focus: Vec::new(),
            usual_weight: 0.0,
            heat: 1.0,
            purpose,
            prefers_early: false,
            ejected: Vec::new(),
        }
    }

    /// Serves those of the jobs that add weight, greedily, the highest score for each slot first.
    pub fn fill(&mut self, mut jobs: Vec<LocalJob>) {
        let density = |&job: &LocalJob| {
            let best = self.plan.job(job).options.first();
            best.map_or(0.0, |option| option.score / option.length as f64)
        };
        jobs.sort_by(|a, b| density(b).total_cmp(&density(a)));
        for prefers_early in [true, false] {
            self.prefers_early = prefers_early;
            for &job in &jobs {
                if !self.plan.is_served(job) {
                    self.serve_if_it_adds_weight(job);
                }
            }
        }
        self.plan.set_checkpoint(Checkpoint::Best);
    }

    fn serve_if_it_adds_weight(&mut self, job: LocalJob) {
        let weight_before = self.plan.totals.weight;
        if let Some(insertion) = self.finder().best(job, usize::MAX, true) {
            self.insert_with_chain(insertion, f64::INFINITY);
        }
        if self.plan.totals.weight > weight_before {
            self.plan.keep_move();
        } else {
            self.plan.undo_move();
        }
    }

    /// Moves a job to a random option. Returns whether the move is to be kept.
    fn try_move(&mut self, job: LocalJob, temperature: f64) -> bool {
        let option = self.random.usize(..self.plan.job(job).options.len()) as u32;
        self.plan.remove_job(job);
        let starts = if self.random.f64() < RANDOM_START_SHARE { 1 } else { MAX_STARTS };
        let Some(insertion) = self.finder().cheapest(job, option, f64::INFINITY, starts) else {
            return false;
        };
        let ap = self.plan.option_of(&insertion.entry).ap;
        let weight_without_job = self.plan.totals.weight;
        self.insert_with_chain(insertion, MAX_LOSS_IN_TEMPERATURES * temperature);
        if self.plan.totals.weight < weight_without_job && self.random.f64() < REFILL_SHARE {
            self.refill(ap);
        }
        accepts(self.plan.loss(), temperature, &mut self.random)
    }

    /// A whole plan is judged by its weight alone. A live one is judged by its score, but may never
    /// serve less weight than the schedule already does.
    fn is_better_than_best(&self) -> bool {
        let now = self.plan.totals;
        let best = self.plan.totals_at(Checkpoint::Best);
        let rounding = 1e-9 * self.usual_weight;
        if self.purpose != Purpose::LiveSchedule {
            return now.weight > best.weight + rounding;
        }
        let published = self.plan.totals_at(Checkpoint::Published);
        now.score > best.score + rounding && now.weight > published.weight - rounding
    }

    /// Offers the room that a move has left on an access point to a few jobs that have none.
    fn refill(&mut self, ap: usize) {
        let candidates = self.jobs_by_ap[ap].len();
        for _ in 0..candidates.min(REFILL_OFFERS) {
            let job = self.jobs_by_ap[ap][self.random.usize(..candidates)];
            if !self.plan.is_served(job)
                && let Some(insertion) = self.finder().best(job, MAX_OPTIONS, false)
            {
                self.insert(insertion);
            }
        }
        // The jobs that this disturbed on other access points stay out, and the move pays for them.
        self.ejected.clear();
    }

    /// Inserts an entry, and then the jobs that it ejects. It gives up on those once even their best
    /// options could not bring the loss under `max_loss`.
    fn insert_with_chain(&mut self, insertion: Insertion, max_loss: f64) {
        assert!(self.ejected.is_empty(), "jobs are left over from another move");
        self.insert(insertion);
        let mut links = 0;
        while let Some(job) = self.ejected.pop() {
            links += 1;
            if let Some(insertion) = self.finder().best(job, MAX_OPTIONS, links <= CHAIN_LENGTH) {
                self.insert(insertion);
            }
            let best_scores = self.ejected.iter().map(|&job| self.plan.job(job).options[0].score);
            if self.plan.loss() - best_scores.sum::<f64>() > max_loss {
                self.ejected.clear();
            }
        }
    }

    /// Inserts an entry, and adds the jobs that were in its way to `ejected`.
    fn insert(&mut self, Insertion { entry, ejection, over_duty }: Insertion) {
        let ap = self.plan.option_of(&entry).ap;
        let first_new = self.ejected.len();
        self.ejected.extend(interfering(&self.plan, &entry).map(|other| other.job));
        for &job in &self.ejected[first_new..] {
            self.plan.remove_job(job);
        }
        for position in ejection.positions.clone().rev() {
            self.ejected.push(self.plan.remove(ap, position));
        }
        self.plan.insert(ejection.positions.start, entry);
        for job in over_duty {
            self.plan.remove_job(job);
            self.ejected.push(job);
        }
    }

    fn finder(&mut self) -> InsertionFinder<'_> {
        InsertionFinder {
            plan: &self.plan,
            random: &mut self.random,
            prefers_early: self.prefers_early,
        }
    }
}
