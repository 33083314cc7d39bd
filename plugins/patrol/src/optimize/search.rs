//! Anneals one camera's round, in many coolings.
//!
//! Short *trials* from many starting rounds come first. The best results are then *bred*: they are
//! doubled or joined, and annealed for longer from a lower temperature.

use std::ops::Range;

use fastrand::Rng;
use slotd_anneal::{Anneal, Temperatures};
use slotd_sdk::LONGEST_CYCLE;

use super::costs::{Costs, LocalSite};
use super::moves::Mover;
use super::round::Round;
use super::starts::{AMPLE_LAPS, StartingRounds};

const MOVES_A_STEP: usize = 128;

/// The first and the last temperature, as shares of what a look is worth.
const TEMPERATURES: Temperatures = Temperatures { hot: 0.1, cold: 0.009 };

/// Some trials start this many times as hot, and so lose the shape that they started with.
const SCRAMBLING_HEAT: f64 = 3.0;

/// Breeding starts this many times as hot, and so keeps the shape.
const BREEDING_HEAT: f64 = 0.6;

/// A trial's laps are capped, so that at least this many trials fit into the budget.
const MIN_TRIALS: f64 = 5.0;

/// The share of the time for the first trial, which finds out how many moves there will be.
const FIRST_TRIAL_SHARE: f64 = 0.03;

/// Each step rotates the round with a chance of this number divided by the round's looks.
const LOOKS_A_STEP_BETWEEN_ROTATIONS: usize = 32;

/// A phase of the search, and the budget of each cooling in it.
struct Stage {
    /// The progress at which the stage ends.
    end: f64,
    /// A cooling makes this many moves for each look, unless that takes over `max_share` of the time.
    moves_a_look: f64,
    max_share: f64,
}

impl Stage {
    /// The share of the time that one cooling of this round gets.
    fn cooling_share(&self, round: &Round, all_moves: f64) -> f64 {
        self.max_share.min(self.moves_a_look * round.looks.len() as f64 / all_moves)
    }
}

const TRIALS: Stage = Stage { end: 0.45, moves_a_look: 300.0, max_share: 0.06 };
const BREEDING: Stage = Stage { end: 1.0, moves_a_look: 3000.0, max_share: 0.16 };

pub struct RoundSearch {
    pub costs: Costs,
    pub best: Round,
    mover: Mover,
    starts: StartingRounds,
    /// The progress at which the present cooling began, and at which it ends.
    cooling: Range<f64>,
    /// The factor on its first temperature.
    heat: f64,
    /// The steps since the progress was 0.
    steps: f64,
}

impl RoundSearch {
    /// Starts from these looks, with each site added that they lack and that needs visits. Without
    /// looks it starts from a short tour.
    pub fn new(costs: Costs, mut looks: Vec<LocalSite>, mut random: Rng) -> Self {
        if !looks.is_empty() {
            let slots = |from, to| costs.leg_slots(from, to) as f32;
            let detour = |from, site, to| slots(from, site) + slots(site, to) - slots(from, to);
            costs.insert_missing(&mut looks, 0..costs.sites.len() as LocalSite, detour);
        }
        let starts = StartingRounds::new(&costs, &looks, &mut random);
        if looks.is_empty() {
            looks.extend(starts.best_tour());
        }
        let best = Round::new(&costs, looks);
        let mover = Mover::new(best.clone(), random);
        Self { costs, best, mover, starts, cooling: 0.0..0.0, heat: 1.0, steps: 0.0 }
    }

    /// Takes a step of one single cooling, which starts from so many laps of the best round. This is
    /// for a quick verdict on a split of the sites.
    pub fn step_single_cooling(&mut self, cooled_by: f64, laps: usize) {
        let is_new = cooled_by == 0.0;
        if is_new {
            self.mover.round.looks = self.best.looks.repeat(laps);
        }
        self.make_moves(cooled_by, is_new);
    }

    fn begin_cooling(&mut self, progress: f64) {
        let Self { costs, starts, mover: Mover { round, random, .. }, .. } = self;
        starts.record_result(round);
        starts.record_result(&self.best);
        // The pace so far tells how many moves the whole budget will give.
        let all_moves = self.steps * MOVES_A_STEP as f64 / progress.max(f64::EPSILON);

        let stage = if progress < TRIALS.end - 1e-6 {
            let affordable_laps =
                all_moves / (MIN_TRIALS * TRIALS.moves_a_look) / costs.sites.len() as f64;
            let scrambles = affordable_laps > AMPLE_LAPS as f64 / 2.0 && random.bool();
            self.heat = if scrambles { SCRAMBLING_HEAT } else { 1.0 };
            round.looks = starts.next_trial(costs, affordable_laps as usize, random);
            TRIALS
        } else {
            // The fewer coolings are left, the fewer of the best results are bred from.
            let coolings_left = (1.0 - progress) / BREEDING.cooling_share(&self.best, all_moves);
            self.heat = BREEDING_HEAT;
            round.looks = starts.breed(costs, (coolings_left / 3.0) as usize, random);
            BREEDING
        };

        // The share is rounded so that whole coolings fill the stage.
        let share =
            if all_moves > 0.0 { stage.cooling_share(round, all_moves) } else { FIRST_TRIAL_SHARE };
        let left = stage.end - progress;
        self.cooling = progress..progress + left / (left / share).round().max(1.0);
    }

    /// `has_new_looks` says that the mover's looks were replaced, and have not been recomputed.
    fn make_moves(&mut self, cooled_by: f64, has_new_looks: bool) {
        let Self { costs, best, mover, .. } = self;
        let temperatures =
            Temperatures { hot: self.heat * TEMPERATURES.hot, cold: TEMPERATURES.cold };
        let temperature = costs.look_worth * temperatures.at(cooled_by);

        // No move changes the first look, so now and then another look becomes the first.
        let looks = mover.round.looks.len();
        if has_new_looks || mover.random.usize(..looks) < LOOKS_A_STEP_BETWEEN_ROTATIONS {
            mover.round.looks.rotate_left(mover.random.usize(..looks));
            mover.round.recompute(costs);
        }
        for _ in 0..MOVES_A_STEP {
            if mover.try_move(costs, temperature)
                && mover.round.beats(best, costs)
                && mover.round.length() as u64 <= LONGEST_CYCLE
            {
                best.clone_from(&mover.round);
            }
        }
    }
}

impl Anneal for RoundSearch {
    fn step(&mut self, progress: f64) {
        // A background search has many runs, each of which starts from a progress of 0.
        if progress < self.cooling.start || progress == 0.0 {
            self.cooling = 0.0..0.0;
            self.steps = 0.0;
        }
        let is_new_cooling = progress >= self.cooling.end && progress < 1.0;
        if is_new_cooling {
            self.begin_cooling(progress);
        }
        self.steps += 1.0;
        let cooled_by = (progress - self.cooling.start) / (self.cooling.end - self.cooling.start);
        self.make_moves(cooled_by.min(1.0), is_new_cooling);
    }
}
