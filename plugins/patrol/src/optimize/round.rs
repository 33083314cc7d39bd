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
    scratch: Scratch,
}

/// The sites that a change touches, each with its first and last slot before and after.
#[derive(Clone, Default)]
struct Scratch {
    touched: Vec<usize>,
    ends: Vec<Option<[Option<(i64, i64)>; 2]>>,
}

impl Round {
    /// `looks` must have each site that needs visits, and at least one.
    pub fn new(ground: &Ground, looks: Vec<u16>) -> Self {
        let sites = ground.sites.len();
        let scratch = Scratch { touched: Vec::new(), ends: vec![None; sites] };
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
        let Self { looks, slots, places, strains, .. } = self;
        places.iter_mut().for_each(Vec::clear);
        slots.clear();
        let (mut slot, mut cost) = (0, 0.0);
        for (place, (&site, &next)) in
            looks.iter().zip(looks[1..].iter().chain(&looks[..1])).enumerate()
        {
            places[usize::from(site)].push(place as u32);
            slots.push(slot);
            (slot, cost) = (slot + ground.span(site, next), cost + ground.toll(site, next));
        }
        slots.push(slot);
        strains.clear();
        strains.resize(looks.len() + 1, 0.0);
        for (site, places) in places.iter().enumerate() {
            let Some(&last) = places.last() else { continue };
            let (mut from, mut since) = (0, slots[last as usize] - slot);
            let stiffness = ground.sites[site].staleness_cost;
            for &place in places {
                let gap = slots[place as usize] - since;
                cost += ground.gap_cost(site, gap);
                strains[from] += stiffness * gap as f64;
                (from, since) = (place as usize + 1, slots[place as usize]);
                strains[from] -= stiffness * gap as f64;
            }
            strains[from] += stiffness * (slots[places[0] as usize] + slot - since) as f64;
        }
        (1..strains.len()).for_each(|place| strains[place] += strains[place - 1]);
        self.cost = cost;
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

    /// The slots of a plan.
    pub fn row(&self) -> Vec<Option<usize>> {
        let mut row = vec![None; self.length() as usize];
        for (&site, &slot) in self.looks.iter().zip(&self.slots) {
            row[slot as usize] = Some(site.into());
        }
        row
    }
}

impl Scratch {
    fn touch(&mut self, site: usize) -> &mut [Option<(i64, i64)>; 2] {
        self.ends[site].get_or_insert_with(|| {
            self.touched.push(site);
            [None; 2]
        })
    }
}
