//! The sites and cameras of a running schedule.
//!
//! `commands` is what operators do to the problem, `absences` what they do to a camera, and `slots`
//! what time does. Strategies see only the cameras that are there, and the costs of the moment.

mod absences;
mod commands;
mod scene;
mod slots;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Bound, Range};

pub use absences::{Absence, Bearing};
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};
use slotd_sdk::Slot;
use slotd_sdk::patrol::{self as sdk, CameraIx, Live, Patrol, SiteIx, State};

pub use self::scene::Scene;
use super::{Problem, Site, find_rounds};
use crate::ledger::Ledger;
use crate::mirror::Mirror;
use crate::refusal::Checked;
use crate::row::Stored;
use crate::service::{Rates, Service};
use crate::{CorruptRow, Refusal, Table, Utc};

/// Point this camera at this site.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CameraOrder {
    pub camera: String,
    pub site: String,
    pub pan_deg: Option<f64>,
    pub tilt_deg: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Sites {
    problem: Problem,
    mirror: Mirror<Patrol>,
    services: Vec<Service>,
    by_id: BTreeMap<String, SiteIx>,
    /// By camera id, the site of its last look as it was then, or where an operator left it.
    last_seen: BTreeMap<String, Site>,
    /// By camera id, for those that are down or held.
    absences: BTreeMap<String, Absence>,
    /// The ids of the sites that have been announced as past their `max_gap`.
    overdue: BTreeSet<String>,
    zone: TimeZone,
    /// Each site's costs of the moment, and the time in which none changes.
    rates: Vec<Rates>,
    rates_hold: Range<Utc>,
}

impl Default for Sites {
    fn default() -> Self {
        let empty = sdk::Problem::new(Vec::new(), Vec::new());
        let mirror = Mirror::new(Live::new(empty.clone(), State::new(&empty)));
        let (problem, services, by_id, last_seen, absences, overdue, rates, rates_hold) =
            Default::default();
        Self {
            problem,
            mirror,
            services,
            by_id,
            last_seen,
            absences,
            overdue,
            zone: TimeZone::UTC,
            rates,
            rates_hold,
        }
    }
}

fn index(problem: &Problem) -> BTreeMap<String, SiteIx> {
    problem.sites.iter().map(|site| site.id.clone()).zip((0..).map(SiteIx)).collect()
}

impl Sites {
    pub(crate) fn restore(stored: &Stored, ledger: &Ledger) -> Result<Self, CorruptRow> {
        let key = Table::NETWORK.row(0);
        let rows: Vec<(Site, Service, Slot)> = stored.all(Table::ITEMS)?;
        let (sites, services, waiting_since) = rows.into_iter().collect();
        let time_zone = stored.get_or_default(Table::NETWORK.row(1))?;
        let problem = Problem { horizon: None, time_zone, sites, cameras: stored.get(key)? };
        let resolved =
            problem.resolve(ledger.header.clock.slot).map_err(|why| CorruptRow::new(key, why))?;
        let absences = stored.get_or_default(Table::RESOURCES.row(1))?;
        let mut sites =
            Self { by_id: index(&problem), problem, services, absences, ..Self::default() };
        // The costs were last charged at the time of the stop.
        sites.take_rates(ledger.now.utc.min(ledger.header.clock.reaches(ledger.header.next_slot)));
        let view = sites.view(resolved, ledger);
        let mut state = State::new(&view);
        state.waiting_since = waiting_since;
        (state.cameras, sites.last_seen) = stored.get(Table::RESOURCES.row(0))?;
        sites.mirror = Mirror::new(Live::new(view, state));
        Ok(sites)
    }

    fn take_rates(&mut self, time: Utc) {
        self.zone = self.problem.zone().unwrap_or(TimeZone::UTC);
        self.rates = self.problem.sites.iter().map(|site| site.rates(&self.zone, time)).collect();
        self.rates_hold = time..time;
    }

    /// The problem as strategies see it. With every camera away, one stays in it but gets no orders.
    fn view(&self, mut problem: sdk::Problem, ledger: &Ledger) -> sdk::Problem {
        match self.is_deserted() {
            true => problem.cameras.truncate(1),
            false => problem.cameras.retain(|camera| !self.absences.contains_key(&camera.id)),
        }
        problem.sites = problem.site_indices().map(|site| self.viewed(&problem, site)).collect();
        problem.rounds = find_rounds(&problem, ledger.header.frontier).0;
        problem
    }

    /// A site that no camera sees asks for nothing.
    fn viewed(&self, view: &sdk::Problem, index: SiteIx) -> sdk::Site {
        let (Site { id, max_gap, .. }, rates) = (&self.problem.sites[index], self.rates[index]);
        let mut site = sdk::Site::new(id, 0.0, 0.0);
        if view.cameras.iter().any(|camera| camera.can_see(index)) {
            (site.fixed_cost, site.staleness_cost, site.max_gap) =
                (rates.fixed, rates.per_slot, *max_gap);
        }
        site
    }

    fn is_deserted(&self) -> bool {
        self.absences.len() == self.problem.cameras.len()
    }

    /// The sites at their present costs and the cameras that are in the patrol, if any is.
    pub fn patrolled(&self) -> Option<&sdk::Problem> {
        (!self.is_deserted()).then(|| self.live().problem())
    }

    /// The problem of the long run, without what happens only once.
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
        let later = self.by_id.range::<str, _>((Bound::Excluded(after), Bound::Unbounded));
        later.map(move |(_, &site)| (&self.problem.sites[site], self.services[site].age(next_slot)))
    }

    /// A site with its age in slots.
    pub fn status(&self, id: &str, next_slot: Slot) -> Checked<(&Site, u64)> {
        let site = self.find("site", id)?;
        Ok((&self.problem.sites[site], self.services[site].age(next_slot)))
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.problem
    }

    fn find(&self, field: &str, id: &str) -> Checked<SiteIx> {
        let unknown = || {
            Refusal::not_found(
                field,
                id,
                "the schedule has no such site; `slotd get site` lists them",
            )
        };
        self.by_id.get(id).copied().ok_or_else(unknown)
    }

    /// Its place among those that strategies see.
    fn camera(&self, id: &str) -> Option<CameraIx> {
        self.live().problem().cameras.iter().position(|camera| camera.id == id).map(CameraIx)
    }

    fn charge(&mut self, ledger: &mut Ledger, site: SiteIx, until: Slot) {
        ledger.header.totals.cost += self.services[site].charge(until, self.rates[site]);
    }

    pub(crate) fn live(&self) -> &Live {
        self.mirror.live()
    }

    fn state(&self) -> &State {
        self.live().state()
    }
}
