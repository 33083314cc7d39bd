//! The host's own way to keep every `max_gap`, which a draft is measured against.

use serde::{Deserialize, Serialize};

use super::{CameraIx, Draft, Live, Problem, SiteIx, State};
use crate::Slot;

/// Cycles of looks that keep every `max_gap` and come back to every site that needs visits.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rounds {
    /// For each camera; no two share a site.
    pub looks: Vec<Vec<SiteIx>>,
    /// For each site, its `max_gap` less the time that blackouts and pins may take. It is longer
    /// where the host has found no way to keep it, and absent where a pin keeps it.
    pub gaps: Vec<Option<u64>>,
}

impl Rounds {
    /// These rounds.
    pub fn new(looks: Vec<Vec<SiteIx>>, gaps: Vec<Option<u64>>) -> Self {
        Self { looks, gaps }
    }

    /// The draft that follows them, from where each camera joins its own best.
    pub fn draft(&self, live: &Live, until: Slot) -> Draft {
        let problem = live.problem();
        let mut courses: Vec<Option<(usize, Slot)>> = vec![None; self.looks.len()];
        live.walk(until, |state, camera| {
            let looks = &self.looks[camera];
            let on_course =
                |&(place, slot): &(usize, Slot)| state.waiting_since[looks[place]] == slot + 1;
            let next =
                courses[camera].filter(on_course).map(|(place, _)| (place + 1) % looks.len());
            let place = next.or_else(|| Some(self.join(problem, state, camera)?.1))?;
            courses[camera] = Some((place, state.earliest(problem, camera, looks[place]).slot));
            Some(looks[place])
        })
    }

    /// By how many slots the latest site would miss its gap if all joined now.
    pub(super) fn lateness(&self, problem: &Problem, state: &State) -> u64 {
        problem
            .camera_indices()
            .filter_map(|it| Some(self.join(problem, state, it)?.0))
            .max()
            .unwrap_or(0)
    }

    /// The least lateness, and its place. Among equals it is the one that comes soonest to the site that
    /// has waited longest, so that joining again and again starves none.
    fn join(&self, problem: &Problem, state: &State, camera: CameraIx) -> Option<(u64, usize)> {
        let (looks, delays) = (&self.looks[camera], &problem.cameras[camera].delays);
        let oldest = looks.iter().copied().min_by_key(|&site| state.waiting_since[site])?;
        let mut limited =
            Vec::from_iter(looks.iter().filter_map(|&site| Some((site, self.gaps[site]?))));
        limited.sort_unstable();
        limited.dedup();
        // Going back through two laps: the slots from here, and from each site's next look, to their end.
        let (mut left, mut left_at, mut best) = (0, vec![0; problem.sites.len()], None);
        for place in (0..2 * looks.len()).rev() {
            let site = looks[place % looks.len()];
            left += 1 + delays[site][looks[(place + 1) % looks.len()]];
            left_at[site] = left;
            if place < looks.len() {
                let arrival = state.earliest(problem, camera, site).slot;
                let reaches = |site: SiteIx| arrival + (left - left_at[site]);
                let late = limited
                    .iter()
                    .map(|&(it, gap)| (reaches(it) + 1).since(state.waiting_since[it] + gap));
                let offer = (late.max().unwrap_or(0), reaches(oldest), place);
                best = Some(best.map_or(offer, |best| offer.min(best)));
            }
        }
        best.map(|(lateness, _, place)| (lateness, place))
    }
}
