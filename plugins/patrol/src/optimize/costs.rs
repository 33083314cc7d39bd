//! One camera and its sites, in the form that the search reads them.
//!
//! The search counts a round's cost by its looks. Each gap of x slots costs `staleness_cost·x²/2`,
//! and each look saves the site's `fixed_cost`. The rest is the same in each slot of any round, and
//! is left out. A *leg* is the way from one look to the next.

use std::cell::OnceCell;

use fastrand::Rng;
use slotd_anneal::log_uniform;
use slotd_sdk::patrol::{Problem, Site};

/// A site's index among one camera's sites. It is 16 bits wide so that a round stays in the cache.
pub type LocalSite = u16;

/// Each slot beyond a `max_gap` costs as much as this many looks are worth.
const OVERRUN_PENALTY: f64 = 20.0;

/// A round is capped at this multiple of the rarest site's period, because a longer one could not
/// be annealed in time.
const RAREST_PERIODS: f64 = 1.5;

/// Up to this many looks, a round may be twice as long as that.
const FEW_LOOKS: f64 = 300.0;

const MAX_LOOKS: usize = 4000;

/// This many of a site's nearest neighbours are equally likely to be tried next to it.
const NEAR: usize = 12;

#[derive(Clone)]
pub struct Costs {
    pub sites: Vec<Site>,
    /// The slots of each leg, by its first site and then its second.
    leg_slots: Vec<i64>,
    /// The cost of each leg's move, less what the look at its end saves.
    leg_costs: Vec<f64>,
    /// For each site, all sites, nearest first. They are sorted on first use, so that no draft waits.
    nearest: Vec<OnceCell<Vec<LocalSite>>>,
    pub sites_with_max_gap: Vec<usize>,
    /// About what one more look would be worth. It is the scale of temperatures and tolerances.
    pub look_worth: f64,
    /// The most looks that a round may grow to.
    pub max_looks: usize,
}

impl Costs {
    pub fn new(problem: &Problem) -> Self {
        let sites = &problem.sites;
        let camera = &problem.cameras[0];
        let mut leg_costs = Vec::with_capacity(sites.len().pow(2));
        for from in 0..sites.len() {
            let move_cost =
                |to: usize| camera.move_costs.as_ref().map_or(0.0, |costs| costs[from][to]);
            leg_costs
                .extend(sites.iter().enumerate().map(|(to, site)| move_cost(to) - site.fixed_cost));
        }
        Self {
            sites: sites.clone(),
            leg_slots: camera.delays.iter().flatten().map(|&delay| delay as i64 + 1).collect(),
            leg_costs,
            nearest: vec![OnceCell::new(); sites.len()],
            sites_with_max_gap: (0..sites.len())
                .filter(|&site| sites[site].max_gap.is_some())
                .collect(),
            look_worth: look_worth(sites),
            max_looks: max_looks(problem),
        }
    }

    /// Draws a random site, mostly one that is quick to reach from this one.
    pub fn random_neighbour(&self, site: LocalSite, random: &mut Rng) -> LocalSite {
        let reach = log_uniform(self.sites.len(), random).max(NEAR).min(self.sites.len());
        let nearest = self.nearest[usize::from(site)].get_or_init(|| {
            let mut order = Vec::from_iter(0..self.sites.len() as LocalSite);
            order.sort_by_key(|&to| self.leg_slots(site, to));
            order
        });
        nearest[random.usize(..reach)]
    }

    /// Cheapest insertion: adds each of `sites` that needs visits and that the looks lack, where its
    /// `detour` between two others is least. There is at least one look afterwards.
    pub fn insert_missing(
        &self,
        looks: &mut Vec<LocalSite>,
        sites: impl IntoIterator<Item = LocalSite>,
        detour: impl Fn(LocalSite, LocalSite, LocalSite) -> f32,
    ) {
        for site in sites {
            if !self.sites[usize::from(site)].needs_visits() || looks.contains(&site) {
                continue;
            }
            let detours = (0..looks.len()).map(|position| {
                (position + 1, detour(looks[position], site, looks[(position + 1) % looks.len()]))
            });
            let cheapest = detours.min_by(|(_, a), (_, b)| a.total_cmp(b));
            looks.insert(cheapest.map_or(0, |(position, _)| position), site);
        }
        if looks.is_empty() {
            looks.push(0);
        }
    }

    pub fn leg_slots(&self, from: LocalSite, to: LocalSite) -> i64 {
        self.leg_slots[usize::from(from) * self.sites.len() + usize::from(to)]
    }

    pub fn of_leg(&self, from: LocalSite, to: LocalSite) -> f64 {
        self.leg_costs[usize::from(from) * self.sites.len() + usize::from(to)]
    }

    pub fn of_gap(&self, site: usize, gap: i64) -> f64 {
        self.sites[site].staleness_cost * (gap as f64).powi(2) / 2.0
            + self.penalty(self.overrun(site, gap))
    }

    /// The slots of a gap beyond the site's `max_gap`.
    pub fn overrun(&self, site: usize, gap: i64) -> i64 {
        self.sites[site].max_gap.map_or(0, |max_gap| (gap - max_gap as i64).max(0))
    }

    pub fn penalty(&self, overrun: i64) -> f64 {
        OVERRUN_PENALTY * self.look_worth * overrun as f64
    }
}

/// This is the price of a look under the square-root rule, when moves take no time.
fn look_worth(sites: &[Site]) -> f64 {
    let roots: f64 = sites.iter().map(|site| site.staleness_cost.sqrt()).sum();
    let dearest = sites.iter().map(|site| site.fixed_cost).fold(0.0, f64::max);
    let worth = roots * roots / 2.0 + dearest;
    if worth > 0.0 { worth } else { 1.0 }
}

fn max_looks(problem: &Problem) -> usize {
    let mut rarest: f64 = 1.0;
    for (period, site) in
        slotd_bounds::patrol::periods(problem).periods.into_iter().zip(&problem.sites)
    {
        let period = site.max_gap.map_or(period, |max_gap| period.min(max_gap as f64));
        if period.is_finite() {
            rarest = rarest.max(period);
        }
    }
    let looks = (RAREST_PERIODS * rarest).max((2.0 * RAREST_PERIODS * rarest).min(FEW_LOOKS));
    (looks as usize).saturating_add(16).min(MAX_LOOKS).max(4 * problem.sites.len())
}
