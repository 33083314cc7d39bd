//! Anneals a round, in many coolings.

use std::ops::Range;

use fastrand::Rng;
use slotd_anneal::{Anneal, Temperatures};
use slotd_sdk::LONGEST_CYCLE;

use super::ground::Ground;
use super::moves::Mover;
use super::round::Round;
use super::starts::{AMPLE_LAPS, Starts};

const MOVES_A_STEP: usize = 128;

/// The first and the last temperature, as shares of what a look is worth.
const TEMPERATURES: Temperatures = Temperatures { hot: 0.1, cold: 0.009 };

/// The first temperature of some trials, which then lose their shape, and of breeding, as shares.
const HOT: f64 = 3.0;
const WARM: f64 = 0.6;

/// A trial has only so many laps that the whole time would do for this many.
const FEWEST_TRIALS: f64 = 5.0;

/// Some coolings of one kind.
struct Stage {
    /// The progress at which they end.
    end: f64,
    /// The moves of each for each look, if that takes no more than the `longest` share of the time.
    moves_a_look: f64,
    longest: f64,
}

impl Stage {
    fn share(&self, round: &Round, all_moves: f64) -> f64 {
        self.longest.min(self.moves_a_look * round.looks.len() as f64 / all_moves)
    }
}

const TRIALS: Stage = Stage { end: 0.45, moves_a_look: 300.0, longest: 0.06 };
const BREEDING: Stage = Stage { end: 1.0, moves_a_look: 3000.0, longest: 0.16 };

/// The share of the time for the first trial, which finds out how many moves there will be.
const FIRST_TRIAL: f64 = 0.03;

pub struct Search {
    pub ground: Ground,
    pub best: Round,
    mover: Mover,
    starts: Starts,
    /// The progress at which this cooling began and at which it ends, and its share of the heat.
    cooling: Range<f64>,
    heat: f64,
    /// The steps since the progress was 0.
    steps: f64,
}

impl Search {
    /// A search from these looks, to which it adds each site that they lack and that needs visits.
    pub fn new(ground: Ground, mut looks: Vec<u16>, mut random: Rng) -> Self {
        let span = |from, to| ground.span(from, to) as f32;
        let detour = |from, site, to| span(from, site) + span(site, to) - span(from, to);
        if !looks.is_empty() {
            ground.complete(&mut looks, 0..ground.sites.len() as u16, detour);
        }
        let starts = Starts::new(&ground, &looks, &mut random);
        if looks.is_empty() {
            looks.extend(starts.tour());
        }
        let best = Round::new(&ground, looks);
        let mover = Mover::new(best.clone(), random);
        Self { ground, best, mover, starts, cooling: 0.0..0.0, heat: 1.0, steps: 0.0 }
    }

    fn begin_cooling(&mut self, progress: f64) {
        let Self { ground, starts, mover: Mover { round, random, .. }, .. } = self;
        starts.note(round);
        starts.note(&self.best);
        let all_moves = self.steps * MOVES_A_STEP as f64 / progress.max(f64::EPSILON);
        let stage = if progress < TRIALS.end - 1e-6 {
            let laps =
                all_moves / (FEWEST_TRIALS * TRIALS.moves_a_look) / ground.sites.len() as f64;
            self.heat = if laps > AMPLE_LAPS as f64 / 2.0 && random.bool() { HOT } else { 1.0 };
            round.looks = starts.trial(ground, laps as usize, random);
            TRIALS
        } else {
            self.heat = WARM;
            let coolings_left = (1.0 - progress) / BREEDING.share(&self.best, all_moves);
            round.looks = starts.bred(ground, (coolings_left / 3.0) as usize, random);
            BREEDING
        };
        let share = if all_moves > 0.0 { stage.share(round, all_moves) } else { FIRST_TRIAL };
        let left = stage.end - progress;
        self.cooling = progress..progress + left / (left / share).round().max(1.0);
    }
}

impl Anneal for Search {
    fn step(&mut self, progress: f64) {
        if progress < self.cooling.start || progress == 0.0 {
            (self.cooling, self.steps) = (0.0..0.0, 0.0);
        }
        let is_new = progress >= self.cooling.end && progress < 1.0;
        if is_new {
            self.begin_cooling(progress);
        }
        self.steps += 1.0;
        let cooled_by =
            ((progress - self.cooling.start) / (self.cooling.end - self.cooling.start)).min(1.0);
        self.cool(cooled_by, is_new);
    }
}

impl Search {
    /// A step of one cooling, from so many laps of the looks that it was made with.
    pub fn polish(&mut self, cooled_by: f64, laps: usize) {
        let is_new = cooled_by == 0.0;
        if is_new {
            self.mover.round.looks = self.best.looks.repeat(laps);
        }
        self.cool(cooled_by, is_new);
    }

    fn cool(&mut self, cooled_by: f64, is_new: bool) {
        let Self { ground, best, mover, .. } = self;
        let temperatures =
            Temperatures { hot: self.heat * TEMPERATURES.hot, cold: TEMPERATURES.cold };
        let temperature = ground.look_worth * temperatures.at(cooled_by);
        // The first look is never changed, so another takes its turn.
        if is_new || mover.random.usize(..mover.round.looks.len()) < 32 {
            let turn = mover.random.usize(..mover.round.looks.len());
            mover.round.looks.rotate_left(turn);
            mover.round.survey(ground);
        }
        for _ in 0..MOVES_A_STEP {
            if mover.try_move(ground, temperature)
                && mover.round.beats(best, ground)
                && mover.round.length() as u64 <= LONGEST_CYCLE
            {
                best.clone_from(&mover.round);
            }
        }
    }
}
