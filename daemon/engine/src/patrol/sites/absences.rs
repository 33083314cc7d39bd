//! Cameras that are down or held by an operator. The others share out their sites meanwhile.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use slotd_sdk::Slot;
use slotd_sdk::patrol::{CameraState, Change, Position};

use super::Sites;
use crate::commitment::{Order, Outcome};
use crate::event::EventKind;
use crate::items::Items;
use crate::ledger::Ledger;
use crate::patrol::spec::{Problem, Site};
use crate::refusal::{Checked, Refusal};

/// A hold is a lease, so that a camera comes back even if its operator does not.
const LONGEST_HOLD: Duration = Duration::from_hours(24);

/// Why a camera gets no orders. The default value means that it is present.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Absence {
    pub down: bool,
    pub held_until: Option<Slot>,
}

impl Absence {
    fn is_present(&self) -> bool {
        *self == Self::default()
    }
}

/// Where an operator has left a camera.
#[derive(Clone, Debug, PartialEq)]
pub enum Bearing {
    Site(String),
    Angles { pan_deg: f64, tilt_deg: f64 },
}

impl Sites {
    pub fn absences(&self) -> impl Iterator<Item = (&String, &Absence)> {
        self.absences.iter()
    }

    fn absence(&self, id: &str) -> Checked<Absence> {
        self.find_camera(id)?;
        Ok(self.absences.get(id).copied().unwrap_or_default())
    }

    pub(crate) fn hold(&mut self, ledger: &mut Ledger, id: &str, duration: Duration) -> Checked {
        if duration.is_zero() || duration > LONGEST_HOLD {
            let remedy = "use above 0s and up to 24h, and renew it for longer";
            return Err(Refusal::invalid("duration", duration, remedy));
        }
        let held_until = Some(ledger.header.next_slot + ledger.header.clock.slots_in(duration));
        self.set_absence(ledger, id, Absence { held_until, ..self.absence(id)? }, None)
    }

    pub(crate) fn release(
        &mut self,
        ledger: &mut Ledger,
        id: &str,
        bearing: Option<Bearing>,
    ) -> Checked {
        let pointing_at = match bearing {
            Some(Bearing::Site(site)) => {
                Some(self.problem.sites[self.find("site", &site)?].clone())
            }
            Some(Bearing::Angles { pan_deg, tilt_deg }) => {
                Some(self.unnamed_site(id, pan_deg, tilt_deg)?)
            }
            None => None,
        };
        self.set_absence(ledger, id, Absence { held_until: None, ..self.absence(id)? }, pointing_at)
    }

    /// Checks a direction for a camera, and returns it as a site without an id.
    fn unnamed_site(&self, camera: &str, pan_deg: f64, tilt_deg: f64) -> Checked<Site> {
        let Some(mount) = &self.find_camera(camera)?.mount else {
            let remedy = "the camera has no mount; name a site instead";
            return Err(Refusal::conflict("pan_deg", pan_deg, remedy));
        };
        let site = Site { pan_deg: Some(pan_deg), tilt_deg: Some(tilt_deg), ..Site::default() };
        site.check_angles()?;
        mount.aim(&site)?;
        Ok(site)
    }

    pub(crate) fn set_camera(&mut self, ledger: &mut Ledger, id: &str, down: bool) -> Checked {
        self.set_absence(ledger, id, Absence { down, ..self.absence(id)? }, None)
    }

    /// Ends the holds that are over by this slot.
    pub(super) fn end_holds(&mut self, ledger: &mut Ledger, slot: Slot) {
        let is_over = |absence: &Absence| absence.held_until.is_some_and(|until| until <= slot);
        let over = self.absences.iter().filter(|(_, absence)| is_over(absence));
        let cameras: Vec<_> = over.map(|(id, _)| id.clone()).collect();
        for id in cameras {
            let released = self.release(ledger, &id, None);
            debug_assert!(released.is_ok(), "the problem was checked when it was applied");
        }
    }

    /// `pointing_at` is where the camera points if this brings it back, and if that is known.
    fn set_absence(
        &mut self,
        ledger: &mut Ledger,
        id: &str,
        absence: Absence,
        pointing_at: Option<Site>,
    ) -> Checked {
        let old = self.absence(id)?;
        if absence == old {
            return Ok(());
        }
        // The view must be made anew if the camera leaves it or comes back. Resolving is the only
        // step that could fail, so it comes before any change.
        let mut resolved = None;
        if old.is_present() != absence.is_present() {
            resolved = Some(self.problem.resolve(ledger.header.clock.slot)?);
        }

        ledger.announce(EventKind::CameraState { id: id.into(), absence });
        if old.is_present() {
            let reason =
                if absence.down { "its camera went down" } else { "an operator holds its camera" };
            self.cancel_orders(ledger, id, reason);
        }
        if absence.is_present() {
            self.absences.edit().remove(id);
        } else {
            self.absences.edit().insert(id.into(), absence);
        }
        if let Some(resolved) = resolved {
            self.install(ledger, Problem::clone(&self.problem), resolved);
        }
        if absence.is_present() {
            self.set_returning_position(ledger, id, pointing_at);
        }
        Ok(())
    }

    /// A camera whose direction is unknown is given the time for any move.
    fn set_returning_position(&mut self, ledger: &Ledger, id: &str, pointing_at: Option<Site>) {
        let Some(camera) = self.camera_in_view(id) else { return };
        let view = self.live().problem().clone();
        let sites = &self.problem.sites;
        let slot = ledger.header.clock.slot;
        let mount = self.mount(id);

        let exact_delays = match (mount, &pointing_at) {
            (Some(mount), Some(from)) => mount.delays_from(from, sites, slot),
            _ => None,
        };
        let delay = match (exact_delays.iter().flatten().max(), mount) {
            (Some(&longest), _) => longest,
            (None, Some(mount)) => mount.delay_from_anywhere(sites, slot),
            (None, None) => view.cameras[camera].longest_delay(),
        };
        let position = match pointing_at.as_ref().and_then(|site| self.by_id.get(&site.id)) {
            Some(&site) if view.cameras[camera].can_see(site) => Position::At(site),
            _ => Position::Elsewhere { delay },
        };

        let mut state = self.state().clone();
        state.cameras[camera] =
            CameraState::new(ledger.header.frontier.max(ledger.header.next_slot));
        state.cameras[camera].position = position;
        state.bearings.retain(|(other, _)| *other != camera);
        if let Some(delays) = exact_delays {
            state.bearings.push((camera, delays));
        }
        self.last_seen.edit().insert(id.into(), pointing_at.unwrap_or_default());
        self.mirror.apply_and_outdate(Change::Problem(view, state));
    }

    /// Cancels a camera's orders. The sites that it was to look at go on waiting.
    pub(super) fn cancel_orders(&mut self, ledger: &mut Ledger, camera: &str, reason: &str) {
        let cancelled = ledger.cancel_where(reason, |open| match &open.order {
            Order::Look(order) | Order::Move(order) => order.camera == camera,
            _ => false,
        });
        // Only a site's latest look can give its age back, so they are undone last to first.
        for commitment in cancelled.iter().rev() {
            self.record_outcome(ledger, commitment, Outcome::Cancelled);
        }
    }
}
