//! A cycle of looks, which prices a change in time that grows only with the change.

use std::ops::Range;

use super::ground::Ground;

#[derive(Clone, Default)]
pub struct Round {
    pub looks: Vec<u16>,
    /// The slot of each look, and then the length of the cycle.
    pub slots: Vec<i64>,
    /// For each site, its places among the looks.
    places: Vec<Vec<u32>>,
    /// Before each place: the sum of each site's staleness cost times its gap across there.
    strains: Vec<f64>,
    /// The sum of the staleness costs.
    stiffness: f64,
    cost: f64,
    /// Whether it breaks a `max_gap`.
    pub is_late: bool,
    scratch: Scratch,
}

/// A site's first and last slot in a stretch, if it has any.
type Ends = Option<(i64, i64)>;

#[derive(Clone, Default)]
struct Scratch {
    /// The sites that a change touches, and their ends before and after it.
    touched: Vec<usize>,
    ends: Vec<Option<[Ends; 2]>>,
    /// For a survey: the place and slot of each site's latest look.
    lasts: Vec<(usize, i64)>,
}

impl Round {
    /// `looks` must have each site that needs visits, and at least one.
    pub fn new(ground: &Ground, looks: Vec<u16>) -> Self {
        let sites = ground.sites.len();
        let scratch =
            Scratch { touched: Vec::new(), ends: vec![None; sites], lasts: vec![(0, 0); sites] };
        let stiffness = ground.sites.iter().map(|site| site.staleness_cost).sum();
        let places = vec![Vec::new(); sites];
        let mut round = Self { looks, places, stiffness, scratch, ..Self::default() };
        round.survey(ground);
        round
    }

    pub fn length(&self) -> i64 {
        self.slots[self.looks.len()]
    }

    /// Per slot, less what every plan costs.
    pub fn mean(&self) -> f64 {
        self.cost / self.length() as f64
    }

    /// Must follow any change to the looks.
    pub fn survey(&mut self, ground: &Ground) {
        let Self { looks, slots, places, strains, scratch: Scratch { lasts, .. }, .. } = self;
        places.iter_mut().for_each(Vec::clear);
        slots.clear();
        let (mut length, mut cost) = (0, 0.0);
        for (place, (&site, &next)) in
            looks.iter().zip(looks[1..].iter().chain(&looks[..1])).enumerate()
        {
            places[usize::from(site)].push(place as u32);
            slots.push(length);
            lasts[usize::from(site)] = (place, length);
            (length, cost) = (length + ground.span(site, next), cost + ground.toll(site, next));
        }
        slots.push(length);
        strains.clear();
        strains.resize(looks.len() + 1, 0.0);
        // Each gap adds its strain after the look before it, and takes it off after its own.
        let (mut across_the_ends, mut is_late) = (0.0, false);
        for (place, (&site, &slot)) in looks.iter().zip(&*slots).enumerate() {
            let (before, since) = std::mem::replace(&mut lasts[usize::from(site)], (place, slot));
            let wraps = i64::from(before >= place);
            let gap = slot - since + wraps * length;
            let strain = ground.sites[usize::from(site)].staleness_cost * gap as f64;
            cost += ground.gap_cost(site.into(), gap);
            is_late |= ground.overrun(site.into(), gap) > 0;
            across_the_ends += wraps as f64 * strain;
            strains[before + 1] += strain;
            strains[place + 1] -= strain;
        }
        for strain in strains {
            across_the_ends += *strain;
            *strain = across_the_ends;
        }
        (self.cost, self.is_late) = (cost, is_late);
    }

