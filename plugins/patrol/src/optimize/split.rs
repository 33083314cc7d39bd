//! Ways to share the sites out among the cameras.

use fastrand::Rng;
use slotd_sdk::patrol::{CameraIx, Problem, SiteIx};

use super::camera::{CameraShare, camera_problem};
use super::costs::Costs;
use super::tour::{TourShape, tour};

/// Sites up to this far apart in the tour count as near each other.
const NEAR: usize = 5;

pub struct Splitter {
    /// The cameras that get the sites that they can see.
    present: Vec<CameraIx>,
    /// All sites in the order of a tour, so that neighbours are close.
    order: Vec<SiteIx>,
}

impl Splitter {
    pub fn new(problem: &Problem, present: Vec<CameraIx>, random: &mut Rng) -> Self {
        let all: Vec<_> = problem.site_indices().collect();
        let mut order = Vec::new();
        if present.len() > 1 && !all.is_empty() {
            let costs = Costs::new(&camera_problem(problem, present[0], &all));
            order.extend(
                tour(&costs, TourShape::Shortest, random)
                    .into_iter()
                    .map(|site| SiteIx(site.into())),
            );
        }
        let left_out: Vec<_> = all.into_iter().filter(|site| !order.contains(site)).collect();
        order.extend(left_out);
        Self { present, order }
    }

    pub fn has_choice(&self) -> bool {
        self.present.len() > 1 && self.order.len() > 1
    }

    /// Cuts the tour at random into arcs of about equal load, one for each camera.
    pub fn random_split(&self, problem: &Problem, random: &mut Rng) -> Vec<CameraShare> {
        let mut order = self.order.clone();
        order.rotate_left(random.usize(..self.order.len().max(1)));
        let mut cameras = self.present.clone();
        random.shuffle(&mut cameras);
        let loads: Vec<_> =
            order.iter().map(|&site| load(problem, site) * (0.7 + 0.6 * random.f64())).collect();
        let load_a_camera = loads.iter().sum::<f64>() / cameras.len() as f64;

        let mut shares = vec![CameraShare::default(); problem.cameras.len()];
        let mut load_before = 0.0;
        for (site, load) in order.into_iter().zip(loads) {
            if let Some(&camera) =
                cameras.get(((load_before + load / 2.0) / load_a_camera) as usize)
                && problem.cameras[camera].can_see(site)
            {
                shares[camera].sites.push(site);
            }
            load_before += load;
        }
        self.assign_remaining(problem, &mut shares);
        shares
    }

    /// Gives each site that has no camera to the least busy one that sees it, and sorts the shares.
    pub fn assign_remaining(&self, problem: &Problem, shares: &mut [CameraShare]) {
        let mut is_assigned = vec![false; problem.sites.len()];
        for &site in shares.iter().flat_map(|share| &share.sites) {
            is_assigned[site] = true;
        }
        let load_of =
            |share: &CameraShare| share.sites.iter().map(|&site| load(problem, site)).sum();
        let mut loads: Vec<f64> = shares.iter().map(load_of).collect();

        for &site in self.order.iter().filter(|&&site| !is_assigned[site]) {
            let seeing =
                problem.camera_indices().filter(|&camera| problem.cameras[camera].can_see(site));
            // A camera that is away gets a site only if no other sees it.
            let rank =
                |camera: &CameraIx| (!self.present.contains(camera), loads[*camera].to_bits());
            if let Some(camera) = seeing.min_by_key(rank) {
                shares[camera.0].sites.push(site);
                loads[camera] += load(problem, site);
            }
        }
        for share in shares {
            share.sites.sort_unstable();
        }
    }

    /// Hands a site or two to a camera that passes near them, perhaps in exchange for one of its own.
    pub fn trade(&self, problem: &Problem, shares: &mut [CameraShare], random: &mut Rng) {
        let first = random.usize(..self.order.len());
        let is_far = random.u8(..8) == 0;
        let second = if is_far {
            random.usize(..self.order.len())
        } else {
            self.position_near(first, random)
        };
        let Some(giver) = owner(shares, self.order[first]) else { return };
        // Now and then any camera takes the site, so that one without sites can get some.
        let taker = match random.u8(..8) {
            0 => random.choice(&self.present).copied(),
            _ => owner(shares, self.order[second]),
        };
        let Some(taker) = taker else { return };

        self.hand_over(problem, shares, first, giver, taker);
        match random.u8(..4) {
            0 => self.hand_over(problem, shares, second, taker, giver),
            1 => self.hand_over(problem, shares, self.position_near(first, random), giver, taker),
            _ => {}
        }
    }

    fn position_near(&self, position: usize, random: &mut Rng) -> usize {
        let sites = self.order.len();
        (position + NEAR * sites - NEAR + random.usize(..=2 * NEAR)) % sites
    }

    /// Moves the site at this position of the tour, if `giver` has it and `taker` can have it.
    fn hand_over(
        &self,
        problem: &Problem,
        shares: &mut [CameraShare],
        position: usize,
        giver: CameraIx,
        taker: CameraIx,
    ) {
        let site = self.order[position];
        let can_take = self.present.contains(&taker) && problem.cameras[taker].can_see(site);
        if owner(shares, site) == Some(giver) && can_take {
            shares[giver.0].sites.retain(|&kept| kept != site);
            shares[taker.0].sites.push(site);
            shares[taker.0].sites.sort_unstable();
        }
    }
}

fn owner(shares: &[CameraShare], site: SiteIx) -> Option<CameraIx> {
    shares.iter().position(|share| share.sites.binary_search(&site).is_ok()).map(CameraIx)
}

/// About how much of a camera's time a site takes, by the square-root rule.
fn load(problem: &Problem, site: SiteIx) -> f64 {
    problem.sites[site].staleness_cost.sqrt() + 1e-9
}
