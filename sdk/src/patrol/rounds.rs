//! Drafts that follow the host's [`Rounds`], against which a strategy's draft is measured.

use super::live::{Draft, Live, State};
use super::problem::{CameraIx, Problem, Rounds, SiteIx};
use crate::Slot;

/// The look of its round that a camera was last sent to, and the slot for which it was planned.
#[derive(Clone, Copy)]
struct Progress {
    position: usize,
    slot: Slot,
}

/// A position at which a camera could enter its round. The least of these is the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct EntryPoint {
    /// The most slots by which any site would then miss its gap.
    lateness: u64,
    /// When the camera would reach the site that has waited longest. This breaks ties, so that a
    /// camera that enters its round again and again starves no site.
    reaches_oldest: Slot,
    position: usize,
}

impl Rounds {
    /// The draft in which each camera enters its round at the best position, and then follows it.
    pub fn draft(&self, live: &Live, until: Slot) -> Draft {
        let problem = live.problem();
        let mut progress: Vec<Option<Progress>> = vec![None; self.looks.len()];
        live.walk(until, |state, camera| {
            let round = &self.looks[camera];
            let position = match progress[camera] {
                // The camera goes on only if it made the last look as planned. A pin may have
                // taken it elsewhere.
                Some(last) if state.waiting_since[round[last.position]] == last.slot + 1 => {
                    (last.position + 1) % round.len()
                }
                _ => self.best_entry(problem, state, camera)?.position,
            };
            let site = round[position];
            let slot = state.earliest(problem, camera, site).slot;
            progress[camera] = Some(Progress { position, slot });
            Some(site)
        })
    }

    /// The most slots by which a site would miss its gap if every camera entered its round now.
    pub(super) fn lateness(&self, problem: &Problem, state: &State) -> u64 {
        let cameras = problem.camera_indices();
        let entries = cameras.filter_map(|camera| self.best_entry(problem, state, camera));
        entries.map(|entry| entry.lateness).max().unwrap_or(0)
    }

    /// The best position at which the camera can enter its round, unless the round is empty.
    fn best_entry(&self, problem: &Problem, state: &State, camera: CameraIx) -> Option<EntryPoint> {
        let round = &self.looks[camera];
        let delays = &problem.cameras[camera].delays;
        let oldest = round.iter().copied().min_by_key(|&site| state.waiting_since[site])?;
        let gaps = self.gaps_in(round);

        // One pass backwards through two laps gives, at each position of the first lap, the
        // distance to every site's next look. Distances are counted back from the end of the laps.
        let mut slots_to_end = 0;
        let mut next_look_to_end = vec![0; problem.sites.len()];
        let mut best: Option<EntryPoint> = None;
        for position in (0..2 * round.len()).rev() {
            let site = round[position % round.len()];
            let next_site = round[(position + 1) % round.len()];
            slots_to_end += 1 + delays[site][next_site];
            next_look_to_end[site] = slots_to_end;
            if position >= round.len() {
                continue;
            }

            let arrival = state.earliest(problem, camera, site).slot;
            let reaches = |site: SiteIx| arrival + (slots_to_end - next_look_to_end[site]);
            let mut lateness = 0;
            for &(site, gap) in &gaps {
                let late_by = (reaches(site) + 1).since(state.waiting_since[site] + gap);
                lateness = late_by.max(lateness);
            }
            let entry = EntryPoint { lateness, reaches_oldest: reaches(oldest), position };
            if best.is_none_or(|best| entry < best) {
                best = Some(entry);
            }
        }
        best
    }

    /// Each site of a round that has a gap to keep, once, with that gap.
    fn gaps_in(&self, round: &[SiteIx]) -> Vec<(SiteIx, u64)> {
        let mut gaps: Vec<_> =
            round.iter().filter_map(|&site| Some((site, self.gaps[site]?))).collect();
        gaps.sort_unstable();
        gaps.dedup();
        gaps
    }
}
