//! Ways to share the sites out among the cameras.

use fastrand::Rng;
use slotd_sdk::patrol::{CameraIx, Problem, SiteIx};

use super::beat::{Share, part};
use super::ground::Ground;
use super::tour::{Shape, tour};

/// So many of the sites nearest to one are candidates to go with it.
const NEAR: usize = 5;

pub struct Splitter {
    /// The cameras that get the sites that they can see.
    present: Vec<CameraIx>,
    /// All sites, so that neighbours are close.
    order: Vec<SiteIx>,
}

impl Splitter {
    pub fn new(problem: &Problem, present: Vec<CameraIx>, random: &mut Rng) -> Self {
        let all = Vec::from_iter(problem.site_indices());
        let mut order = Vec::new();
        if present.len() > 1 && !all.is_empty() {
            let ground = Ground::new(&part(problem, present[0], &all));
            order.extend(
                tour(&ground, Shape::Shortest, random).into_iter().map(|it| SiteIx(it.into())),
            );
        }
        let rest = Vec::from_iter(all.into_iter().filter(|site| !order.contains(site)));
        order.extend(rest);
        Self { present, order }
    }

    pub fn has_choice(&self) -> bool {
        self.present.len() > 1 && self.order.len() > 1
    }

    /// Stretches of neighbours, of about equal weight.
    pub fn arcs(&self, problem: &Problem, random: &mut Rng) -> Vec<Share> {
        let mut shares = vec![Share::default(); problem.cameras.len()];
        let (mut order, mut cameras) = (self.order.clone(), self.present.clone());
        order.rotate_left(random.usize(..self.order.len().max(1)));
        random.shuffle(&mut cameras);
        let weights = Vec::from_iter(
            order.iter().map(|&site| weight(problem, site) * (0.7 + 0.6 * random.f64())),
        );
        let (each, mut sum) = (weights.iter().sum::<f64>() / cameras.len() as f64, 0.0);
        for (site, weight) in order.into_iter().zip(weights) {
            let camera = cameras.get(((sum + weight / 2.0) / each) as usize);
            camera
                .filter(|&&it| problem.cameras[it].can_see(site))
                .into_iter()
                .for_each(|&it| shares[it].sites.push(site));
            sum += weight;
        }
        self.complete(problem, &mut shares);
        shares
    }

    /// Gives each site that has no camera to the least busy one that sees it, and sorts the shares.
    pub fn complete(&self, problem: &Problem, shares: &mut [Share]) {
        let mut has_one = vec![false; problem.sites.len()];
        shares.iter().flat_map(|it| &it.sites).for_each(|&site| has_one[site] = true);
        let mut loads = Vec::from_iter(
            shares.iter().map(|it| it.sites.iter().map(|&it| weight(problem, it)).sum::<f64>()),
        );
        for &site in self.order.iter().filter(|&&site| !has_one[site]) {
            let seeing = problem.camera_indices().filter(|&it| problem.cameras[it].can_see(site));
            let rank = |it: &CameraIx| (!self.present.contains(it), loads[*it].to_bits());
            if let Some(camera) = seeing.min_by_key(rank) {
                shares[camera.0].sites.push(site);
                loads[camera] += weight(problem, site);
            }
        }
        shares.iter_mut().for_each(|share| share.sites.sort_unstable());
    }

    /// Hands a site or two to a camera that passes near them, perhaps for one of its own.
    pub fn trade(&self, problem: &Problem, shares: &mut [Share], random: &mut Rng) {
        let owner = |shares: &[Share], site| {
            shares.iter().position(|it| it.sites.binary_search(&site).is_ok())
        };
        let near = |place: usize, random: &mut Rng| {
            (place + NEAR * self.order.len() - NEAR + random.usize(..=2 * NEAR)) % self.order.len()
        };
        let first = random.usize(..self.order.len());
        let second = if random.u8(..8) == 0 {
            random.usize(..self.order.len())
        } else {
            near(first, random)
        };
        let Some(from) = owner(shares, self.order[first]) else { return };
        let to = match random.u8(..8) {
            0 => random.choice(&self.present).map(|camera| camera.0),
            _ => owner(shares, self.order[second]),
        };
        let Some(to) = to else { return };
        let mut moves = vec![(first, from, to)];
        match random.u8(..4) {
            0 => moves.push((second, to, from)),
            1 => moves.push((near(first, random), from, to)),
            _ => {}
        }
        for (place, from, to) in moves {
            let site = self.order[place];
            let can_take =
                self.present.contains(&CameraIx(to)) && problem.cameras[to].can_see(site);
            if owner(shares, site) == Some(from) && can_take {
                shares[from].sites.retain(|&it| it != site);
                shares[to].sites.push(site);
                shares[to].sites.sort_unstable();
            }
        }
    }
}

/// About how much of a camera's time a site takes.
fn weight(problem: &Problem, site: SiteIx) -> f64 {
    problem.sites[site].staleness_cost.sqrt() + 1e-9
}
