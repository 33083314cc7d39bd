//! The random changes to a round.

use std::ops::Range;

use fastrand::Rng;
use slotd_anneal::{accepts, log_uniform};

use super::ground::Ground;
use super::round::Round;

/// The share of the moves that take a look to another part of the round.
const EXCHANGES: f64 = 0.5;

/// The most looks that are reversed or shifted at once.
const LONGEST_STRETCH: usize = 32;

/// The share of the changes that add empty slots that are priced at all.
const WASTEFUL: f64 = 0.08;

pub struct Mover {
    pub round: Round,
    pub random: Rng,
    /// Room for the looks of a change.
    new: Vec<u16>,
}

impl Mover {
    pub fn new(round: Round, random: Rng) -> Self {
        Self { round, random, new: Vec::new() }
    }

    /// Returns whether the round has changed.
    pub fn try_move(&mut self, ground: &Ground, temperature: f64) -> bool {
        match self.random.f64() < EXCHANGES {
            true => self.try_exchange(ground, temperature),
            false => self.try_edit(ground, temperature),
        }
    }

    /// Fills `new` with what to put in place of the looks that it returns.
    fn propose(&mut self, ground: &Ground) -> Range<usize> {
        let Self { round: Round { looks, .. }, random, new } = self;
        let start = random.usize(1..=looks.len());
        let (rest, before) = (&looks[start..], looks[start - 1]);
        let some = &rest[..rest.len().min(1 + log_uniform(LONGEST_STRETCH, random))];
        new.clear();
        let replaced = match random.u8(..20) {
            0..4 => {
                new.push(ground.near(before, random));
                0
            }
            4..7 => 1,
            7..9 => {
                new.push(ground.near(before, random));
                1
            }
            9..12 => {
                new.extend(some.iter().rev());
                some.len()
            }
            12..17 if some.len() > 1 => {
                new.extend(some);
                let moved = log_uniform(some.len() - 1, random);
                let forward = random.bool();
                let block = if forward { 0..moved } else { some.len() - moved..some.len() };
                if random.bool() {
                    new[block].reverse();
                }
                if forward {
                    new.rotate_left(moved)
                } else {
                    new.rotate_right(moved)
                }
                some.len()
            }
            17 if some.len() > 1 => {
                new.extend(some);
                new.swap(0, some.len() - 1);
                some.len()
            }
            // Whole loops go, or come from elsewhere in the round.
            18 => log_uniform(looks.len(), random),
            _ => {
                let elsewhere = looks.iter().cycle().skip(random.usize(..looks.len()));
                new.extend(elsewhere.take(log_uniform(looks.len(), random)));
                if random.bool() { new.len() } else { 0 }
            }
        };
        start..start + replaced.min(rest.len())
    }

    /// Tries a change in one stretch of the round.
    fn try_edit(&mut self, ground: &Ground, temperature: f64) -> bool {
        let old = self.propose(ground);
        let Self { round, random, new } = self;
        if round.looks.len() + new.len() - old.len() > ground.most_looks
            || round.looks[old.clone()] == **new
        {
            return false;
        }
        // More travel seldom pays, and is much quicker to find out than the loss.
        if round.waste(ground, old.clone(), new) > 0 && random.f64() > WASTEFUL {
            return false;
        }
        let loss = round.loss(ground, old.clone(), new);
        let is_taken = loss.is_some_and(|loss| accepts(loss, temperature, random));
        if is_taken {
            round.looks.splice(old, new.iter().copied());
            round.survey(ground);
        }
        is_taken
    }

    /// Tries to move a look to another visit of its neighbourhood, or to swap it with one there.
    fn try_exchange(&mut self, ground: &Ground, temperature: f64) -> bool {
        let Self { round, random, new: before } = self;
        let from = random.usize(..round.looks.len());
        let site = round.looks[from];
        let neighbour = ground.near(site, random);
        let Some(&to) = random.choice(round.places(neighbour)) else { return false };
        let (to, swap) = (to as usize, random.bool());
        if from.min(to) == 0 || from.abs_diff(to) < 2 || round.looks[to] == site {
            return false;
        }
        let allowed = -temperature * f64::from(random.f32().ln());
        if round.rough_loss(ground, from, to, swap) > allowed {
            return false;
        }
        let (mean, length) = (round.mean(), round.length() as f64);
        before.clone_from(&round.looks);
        match (swap, from < to) {
            (true, _) => round.looks.swap(from, to),
            (false, true) => round.looks[from..=to].rotate_left(1),
            (false, false) => round.looks[to + 1..=from].rotate_right(1),
        }
        round.survey(ground);
        let is_taken = (round.mean() - mean) * length <= allowed;
        if !is_taken {
            round.looks.clone_from(before);
            round.survey(ground);
        }
        is_taken
    }
}
