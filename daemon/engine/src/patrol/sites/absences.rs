//! Cameras that are down or held by an operator. The others share out their sites meanwhile.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use slotd_sdk::Slot;
use slotd_sdk::patrol::{CameraState, Change, Position};

use super::Sites;
use crate::field::Field;
use crate::ledger::Ledger;
use crate::patrol::{Camera, Site};
use crate::refusal::Checked;
use crate::{EventKind, Order, Outcome, Refusal, Table};

/// A hold is a lease, so that a camera comes back even if its operator does not.
const LONGEST_HOLD: Duration = Duration::from_hours(24);

/// Why a camera gets no orders. The default is for one that does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Absence {
    pub down: bool,
    pub held_until: Option<Slot>,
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

    pub(super) fn spec(&self, id: &str) -> Checked<&Camera> {
        let unknown =
            || Refusal::not_found("camera", id, "the schedule has no such camera; see GetSnapshot");
        self.problem.cameras.iter().find(|camera| camera.id == id).ok_or_else(unknown)
    }

    fn absence(&self, id: &str) -> Checked<Absence> {
        self.spec(id).map(|_| self.absences.get(id).copied().unwrap_or_default())
    }

    pub(crate) fn hold(&mut self, ledger: &mut Ledger, id: &str, duration: Duration) -> Checked {
        if duration.is_zero() || duration > LONGEST_HOLD {
            return Err(Refusal::invalid(
                "duration",
                duration,
                "use above 0s and up to 24h, and renew it for longer",
            ));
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
        let place = match bearing {
            Some(Bearing::Site(site)) => {
                Some(self.problem.sites[self.find("site", &site)?].clone())
            }
            Some(Bearing::Angles { pan_deg, tilt_deg }) => {
                let place = Site {
                    pan_deg: Some(pan_deg),
                    tilt_deg: Some(tilt_deg),
                    id: "-".into(),
                    ..Site::default()
                };
                let no_mount = || {
                    Refusal::conflict(
                        "pan_deg",
                        pan_deg,
                        "the camera has no mount; name a site instead",
                    )
                };
                place
                    .resolve()
                    .and(self.spec(id)?.mount.as_ref().ok_or_else(no_mount)?.aim(&place))?;
                Some(Site { id: String::new(), ..place })
            }
            None => None,
        };
        self.set_absence(ledger, id, Absence { held_until: None, ..self.absence(id)? }, place)
    }

    pub(crate) fn set_camera(&mut self, ledger: &mut Ledger, id: &str, down: bool) -> Checked {
        self.set_absence(ledger, id, Absence { down, ..self.absence(id)? }, None)
    }

    /// Ends the holds that are over by this slot.
    pub(super) fn end_holds(&mut self, ledger: &mut Ledger, slot: Slot) {
        let over =
            self.absences.iter().filter(|(_, it)| it.held_until.is_some_and(|until| until <= slot));
        for (id, absence) in Vec::from_iter(over.map(|(id, it)| (id.clone(), *it))) {
            // Its problem was checked when it was applied.
            let _ = self.set_absence(ledger, &id, Absence { held_until: None, ..absence }, None);
        }
    }

    fn set_absence(
        &mut self,
        ledger: &mut Ledger,
        id: &str,
        absence: Absence,
        place: Option<Site>,
    ) -> Checked {
        let old = self.absence(id)?;
        if absence == old {
            return Ok(());
        }
        let [was_here, is_here] = [old, absence].map(|it| it == Absence::default());
        let resolved = (was_here != is_here)
            .then(|| self.problem.resolve(ledger.header.clock.slot))
            .transpose()?;
        ledger.touch(Table::RESOURCES, 1);
        ledger.announce(EventKind::CameraState { id: id.into(), absence });
        if was_here {
            self.cancel_orders(
                ledger,
                id,
                if absence.down { "its camera went down" } else { "an operator holds its camera" },
            );
        }
        self.absences.insert(id.into(), absence);
        self.absences.retain(|_, it| *it != Absence::default());
        resolved.into_iter().for_each(|it| self.install(ledger, self.problem.clone(), it));
        if is_here {
            self.resume(ledger, id, place);
        }
        Ok(())
    }

    /// Without a known place, the camera is given the time for any move.
    fn resume(&mut self, ledger: &Ledger, id: &str, place: Option<Site>) {
        let (Some(index), Ok(Camera { mount, .. })) = (self.camera(id), self.spec(id)) else {
            return;
        };
        let (view, mut state, slot) =
            (self.live().problem().clone(), self.state().clone(), ledger.header.clock.slot);
        let sites = &self.problem.sites;
        let at = place
            .as_ref()
            .and_then(|it| self.by_id.get(&it.id))
            .filter(|&&it| view.cameras[index].can_see(it));
        let bearings = place
            .as_ref()
            .zip(mount.as_ref())
            .and_then(|(place, mount)| mount.delays(place, sites, slot));
        let longest = bearings.as_ref().and_then(|delays| delays.iter().copied().max());
        let anywhere = mount.as_ref().map(|mount| mount.delay_from_anywhere(sites, slot));
        let delay = longest.or(anywhere).unwrap_or_else(|| view.cameras[index].longest_delay());
        state.cameras[index] =
            CameraState::new(ledger.header.frontier.max(ledger.header.next_slot));
        state.cameras[index].position =
            at.map_or(Position::Elsewhere { delay }, |&site| Position::At(site));
        state.bearings.extend(bearings.map(|delays| (index, delays)));
        self.last_seen.insert(id.into(), place.unwrap_or_default());
        self.mirror.disturb(Change::Problem(view, state));
    }

    /// The sites that it was to look at go on waiting.
    pub(super) fn cancel_orders(&mut self, ledger: &mut Ledger, id: &str, reason: &str) {
        let cancelled = ledger.cancel(
            reason,
            |open| matches!(&open.order, Order::Look(it) | Order::Move(it) if it.camera == id),
        );
        cancelled.iter().rev().for_each(|order| self.settled(ledger, order, Outcome::Cancelled));
    }
}
