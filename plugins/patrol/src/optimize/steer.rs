//! Steers from the present ages into a round.
//!
//! Joining the round at some look, perhaps after one look of any other site, has a cost against
//! having been on it all along. Each look is the first of the cheapest such course. Staying on course
//! is always among them, so it does no worse than the round, and starves nothing that the round
//! serves.

use slotd_sdk::patrol::{CameraIx, Draft, Patrol, Position, Problem, SiteIx, State};
use slotd_sdk::{Call, Slot};

use super::beat::Course;

/// With more looks times sites than this, a course is kept for several looks.
const WORK_A_LOOK: usize = 20_000;

/// With more sites that have a `max_gap`, a detour takes too long to check.
const MOST_LIMITED: usize = 32;

/// A long draft keeps to its course after it has chosen so many.
const MOST_CHOICES: usize = 256;

/// The draft for each camera's course, and whether all can be joined within every `max_gap`.
pub fn steer(courses: &[Option<Course>], call: &Call<Patrol>) -> (Draft, bool) {
    let helm = |course| Helm {
        joins: Joins::new(course),
        place: 0,
        left: 0,
        choices: 0,
        expected: None,
        is_in_time: true,
    };
    let mut helms = Vec::from_iter(courses.iter().map(|course| course.map(helm)));
    let problem = call.live.problem();
    let draft = call
        .live
        .walk(call.until, |state, camera| helms[camera].as_mut()?.next(problem, state, camera));
    (draft, helms.iter().flatten().all(|helm| helm.is_in_time))
}

struct Helm<'a> {
    joins: Joins<'a>,
    place: usize,
    /// The looks until it chooses again, and how often it has chosen.
    left: usize,
    choices: usize,
    /// Where and when the camera is free again, unless a pin turns it aside.
    expected: Option<(SiteIx, Slot)>,
    is_in_time: bool,
}

impl Helm<'_> {
    fn next(&mut self, problem: &Problem, state: &State, camera: CameraIx) -> Option<SiteIx> {
        let (Course { sites, round, .. }, now) = (self.joins.course, state.cameras[camera]);
        let is_on_course = self.expected.is_some_and(|(site, free)| {
            (Position::At(site), free) == (now.position, now.free_from)
        });
        let mut detour = None;
        if !is_on_course || self.left == 0 && self.choices < MOST_CHOICES {
            let overrun;
            (overrun, detour, self.place) = self.joins.cheapest(problem, state, camera)?;
            self.is_in_time &= overrun == 0 || self.choices > 0;
            (self.left, self.choices) =
                (1 + round.looks.len() * sites.len() / WORK_A_LOOK, self.choices + 1);
        }
        self.left = self.left.saturating_sub(1);
        let site = sites[detour.unwrap_or(round.looks[self.place].into())];
        self.place = (self.place + usize::from(detour.is_none())) % round.looks.len();
        self.expected = Some((site, state.earliest(problem, camera, site).slot + 1));
        Some(site)
    }
}

struct Joins<'a> {
    course: Course<'a>,
    /// By place and site: the slots from that look to the site's first; 0 for a site left out.
    waits: Vec<f32>,
    /// By place: what the looks after each site's first cost beyond the mean, up to a fixed look.
    sequels: Vec<f64>,
}

impl<'a> Joins<'a> {
    fn new(course @ Course { ground, round, .. }: Course<'a>) -> Self {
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
        Self { course, waits, sequels }
    }

    /// The slots by which it breaks the gaps, the site to look at first if any, and the place to join.
    fn cheapest(
        &self,
        problem: &Problem,
        state: &State,
        camera: CameraIx,
    ) -> Option<(i64, Option<usize>, usize)> {
        let (Course { sites, ground, round }, now) = (self.course, state.cameras[camera].free_from);
        let ages: Vec<_> = sites.iter().map(|&site| 1.0 + state.waited(site, now) as f64).collect();
        let delay = |&site: &SiteIx| state.earliest(problem, camera, site).slot.since(now) as f64;
        let delays: Vec<_> = sites.iter().map(delay).collect();
        let move_costs = match (state.cameras[camera].position, &problem.cameras[camera].move_costs)
        {
            (Position::At(from), Some(costs)) => Some(&costs[from]),
            _ => None,
        };
        let stiffness: Vec<_> = ground.sites.iter().map(|site| site.staleness_cost).collect();
        let whole_stiffness: f64 = stiffness.iter().sum();
        let first_toll = |site: usize| {
            move_costs.map_or(0.0, |it| it[sites[site]]) - ground.sites[site].fixed_cost
        };

        let mut best: Option<(f64, (i64, _, _))> = None;
        let mut offer = |cost: f64, course: (i64, _, _)| {
            // A course must win by more than rounding, or equal ones could put each other off.
            if best.is_none_or(|(least, it)| {
                (course.0, cost) < (it.0, least - 1e-9 * ground.look_worth)
            }) {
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
            let overrun = |slots: f64, first: Option<usize>| {
                let late = |site, gap: f64| ground.overrun(site, gap as i64);
                let each = ground.limited.iter().map(|&it| match slots + f64::from(waits[it]) {
                    wait if first == Some(it) => {
                        late(it, ages[it] + delays[it]).max(late(it, wait - delays[it]))
                    }
                    wait => late(it, ages[it] + wait),
                });
                each.max().unwrap_or(0)
            };
            let joined = round.looks[place];
            let slots = delays[usize::from(joined)];
            offer(
                joining_in(slots) + first_toll(joined.into()),
                (overrun(slots, None), None, place),
            );
            for site in (0..ages.len()).filter(|_| ground.limited.len() <= MOST_LIMITED) {
                let span = ground.span(site as u16, joined) as f64;
                let split =
                    stiffness[site] * (ages[site] + delays[site]) * (span + f64::from(waits[site]));
                let tolls = first_toll(site) + ground.toll(site as u16, joined);
                let slots = delays[site] + span;
                offer(
                    joining_in(slots) - split + tolls,
                    (overrun(slots, Some(site)), Some(site), place),
                );
            }
        }
        best.map(|(_, course)| course)
    }
}
