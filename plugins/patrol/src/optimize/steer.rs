//! Steers from the present ages into a round.
//!
//! Joining the round at some look, perhaps after one look of any other site, has a cost against
//! having been on it all along. Each look is the first of the cheapest such course. Staying on course
//! is always among them, so it does no worse than the round, and starves nothing that the round
//! serves.

use slotd_sdk::patrol::{Draft, Patrol, Problem, SiteIx, State};
use slotd_sdk::{Call, Slot};

use super::ground::Ground;
use super::round::Round;
use crate::walk::{CAMERA, looks};

/// With more looks times sites than this, a course is kept for several looks.
const WORK_A_LOOK: usize = 20_000;

/// A long draft keeps to its course after it has chosen so many.
const MOST_CHOICES: usize = 256;

pub fn steer(ground: &Ground, round: &Round, call: &Call<Patrol>) -> Draft {
    let (problem, joins) = (call.live.problem(), Joins::new(ground, round));
    let kept_for = round.looks.len() * ground.sites.len() / WORK_A_LOOK;
    let (mut place, mut left, mut choices) = (0, 0_usize, 0..MOST_CHOICES);
    looks(call, |state| {
        let detour;
        (detour, place, left) = match left {
            0 if choices.next().is_some() => {
                joins.cheapest(problem, state).map(|(detour, place)| (detour, place, kept_for))?
            }
            _ => (None, place, left.saturating_sub(1)),
        };
        let site = detour.unwrap_or_else(|| {
            let site = round.looks[place];
            place = (place + 1) % round.looks.len();
            site.into()
        });
        Some(state.earliest(problem, CAMERA, SiteIx(site)))
    })
}

struct Joins<'a> {
    ground: &'a Ground,
    round: &'a Round,
    /// By place and site: the slots from that look to the site's first; 0 for a site left out.
    waits: Vec<f32>,
    /// By place: what the looks after each site's first cost beyond the mean, up to a fixed look.
    sequels: Vec<f64>,
}

impl<'a> Joins<'a> {
    fn new(ground: &'a Ground, round: &'a Round) -> Self {
        let (sites, looks, length) = (ground.sites.len(), round.looks.len(), round.length());
        let (mut waits, mut sequels) = (vec![0.0; looks * sites], vec![0.0; looks]);
        let (mut next_slots, mut sequel) = (vec![None; sites], 0.0);
        for (lap, place) in
            [1, 0].into_iter().flat_map(|lap| (0..looks).rev().map(move |it| (lap, it)))
        {
            let (site, next) = (round.looks[place], round.looks[(place + 1) % looks]);
            let slot = round.slots[place] + lap * length;
            let gap = next_slots[usize::from(site)].replace(slot).map_or(0, |later| later - slot);
            if lap == 0 {
                sequel += ground.gap_cost(site.into(), gap) + ground.toll(site, next)
                    - round.mean() * ground.span(site, next) as f64;
                sequels[place] = sequel;
                let row = waits[place * sites..].iter_mut().zip(&next_slots);
                row.for_each(|(wait, next)| *wait = next.map_or(0, |next| next - slot) as f32);
            }
        }
        Self { ground, round, waits, sequels }
    }

    /// The site to look at first, if any, and the place at which to join.
    fn cheapest(&self, problem: &Problem, state: &State) -> Option<(Option<usize>, usize)> {
        let Self { ground, round, .. } = *self;
        let now: Slot = state.cameras[CAMERA].free_from;
        let sites = || problem.site_indices();
        let ages: Vec<_> = sites().map(|site| 1.0 + state.waited(site, now) as f64).collect();
        let delay = |site| state.earliest(problem, CAMERA, site).slot.since(now) as f64;
        let delays: Vec<_> = sites().map(delay).collect();
        let stiffness: Vec<_> = ground.sites.iter().map(|site| site.staleness_cost).collect();
        let whole_stiffness: f64 = stiffness.iter().sum();
        let first_toll = |site: usize| -ground.sites[site].fixed_cost;

        let mut best: Option<(f64, _)> = None;
        let mut offer = |cost: f64, course| {
            // A course must win by more than rounding, or equal ones could put each other off.
            if best.is_none_or(|(least, _)| cost < least - 1e-9 * ground.look_worth) {
                best = Some((cost, course));
            }
        };
        for (place, waits) in self.waits.chunks(ages.len()).enumerate() {
            let (mut squares, mut strain) = (0.0, 0.0);
            for ((age, &wait), stiffness) in ages.iter().zip(waits).zip(&stiffness) {
                let gap = age + f64::from(wait);
                (squares, strain) =
                    (squares + stiffness * gap * gap / 2.0, strain + stiffness * gap);
            }
            let joining_in = |slots: f64| {
                squares
                    + slots * (strain + whole_stiffness * slots / 2.0 - round.mean())
                    + self.sequels[place]
            };
            let joined = round.looks[place];
            offer(
                joining_in(delays[usize::from(joined)]) + first_toll(joined.into()),
                (None, place),
            );
            for site in 0..ages.len() {
                let span = ground.span(site as u16, joined) as f64;
                let split =
                    stiffness[site] * (ages[site] + delays[site]) * (span + f64::from(waits[site]));
                let tolls = first_toll(site) + ground.toll(site as u16, joined);
                offer(joining_in(delays[site] + span) - split + tolls, (Some(site), place));
            }
        }
        best.map(|(_, course)| course)
    }
}
