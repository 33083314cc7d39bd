//! The cheapest way to spend a number of slots, from given ages.
//!
//! Against looking at nothing, a look in slot t of L saves `a + b(t − last)(L − t)`, where `last`
//! is the slot of the site's look before. The search goes slot by slot through the states of when
//! each site was last seen, and keeps those that may still save most, as [`Prospects`] bounds it.
//! A pass that never has to drop such a state is a proof.

mod beam;
mod prospects;

use beam::Beam;
use prospects::Prospects;
use slotd_bounds::Descent;
use slotd_sdk::Slot;
use slotd_sdk::patrol::{Problem, SiteIx, State};

use crate::walk::CAMERA;

/// The most entries in a table of prospects, of 8 bytes each.
const MOST_ENTRIES: u64 = 20_000_000;

/// Costs within this share of each other tie.
const TIE: f64 = 1e-9;

/// The slots to plan, counted from the first of them.
struct Stretch<'a> {
    problem: &'a Problem,
    length: usize,
    /// For each site, the slots that it has waited before the first.
    waited: Vec<f64>,
    /// For each site, the earliest slot for it if the camera looks at no other before.
    earliest: Vec<usize>,
}

/// 0 for a site that the stretch has not looked at, or else the slot after its last look.
type Seen = u16;

impl Stretch<'_> {
    fn sites(&self) -> usize {
        self.waited.len()
    }

    fn delays(&self, from: usize) -> &[u64] {
        &self.problem.cameras[CAMERA].delays[from]
    }

    fn saving(&self, site: usize, seen: usize, slot: usize) -> f64 {
        let gap = (slot + 1 - seen) as f64 + if seen == 0 { self.waited[site] } else { 0.0 };
        let site = &self.problem.sites[site];
        site.fixed_cost + site.staleness_cost * gap * (self.length - slot) as f64
    }

    /// What it costs to look at nothing.
    fn idle_cost(&self) -> f64 {
        let length = self.length as f64;
        let costs = self.problem.sites.iter().zip(&self.waited).map(|(site, waited)| {
            length * (site.fixed_cost + site.staleness_cost * (waited + (length + 1.0) / 2.0))
        });
        costs.sum()
    }
}

/// A search for the cheapest stretch. Of those that tie, it takes one that begins with the first
/// site, and an empty slot last.
pub struct Search<'a> {
    stretch: Stretch<'a>,
    prices: Descent,
    prospects: Prospects,
    /// For each slot its site, or the number of sites if it is empty.
    best: Vec<usize>,
    saving: f64,
    /// No stretch saves more.
    most_saving: f64,
    proven: bool,
}

impl<'a> Search<'a> {
    /// Whether a stretch of this length fits in memory.
    pub fn fits(problem: &Problem, length: u64) -> bool {
        let side = length.saturating_add(1);
        side.saturating_mul(side).saturating_mul(problem.sites.len().max(1) as u64) <= MOST_ENTRIES
    }

    /// A search of the `length` slots from `from` on, which must [fit](Self::fits).
    pub fn new(problem: &'a Problem, state: &State, from: Slot, length: u64) -> Self {
        let waited = |site| state.waited(site, from) as f64;
        let earliest = |site| state.earliest(problem, CAMERA, site).slot.since(from) as usize;
        let stretch = Stretch {
            problem,
            length: length as usize,
            waited: problem.site_indices().map(waited).collect(),
            earliest: problem.site_indices().map(earliest).collect(),
        };
        let (prices, prospects) = (Prospects::first_prices(&stretch), Prospects::new(&stretch));
        let (best, most_saving) = (vec![stretch.sites(); stretch.length], stretch.idle_cost());
        Self { stretch, prices, prospects, best, saving: 0.0, most_saving, proven: false }
    }

    /// Tries up to so many sets of prices, and at least one, while `goes_on`.
    pub fn tighten(&mut self, steps: usize, mut goes_on: impl FnMut() -> bool) {
        let Self { stretch, prices, prospects, .. } = self;
        prices.round(Descent::COLD, steps);
        for _ in (0..steps).take_while(|&step| step == 0 || goes_on()) {
            prices.step(|_| f64::MIN, |prices, slopes| prospects.weigh(stretch, prices, slopes));
        }
        prospects.fill(stretch, prices.prices());
        self.most_saving = self.most_saving.min(prices.value());
    }

    /// Goes through the slots with up to `width` states at a time, while `goes_on`. Returns
    /// whether that settles it. The prices must have been [tightened](Self::tighten).
    pub fn pass(&mut self, width: usize, mut goes_on: impl FnMut() -> bool) -> bool {
        let tie = TIE * self.cost() + 1e-14 * self.stretch.idle_cost();
        let (saving, first) = (self.saving, self.best[0]);
        let may_win = |promise: f64, begins: usize| match begins < first {
            true => promise >= saving - tie,
            false => promise > saving + tie,
        };
        let mut beam = Beam::new(&self.stretch, &self.prospects, width, tie);
        for _ in 0..self.stretch.length {
            if !beam.advance(may_win, &mut goes_on) {
                return false;
            }
        }
        if let Some((saving, best)) = beam.best() {
            (self.saving, self.best) = (saving, best);
        }
        self.most_saving = self.most_saving.min(beam.best_dropped().max(self.saving));
        self.proven = beam.best_dropped() < self.saving - tie;
        self.proven
    }

    /// The cheapest stretch so far.
    pub fn best(&self) -> impl Iterator<Item = Option<SiteIx>> {
        self.best.iter().map(|&site| (site < self.stretch.sites()).then_some(SiteIx(site)))
    }

    fn cost(&self) -> f64 {
        (self.stretch.idle_cost() - self.saving).max(0.0)
    }

    /// A cost per slot that no stretch goes below.
    pub fn bound(&self) -> f64 {
        let saving = if self.proven { self.saving } else { self.most_saving };
        (self.stretch.idle_cost() - saving).max(0.0) / self.stretch.length as f64
    }
}
