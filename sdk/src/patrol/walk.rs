//! Builds drafts that keep to blackouts and pins, whatever sites a strategy heads for.

use super::live::{Draft, Live, Look, State};
use super::problem::{CameraIx, Problem, SiteIx};
use crate::Slot;

impl State {
    /// The camera's next pinned look, among those that it can still make.
    pub fn pinned(&self, problem: &Problem, camera: CameraIx) -> Option<Look> {
        let looks = problem.cameras[camera].pins.iter().filter_map(|&(site, span)| {
            let earliest = self.earliest(problem, camera, site).slot;
            let run = span.next(earliest)?;
            Some(Look::new(camera, site, run.start.max(earliest)))
        });
        looks.min_by_key(|look| look.slot)
    }

    /// Whether the camera could make a pinned look if it started to move no earlier than `slot`.
    pub(super) fn can_wait(&self, problem: &Problem, pinned: Look, slot: Slot) -> bool {
        slot + self.delay(problem, pinned.camera, pinned.site) <= pinned.slot
    }

    /// The camera's next look when a strategy has chosen `wanted` for it, or `None` if it has no
    /// move to start before `until`.
    fn next_look(
        &self,
        problem: &Problem,
        camera: CameraIx,
        wanted: Option<SiteIx>,
        until: Slot,
    ) -> Option<Look> {
        let pinned = self.pinned(problem, camera);
        if let Some(site) = wanted
            && let Some(look) = self.look_that_keeps_pin(problem, camera, site, pinned)
            && look.slot < until + self.delay(problem, camera, look.site)
        {
            return Some(look);
        }
        // The camera would rest, but it must start for a pin that a later draft could not reach.
        pinned.filter(|&pinned| !self.can_wait(problem, pinned, until))
    }

    /// The earliest look at `site`. If that would miss the pin, the camera goes early to the
    /// pinned site instead.
    fn look_that_keeps_pin(
        &self,
        problem: &Problem,
        camera: CameraIx,
        site: SiteIx,
        pinned: Option<Look>,
    ) -> Option<Look> {
        let look = self.earliest(problem, camera, site);
        let Some(pinned) = pinned else {
            return Some(look);
        };
        if keeps_pin(problem, look, pinned) {
            return Some(look);
        }
        let early_look = self.earliest(problem, camera, pinned.site);
        if keeps_pin(problem, early_look, pinned) { Some(early_look) } else { None }
    }
}

/// Whether a look is the pinned one, or leaves enough time to move to it.
pub(super) fn keeps_pin(problem: &Problem, look: Look, pinned: Look) -> bool {
    let delay = problem.cameras[look.camera].delays[look.site][pinned.site];
    look == pinned || look.slot + 1 + delay <= pinned.slot
}

impl Live {
    /// Builds a draft by asking `choose` for a site whenever a camera is free before `until`.
    ///
    /// If `choose` returns `None`, that camera rests. If a site would make the camera miss a pin,
    /// it heads for the pin instead. The camera that is free first is always asked first.
    pub fn walk(
        &self,
        until: Slot,
        mut choose: impl FnMut(&State, CameraIx) -> Option<SiteIx>,
    ) -> Draft {
        let problem = self.problem();
        let mut state = self.state.clone();
        let mut draft = Draft::new();
        let mut active: Vec<_> = problem.camera_indices().collect();
        loop {
            active.retain(|&camera| state.cameras[camera].free_from < until);
            let free_first = active.iter().min_by_key(|&&camera| state.cameras[camera].free_from);
            let Some(&camera) = free_first else { break };
            let wanted = choose(&state, camera);
            match state.next_look(problem, camera, wanted, until) {
                Some(look) => {
                    state.look(&look);
                    draft.push(look);
                }
                None => active.retain(|&other| other != camera),
            }
        }
        draft.sort_by_key(|look| look.slot);
        draft
    }
}
