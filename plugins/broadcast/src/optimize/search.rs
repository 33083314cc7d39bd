//! Finds a good length for a cycle, and anneals it.
//!
//! Few sensors fit well only into some lengths, so many lengths get a short trial first. The best of
//! them is annealed at length, and then again as two laps, which may come to differ.

use fastrand::Rng;
use slotd_anneal::{Anneal, Temperatures};
use slotd_sdk::LONGEST_CYCLE;

use super::allocation::Allocation;
use super::costs::Costs;
use super::cycle::PageCycle;
use super::fixed::{FixedSlots, lay_around};

const MOVES_A_STEP: usize = 1024;

/// The first temperature is a share of the highest popularity, and the last a share of the lowest.
const TEMPERATURES: Temperatures = Temperatures { hot: 0.5, cold: 0.1 };

/// A trial makes this many moves for each entry of its cycle.
const TRIAL_SWEEPS: usize = 300;

/// Each trial takes the most promising of this many random lengths.
const LENGTHS_A_TRIAL: usize = 8;

/// The progress at which each stage ends. Stage 0 is the trials, and each later one is a cooling.
const STAGE_ENDS: [f64; 4] = [0.5, 0.65, 0.8, 1.0];

/// A cycle is about this many of the longest gap, but at most `MAX_SLOTS` unless it needs more.
const LONGEST_GAPS_A_CYCLE: f64 = 8.0;
const MAX_SLOTS: f64 = 400_000.0;

/// A longer cycle gets no trials, and only has its pages swapped.
const MAX_SHORT_CYCLE: u32 = 4000;

pub struct Search {
    pub costs: Costs,
    fixed: Option<FixedSlots>,
    /// The cycle that is being annealed.
    current: PageCycle,
    /// The best of the cycles that were annealed before it.
    best: PageCycle,
    random: Rng,
    /// The length of the first cycle, which the trials stay below.
    full_length: u32,
    /// There are no stages if the cycle keeps its length, and is cooled only once.
    stage: Option<usize>,
    /// The moves that the current cycle has had.
    moves: usize,
    /// The swaps sweep through the cycle, which is kinder to the cache than random positions.
    sweep_position: u32,
}

impl Search {
    /// Returns `None` if the sensors, of which there must be some, do not fit into the cycle.
    pub fn new(
        costs: Costs,
        fixed: Option<FixedSlots>,
        length: Option<u64>,
        mut random: Rng,
    ) -> Option<Self> {
        debug_assert!(costs.sensors() > 0);
        let full_length =
            length.unwrap_or_else(|| allowed_length(fixed.as_ref(), ample_length(&costs)));
        if full_length > LONGEST_CYCLE {
            return None;
        }
        let full_length = full_length as u32;
        let current = first_cycle(&costs, fixed.as_ref(), full_length, &mut random)?;
        let has_trials = length.is_none() && full_length <= MAX_SHORT_CYCLE;
        Some(Self {
            costs,
            fixed,
            best: current.clone(),
            current,
            random,
            full_length,
            stage: has_trials.then_some(0),
            moves: 0,
            sweep_position: 0,
        })
    }

    pub fn best(&self) -> &PageCycle {
        if self.current.cost_per_slot() < self.best.cost_per_slot() {
            &self.current
        } else {
            &self.best
        }
    }

    fn start_on(&mut self, cycle: PageCycle) {
        let finished = std::mem::replace(&mut self.current, cycle);
        // A gain within rounding must not replace a cycle with two laps of itself.
        if finished.cost_per_slot() < self.best.cost_per_slot() * (1.0 - 1e-12) {
            self.best = finished;
        }
        self.moves = 0;
        self.sweep_position = 0;
    }

    fn start_next_trial(&mut self) {
        let length = self.promising_length();
        if let Some(cycle) = first_cycle(&self.costs, self.fixed.as_ref(), length, &mut self.random)
        {
            self.start_on(cycle);
        }
    }

