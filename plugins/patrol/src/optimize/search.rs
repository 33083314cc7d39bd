//! Anneals a round.

use std::ops::Range;

use fastrand::Rng;
use slotd_anneal::{Anneal, accepts, cooled, mostly_small};
use slotd_sdk::LONGEST_CYCLE;

use super::ground::Ground;
use super::round::Round;

const MOVES_A_STEP: usize = 128;

/// The first and the last temperature, as shares of what a look is worth.
const TEMPERATURES: (f64, f64) = (0.3, 0.003);

/// The most looks, as a multiple of those in which the rarest site has one turn, and in all.
const TURNS: f64 = 3.0;
const MOST_LOOKS: usize = 4000;

/// A cooling has at least this many moves for each look, and there are up to so many coolings.
const MOVES_A_LOOK: f64 = 5000.0;
const MOST_COOLINGS: f64 = 50.0;

pub struct Search {
    pub ground: Ground,
    pub best: Round,
    round: Round,
    random: Rng,
    most_looks: usize,
    /// The progress at which this cooling began, and at which it ends.
    cooling: Range<f64>,
    /// The steps since the progress was 0.
    steps: f64,
    new: Vec<u16>,
}

impl Search {
    /// A search from these looks, to which it adds each site that they lack and that needs visits.
    pub fn new(ground: Ground, mut looks: Vec<u16>, random: Rng) -> Self {
        let sites = 0..ground.sites.len() as u16;
        let mut lacking: Vec<_> =
            sites.filter(|it| ground.sites[usize::from(*it)].needs_visits()).collect();
        lacking.retain(|site| !looks.contains(site));
        for site in lacking {
            let detour = |&place: &usize| {
                let (from, to) = (looks[place], looks[(place + 1) % looks.len()]);
                ground.span(from, site) + ground.span(site, to) - ground.span(from, to)
            };
            looks.insert((0..looks.len()).min_by_key(detour).map_or(0, |place| place + 1), site);
        }
        looks.extend(looks.is_empty().then_some(0));
        let rarest = ground.periods.iter().filter(|it| it.is_finite()).fold(1.0, |a, &b| b.max(a));
        let most_looks = ((TURNS * rarest) as usize + 16).min(MOST_LOOKS).max(looks.len());
        let round = Round::new(&ground, looks);
        let (best, new) = (round.clone(), Vec::new());
        Self { ground, best, round, random, most_looks, cooling: 0.0..0.0, steps: 0.0, new }
    }

    /// Begins a cooling of as much of the time that is left as the round's size calls for.
    fn reheat(&mut self, progress: f64) {
        let pace = if progress > 0.0 { progress / (self.steps * MOVES_A_STEP as f64) } else { 0.0 };
        let share = (pace * MOVES_A_LOOK * self.most_looks as f64).max(1.0 / MOST_COOLINGS);
        let left = 1.0 - progress;
        self.cooling = progress..progress + left / (left / share).floor().max(1.0);
        self.round.clone_from(&self.best);
    }

    /// Fills `new` with what to put in place of the looks that it returns.
    fn propose(&mut self) -> Range<usize> {
        let Self { ground, round: Round { looks, .. }, random, new, .. } = self;
        let start = random.usize(1..=looks.len());
        let (rest, before) = (&looks[start..], usize::from(looks[start - 1]));
        let near = |random: &mut Rng| {
            let reach = mostly_small(ground.sites.len(), random).max(4).min(ground.sites.len());
            ground.nearest[before][random.usize(..reach)]
        };
        let some = &rest[..rest.len().min(1 + mostly_small(32, random))];
        new.clear();
        let replaced = match random.u8(..20) {
            0..4 => {
                new.push(near(random));
                0
            }
            4..7 => 1,
            7..9 => {
                new.push(near(random));
                1
            }
            9..12 => {
                new.extend(some.iter().rev());
                some.len()
            }
            12..17 if some.len() > 1 => {
                new.extend(some);
                let moved = mostly_small(some.len() - 1, random);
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
            18 => mostly_small(looks.len(), random),
            _ => {
                let elsewhere = looks.iter().cycle().skip(random.usize(..looks.len()));
                new.extend(elsewhere.take(mostly_small(looks.len(), random)));
                if random.bool() { new.len() } else { 0 }
            }
        };
        start..start + replaced.min(rest.len())
    }
}

impl Anneal for Search {
    fn step(&mut self, progress: f64) {
        if progress < self.cooling.start || progress == 0.0 {
            (self.cooling, self.steps) = (0.0..0.0, 0.0);
        }
        if progress >= self.cooling.end && progress < 1.0 {
            self.reheat(progress);
        }
        self.steps += 1.0;
        let cooled_by = (progress - self.cooling.start) / (self.cooling.end - self.cooling.start);
        let temperature = self.ground.look_worth * cooled(TEMPERATURES, cooled_by.min(1.0));
        // The first look is never changed, so another takes its turn.
        let turn = self.random.usize(..self.round.looks.len());
        self.round.looks.rotate_left(turn);
        self.round.survey(&self.ground);
        for _ in 0..MOVES_A_STEP {
            let old = self.propose();
            let Self { ground, round, random, new, .. } = self;
            if round.looks.len() + new.len() - old.len() > self.most_looks
                || round.looks[old.clone()] == **new
            {
                continue;
            }
            let loss = round.loss(ground, old.clone(), new);
            if loss.is_some_and(|loss| accepts(loss, temperature, random)) {
                round.looks.splice(old, new.iter().copied());
                round.survey(ground);
                let is_better = round.mean() < self.best.mean() - 1e-12 * ground.look_worth;
                if is_better && round.length() as u64 <= LONGEST_CYCLE {
                    self.best.clone_from(round);
                }
            }
        }
    }
}
