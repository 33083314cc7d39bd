//! A cycle of looks, which prices an edit in time that grows only with the edit.
//!
//! An edit that adds slots lengthens one gap of every site. Gap costs are quadratic, so two sums
//! price that for all the sites that the edit does not touch: `delay_costs` is the slope, and
//! `total_staleness_cost` is the curvature.

use std::ops::Range;

use super::costs::{Costs, LocalSite};

#[derive(Clone, Default)]
pub struct Round {
    /// After any change to these, [`recompute`](Self::recompute) must be called.
    pub looks: Vec<LocalSite>,
    /// The slot of each look, and after them the length of the cycle.
    pub slots: Vec<i64>,
    /// For each site, its positions among the looks.
    positions: Vec<Vec<u32>>,
    /// For each position, what a delay just before it costs for each slot, to first order. That is
    /// the sum of each site's staleness cost times its gap across that point.
    delay_costs: Vec<f64>,
    total_staleness_cost: f64,
    /// The cost of going through the whole round once.
    cost: f64,
    pub breaks_max_gap: bool,
    scratch: Scratch,
}

/// What is done with two looks that lie far apart.
#[derive(Clone, Copy)]
pub enum Exchange {
    Swap,
    /// The first look moves to just behind the second.
    MoveBehind,
}

/// The slots of a site's first and last look within a run of looks, if it has any there.
type FirstAndLast = Option<(i64, i64)>;

/// The two sides of an edit, as indices.
const OLD: usize = 0;
const NEW: usize = 1;

/// Working memory, which is kept so that no move allocates.
#[derive(Clone, Default)]
struct Scratch {
    /// The sites that the edit touches.
    touched: Vec<usize>,
    /// For each of those sites, its looks within the edit on both sides.
    within_edit: Vec<Option<[FirstAndLast; 2]>>,
    /// The position and the slot of each site's latest look, while the round is recomputed.
    last_looks: Vec<(usize, i64)>,
}

impl Scratch {
    fn touch(&mut self, site: usize) -> &mut [FirstAndLast; 2] {
        self.within_edit[site].get_or_insert_with(|| {
            self.touched.push(site);
            [None; 2]
        })
    }
}

impl Round {
    /// `looks` must have each site that needs visits.
    pub fn new(costs: &Costs, looks: Vec<LocalSite>) -> Self {
        debug_assert!(!looks.is_empty());
        let sites = costs.sites.len();
        let mut round = Self {
            looks,
            positions: vec![Vec::new(); sites],
            total_staleness_cost: costs.sites.iter().map(|site| site.staleness_cost).sum(),
            scratch: Scratch {
                touched: Vec::new(),
                within_edit: vec![None; sites],
                last_looks: vec![(0, 0); sites],
            },
            ..Self::default()
        };
        round.recompute(costs);
        round
    }

    pub fn length(&self) -> i64 {
        self.slots[self.looks.len()]
    }

    /// This leaves out what every round costs, so it may be negative.
    pub fn cost_per_slot(&self) -> f64 {
        self.cost / self.length() as f64
    }

    pub fn positions(&self, site: LocalSite) -> &[u32] {
        &self.positions[usize::from(site)]
    }

    /// Whether it is better than another by more than rounding. Keeping every `max_gap` comes first.
    pub fn beats(&self, other: &Self, costs: &Costs) -> bool {
        let to_beat = other.cost_per_slot() - 1e-12 * costs.look_worth;
        (self.breaks_max_gap, self.cost_per_slot()) < (other.breaks_max_gap, to_beat)
    }

    /// Works out everything else from the looks.
    pub fn recompute(&mut self, costs: &Costs) {
        let cost_of_legs = self.recompute_slots(costs);
        self.recompute_gaps(costs, cost_of_legs);
    }

