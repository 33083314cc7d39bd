//! The sites and cameras of a running schedule.
//!
//! `commands` is what operators do to the problem, `absences` is what they do to a camera, and
//! `looks` is what time and outcomes do. `positions` and `pins` keep cameras and pins through a
//! change. Strategies see only a *view* of the problem: the cameras that are present, and the costs
//! of the moment.

mod absences;
mod commands;
mod deadlines;
mod looks;
mod pins;
mod positions;
mod scene;
mod stored;
mod tracked_problem;

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};
use slotd_sdk::Slot;
use slotd_sdk::patrol::{self as sdk, CameraIx, Live, Patrol, SiteIx, State};

pub use self::absences::{Absence, Bearing};
use self::deadlines::Deadlines;
pub use self::scene::Scene;
use self::tracked_problem::TrackedProblem;
use super::rounds::find_rounds;
use super::spec::{Camera, Mount, Problem, Site};
use crate::clock::Utc;
use crate::items::ids_after;
use crate::ledger::Ledger;
use crate::mirror::Mirror;
use crate::refusal::{Checked, Refusal};
use crate::service::{CostRates, ServiceRecord};
use crate::tracked::{Tracked, TrackedVec};

/// An order to point a camera at a site.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CameraOrder {
    pub camera: String,
    pub site: String,
    pub pan_deg: Option<f64>,
    pub tilt_deg: Option<f64>,
}

/// The items of a patrol schedule. A site has the same index in every list, and in the mirror.
#[derive(Clone, Debug)]
pub struct Sites {
    problem: TrackedProblem,
    mirror: Mirror<Patrol>,
    services: TrackedVec<ServiceRecord>,
    by_id: BTreeMap<String, SiteIx>,
    /// For each camera's id, the site of its last look as it was then, or where an operator left it.
    last_seen: Tracked<BTreeMap<String, Site>>,
    /// The cameras that are down or held, by id.
    absences: Tracked<BTreeMap<String, Absence>>,
    deadlines: Deadlines,
    zone: TimeZone,
    /// Each site's costs of the moment.
    rates: Vec<CostRates>,
    /// The time in which none of `rates` changes.
    rates_valid: Range<Utc>,
}

impl Default for Sites {
    fn default() -> Self {
        let empty = sdk::Problem::new(Vec::new(), Vec::new());
        let state = State::new(&empty);
        Self {
            problem: TrackedProblem::default(),
            mirror: Mirror::new(Live::new(empty, state)),
            services: TrackedVec::default(),
            by_id: BTreeMap::new(),
            last_seen: Tracked::default(),
            absences: Tracked::default(),
            deadlines: Deadlines::default(),
            zone: TimeZone::UTC,
            rates: Vec::new(),
            rates_valid: Range::default(),
        }
    }
}

impl Sites {
    /// Works out anew what follows from a new problem: the index by id, and the costs at `time`.
    fn derive_from_problem(&mut self, time: Utc) {
        let ids = self.problem.sites.iter().map(|site| site.id.clone());
        self.by_id = ids.zip((0..).map(SiteIx)).collect();
        self.zone = self.problem.zone().unwrap_or(TimeZone::UTC);
        self.rates = self.problem.sites.iter().map(|site| site.rates(&self.zone, time)).collect();
        self.rates_valid = time..time;
    }

    /// Turns the resolved problem into what strategies see. If it comes with rounds, they are kept
    /// as long as no camera is away.
    fn view(&self, mut problem: sdk::Problem, ledger: &Ledger) -> sdk::Problem {
        if self.has_no_camera_left() {
            // A problem needs a camera, so one stays in the view. It gets no orders.
            problem.cameras.truncate(1);
        } else {
            problem.cameras.retain(|camera| !self.absences.contains_key(&camera.id));
        }
        problem.sites =
            problem.site_indices().map(|site| self.site_in_view(&problem, site)).collect();
        if problem.rounds.is_none() || !self.absences.is_empty() {
            problem.rounds = find_rounds(&problem, ledger.header.frontier).rounds;
        }
        problem
    }

    /// A site that no camera in the view sees has no costs and no `max_gap`.
    fn site_in_view(&self, view: &sdk::Problem, index: SiteIx) -> sdk::Site {
        let written = &self.problem.sites[index];
        let mut site = sdk::Site::new(&written.id, 0.0, 0.0);
        if view.cameras.iter().any(|camera| camera.can_see(index)) {
            site.fixed_cost = self.rates[index].fixed;
            site.staleness_cost = self.rates[index].per_slot;
            site.max_gap = written.max_gap;
        }
        site
    }

    fn has_no_camera_left(&self) -> bool {
        self.absences.len() == self.problem.cameras.len()
    }

    /// The sites at their present costs and the cameras that are in the patrol, if any is.
    pub fn patrolled(&self) -> Option<&sdk::Problem> {
        (!self.has_no_camera_left()).then(|| self.live().problem())
    }

    /// The problem of the long run, without the blackouts and pins that happen only once.
    pub(crate) fn open_problem(&self) -> sdk::Problem {
        let mut problem = self.live().problem().clone();
        for camera in &mut problem.cameras {
            camera.blackouts.retain(|span| span.every.is_some());
            camera.pins.retain(|(_, span)| span.every.is_some());
        }
        problem
    }

    pub fn get(&self, id: &str) -> Checked<&Site> {
        Ok(&self.problem.sites[self.find("site.id", id)?])
    }

    /// The sites whose ids come after `after`, in order, each with its age in slots.
    pub fn list(&self, after: &str, next_slot: Slot) -> impl Iterator<Item = (&Site, u64)> {
        ids_after(&self.by_id, after).map(move |(_, site)| self.status_at(site, next_slot))
    }

    /// A site with its age in slots.
    pub fn status(&self, id: &str, next_slot: Slot) -> Checked<(&Site, u64)> {
        Ok(self.status_at(self.find("site", id)?, next_slot))
    }

    fn status_at(&self, site: SiteIx, next_slot: Slot) -> (&Site, u64) {
        (&self.problem.sites[site], self.services[site].age(next_slot))
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.problem
    }

    /// `field` is the request's field that holds the id.
    fn find(&self, field: &str, id: &str) -> Checked<SiteIx> {
        let remedy = "the schedule has no such site; `slotd get site` lists them";
        self.by_id.get(id).copied().ok_or_else(|| Refusal::not_found(field, id, remedy))
    }

    /// Finds a camera as the user wrote it, whether or not it is away.
    fn find_camera(&self, id: &str) -> Checked<&Camera> {
        let remedy = "the schedule has no such camera; see GetSnapshot";
        let camera = self.problem.cameras.iter().find(|camera| camera.id == id);
        camera.ok_or_else(|| Refusal::not_found("camera", id, remedy))
    }

    fn mount(&self, camera: &str) -> Option<&Mount> {
        self.find_camera(camera).ok()?.mount.as_ref()
    }

    /// A camera's index among those that strategies see.
    fn camera_in_view(&self, id: &str) -> Option<CameraIx> {
        self.live().problem().cameras.iter().position(|camera| camera.id == id).map(CameraIx)
    }

    fn charge_waiting(&mut self, ledger: &mut Ledger, site: SiteIx, until: Slot) {
        ledger.header.totals.cost += self.services.edit(site.0).charge(until, self.rates[site]);
    }

    fn live(&self) -> &Live {
        self.mirror.live()
    }

    fn state(&self) -> &State {
        self.live().state()
    }
}
