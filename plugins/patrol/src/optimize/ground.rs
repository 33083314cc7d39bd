//! One camera and its sites, as the search reads them.

use std::cell::OnceCell;

use fastrand::Rng;
use slotd_anneal::log_uniform;
use slotd_sdk::patrol::{Problem, Site};

/// What each slot beyond a `max_gap` costs, in looks.
const OVERRUN: f64 = 20.0;

/// The most looks, as a multiple of those in which the rarest site has one turn, and in all. A
/// longer round freezes before it has used its freedom, but a few looks may be twice as many.
const TURNS: f64 = 1.5;
const MOST_LOOKS: usize = 4000;
const FEW_LOOKS: f64 = 300.0;

/// So many of the nearest sites are equally likely to be tried next to one.
const NEAR: usize = 12;

/// A plan's cost is counted by its looks: each gap x costs `b·x²/2`, and each look saves `a`. The
/// rest is the same for each slot of any plan.
#[derive(Clone)]
pub struct Ground {
    pub sites: Vec<Site>,
    /// From site to site: the slots from one look to the next.
    spans: Vec<i64>,
    /// From site to site: the cost of the move, less what the look saves.
    tolls: Vec<f64>,
    /// For each site, all sites, nearest first. No draft waits for these to be sorted.
    nearest: Vec<OnceCell<Vec<u16>>>,
    /// The sites with a `max_gap`.
    pub limited: Vec<usize>,
    /// About what one more look would be worth.
    pub look_worth: f64,
    /// The most looks that a round may grow to.
    pub most_looks: usize,
}

impl Ground {
    pub fn new(problem: &Problem) -> Self {
        let (sites, camera) = (&problem.sites, &problem.cameras[0]);
        let toll = |from: usize, to: usize| {
            camera.move_costs.as_ref().map_or(0.0, |costs| costs[from][to]) - sites[to].fixed_cost
        };
        let roots: f64 = sites.iter().map(|site| site.staleness_cost.sqrt()).sum();
        let dearest = sites.iter().map(|site| site.fixed_cost).fold(0.0, f64::max);
        let periods = slotd_bounds::patrol::periods(problem).periods.into_iter().zip(sites);
        let periods = periods.map(|(it, site)| site.max_gap.map_or(it, |gap| it.min(gap as f64)));
        let rarest = periods.filter(|period| period.is_finite()).fold(1.0, f64::max);
        Self {
            sites: sites.clone(),
            spans: camera.delays.iter().flatten().map(|&delay| delay as i64 + 1).collect(),
            tolls: (0..sites.len().pow(2))
                .map(|at| toll(at / sites.len(), at % sites.len()))
                .collect(),
            nearest: vec![OnceCell::new(); sites.len()],
            limited: (0..sites.len()).filter(|&site| sites[site].max_gap.is_some()).collect(),
            look_worth: Some(roots * roots / 2.0 + dearest).filter(|&it| it > 0.0).unwrap_or(1.0),
            most_looks: (((TURNS * rarest).max((2.0 * TURNS * rarest).min(FEW_LOOKS)) as usize)
                .saturating_add(16))
            .min(MOST_LOOKS)
            .max(4 * sites.len()),
        }
    }

    /// A random site, mostly one that is quick to reach from this one.
    pub fn near(&self, site: u16, random: &mut Rng) -> u16 {
        let reach = log_uniform(self.sites.len(), random).max(NEAR).min(self.sites.len());
        let nearest = self.nearest[usize::from(site)].get_or_init(|| {
            let mut order = Vec::from_iter(0..self.sites.len() as u16);
            order.sort_by_key(|&to| self.span(site, to));
            order
        });
        nearest[random.usize(..reach)]
    }

    /// Adds each of the sites that the looks lack and that needs visits, where its `detour` between two
    /// others is least. It leaves at least one look.
    pub fn complete(
        &self,
        looks: &mut Vec<u16>,
        sites: impl IntoIterator<Item = u16>,
        detour: impl Fn(u16, u16, u16) -> f32,
    ) {
        for site in sites {
            if self.sites[usize::from(site)].needs_visits() && !looks.contains(&site) {
                let after =
                    |place: usize| detour(looks[place], site, looks[(place + 1) % looks.len()]);
                let places = (0..looks.len()).map(|place| (place + 1, after(place)));
                looks.insert(places.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |it| it.0), site);
            }
        }
        looks.extend(looks.is_empty().then_some(0));
    }

    pub fn span(&self, from: u16, to: u16) -> i64 {
        self.spans[usize::from(from) * self.sites.len() + usize::from(to)]
    }

    pub fn toll(&self, from: u16, to: u16) -> f64 {
        self.tolls[usize::from(from) * self.sites.len() + usize::from(to)]
    }

    pub fn gap_cost(&self, site: usize, gap: i64) -> f64 {
        self.sites[site].staleness_cost * (gap as f64).powi(2) / 2.0
            + self.penalty(self.overrun(site, gap))
    }

    /// The slots of a gap beyond the site's `max_gap`.
    pub fn overrun(&self, site: usize, gap: i64) -> i64 {
        self.sites[site].max_gap.map_or(0, |most| (gap - most as i64).max(0))
    }

    pub fn penalty(&self, overrun: i64) -> f64 {
        OVERRUN * self.look_worth * overrun as f64
    }
}