    /// Returns the cost of the legs.
    fn recompute_slots(&mut self, costs: &Costs) -> f64 {
        let Self { looks, slots, positions, scratch, .. } = self;
        for own in positions.iter_mut() {
            own.clear();
        }
        slots.clear();
        let mut slot = 0;
        let mut cost = 0.0;
        let next_looks = looks[1..].iter().chain(&looks[..1]);
        for (position, (&site, &next)) in looks.iter().zip(next_looks).enumerate() {
            positions[usize::from(site)].push(position as u32);
            slots.push(slot);
            scratch.last_looks[usize::from(site)] = (position, slot);
            slot += costs.leg_slots(site, next);
            cost += costs.of_leg(site, next);
        }
        slots.push(slot);
        cost
    }

    /// Adds the gaps to `cost`. Each site's first gap starts at its last look of the repetition before.
    fn recompute_gaps(&mut self, costs: &Costs, mut cost: f64) {
        let length = self.length();
        let Self { looks, slots, delay_costs, scratch, .. } = self;
        delay_costs.clear();
        delay_costs.resize(looks.len() + 1, 0.0);
        let mut breaks_max_gap = false;

        // `delay_costs` first gets the differences: each gap adds its part after the look that opens
        // it, and takes it off after the look that closes it.
        let mut across_the_ends = 0.0;
        for (position, (&site, &slot)) in looks.iter().zip(&*slots).enumerate() {
            let site = usize::from(site);
            let (last_position, last_slot) =
                std::mem::replace(&mut scratch.last_looks[site], (position, slot));
            let laps_back = i64::from(last_position >= position);
            let gap = slot - last_slot + laps_back * length;
            cost += costs.of_gap(site, gap);
            breaks_max_gap |= costs.overrun(site, gap) > 0;

            let delay_cost = costs.sites[site].staleness_cost * gap as f64;
            across_the_ends += laps_back as f64 * delay_cost;
            delay_costs[last_position + 1] += delay_cost;
            delay_costs[position + 1] -= delay_cost;
        }
        let mut sum = across_the_ends;
        for delay_cost in delay_costs {
            sum += *delay_cost;
            *delay_cost = sum;
        }
        self.cost = cost;
        self.breaks_max_gap = breaks_max_gap;
    }

    /// What it would cost, over the cycle's present length, to replace the looks in `old` with `new`.
    /// Returns `None` if that starves a site.
    pub fn edit_loss(
        &mut self,
        costs: &Costs,
        old: Range<usize>,
        new: &[LocalSite],
    ) -> Option<f64> {
        debug_assert!(old.start > 0, "the first look anchors the slots, and is never edited");
        let mut scratch = std::mem::take(&mut self.scratch);
        let (old_cost, old_end) =
            self.trace_run(costs, &old, &self.looks[old.clone()], OLD, &mut scratch);
        let (new_cost, new_end) = self.trace_run(costs, &old, new, NEW, &mut scratch);
        // The penalty for a broken `max_gap` is not quadratic, so those sites are priced one by one.
        for &site in &costs.sites_with_max_gap {
            scratch.touch(site);
        }
        let outer_loss = self.outer_gaps_loss(costs, &mut scratch, old, new_end - old_end);
        self.scratch = scratch;

        // The added slots also spread the round's cost over more time.
        let length = self.length() as f64;
        let added_slots = (new_end - old_end) as f64;
        let loss = new_cost - old_cost + outer_loss? - self.cost_per_slot() * added_slots;
        Some(loss * length / (length + added_slots))
    }

    /// Follows `run` as if it stood in the positions `edit`, and notes its looks on one `side`. Returns
    /// the cost of its legs and of the gaps within it, and the slot of the look after it.
    #[inline(always)]
    fn trace_run(
        &self,
        costs: &Costs,
        edit: &Range<usize>,
        run: &[LocalSite],
        side: usize,
        scratch: &mut Scratch,
    ) -> (f64, i64) {
        let mut at = self.looks[edit.start - 1];
        let mut slot = self.slots[edit.start - 1];
        let mut cost = 0.0;
        for &site in run {
            slot += costs.leg_slots(at, site);
            cost += costs.of_leg(at, site);
            at = site;
            let seen = &mut scratch.touch(site.into())[side];
            match seen {
                Some((_, last)) => {
                    cost += costs.of_gap(site.into(), slot - *last);
                    *last = slot;
                }
                None => *seen = Some((slot, slot)),
            }
        }
        let next = self.looks[edit.end % self.looks.len()];
        (cost + costs.of_leg(at, next), slot + costs.leg_slots(at, next))
    }

