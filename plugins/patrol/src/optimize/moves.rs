//! The random changes to a round.

use std::ops::Range;

use fastrand::Rng;
use slotd_anneal::{accepts, log_uniform};

use super::costs::{Costs, LocalSite};
use super::round::{Exchange, Round};

/// The share of the moves that take a look to another part of the round.
const EXCHANGE_SHARE: f64 = 0.5;

/// The most looks that are reversed or shifted at once.
const LONGEST_RUN: usize = 32;

/// Of the edits that add empty slots, only this share is priced at all.
const WASTEFUL_SHARE: f64 = 0.08;

/// Makes random changes to the round that it owns.
pub struct Mover {
    pub round: Round,
    pub random: Rng,
    /// This holds the looks of a move, so that no move allocates.
    buffer: Vec<LocalSite>,
}

impl Mover {
    pub fn new(round: Round, random: Rng) -> Self {
        Self { round, random, buffer: Vec::new() }
    }

    /// Returns whether the round has changed.
    pub fn try_move(&mut self, costs: &Costs, temperature: f64) -> bool {
        if self.random.f64() < EXCHANGE_SHARE {
            self.try_exchange(costs, temperature)
        } else {
            self.try_edit(costs, temperature)
        }
    }

    /// Draws an edit. Returns the looks that it replaces, and leaves the new ones in the buffer.
    fn propose_edit(&mut self, costs: &Costs) -> Range<usize> {
        let Self { round: Round { looks, .. }, random, buffer: new } = self;
        let start = random.usize(1..=looks.len());
        let before = looks[start - 1];
        let rest = &looks[start..];
        let run = &rest[..rest.len().min(1 + log_uniform(LONGEST_RUN, random))];
        new.clear();
        let replaced = match random.u8(..20) {
            // Insert a look.
            0..4 => {
                new.push(costs.random_neighbour(before, random));
                0
            }
            // Drop a look.
            4..7 => 1,
            // Replace a look.
            7..9 => {
                new.push(costs.random_neighbour(before, random));
                1
            }
            // Reverse a run (2-opt).
            9..12 => {
                new.extend(run.iter().rev());
                run.len()
            }
            // Move a block to the other end of a run (Or-opt).
            12..17 if run.len() > 1 => {
                new.extend(run);
                shift_block(new, random);
                run.len()
            }
            // Swap the ends of a run.
            17 if run.len() > 1 => {
                new.extend(run);
                new.swap(0, run.len() - 1);
                run.len()
            }
            // Drop many looks, which may be a whole lap.
            18 => log_uniform(looks.len(), random),
            // Copy looks from elsewhere in the round, over these or before them.
            _ => {
                let elsewhere = looks.iter().cycle().skip(random.usize(..looks.len()));
                new.extend(elsewhere.take(log_uniform(looks.len(), random)));
                if random.bool() { new.len() } else { 0 }
            }
        };
        start..start + replaced.min(rest.len())
    }

    /// Tries to replace one run of looks with another.
    fn try_edit(&mut self, costs: &Costs, temperature: f64) -> bool {
        let old = self.propose_edit(costs);
        let Self { round, random, buffer: new } = self;
        if round.looks.len() + new.len() - old.len() > costs.max_looks
            || round.looks[old.clone()] == **new
        {
            return false;
        }
        // More travel seldom pays, and is much quicker to find out than the loss.
        if round.added_empty_slots(costs, old.clone(), new) > 0 && random.f64() > WASTEFUL_SHARE {
            return false;
        }
        let loss = round.edit_loss(costs, old.clone(), new);
        let is_accepted = loss.is_some_and(|loss| accepts(loss, temperature, random));
        if is_accepted {
            round.looks.splice(old, new.iter().copied());
            round.recompute(costs);
        }
        is_accepted
    }

    /// Tries to move a look to another lap's visit to its neighbourhood, or to swap it with a look there.
    fn try_exchange(&mut self, costs: &Costs, temperature: f64) -> bool {
        let Self { round, random, buffer: old_looks } = self;
        let from = random.usize(..round.looks.len());
        let site = round.looks[from];
        let neighbour = costs.random_neighbour(site, random);
        let Some(&to) = random.choice(round.positions(neighbour)) else { return false };
        let to = to as usize;
        let exchange = if random.bool() { Exchange::Swap } else { Exchange::MoveBehind };
        if from.min(to) == 0 || from.abs_diff(to) < 2 || round.looks[to] == site {
            return false;
        }

        // Drawing the Metropolis threshold first lets an estimate turn most of these moves down.
        let allowed_loss = -temperature * f64::from(random.f32().ln());
        if round.estimate_exchange_loss(costs, from, to, exchange) > allowed_loss {
            return false;
        }
        let old_cost = round.cost_per_slot();
        let old_length = round.length() as f64;
        old_looks.clone_from(&round.looks);
        match exchange {
            Exchange::Swap => round.looks.swap(from, to),
            Exchange::MoveBehind if from < to => round.looks[from..=to].rotate_left(1),
            Exchange::MoveBehind => round.looks[to + 1..=from].rotate_right(1),
        }
        round.recompute(costs);
        let is_accepted = (round.cost_per_slot() - old_cost) * old_length <= allowed_loss;
        if !is_accepted {
            round.looks.clone_from(old_looks);
            round.recompute(costs);
        }
        is_accepted
    }
}

/// Moves some looks from one end of a run to the other, and perhaps reverses them.
fn shift_block(run: &mut [LocalSite], random: &mut Rng) {
    let moved = log_uniform(run.len() - 1, random);
    let is_from_front = random.bool();
    let block = if is_from_front { 0..moved } else { run.len() - moved..run.len() };
    if random.bool() {
        run[block].reverse();
    }
    if is_from_front {
        run.rotate_left(moved);
    } else {
        run.rotate_right(moved);
    }
}
