//! The rows of a patrol schedule.

use slotd_sdk::Slot;
use slotd_sdk::patrol::{CameraIx, Change, Draft, Live, Patrol, Position, State};

use super::Sites;
use super::tracked_problem::TrackedProblem;
use crate::ledger::Ledger;
use crate::mirror::{ChangedRows, Mirror, MirroredKind};
use crate::patrol::spec::{Problem, Site};
use crate::row::{CorruptRow, RowKey, RowWriter, StoredRows, Table};
use crate::service::ServiceRecord;
use crate::tracked::{Tracked, TrackedVec};

const CAMERAS: RowKey = Table::NETWORK.row(0);
const TIME_ZONE: RowKey = Table::NETWORK.row(1);
const CAMERA_STATES: RowKey = Table::RESOURCES.row(0);
const ABSENCES: RowKey = Table::RESOURCES.row(1);
const BEARINGS: RowKey = Table::RESOURCES.row(2);

impl Sites {
    pub(crate) fn restore(stored: &StoredRows, ledger: &Ledger) -> Result<Self, CorruptRow> {
        let items: Vec<(Site, ServiceRecord, Slot)> = stored.all(Table::ITEMS)?;
        let (sites, services, waiting_since) = items.into_iter().collect();
        let time_zone = stored.get_or_default(TIME_ZONE)?;
        let problem = Problem { horizon: None, time_zone, sites, cameras: stored.get(CAMERAS)? };
        let clock = ledger.header.clock;
        let resolved =
            problem.resolve(clock.slot).map_err(|refusal| CorruptRow::new(CAMERAS, refusal))?;
        let absences = stored.get_or_default(ABSENCES)?;
        let (camera_states, last_seen) = stored.get(CAMERA_STATES)?;

        let mut sites = Self {
            problem: TrackedProblem::restored(problem),
            services: TrackedVec::restored(services),
            last_seen: Tracked::restored(last_seen),
            absences: Tracked::restored(absences),
            ..Self::default()
        };
        // The waiting that is not yet charged began under the costs at the time of the stop.
        let stopped = clock.reaches(ledger.header.next_slot);
        sites.derive_from_problem(ledger.now.utc.min(stopped));

        let view = sites.view(resolved, ledger);
        let mut state = State::new(&view);
        state.waiting_since = waiting_since;
        state.cameras = camera_states;
        state.bearings = stored.get_or_default(BEARINGS)?;
        sites.deadlines.reset(&sites.problem.sites, &state.waiting_since);
        sites.mirror = Mirror::new(Live::new(view, state));
        Ok(sites)
    }

    pub(super) fn write_rows(&mut self, rows: &mut RowWriter) {
        debug_assert_eq!(self.services.len(), self.problem.sites.len());
        let problem_changes = self.problem.take_changed();
        let mut changed = self.mirror.take_changed_rows();
        changed.items.extend(problem_changes.sites);
        changed.items.extend(self.services.take_changed());
        changed.resources |= self.last_seen.take_changed();

        if problem_changes.cameras_or_zone {
            rows.put(CAMERAS, &self.problem.cameras);
            rows.set(TIME_ZONE, self.problem.time_zone.as_ref());
        }
        if changed.resources {
            rows.put(CAMERA_STATES, (&self.state().cameras, &*self.last_seen));
            // A bearing is of no use once its camera has looked at a site again.
            let State { cameras, bearings, .. } = self.state();
            let is_elsewhere =
                |camera: CameraIx| !matches!(cameras[camera].position, Position::At(_));
            let bearings: Vec<_> =
                bearings.iter().filter(|(camera, _)| is_elsewhere(*camera)).collect();
            rows.set(BEARINGS, (!bearings.is_empty()).then_some(bearings));
        }
        if self.absences.take_changed() {
            rows.set(ABSENCES, (!self.absences.is_empty()).then_some(&*self.absences));
        }
        for index in changed.items {
            let site = self.problem.sites.get(index);
            let row =
                site.map(|site| (site, self.services[index], self.state().waiting_since[index]));
            rows.set(Table::ITEMS.row(index), row);
        }
    }
}

impl MirroredKind for Patrol {
    fn drafted(draft: Draft) -> Change {
        Change::Drafted(draft)
    }

    fn record_change(live: &Live, change: &Change, changed: &mut ChangedRows) {
        match change {
            // The costs of the moment are worked out again after a restart.
            Change::Site(..) | Change::Drafted(_) => {}
            Change::Waiting(site, _) => {
                changed.items.insert(site.0);
            }
            Change::Position(..) => changed.resources = true,
            Change::Looked(look) => {
                changed.items.insert(look.site.0);
                changed.resources = true;
            }
            Change::Problem(_, state) => record_states(live.state(), state, changed),
            // A change that is new in the SDK costs writes until it is listed here, but loses nothing.
            _ => record_states(live.state(), live.state(), changed),
        }
    }

    fn record_difference(old: &Live, new: &Live, changed: &mut ChangedRows) {
        record_states(old.state(), new.state(), changed);
    }
}

/// Records every row of both states. A patrol has few enough sites not to compare them.
fn record_states(old: &State, new: &State, changed: &mut ChangedRows) {
    changed.items.extend(0..old.waiting_since.len().max(new.waiting_since.len()));
    changed.resources = true;
}