    /// Prices the gaps that lead into the edit, out of it and across it. It leaves `scratch` empty.
    fn outer_gaps_loss(
        &self,
        costs: &Costs,
        scratch: &mut Scratch,
        edit: Range<usize>,
        added_slots: i64,
    ) -> Option<f64> {
        let length = self.length();
        let mut untouched_delay_cost = self.delay_costs[edit.start];
        let mut untouched_staleness_cost = self.total_staleness_cost;
        let mut loss = 0.0;
        let mut starves = false;
        for site in scratch.touched.drain(..) {
            let within = scratch.within_edit[site].take().unwrap_or_default();
            let around = self.looks_around(site, &edit);
            // The first of the two is the gap into the edit or across it, and the second leads out.
            let gaps = |within, added_slots| match (around, within) {
                (Some((before, after)), Some((first, last))) => {
                    [first - before, after + added_slots - last]
                }
                (Some((before, after)), None) => [after + added_slots - before, 0],
                (None, Some((first, last))) => [first + length + added_slots - last, 0],
                (None, None) => [0, 0],
            };
            let old_gaps = gaps(within[OLD], 0);
            let new_gaps = gaps(within[NEW], added_slots);
            let cost = |[into, out]: [i64; 2]| costs.of_gap(site, into) + costs.of_gap(site, out);
            loss += cost(new_gaps) - cost(old_gaps);
            starves |= new_gaps[0] == 0 && costs.sites[site].needs_visits();
            untouched_delay_cost -= costs.sites[site].staleness_cost * old_gaps[0] as f64;
            untouched_staleness_cost -= costs.sites[site].staleness_cost;
        }
        let delay = added_slots as f64;
        (!starves).then_some(
            loss + delay * (untouched_delay_cost + untouched_staleness_cost * delay / 2.0),
        )
    }

    /// The slots of a site's last look before the edit and its first after, if it has any outside the
    /// edit. They may lie in the round's repetitions before and after.
    fn looks_around(&self, site: usize, edit: &Range<usize>) -> Option<(i64, i64)> {
        let positions = &self.positions[site];
        let earlier =
            &positions[..positions.partition_point(|&position| (position as usize) < edit.start)];
        let later =
            &positions[positions.partition_point(|&position| (position as usize) < edit.end)..];
        let slot = |position: &u32| self.slots[*position as usize];
        let before = earlier.last().map(slot).or_else(|| Some(slot(later.last()?) - self.length()));
        let after =
            later.first().map(slot).or_else(|| Some(slot(earlier.first()?) + self.length()));
        before.zip(after)
    }

    /// The empty slots that it would add to replace the looks in `old` with `new`.
    pub fn added_empty_slots(&self, costs: &Costs, old: Range<usize>, new: &[LocalSite]) -> i64 {
        let mut at = self.looks[old.start - 1];
        let mut new_slots = 0;
        for &site in new.iter().chain([&self.looks[old.end % self.looks.len()]]) {
            new_slots += costs.leg_slots(at, site);
            at = site;
        }
        let old_slots = self.slots[old.end] - self.slots[old.start - 1];
        (new_slots - new.len() as i64) - (old_slots - old.len() as i64)
    }

