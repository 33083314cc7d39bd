//! One camera's part of the sites, with the search for its round.

use fastrand::Rng;
use slotd_sdk::patrol::{Camera, CameraIx, Problem, SiteIx};

use super::costs::{Costs, LocalSite};
use super::round::Round;
use super::search::RoundSearch;

/// A camera's sites, and its looks at them, by their indices in the whole problem.
#[derive(Clone, Default, PartialEq)]
pub struct CameraShare {
    /// These are sorted.
    pub sites: Vec<SiteIx>,
    /// After a site has changed cameras, these may lack it or still have it.
    pub looks: Vec<SiteIx>,
}

pub struct CameraSearch {
    /// The search knows each site by its position in this list.
    pub sites: Vec<SiteIx>,
    pub search: RoundSearch,
}

/// A round for a camera to follow, with what it takes to steer into it.
#[derive(Clone, Copy)]
pub struct TargetRound<'a> {
    pub sites: &'a [SiteIx],
    pub costs: &'a Costs,
    pub round: &'a Round,
}

impl CameraSearch {
    /// Starts a search from the share's looks. A camera without sites has none.
    pub fn new(
        problem: &Problem,
        camera: CameraIx,
        share: &CameraShare,
        random: Rng,
    ) -> Option<Self> {
        let CameraShare { sites, looks } = share;
        debug_assert!(sites.is_sorted());
        if sites.is_empty() {
            return None;
        }
        let looks =
            looks.iter().filter_map(|site| Some(sites.binary_search(site).ok()? as LocalSite));
        let costs = Costs::new(&camera_problem(problem, camera, sites));
        Some(Self {
            sites: sites.clone(),
            search: RoundSearch::new(costs, looks.collect(), random),
        })
    }

    pub fn best_share(&self) -> CameraShare {
        let looks = self.search.best.looks.iter().map(|&site| self.sites[usize::from(site)]);
        CameraShare { sites: self.sites.clone(), looks: looks.collect() }
    }

    /// The best round's cost per slot. A broken `max_gap` counts heavily.
    pub fn cost(&self) -> f64 {
        let RoundSearch { best, costs, .. } = &self.search;
        best.cost_per_slot() + costs.penalty(best.breaks_max_gap.into())
    }

    pub fn target(&self) -> TargetRound<'_> {
        TargetRound { sites: &self.sites, costs: &self.search.costs, round: &self.search.best }
    }
}

/// Makes a problem of one camera and some of the sites.
pub fn camera_problem(problem: &Problem, camera: CameraIx, sites: &[SiteIx]) -> Problem {
    let whole = &problem.cameras[camera];
    let mut camera = Camera::new("", submatrix(&whole.delays, sites));
    camera.move_costs = whole.move_costs.as_ref().map(|costs| submatrix(costs, sites));
    let sites = sites.iter().map(|&index| {
        let mut site = problem.sites[index].clone();
        if let Some(rounds) = &problem.rounds {
            // The host's gap is shorter by the time that blackouts and pins can take. It has none
            // if a pin keeps the gap, and `None` is the smaller of two options.
            site.max_gap = site.max_gap.min(rounds.gaps[index]);
        }
        site
    });
    Problem::new(sites.collect(), vec![camera])
}

fn submatrix<T: Copy>(matrix: &[Vec<T>], sites: &[SiteIx]) -> Vec<Vec<T>> {
    sites.iter().map(|from| sites.iter().map(|&to| matrix[from.0][to]).collect()).collect()
}
