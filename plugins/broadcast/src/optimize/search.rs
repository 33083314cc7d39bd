//! Finds a good length for a cycle, and anneals it.
//!
//! Few sensors fit well only into some lengths, so many lengths get a short trial first. The best of
//! them is annealed at length, and then once more as two laps, which may come to differ.

use fastrand::Rng;
use slotd_anneal::{Anneal, Temperatures};
use slotd_sdk::LONGEST_CYCLE;

use super::costs::Costs;
use super::frame::pour;
use super::row::Row;

const MOVES_A_STEP: usize = 1024;

/// The first temperature as a share of the largest popularity, and the last of the smallest.
const TEMPERATURES: Temperatures = Temperatures { hot: 0.5, cold: 0.1 };

/// The moves for each turn in a trial.
const TRIAL_SWEEPS: usize = 300;

/// The progress at which the trials end, and each of the later coolings.
const STAGES: [f64; 4] = [0.5, 0.65, 0.8, 1.0];

/// A cycle has about this many of the longest gap, but only so many slots unless it needs more.
const LAPS: f64 = 8.0;
const MOST_SLOTS: f64 = 400_000.0;

/// A cycle of more slots gets no trials, and only has its pages swapped.
const SHORT: u32 = 4000;

pub struct Search {
    pub costs: Costs,
    best: Row,
    row: Row,
    random: Rng,
    ample: u32,
    stage: usize,
    /// The moves that the present trial has had.
    tried: usize,
    place: u32,
}

impl Search {
    /// `None` if the sensors do not fit into the longest cycle. There must be some.
    pub fn new(costs: Costs, length: Option<u64>, mut random: Rng) -> Option<Self> {
        let ample = length.unwrap_or_else(|| framed(&costs, ample(&costs)));
        let ample = Some(ample as u32).filter(|_| ample <= LONGEST_CYCLE)?;
        let row = laid(&costs, ample, &mut random)?;
        let is_fixed = length.is_some() || ample > SHORT;
        let stage = if is_fixed { STAGES.len() } else { 0 };
        Some(Self { costs, best: row.clone(), row, random, ample, stage, tried: 0, place: 0 })
    }

    pub fn best(&self) -> &Row {
        if self.row.mean() < self.best.mean() { &self.row } else { &self.best }
    }

    fn start(&mut self, row: Row) {
        let old = std::mem::replace(&mut self.row, row);
        if old.mean() < self.best.mean() * (1.0 - 1e-12) {
            self.best = old;
        }
        (self.tried, self.place) = (0, 0);
    }

    /// Starts on the most promising of a few lengths.
    fn next_trial(&mut self) {
        let Self { costs, random, ample, .. } = self;
        let shortest = (costs.shortest_cycle() as f64).max(0.8 * longest_gap(costs));
        let around = shortest * (f64::from(*ample) / shortest).powf(random.f64());
        let lengths = (0..8).map(|_| {
            let gap = if random.bool() { costs.gaps[random.usize(..costs.sensors())] } else { 1.0 };
            let length = (around * (0.85 + 0.3 * random.f64()) / gap).round() * gap;
            let length = framed(costs, length.max(shortest) as u64) as u32;
            (costs.share(length, 0).mean, length)
        });
        let length = lengths.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, length)| length);
        if let Some(row) = length.and_then(|it| laid(&self.costs, it, &mut self.random)) {
            self.start(row);
        }
    }

    /// How far the present cooling has come, after starting a new one if it is time.
    fn cooling(&mut self, progress: f64) -> f64 {
        if self.stage == STAGES.len() {
            return progress;
        }
        let stage = STAGES.iter().position(|&end| progress <= end).unwrap_or(STAGES.len() - 1);
        let is_new = std::mem::replace(&mut self.stage, stage) != stage;
        let Some(began) = stage.checked_sub(1).map(|before| STAGES[before]) else {
            if is_new || self.tried >= TRIAL_SWEEPS * self.row.turns() {
                self.next_trial();
            }
            return (self.tried as f64 / (TRIAL_SWEEPS * self.row.turns()) as f64).min(1.0);
        };
        if is_new {
            let best = self.best();
            let laps = if stage > 1 && best.turns() <= self.ample as usize { 2 } else { 1 };
            self.start(best.repeated(&self.costs, laps));
        }
        (progress - began) / (STAGES[stage] - began)
    }
}

/// The shortest length of at least so many slots that suits the blackouts and pins.
fn framed(costs: &Costs, slots: u64) -> u64 {
    costs.frame.as_ref().map_or(slots, |frame| frame.lengths.at_least(slots))
}

/// A first cycle of this length, if the sensors fit.
fn laid(costs: &Costs, length: u32, random: &mut Rng) -> Option<Row> {
    let fixed = costs.frame.as_ref().map(|frame| frame.fixed(length)).unwrap_or_default();
    let dark = fixed.values().filter(|&&sensor| sensor as usize == costs.sensors()).count() as u32;
    if u64::from(length - dark) < costs.shortest_cycle() {
        return None;
    }
    let order = costs.share(length, dark).spread(random);
    Some(match costs.frame {
        Some(_) => Row::with_fixed(costs, pour(costs, order, &fixed, length)?.into_iter()),
        None => Row::new(costs, order),
    })
}

/// The length of a cycle that is long enough for any sensor.
pub fn ample(costs: &Costs) -> u64 {
    let most = MOST_SLOTS.max(4.0 * costs.shortest_cycle() as f64);
    let slots = (LAPS * longest_gap(costs)).min(most).max(longest_gap(costs));
    (slots as u64).clamp(240, LONGEST_CYCLE)
}

fn longest_gap(costs: &Costs) -> f64 {
    costs.gaps.iter().copied().fold(1.0, f64::max).min(LONGEST_CYCLE as f64)
}

impl Anneal for Search {
    fn step(&mut self, progress: f64) {
        let cooled_by = self.cooling(progress);
        let Self { costs, row, random, place, .. } = self;
        let (softest, stiffest) = costs.stiffness;
        let temperature =
            Temperatures { hot: TEMPERATURES.hot * stiffest, cold: TEMPERATURES.cold * softest }
                .at(cooled_by);
        let (reach, is_short) = (costs.sensors().clamp(4, 64), row.turns() <= SHORT as usize);
        let moves = MOVES_A_STEP.min(TRIAL_SWEEPS / 30 * row.turns());
        for count in 0..moves {
            *place = if *place as usize + 1 < row.turns() { *place + 1 } else { 0 };
            row.try_swap(costs, *place, reach, temperature, random);
            if is_short && count % reach == 0 {
                row.try_give(costs, random.u32(..row.turns() as u32), temperature, random);
            }
        }
        self.tried += moves;
    }
}
