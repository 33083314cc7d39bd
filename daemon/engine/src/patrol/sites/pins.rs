//! Refuses a change that would leave a camera too little time to get to a pin.

use slotd_sdk::patrol::{self as sdk, CameraIx, SiteIx, State};
use slotd_sdk::{Slot, Span};

use super::Sites;
use crate::ledger::Ledger;
use crate::patrol::spec::{Pin, Problem};
use crate::refusal::{Checked, Refusal};

impl Sites {
    /// Every pinned look that a camera can make now must stay possible, and so must a new pin that
    /// happens once. A new pin that repeats begins with the first look that its camera can make.
    pub(super) fn check_pins(
        &self,
        ledger: &Ledger,
        problem: &Problem,
        resolved: &sdk::Problem,
    ) -> Checked {
        if resolved.cameras.iter().all(|camera| camera.pins.is_empty()) {
            return Ok(());
        }
        let mut positions = self.carry_positions(ledger, problem, resolved);
        let mut state = State::new(resolved);
        for camera in resolved.camera_indices() {
            if let Some(carried) = positions.remove(&resolved.cameras[camera].id) {
                carried.put(&mut state, camera);
            }
        }

        for (index, site) in problem.sites.iter().enumerate() {
            for pin in &site.pins {
                let is_named =
                    |camera: &sdk::Camera| camera.id == pin.camera || pin.camera.is_empty();
                let Some(camera) = resolved.cameras.iter().position(is_named) else { continue };
                let camera_id = &resolved.cameras[camera].id;
                let Some(due) = self.next_look_owed(&site.id, camera_id, pin) else { continue };
                let arrival = state.earliest(resolved, CameraIx(camera), SiteIx(index)).slot;
                let earliest = arrival.max(ledger.header.frontier);
                if due < earliest {
                    let remedy = format!(
                        "the camera would not get to {:?} before slot {earliest}; pin a later one, \
                         or make this change after slot {due}",
                        site.id
                    );
                    let field = format_args!("sites[{index}].pins.start");
                    return Err(Refusal::conflict(field, pin.start.0, remedy));
                }
            }
        }
        Ok(())
    }

    /// The slot of the pin's next look that a change must leave possible, if there is one.
    fn next_look_owed(&self, site: &str, camera: &str, pin: &Pin) -> Option<Slot> {
        let known = self.by_id.get(site).filter(|&&old| self.problem.sites[old].pins.contains(pin));
        let Some(&site) = known else {
            return pin.every.is_none().then_some(pin.start);
        };
        // A camera that is away owes no look.
        let camera = self.camera_in_view(camera).filter(|_| !self.absences.contains_key(camera))?;
        let earliest = self.state().earliest(self.live().problem(), camera, site).slot;
        let spans: Vec<_> = Span::new(pin.start..pin.end, pin.every).extended_to_slot_0().collect();
        Some(Span::first(&spans, earliest)?.start.max(earliest))
    }
}
