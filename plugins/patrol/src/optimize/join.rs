//! Prices the ways in which a camera can join its round.
//!
//! A camera may join at any look, perhaps after one look at any other site. Each way has a cost
//! relative to having been on the round all along: that of each site's present gap, which ends at
//! the site's first look after the join, and the round's cost-to-go from there.

use slotd_sdk::patrol::{CameraIx, Position, Problem, SiteIx, State};

use super::camera::TargetRound;
use super::costs::LocalSite;

/// With more sites that have a `max_gap`, a detour takes too long to check.
const MAX_GAPS_FOR_DETOURS: usize = 32;

/// One way to join the round.
#[derive(Clone, Copy)]
pub struct Join {
    /// A site to look at first.
    pub detour: Option<usize>,
    /// The look at which the camera joins.
    pub position: usize,
    /// The most slots by which this breaks a `max_gap`.
    pub overrun: i64,
    cost: f64,
}

pub struct JoinCosts<'a> {
    pub target: TargetRound<'a>,
    /// By position and site, the slots from that look to the site's next. It is 0 for a site that the
    /// round leaves out.
    waits: Vec<f32>,
    /// By position, what the rest of the round costs beyond the mean, apart from each site's first gap.
    costs_to_go: Vec<f64>,
}

/// The camera's situation, for each of its sites.
struct CameraSituation {
    /// The gap that a look in the camera's first free slot would end.
    ages: Vec<f64>,
    /// The slots until the camera could look there.
    delays: Vec<f64>,
    /// The cost of the move there, less what the look saves.
    leg_costs: Vec<f64>,
}

impl<'a> JoinCosts<'a> {
    pub fn new(target: TargetRound<'a>) -> Self {
        let TargetRound { costs, round, .. } = target;
        let sites = costs.sites.len();
        let looks = round.looks.len();
        // Going backwards, each site's next look is at first its first one of the next repetition.
        let mut next_slots = vec![None; sites];
        for (&site, &slot) in round.looks.iter().zip(&round.slots).rev() {
            next_slots[usize::from(site)] = Some(slot + round.length());
        }

        let mut waits = vec![0.0; looks * sites];
        let mut costs_to_go = vec![0.0; looks];
        let mut cost_to_go = 0.0;
        for position in (0..looks).rev() {
            let site = round.looks[position];
            let next = round.looks[(position + 1) % looks];
            let slot = round.slots[position];
            let gap = next_slots[usize::from(site)].replace(slot).map_or(0, |later| later - slot);
            cost_to_go += costs.of_gap(site.into(), gap) + costs.of_leg(site, next)
                - round.cost_per_slot() * costs.leg_slots(site, next) as f64;
            costs_to_go[position] = cost_to_go;
            for (wait, next_slot) in waits[position * sites..].iter_mut().zip(&next_slots) {
                *wait = next_slot.map_or(0, |next_slot| next_slot - slot) as f32;
            }
        }
        Self { target, waits, costs_to_go }
    }

    /// Finds the cheapest of the ways that break the gaps least.
    pub fn cheapest(&self, problem: &Problem, state: &State, camera: CameraIx) -> Option<Join> {
        let TargetRound { costs, round, .. } = self.target;
        let start = self.start(problem, state, camera);
        let staleness_costs: Vec<_> = costs.sites.iter().map(|site| site.staleness_cost).collect();
        let total_staleness_cost: f64 = staleness_costs.iter().sum();
        let tries_detours = costs.sites_with_max_gap.len() <= MAX_GAPS_FOR_DETOURS;

        let mut best: Option<Join> = None;
        let mut consider = |join: Join| {
            // A way must win by more than rounding, or equal ones could put each other off for ever.
            let margin = 1e-9 * costs.look_worth;
            if best
                .is_none_or(|best| (join.overrun, join.cost) < (best.overrun, best.cost - margin))
            {
                best = Some(join);
            }
        };
        for (position, waits) in self.waits.chunks(start.ages.len()).enumerate() {
            // The cost of the present gaps is quadratic in the slots until the join.
            let mut cost_at_once = 0.0;
            let mut slope = 0.0;
            for ((age, &wait), staleness_cost) in start.ages.iter().zip(waits).zip(&staleness_costs)
            {
                let gap = age + f64::from(wait);
                cost_at_once += staleness_cost * gap * gap / 2.0;
                slope += staleness_cost * gap;
            }
            let cost_of_joining_in = |slots: f64| {
                cost_at_once
                    + slots * (slope + total_staleness_cost * slots / 2.0 - round.cost_per_slot())
                    + self.costs_to_go[position]
            };

            let joined = round.looks[position];
            let slots = start.delays[usize::from(joined)];
            let cost = cost_of_joining_in(slots) + start.leg_costs[usize::from(joined)];
            consider(Join {
                detour: None,
                position,
                overrun: self.overrun(&start, waits, slots, None),
                cost,
            });
            if !tries_detours {
                continue;
            }
            for site in 0..start.ages.len() {
                // The detour splits its site's gap in two, which saves their product.
                let leg_slots = costs.leg_slots(site as LocalSite, joined) as f64;
                let first_part = start.ages[site] + start.delays[site];
                let saving =
                    staleness_costs[site] * first_part * (leg_slots + f64::from(waits[site]));
                let leg_costs = start.leg_costs[site] + costs.of_leg(site as LocalSite, joined);
                let slots = start.delays[site] + leg_slots;
                let cost = cost_of_joining_in(slots) - saving + leg_costs;
                let detour = Some(site);
                consider(Join {
                    detour,
                    position,
                    overrun: self.overrun(&start, waits, slots, detour),
                    cost,
                });
            }
        }
        best
    }

    fn start(&self, problem: &Problem, state: &State, camera: CameraIx) -> CameraSituation {
        let TargetRound { sites, costs, .. } = self.target;
        let now = state.cameras[camera].free_from;
        let delay = |&site: &SiteIx| state.earliest(problem, camera, site).slot.since(now) as f64;
        let move_cost = |site: SiteIx| match (
            state.cameras[camera].position,
            &problem.cameras[camera].move_costs,
        ) {
            (Position::At(from), Some(move_costs)) => move_costs[from][site],
            _ => 0.0,
        };
        let own_sites = sites.iter().zip(&costs.sites);
        CameraSituation {
            ages: sites.iter().map(|&site| 1.0 + state.waited(site, now) as f64).collect(),
            delays: sites.iter().map(delay).collect(),
            leg_costs: own_sites.map(|(&index, site)| move_cost(index) - site.fixed_cost).collect(),
        }
    }

    /// The most slots by which any `max_gap` breaks, if the camera joins in `slots` at the position
    /// that has these `waits`.
    #[inline(always)]
    fn overrun(
        &self,
        start: &CameraSituation,
        waits: &[f32],
        slots: f64,
        detour: Option<usize>,
    ) -> i64 {
        let costs = self.target.costs;
        let mut worst = 0;
        for &site in &costs.sites_with_max_gap {
            let wait = slots + f64::from(waits[site]);
            let longest_gap = if detour == Some(site) {
                (start.ages[site] + start.delays[site]).max(wait - start.delays[site])
            } else {
                start.ages[site] + wait
            };
            worst = worst.max(costs.overrun(site, longest_gap as i64));
        }
        worst
    }
}
