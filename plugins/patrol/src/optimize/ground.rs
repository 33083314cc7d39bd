//! The sites and the camera, as the search reads them.

use slotd_sdk::patrol::{Problem, Site};

use crate::walk::CAMERA;

/// What each slot beyond a `max_gap` costs, in looks.
const OVERRUN: f64 = 20.0;

/// A plan's cost is counted by its looks: each gap x costs `b·x²/2`, and each look saves `a`. The
/// rest is the same for each slot of any plan.
pub struct Ground {
    pub sites: Vec<Site>,
    /// From site to site: the slots from one look to the next.
    spans: Vec<i64>,
    /// From site to site: the cost of the move, less what the look saves.
    tolls: Vec<f64>,
    /// For each site, all sites, nearest first.
    pub nearest: Vec<Vec<u16>>,
    /// The sites with a `max_gap`.
    pub limited: Vec<usize>,
    /// About what one more look would be worth.
    pub look_worth: f64,
    /// For each site, its gap if moves took no time.
    pub periods: Vec<f64>,
}

impl Ground {
    pub fn new(problem: &Problem) -> Self {
        let (sites, camera) = (&problem.sites, &problem.cameras[CAMERA]);
        let toll = |from: usize, to: usize| {
            camera.move_costs.as_ref().map_or(0.0, |costs| costs[from][to]) - sites[to].fixed_cost
        };
        let nearest = camera.delays.iter().map(|delays| {
            let mut order: Vec<_> = (0..sites.len() as u16).collect();
            order.sort_by_key(|&to| delays[usize::from(to)]);
            order
        });
        let roots: f64 = sites.iter().map(|site| site.staleness_cost.sqrt()).sum();
        let dearest = sites.iter().map(|site| site.fixed_cost).fold(0.0, f64::max);
        let periods = slotd_bounds::patrol::periods(problem).periods.into_iter().zip(sites);
        let periods = periods.map(|(it, site)| site.max_gap.map_or(it, |gap| it.min(gap as f64)));
        Self {
            sites: sites.clone(),
            spans: camera.delays.iter().flatten().map(|&delay| delay as i64 + 1).collect(),
            tolls: (0..sites.len().pow(2))
                .map(|at| toll(at / sites.len(), at % sites.len()))
                .collect(),
            nearest: nearest.collect(),
            limited: (0..sites.len()).filter(|&site| sites[site].max_gap.is_some()).collect(),
            look_worth: Some(roots * roots / 2.0 + dearest).filter(|&it| it > 0.0).unwrap_or(1.0),
            periods: periods.collect(),
        }
    }

    pub fn span(&self, from: u16, to: u16) -> i64 {
        self.spans[usize::from(from) * self.sites.len() + usize::from(to)]
    }

    pub fn toll(&self, from: u16, to: u16) -> f64 {
        self.tolls[usize::from(from) * self.sites.len() + usize::from(to)]
    }

    pub fn gap_cost(&self, site: usize, gap: i64) -> f64 {
        let Site { staleness_cost, max_gap, .. } = self.sites[site];
        let overrun = max_gap.map_or(0, |most| (gap - most as i64).max(0));
        staleness_cost * (gap as f64).powi(2) / 2.0 + OVERRUN * self.look_worth * overrun as f64
    }
}
