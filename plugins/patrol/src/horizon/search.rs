//! Keeps the best plan and the best bound from one pass to the next.

use slotd_bounds::Descent;
use slotd_sdk::Slot;
use slotd_sdk::patrol::{Problem, SiteIx, State};

use super::beam::Beam;
use super::bound::SavingBound;
use super::window::Window;

/// The most entries in the bound's table, of 8 bytes each.
const MAX_ENTRIES: u64 = 20_000_000;

/// Costs within this share of each other tie.
const TIE: f64 = 1e-9;

/// Of the plans that tie, it takes one that begins with the first site, and an empty slot last.
pub struct HorizonSearch<'a> {
    window: Window<'a>,
    prices: Descent,
    bound: SavingBound,
    /// For each slot its site, or the number of sites if the slot is empty.
    best: Vec<usize>,
    /// What `best` saves, compared with looking at nothing.
    saving: f64,
    /// No plan saves more than this.
    max_saving: f64,
    is_proven: bool,
}

impl<'a> HorizonSearch<'a> {
    /// Whether a search over this many slots fits in memory.
    pub fn fits(problem: &Problem, length: u64) -> bool {
        let side = length.saturating_add(1);
        side.saturating_mul(side).saturating_mul(problem.sites.len().max(1) as u64) <= MAX_ENTRIES
    }

    /// Prepares a search of the `length` slots from `from` on.
    pub fn new(problem: &'a Problem, state: &State, from: Slot, length: u64) -> Self {
        debug_assert!(Self::fits(problem, length));
        let window = Window::new(problem, state, from, length);
        Self {
            prices: SavingBound::first_prices(&window),
            bound: SavingBound::new(&window),
            best: vec![window.sites(); window.length],
            saving: 0.0,
            max_saving: window.idle_cost(),
            is_proven: false,
            window,
        }
    }

    /// Takes up to so many subgradient steps while it `has_time`, and at least one.
    pub fn tighten_bound(&mut self, steps: usize, mut has_time: impl FnMut() -> bool) {
        let Self { window, prices, bound, .. } = self;
        prices.round(Descent::COLD, steps);
        for step in 0..steps {
            if step > 0 && !has_time() {
                break;
            }
            prices.step(|_| f64::MIN, |prices, slopes| bound.evaluate(window, prices, slopes));
        }
        bound.fill(window, prices.prices());
        self.max_saving = self.max_saving.min(prices.value());
    }

    /// Goes through the slots with up to `width` states at a time, while it `has_time`. Returns
    /// whether the best plan is now proven. The bound must have been
    /// [tightened](Self::tighten_bound) at least once.
    pub fn run_beam(&mut self, width: usize, mut has_time: impl FnMut() -> bool) -> bool {
        let cost = (self.window.idle_cost() - self.saving).max(0.0);
        let tie = TIE * cost + 1e-14 * self.window.idle_cost();
        let to_beat = self.saving;
        let best_first_choice = self.best[0];
        // A plan with an earlier first choice wins a tie.
        let may_win = |potential: f64, first_choice: usize| {
            if first_choice < best_first_choice {
                potential >= to_beat - tie
            } else {
                potential > to_beat + tie
            }
        };

        let mut beam = Beam::new(&self.window, &self.bound, width, tie);
        for _ in 0..self.window.length {
            if !beam.advance(may_win, &mut has_time) {
                return false;
            }
        }
        if let Some((saving, choices)) = beam.best() {
            self.saving = saving;
            self.best = choices;
        }
        self.max_saving = self.max_saving.min(beam.best_dropped().max(self.saving));
        self.is_proven = beam.best_dropped() < self.saving - tie;
        self.is_proven
    }

    /// The cheapest plan so far.
    pub fn best(&self) -> impl Iterator<Item = Option<SiteIx>> {
        self.best.iter().map(|&site| (site < self.window.sites()).then_some(SiteIx(site)))
    }

    /// A cost per slot that no plan goes below.
    pub fn bound(&self) -> f64 {
        let saving = if self.is_proven { self.saving } else { self.max_saving };
        (self.window.idle_cost() - saving).max(0.0) / self.window.length as f64
    }
}