    /// What it would add, over the cycle's present length, to put `new` in place of the looks in
    /// `old`, which must not be the first. `None` if that starves a site.
    pub fn loss(&mut self, ground: &Ground, old: Range<usize>, new: &[u16]) -> Option<f64> {
        let mut scratch = std::mem::take(&mut self.scratch);
        let next = self.looks[old.end % self.looks.len()];
        let (mut change, mut arrivals) = (0.0, [0; 2]);
        for (side, looks) in [&self.looks[old.clone()], new].into_iter().enumerate() {
            let (mut at, mut slot) = (self.looks[old.start - 1], self.slots[old.start - 1]);
            let mut cost = 0.0;
            for &site in looks {
                (slot, cost) = (slot + ground.span(at, site), cost + ground.toll(at, site));
                at = site;
                let ends = &mut scratch.touch(site.into())[side];
                cost += ends.map_or(0.0, |(_, last)| ground.gap_cost(site.into(), slot - last));
                *ends = Some((ends.map_or(slot, |(first, _)| first), slot));
            }
            arrivals[side] = slot + ground.span(at, next);
            change = cost + ground.toll(at, next) - change;
        }
        for &site in &ground.limited {
            scratch.touch(site);
        }
        let loss = self.close_gaps(ground, &mut scratch, old, arrivals[1] - arrivals[0]);
        self.scratch = scratch;
        let (length, stretch) = (self.length() as f64, (arrivals[1] - arrivals[0]) as f64);
        loss.map(|loss| (change + loss - self.mean() * stretch) * length / (length + stretch))
    }

    /// What the gaps that lead into, out of and across the change add, if it adds `stretch` slots.
    fn close_gaps(
        &self,
        ground: &Ground,
        scratch: &mut Scratch,
        old: Range<usize>,
        stretch: i64,
    ) -> Option<f64> {
        let (length, slot) = (self.length(), |place: &u32| self.slots[*place as usize]);
        let (mut strain, mut stiffness) = (self.strains[old.start], self.stiffness);
        let (mut added, mut starves) = (0.0, false);
        for site in scratch.touched.drain(..) {
            let (ends, places) =
                (scratch.ends[site].take().unwrap_or_default(), &self.places[site]);
            let earlier = &places[..places.partition_point(|&it| (it as usize) < old.start)];
            let later = &places[places.partition_point(|&it| (it as usize) < old.end)..];
            let before = earlier.last().map(slot).or(later.last().map(|it| slot(it) - length));
            let after = later.first().map(slot).or(earlier.first().map(|it| slot(it) + length));
            // The gap into the change or across it, and the gap out of it.
            let gaps = |ends, stretch| match (before.zip(after), ends) {
                (Some((before, after)), Some((first, last))) => {
                    [first - before, after + stretch - last]
                }
                (Some((before, after)), None) => [after + stretch - before, 0],
                (None, Some((first, last))) => [first + length + stretch - last, 0],
                (None, None) => [0, 0],
            };
            let (was, is) = (gaps(ends[0], 0), gaps(ends[1], stretch));
            let cost =
                |[into, out]: [i64; 2]| ground.gap_cost(site, into) + ground.gap_cost(site, out);
            added += cost(is) - cost(was);
            starves |= is[0] == 0 && ground.sites[site].needs_visits();
            strain -= ground.sites[site].staleness_cost * was[0] as f64;
            stiffness -= ground.sites[site].staleness_cost;
        }
        let stretch = stretch as f64;
        (!starves).then_some(added + stretch * (strain + stiffness * stretch / 2.0))
    }

    /// The places of a site's looks.
    pub fn places(&self, site: u16) -> &[u32] {
        &self.places[usize::from(site)]
    }

    /// The empty slots that it would add to put `new` in place of the looks in `old`.
    pub fn waste(&self, ground: &Ground, old: Range<usize>, new: &[u16]) -> i64 {
        let (mut at, mut slots) = (self.looks[old.start - 1], 0);
        for &site in new.iter().chain([&self.looks[old.end % self.looks.len()]]) {
            (at, slots) = (site, slots + ground.span(at, site));
        }
        slots - (self.slots[old.end] - self.slots[old.start - 1]) - new.len() as i64
            + old.len() as i64
    }

    /// About what it would add to move the look at `from` behind the one at `to`, or else to `swap`
    /// the two. They must be of different sites, not the first look, and not neighbours.
    pub fn rough_loss(&self, ground: &Ground, from: usize, to: usize, swap: bool) -> f64 {
        let look = |place: usize| self.looks[place % self.looks.len()];
        let (site, other) = (look(from), look(to));
        let route = |place: usize, looks: &[u16]| {
            let legs = looks.windows(2).map(|leg| {
                let slots = ground.span(leg[0], leg[1]) as f64;
                slots * (self.strains[place] - self.mean()) + ground.toll(leg[0], leg[1])
            });
            legs.sum::<f64>()
        };
        let ([a, b], [c, d]) = ([look(from - 1), look(from + 1)], [look(to - 1), look(to + 1)]);
        let routes = match swap {
            true => {
                route(from, &[a, other, b]) + route(to, &[c, site, d]) - route(to, &[c, other, d])
            }
            false => route(from, &[a, b]) + route(to, &[other, site, d]) - route(to, &[other, d]),
        };
        let routes = routes - route(from, &[a, site, b]);
        // It takes much longer to price the gaps, which seldom make up for a slot of travel.
        if routes > ground.look_worth / 2.0 {
            return f64::INFINITY;
        }
        routes
            + self.moving_loss(ground, from, to)
            + if swap { self.moving_loss(ground, to, from) } else { 0.0 }
    }

