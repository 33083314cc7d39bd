//! What operators do to a patrol's problem.

use slotd_sdk::patrol::{self as sdk, Change, SiteIx, State};

use super::Sites;
use crate::event::EventKind;
use crate::ledger::Ledger;
use crate::patrol::edit::SiteDelays;
use crate::patrol::rounds::find_rounds;
use crate::patrol::spec::{Camera, Problem, Site};
use crate::refusal::{Checked, rename_item};
use crate::service::ServiceRecord;

impl Sites {
    /// Brings the schedule in line with a whole problem.
    pub(crate) fn apply(&mut self, ledger: &mut Ledger, mut problem: Problem) -> Checked {
        // A file knows nothing of an alarm, so a site that it gives no boost keeps its own.
        for site in &mut problem.sites {
            site.boost = site.boost.or_else(|| self.get(&site.id).ok()?.boost);
        }
        self.replace_problem(ledger, problem)
    }

    pub(crate) fn put(
        &mut self,
        ledger: &mut Ledger,
        site: Site,
        delays: &[SiteDelays],
    ) -> Checked {
        // The common change leaves the matrices and the rounds alone.
        if let Some(&index) = self.by_id.get(&site.id)
            && delays.is_empty()
            && differ_only_in_cost(&self.problem.sites[index], &site)
        {
            site.resolve().map_err(|refusal| refusal.within("site"))?;
            self.update_costs(ledger, index, site);
            return Ok(());
        }
        let mut problem = Problem::clone(&self.problem);
        let index = problem.put_site(site, delays)?;
        self.replace_problem(ledger, problem)
            .map_err(|refusal| rename_item(refusal, "sites", index, "site"))
    }

    pub(crate) fn delete(&mut self, ledger: &mut Ledger, id: &str) -> Checked {
        let mut problem = Problem::clone(&self.problem);
        problem.delete_site(self.find("site", id)?.0);
        self.replace_problem(ledger, problem)
    }

    pub(crate) fn put_camera(&mut self, ledger: &mut Ledger, camera: Camera) -> Checked {
        let mut problem = Problem::clone(&self.problem);
        let index = problem.put_camera(camera);
        self.replace_problem(ledger, problem)
            .map_err(|refusal| rename_item(refusal, "cameras", index, "camera"))
    }

    /// Replaces a site with one that differs at most in its costs, and takes up those of the moment.
    pub(super) fn update_costs(&mut self, ledger: &mut Ledger, index: SiteIx, site: Site) {
        if let Some(boost) = site.boost {
            self.rates_valid.end = self.rates_valid.end.min(boost.end());
        }
        let rates = site.rates(&self.zone, ledger.now.utc);
        if self.problem.sites[index] != site {
            self.problem.replace_site(index, site.clone());
            ledger.announce(EventKind::SitePut(site));
        }
        if rates != self.rates[index] {
            // The waiting so far is charged at the old costs.
            self.charge_waiting(ledger, index, ledger.present());
            self.rates[index] = rates;
            let site = self.site_in_view(self.live().problem(), index);
            self.mirror.apply_and_outdate(Change::Site(index, site));
        }
    }

    /// Checks a new problem and installs it. Commitments stand, because each look counts on the
    /// camera having made the moves before it.
    fn replace_problem(&mut self, ledger: &mut Ledger, problem: Problem) -> Checked {
        let problem = Problem { horizon: None, ..problem };
        let mut resolved = problem.resolve(ledger.header.clock.slot)?;
        if problem == *self.problem {
            return Ok(());
        }
        let found = find_rounds(&resolved, ledger.header.frontier);
        if let Some(conflict) = found.conflict {
            return Err(conflict.into());
        }
        resolved.rounds = found.rounds;
        self.check_pins(ledger, &problem, &resolved)?;

        self.announce_differences(ledger, &problem);
        self.install(ledger, problem, resolved);
        Ok(())
    }

    /// Shows strategies a problem that was checked. Ages and positions carry over by id.
    pub(super) fn install(
        &mut self,
        ledger: &mut Ledger,
        problem: Problem,
        resolved: sdk::Problem,
    ) {
        for site in (0..self.services.len()).map(SiteIx) {
            self.charge_waiting(ledger, site, ledger.present());
        }
        let mut positions = self.carry_positions(ledger, &problem, &resolved);
        let next_slot = ledger.header.next_slot;
        let ages = problem.sites.iter().map(|site| match self.by_id.get(&site.id) {
            Some(&old) => (self.services[old], self.state().waiting_since[old]),
            None => (ServiceRecord::new(next_slot), next_slot),
        });
        let (services, waiting_since): (Vec<_>, Vec<_>) = ages.unzip();
        let is_kept = |id: &String| problem.cameras.iter().any(|camera| camera.id == *id);
        self.last_seen.edit().retain(|id, _| is_kept(id));
        self.absences.edit().retain(|id, _| is_kept(id));
        self.deadlines.reset(&problem.sites, &waiting_since);
        self.services.replace_all(services);
        self.problem.replace(problem);
        self.derive_from_problem(ledger.now.utc);

        let view = self.view(resolved, ledger);
        let mut state = State::new(&view);
        state.waiting_since = waiting_since;
        for camera in view.camera_indices() {
            if let Some(carried) = positions.remove(&view.cameras[camera].id) {
                carried.put(&mut state, camera);
            }
        }
        self.mirror.apply_and_outdate(Change::Problem(view, state));
    }

    fn announce_differences(&mut self, ledger: &mut Ledger, new: &Problem) {
        let old = &self.problem;
        for site in old.sites.iter().filter(|site| new.sites.iter().all(|new| new.id != site.id)) {
            ledger.announce(EventKind::SiteDeleted(site.id.clone()));
        }
        for site in new.sites.iter().filter(|site| self.get(&site.id).ok() != Some(site)) {
            ledger.announce(EventKind::SitePut(site.clone()));
        }
        for camera in new.cameras.iter().filter(|camera| !old.cameras.contains(camera)) {
            ledger.announce(EventKind::CameraPut(camera.clone()));
        }
        let gone = old.cameras.iter().filter(|old| new.cameras.iter().all(|new| new.id != old.id));
        let gone: Vec<_> = gone.map(|camera| camera.id.clone()).collect();
        for id in gone {
            self.cancel_orders(ledger, &id, "the camera was removed");
            ledger.announce(EventKind::CameraDeleted(id));
        }
    }
}

/// A cost that turns to or from zero changes the rounds, and a first `importance` needs a time zone,
/// so those count as more than a change of cost.
fn differ_only_in_cost(old: &Site, new: &Site) -> bool {
    old.has_same_direction(new)
        && old.max_gap == new.max_gap
        && old.pins == new.pins
        && (old.staleness_cost > 0.0) == (new.staleness_cost > 0.0)
        && old.importance.is_empty() == new.importance.is_empty()
}