    /// Draws a few lengths of about the same size, and returns the one that suits the sensors best.
    fn promising_length(&mut self) -> u32 {
        let Self { costs, random, .. } = self;
        let shortest = (costs.shortest_cycle() as f64).max(0.8 * longest_gap(costs));
        let size = shortest * (f64::from(self.full_length) / shortest).powf(random.f64());
        let candidates = (0..LENGTHS_A_TRIAL).map(|_| {
            // Half of the lengths are a multiple of some sensor's ideal gap.
            let unit =
                if random.bool() { costs.ideal_gaps[random.usize(..costs.sensors())] } else { 1.0 };
            let length = (size * (0.85 + 0.3 * random.f64()) / unit).round() * unit;
            let length = allowed_length(self.fixed.as_ref(), length.max(shortest) as u64) as u32;
            (length, Allocation::new(costs, length, 0).ideal_cost_per_slot())
        });
        let cheapest = candidates.min_by(|(_, a), (_, b)| a.total_cmp(b));
        cheapest.map_or(self.full_length, |(length, _)| length)
    }

    /// Starts a new trial or cooling if it is time. Returns how far the present one has come.
    fn advance_stage(&mut self, progress: f64) -> f64 {
        let Some(previous_stage) = self.stage else { return progress };
        let stage =
            STAGE_ENDS.iter().position(|&end| progress <= end).unwrap_or(STAGE_ENDS.len() - 1);
        self.stage = Some(stage);

        if stage == 0 {
            if stage != previous_stage || self.moves >= self.moves_a_trial() {
                self.start_next_trial();
            }
            return (self.moves as f64 / self.moves_a_trial() as f64).min(1.0);
        }
        if stage != previous_stage {
            let best = self.best();
            let laps =
                if stage > 1 && best.entry_count() <= self.full_length as usize { 2 } else { 1 };
            self.start_on(best.repeated(&self.costs, laps));
        }
        let began = STAGE_ENDS[stage - 1];
        (progress - began) / (STAGE_ENDS[stage] - began)
    }

    fn moves_a_trial(&self) -> usize {
        TRIAL_SWEEPS * self.current.entry_count()
    }
}

/// The shortest length of at least `slots` that suits the blackouts and pins.
fn allowed_length(fixed: Option<&FixedSlots>, slots: u64) -> u64 {
    fixed.map_or(slots, |fixed| fixed.lengths.at_least(slots))
}

/// Lays out a cycle of this length to start from, if the sensors fit.
fn first_cycle(
    costs: &Costs,
    fixed: Option<&FixedSlots>,
    length: u32,
    random: &mut Rng,
) -> Option<PageCycle> {
    let fixed_owners = fixed.map(|fixed| fixed.owners(length)).unwrap_or_default();
    let dark_slots =
        fixed_owners.values().filter(|&&owner| owner == costs.silence()).count() as u32;
    if u64::from(length - dark_slots) < costs.shortest_cycle() {
        return None;
    }
    let order = Allocation::new(costs, length, dark_slots).spread(random);
    match fixed {
        Some(_) => lay_around(costs, order, &fixed_owners, length),
        None => Some(PageCycle::new(costs, order)),
    }
}

/// A length in which even the rarest sensor can come close to its ideal gap.
pub fn ample_length(costs: &Costs) -> u64 {
    let most = MAX_SLOTS.max(4.0 * costs.shortest_cycle() as f64);
    let slots = (LONGEST_GAPS_A_CYCLE * longest_gap(costs)).min(most).max(longest_gap(costs));
    (slots.min(costs.length_limit) as u64).max(240)
}

fn longest_gap(costs: &Costs) -> f64 {
    costs.ideal_gaps.iter().copied().fold(1.0, f64::max).min(costs.length_limit)
}

impl Anneal for Search {
    fn step(&mut self, progress: f64) {
        let cooled_by = self.advance_stage(progress);
        let Self { costs, current, random, sweep_position, .. } = self;
        let hot = TEMPERATURES.hot * costs.highest_popularity;
        let cold = TEMPERATURES.cold * costs.lowest_popularity;
        let temperature = Temperatures { hot, cold }.at(cooled_by);

        let entries = current.entry_count();
        let reach = costs.sensors().clamp(4, 64);
        let is_short = entries <= MAX_SHORT_CYCLE as usize;
        // Even the trial of a tiny cycle takes 30 steps, and so has that many temperatures.
        let moves = MOVES_A_STEP.min(TRIAL_SWEEPS / 30 * entries);
        for count in 0..moves {
            *sweep_position =
                if *sweep_position as usize + 1 < entries { *sweep_position + 1 } else { 0 };
            current.try_swap(costs, *sweep_position, reach, temperature, random);
            // A reassignment has to search for the sensor's last page, so it is tried less often.
            if is_short && count % reach == 0 {
                current.try_reassign(costs, random.u32(..entries as u32), temperature, random);
            }
        }
        self.moves += moves;
    }
}
