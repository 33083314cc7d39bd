//! The checker for a patrol draft.

use std::ops::Range;

use super::live::{Draft, Live, Look, State};
use super::problem::{Rounds, SiteIx};
use super::value::{blacked_out, check_in_sight};
use super::walk::keeps_pin;
use crate::violation::known;
use crate::{Slot, Violation};

/// A site that goes unseen for longer than its `max_gap`. The greater of two is the later one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Overrun {
    slots: u64,
    site: SiteIx,
}

impl Live {
    /// Checks that a draft for the `open` slots keeps every rule.
    pub fn check(&self, draft: &Draft, open: Range<Slot>) -> Result<(), Violation> {
        if draft.is_empty() && self.needs_a_look_before(open.end) {
            return Err(Violation::NoLooks { from: open.start, until: open.end });
        }
        let mut state = self.state.clone();
        let mut previous_slot = open.start;
        for &look in draft {
            self.check_look(&state, look, previous_slot, &open)?;
            state.look(&look);
            previous_slot = look.slot;
        }
        self.check_remaining_pins(&state, open.end)?;
        match &self.problem().rounds {
            Some(rounds) => self.check_max_gaps(rounds, draft, open.end),
            None => Ok(()),
        }
    }

    /// Whether an empty draft would leave the cameras idle with no excuse.
    fn needs_a_look_before(&self, until: Slot) -> bool {
        let problem = self.problem();
        !problem.has_spans()
            && problem.sites.iter().any(|site| site.needs_visits())
            && self.state.cameras.iter().all(|camera| camera.free_from < until)
    }

    /// Checks one look against the `state` that the draft's earlier looks lead to.
    fn check_look(
        &self,
        state: &State,
        look: Look,
        previous_slot: Slot,
        open: &Range<Slot>,
    ) -> Result<(), Violation> {
        let problem = self.problem();
        let site = known("site", &problem.sites, look.site.0)?;
        let camera = known("camera", &problem.cameras, look.camera.0)?;
        check_in_sight(problem, camera, look.site)?;

        let slot = look.slot;
        let earliest = state.earliest(problem, look.camera, look.site).slot;
        // A look is committed when its move begins, so a distant one would tie the camera up.
        let latest = earliest.max(open.end) + open.end.since(open.start);
        if slot < previous_slot || slot > latest {
            return Err(Violation::NotOpen { item: site.id.clone(), slot });
        }

        let delay = state.delay(problem, look.camera, look.site);
        let move_start = slot - delay;
        if camera.earliest_move_start(move_start, delay) != move_start {
            return Err(blacked_out(camera, slot));
        }
        if slot < earliest {
            let camera = camera.id.clone();
            return Err(Violation::MoveTooFast { camera, site: site.id.clone(), slot, earliest });
        }
        if let Some(pinned) = state.pinned(problem, look.camera)
            && !keeps_pin(problem, look, pinned)
        {
            return Err(self.pin_broken(pinned));
        }
        Ok(())
    }

    /// A pinned look that the draft leaves out must still be possible for a later draft.
    fn check_remaining_pins(&self, state: &State, until: Slot) -> Result<(), Violation> {
        let problem = self.problem();
        for camera in problem.camera_indices() {
            if let Some(pinned) = state.pinned(problem, camera)
                && !state.can_wait(problem, pinned, until)
            {
                return Err(self.pin_broken(pinned));
            }
        }
        Ok(())
    }

    fn pin_broken(&self, pinned: Look) -> Violation {
        let item = self.problem().sites[pinned.site].id.clone();
        Violation::PinBroken { item, slot: pinned.slot }
    }

    /// After missed slots or a failed look, no draft may be able to keep every `max_gap`. A draft
    /// that overruns one therefore passes if the host's own rounds would do no better.
    fn check_max_gaps(&self, rounds: &Rounds, draft: &Draft, until: Slot) -> Result<(), Violation> {
        let problem = self.problem();
        let (overrun, state_after) = self.worst_overrun(draft, until);
        let Some(overrun) = overrun else {
            return Ok(());
        };
        // Each side also answers for the overruns that it leaves for the rounds that follow it.
        let lateness = overrun.slots.max(rounds.lateness(problem, &state_after));

        let (unavoidable, state_after_rounds) =
            self.worst_overrun(&rounds.draft(self, until), until);
        let unavoidable_slots = unavoidable.map_or(0, |overrun| overrun.slots);
        let allowed = unavoidable_slots.max(rounds.lateness(problem, &state_after_rounds));
        if lateness <= allowed {
            return Ok(());
        }
        let site = &problem.sites[overrun.site];
        let max_gap = site.max_gap.unwrap_or(0);
        Err(Violation::GapTooLong { item: site.id.clone(), gap: max_gap + overrun.slots, max_gap })
    }

    /// Plays a draft up to `until`. Returns its worst overrun, if any, and the state after it.
    fn worst_overrun(&self, draft: &Draft, until: Slot) -> (Option<Overrun>, State) {
        let mut state = self.state.clone();
        let mut worst = None;
        for look in draft {
            worst = worst.max(self.overrun(&state, look.site, look.slot));
            state.look(look);
        }
        state.close(until);
        // A site that is still waiting can be seen in slot `until` at the earliest.
        for site in self.problem().site_indices() {
            worst = worst.max(self.overrun(&state, site, until));
        }
        (worst, state)
    }

    /// The site's overrun if its next look is in `slot`.
    fn overrun(&self, state: &State, site: SiteIx, slot: Slot) -> Option<Overrun> {
        let max_gap = self.problem().sites[site].max_gap?;
        let slots = (slot + 1).since(state.waiting_since[site] + max_gap);
        if slots > 0 { Some(Overrun { slots, site }) } else { None }
    }
}
