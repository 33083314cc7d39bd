//! Drafts that keep to blackouts and pins, whatever sites a strategy heads for.

use super::{CameraIx, Draft, Live, Look, Problem, SiteIx, State};
use crate::Slot;

impl State {
    /// The camera's next pinned look, among those that it can still make.
    pub fn pinned(&self, problem: &Problem, camera: CameraIx) -> Option<Look> {
        let looks = problem.cameras[camera].pins.iter().filter_map(|(site, span)| {
            let earliest = self.earliest(problem, camera, *site).slot;
            Some(Look::new(camera, *site, span.next(earliest)?.start.max(earliest)))
        });
        looks.min_by_key(|look| look.slot)
    }

    /// Whether the camera could make a pinned look if it set off no earlier than `slot`.
    pub(super) fn can_wait(&self, problem: &Problem, pinned: Look, slot: Slot) -> bool {
        slot + self.delay(problem, pinned.camera, pinned.site) <= pinned.slot
    }
}

/// Whether a look is a pinned one, or leaves the time for it.
pub(super) fn keeps(problem: &Problem, look: Look, pinned: Look) -> bool {
    look == pinned
        || look.slot + 1 + problem.cameras[look.camera].delays[look.site][pinned.site]
            <= pinned.slot
}

impl Live {
    /// The draft in which each camera, whenever it is free before `until`, heads for the site that
    /// `choose` names, or rests if that is none. Where that would miss a pin, it heads for the pin.
    pub fn walk(
        &self,
        until: Slot,
        mut choose: impl FnMut(&State, CameraIx) -> Option<SiteIx>,
    ) -> Draft {
        let (problem, mut state, mut draft) = (self.problem(), self.state.clone(), Draft::new());
        let mut walking = Vec::from_iter(problem.camera_indices());
        loop {
            walking.retain(|&camera| state.cameras[camera].free_from < until);
            let Some(&camera) = walking.iter().min_by_key(|&&it| state.cameras[it].free_from)
            else {
                break;
            };
            let pinned = state.pinned(problem, camera);
            let sites = choose(&state, camera)
                .into_iter()
                .flat_map(|it| [it].into_iter().chain(pinned.map(|it| it.site)));
            let mut looks = sites.map(|site| state.earliest(problem, camera, site));
            let look = looks.find(|&look| pinned.is_none_or(|pinned| keeps(problem, look, pinned)));
            let look = look.filter(|it| it.slot < until + state.delay(problem, camera, it.site));
            match look.or(pinned.filter(|&it| !state.can_wait(problem, it, until))) {
                Some(look) => {
                    state.look(&look);
                    draft.push(look);
                }
                None => walking.retain(|&it| it != camera),
            }
        }
        draft.sort_by_key(|look| look.slot);
        draft
    }
}