    /// Estimates the loss of an exchange of the looks at `from` and `to`. They must be of different
    /// sites, not the first look, and not neighbours.
    pub fn estimate_exchange_loss(
        &self,
        costs: &Costs,
        from: usize,
        to: usize,
        exchange: Exchange,
    ) -> f64 {
        let look = |position: usize| self.looks[position % self.looks.len()];
        let travel = |position: usize, sites: &[LocalSite]| {
            let legs = sites.windows(2).map(|leg| {
                let slots = costs.leg_slots(leg[0], leg[1]) as f64;
                slots * (self.delay_costs[position] - self.cost_per_slot())
                    + costs.of_leg(leg[0], leg[1])
            });
            legs.sum::<f64>()
        };
        let [before_from, site, after_from] = [look(from - 1), look(from), look(from + 1)];
        let [before_to, other, after_to] = [look(to - 1), look(to), look(to + 1)];
        let new_travel = match exchange {
            Exchange::Swap => {
                travel(from, &[before_from, other, after_from])
                    + travel(to, &[before_to, site, after_to])
                    - travel(to, &[before_to, other, after_to])
            }
            Exchange::MoveBehind => {
                travel(from, &[before_from, after_from]) + travel(to, &[other, site, after_to])
                    - travel(to, &[other, after_to])
            }
        };
        let travel_loss = new_travel - travel(from, &[before_from, site, after_from]);
        // It takes much longer to price the gaps, which seldom make up for a slot of travel.
        if travel_loss > costs.look_worth / 2.0 {
            return f64::INFINITY;
        }
        let loss = travel_loss + self.gaps_loss_of_move(costs, from, to);
        match exchange {
            Exchange::Swap => loss + self.gaps_loss_of_move(costs, to, from),
            Exchange::MoveBehind => loss,
        }
    }

    /// What the gaps of a look's site would lose if that look had the slot of the one at `to`.
    fn gaps_loss_of_move(&self, costs: &Costs, from: usize, to: usize) -> f64 {
        let site = self.looks[from];
        let positions = self.positions(site);
        let slots_between =
            |a: usize, b: usize| self.slots[b] - self.slots[a] + i64::from(b < a) * self.length();
        // This is what a look at a position costs among the site's other looks, if there are any.
        let look_loss = |position: usize| {
            let (earlier, later) =
                positions.split_at(positions.partition_point(|&own| (own as usize) < position));
            let is_other = |own: &&u32| **own as usize != from;
            let before = earlier.iter().rev().chain(later.iter().rev()).find(is_other)?;
            let after = later.iter().chain(earlier).find(is_other)?;
            let into = slots_between(*before as usize, position);
            let out = slots_between(position, *after as usize);
            let cost = |gap| costs.of_gap(site.into(), gap);
            Some(cost(into) + cost(out) - cost(into + out))
        };
        look_loss(to).zip(look_loss(from)).map_or(0.0, |(there, here)| there - here)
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
        let move_costs = (0..5).map(|_| row().into_iter().map(|cost| cost as f64).collect());
        camera.move_costs = Some(move_costs.collect());
        Problem::new(sites, vec![camera])
    }

    fn value(problem: &Problem, round: &Round) -> Option<f64> {
        let looks: Vec<_> = round.looks.iter().map(|&site| SiteIx(site.into())).collect();
        let row = crate::walk::cycle_row(&problem.cameras[0], &looks);
        Patrol::value(problem, &Plan { slots: vec![row] }).ok()
    }

    #[test]
    fn the_loss_of_any_change_is_what_the_checker_finds() {
        let mut starved = 0;
        for seed in 0..500 {
            let random = &mut Rng::with_seed(seed);
            let problem = random_problem(random);
            let costs = Costs::new(&problem);
            let mut looks = Vec::from_iter((0..5).chain((0..6).map(|_| random.u16(..5))));
            random.shuffle(&mut looks);
            let start = random.usize(1..=looks.len());
            let old = start..random.usize(start..=looks.len());
            let new = Vec::from_iter((0..random.usize(..5)).map(|_| random.u16(..5)));

            let mut round = Round::new(&costs, looks.clone());
            let loss = round.edit_loss(&costs, old.clone(), &new);
            looks.splice(old, new);
            let before = value(&problem, &round).unwrap();
            let found = value(&problem, &Round::new(&costs, looks))
                .map(|after| (after - before) * round.length() as f64);
            assert_eq!(loss.is_some(), found.is_some(), "seed {seed}");
            assert!((loss.unwrap_or(0.0) - found.unwrap_or(0.0)).abs() < 1e-7, "seed {seed}");
            starved += u32::from(loss.is_none());
        }
        assert!((50..400).contains(&starved));
    }
}