    /// What the gaps of a look's site add if that look had the slot of the one at `to`.
    fn moving_loss(&self, ground: &Ground, from: usize, to: usize) -> f64 {
        let (site, length) = (self.looks[from], self.length());
        let places = self.places(site);
        let others = |place: usize| {
            let split = places.partition_point(|&it| (it as usize) < place);
            let (earlier, later) = places.split_at(split);
            let is_other = |it: &&u32| **it as usize != from;
            let before = earlier.iter().rev().chain(later.iter().rev()).find(is_other)?;
            let after = later.iter().chain(earlier).find(is_other)?;
            let apart =
                |a: usize, b: usize| self.slots[b] - self.slots[a] + i64::from(b < a) * length;
            let (into, out) = (apart(*before as usize, place), apart(place, *after as usize));
            let cost = |gap| ground.gap_cost(site.into(), gap);
            Some(cost(into) + cost(out) - cost(into + out))
        };
        others(to).zip(others(from)).map_or(0.0, |(gained, lost)| gained - lost)
    }

    /// Whether it is better than another by more than rounding.
    pub fn beats(&self, other: &Self, ground: &Ground) -> bool {
        (self.is_late, self.mean()) < (other.is_late, other.mean() - 1e-12 * ground.look_worth)
    }
}

impl Scratch {
    fn touch(&mut self, site: usize) -> &mut [Ends; 2] {
        self.ends[site].get_or_insert_with(|| {
            self.touched.push(site);
            [None; 2]
        })
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use slotd_sdk::Kind;
    use slotd_sdk::patrol::{Camera, Patrol, Plan, Problem, Site, SiteIx};

    use super::*;

    fn random_problem(random: &mut Rng) -> Problem {
        let site = |id: u8| Site::new(id.to_string(), 5.0 * random.f64(), random.u8(..4).into());
        let sites = (0..5).map(site).collect();
        let mut row = || Vec::from_iter((0..5).map(|_| random.u64(..3)));
        let mut camera = Camera::new("camera", (0..5).map(|_| row()).collect());
        let costs = (0..5).map(|_| row().into_iter().map(|cost| cost as f64).collect());
        camera.move_costs = Some(costs.collect());
        Problem::new(sites, vec![camera])
    }

    fn value(problem: &Problem, round: &Round) -> Option<f64> {
        let row = crate::walk::row(
            &problem.cameras[0],
            &Vec::from_iter(round.looks.iter().map(|&it| SiteIx(it.into()))),
        );
        Patrol::value(problem, &Plan { slots: vec![row] }).ok()
    }

    #[test]
    fn the_loss_of_any_change_is_what_the_checker_finds() {
        let mut starved = 0;
        for seed in 0..500 {
            let random = &mut Rng::with_seed(seed);
            let problem = random_problem(random);
            let ground = Ground::new(&problem);
            let mut looks = Vec::from_iter((0..5).chain((0..6).map(|_| random.u16(..5))));
            random.shuffle(&mut looks);
            let start = random.usize(1..=looks.len());
            let old = start..random.usize(start..=looks.len());
            let new = Vec::from_iter((0..random.usize(..5)).map(|_| random.u16(..5)));

            let mut round = Round::new(&ground, looks.clone());
            let loss = round.loss(&ground, old.clone(), &new);
            looks.splice(old, new);
            let before = value(&problem, &round).unwrap();
            let found = value(&problem, &Round::new(&ground, looks))
                .map(|after| (after - before) * round.length() as f64);
            assert_eq!(loss.is_some(), found.is_some(), "seed {seed}");
            assert!((loss.unwrap_or(0.0) - found.unwrap_or(0.0)).abs() < 1e-7, "seed {seed}");
            starved += u32::from(loss.is_none());
        }
        assert!((50..400).contains(&starved));
    }
}
