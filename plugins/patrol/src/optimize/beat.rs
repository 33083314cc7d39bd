//! One camera's part of the sites, with the search for its round.

use fastrand::Rng;
use slotd_sdk::patrol::{Camera, CameraIx, Problem, SiteIx};

use super::ground::Ground;
use super::round::Round;
use super::search::Search;

/// A camera's sites, in order, and its looks at them.
#[derive(Clone, Default, PartialEq)]
pub struct Share {
    pub sites: Vec<SiteIx>,
    /// They may lack some of the sites, and have others.
    pub looks: Vec<SiteIx>,
}

/// The search numbers the sites by their place in `sites`.
pub struct Beat {
    pub sites: Vec<SiteIx>,
    pub search: Search,
}

/// A round with what it takes to steer into it.
#[derive(Clone, Copy)]
pub struct Course<'a> {
    pub sites: &'a [SiteIx],
    pub ground: &'a Ground,
    pub round: &'a Round,
}

impl Beat {
    /// `None` for a camera with no site.
    pub fn new(
        problem: &Problem,
        camera: CameraIx,
        Share { sites, looks }: &Share,
        random: Rng,
    ) -> Option<Self> {
        sites.first()?;
        let looks = looks.iter().filter_map(|site| Some(sites.binary_search(site).ok()? as u16));
        let search =
            Search::new(Ground::new(&part(problem, camera, sites)), looks.collect(), random);
        Some(Self { sites: sites.clone(), search })
    }

    /// With its best looks.
    pub fn share(&self) -> Share {
        let looks = self.search.best.looks.iter().map(|&site| self.sites[usize::from(site)]);
        Share { sites: self.sites.clone(), looks: looks.collect() }
    }

    /// Per slot, less what its sites cost under any camera. A broken `max_gap` counts heavily.
    pub fn cost(&self) -> f64 {
        let Search { best, ground, .. } = &self.search;
        best.mean() + ground.penalty(best.is_late.into())
    }

    pub fn course(&self) -> Course<'_> {
        Course { sites: &self.sites, ground: &self.search.ground, round: &self.search.best }
    }
}

/// The problem of one camera and some sites, whose gaps leave time for blackouts and pins.
pub fn part(problem: &Problem, camera: CameraIx, sites: &[SiteIx]) -> Problem {
    fn among<T: Copy>(matrix: &[Vec<T>], sites: &[SiteIx]) -> Vec<Vec<T>> {
        sites.iter().map(|from| sites.iter().map(|&to| matrix[from.0][to]).collect()).collect()
    }
    let whole = &problem.cameras[camera];
    let mut camera = Camera::new("", among(&whole.delays, sites));
    camera.move_costs = whole.move_costs.as_ref().map(|costs| among(costs, sites));
    let sites = sites.iter().map(|&index| {
        let mut site = problem.sites[index].clone();
        let spared = problem.rounds.as_ref().map_or(site.max_gap, |rounds| rounds.gaps[index]);
        site.max_gap = site.max_gap.min(spared);
        site
    });
    Problem::new(sites.collect(), vec![camera])
}
