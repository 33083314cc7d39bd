//! The checker for a draft.

use std::ops::Range;

use super::value::{blacked_out, out_of_sight};
use super::walk::keeps;
use super::{Draft, Live, Look, Rounds, SiteIx, State};
use crate::violation::known;
use crate::{Slot, Violation};

impl Live {
    /// Whether a draft for the `open` slots keeps every rule.
    pub fn check(&self, draft: &Draft, open: Range<Slot>) -> Result<(), Violation> {
        let problem = self.problem();
        if draft.is_empty()
            && !problem.has_spans()
            && problem.sites.iter().any(|site| site.needs_visits())
            && self.state.cameras.iter().all(|camera| camera.free_from < open.end)
        {
            return Err(Violation::NoLooks { from: open.start, until: open.end });
        }
        let (mut state, mut from) = (self.state.clone(), open.start);
        for look in draft {
            self.check_look(&state, *look, from, &open)?;
            state.look(look);
            from = look.slot;
        }
        let mut pinned =
            problem.camera_indices().filter_map(|camera| state.pinned(problem, camera));
        if let Some(pinned) = pinned.find(|&it| !state.can_wait(problem, it, open.end)) {
            return Err(self.unkept(pinned));
        }
        problem.rounds.as_ref().map_or(Ok(()), |rounds| self.check_gaps(rounds, draft, open.end))
    }

    fn check_look(
        &self,
        state: &State,
        look: Look,
        from: Slot,
        open: &Range<Slot>,
    ) -> Result<(), Violation> {
        let problem = self.problem();
        let site = &known("site", &problem.sites, look.site.0)?.id;
        let camera = known("camera", &problem.cameras, look.camera.0)?;
        out_of_sight(problem, camera, look.site).map_or(Ok(()), Err)?;
        let (slot, earliest) = (look.slot, state.earliest(problem, look.camera, look.site).slot);
        // A look is committed when its move begins, so a distant one would tie the camera up.
        if slot < from || slot > earliest.max(open.end) + open.end.since(open.start) {
            return Err(Violation::NotOpen { item: site.clone(), slot });
        }
        let delay = state.delay(problem, look.camera, look.site);
        if camera.earliest_move_start(slot - delay, delay) != slot - delay {
            return Err(blacked_out(camera, slot));
        }
        if slot < earliest {
            let (camera, site) = (camera.id.clone(), site.clone());
            return Err(Violation::MoveTooFast { camera, site, slot, earliest });
        }
        let missed = state.pinned(problem, look.camera).filter(|&it| !keeps(problem, look, it));
        missed.map_or(Ok(()), |pinned| Err(self.unkept(pinned)))
    }

    fn unkept(&self, pinned: Look) -> Violation {
        Violation::PinBroken {
            item: self.problem().sites[pinned.site].id.clone(),
            slot: pinned.slot,
        }
    }

    /// After missed slots or a failed look a gap may be past keeping, so a late draft passes if the
    /// rounds would do no better.
    fn check_gaps(&self, rounds: &Rounds, draft: &Draft, until: Slot) -> Result<(), Violation> {
        let (Some((lateness, site)), state) = self.latest(draft, until) else { return Ok(()) };
        let problem = self.problem();
        let (least, its_state) = self.latest(&rounds.draft(self, until), until);
        let allowed = least.map_or(0, |it| it.0).max(rounds.lateness(problem, &its_state));
        if lateness.max(rounds.lateness(problem, &state)) <= allowed {
            return Ok(());
        }
        let (item, max_gap) =
            (problem.sites[site].id.clone(), problem.sites[site].max_gap.unwrap_or(0));
        Err(Violation::GapTooLong { item, gap: max_gap + lateness, max_gap })
    }

    /// The site that a draft leaves furthest past its `max_gap`, by how much, and the state after it.
    fn latest(&self, draft: &Draft, until: Slot) -> (Option<(u64, SiteIx)>, State) {
        let (sites, mut state, mut latest) = (&self.problem().sites, self.state.clone(), None);
        let late = |state: &State, site: SiteIx, slot: Slot| {
            let lateness = (slot + 1).since(state.waiting_since[site] + sites[site].max_gap?);
            (lateness > 0).then_some((lateness, site))
        };
        for look in draft {
            latest = latest.max(late(&state, look.site, look.slot));
            state.look(look);
        }
        state.cameras.iter_mut().for_each(|it| it.free_from = it.free_from.max(until));
        let waiting = self.problem().site_indices().filter_map(|site| late(&state, site, until));
        (latest.max(waiting.max()), state)
    }
}
