//! What operators do to a patrol's problem.

use slotd_sdk::patrol::{self as sdk, CameraState, Change, Position, SiteIx, State};

use super::{Sites, index};
use crate::ledger::Ledger;
use crate::patrol::{Camera, Problem, Site, SiteDelays, find_rounds};
use crate::refusal::{Checked, each, rename};
use crate::service::Service;
use crate::{EventKind, Refusal, Table};

impl Sites {
    pub(crate) fn put(
        &mut self,
        ledger: &mut Ledger,
        site: Site,
        delays: &[SiteDelays],
    ) -> Checked {
        let differs_in_cost_only = |&&index: &&SiteIx| {
            let terms = |it: &Site| {
                (it.max_gap, it.pins.clone(), it.staleness_cost > 0.0, it.importance.is_empty())
            };
            self.problem.sites[index].lies_as(&site)
                && terms(&self.problem.sites[index]) == terms(&site)
        };
        if let Some(&index) =
            self.by_id.get(&site.id).filter(differs_in_cost_only).filter(|_| delays.is_empty())
        {
            site.resolve().map_err(|refusal| refusal.within("site"))?;
            self.reweight(ledger, index, site);
            return Ok(());
        }
        let mut problem = self.problem.clone();
        let place = problem.put_site(site, delays)?;
        self.apply(ledger, problem).map_err(|refusal| rename(refusal, "sites", place, "site"))
    }

    /// The common change, which leaves the matrices alone.
    pub(super) fn reweight(&mut self, ledger: &mut Ledger, index: SiteIx, site: Site) {
        self.rates_hold.end =
            site.boost.map_or(self.rates_hold.end, |it| it.end().min(self.rates_hold.end));
        if self.problem.sites[index] != site {
            self.problem.sites[index] = site.clone();
            ledger.touch(Table::ITEMS, index.0);
            ledger.announce(EventKind::SitePut(site));
        }
        let rates = self.problem.sites[index].rates(&self.zone, ledger.now.utc);
        if rates != self.rates[index] {
            self.charge(ledger, index, ledger.present());
            self.rates[index] = rates;
            self.mirror.disturb(Change::Site(index, self.viewed(self.live().problem(), index)));
            ledger.touch(Table::ITEMS, index.0);
        }
    }

    pub(crate) fn delete(&mut self, ledger: &mut Ledger, id: &str) -> Checked {
        let mut problem = self.problem.clone();
        problem.delete_site(self.find("site", id)?.0);
        self.apply(ledger, problem)
    }

    pub(crate) fn put_camera(&mut self, ledger: &mut Ledger, camera: Camera) -> Checked {
        let mut problem = self.problem.clone();
        let place = problem.put_camera(camera);
        self.apply(ledger, problem).map_err(|refusal| rename(refusal, "cameras", place, "camera"))
    }

    /// A file knows nothing of an alarm, so a site that it gives no boost keeps the one that it has.
    pub(crate) fn apply_whole(&mut self, ledger: &mut Ledger, mut problem: Problem) -> Checked {
        for site in &mut problem.sites {
            site.boost = site.boost.or_else(|| self.get(&site.id).ok()?.boost);
        }
        self.apply(ledger, problem)
    }

    /// Replaces the problem. Commitments stand, because each look counts on the camera having made the
    /// moves before it.
    fn apply(&mut self, ledger: &mut Ledger, problem: Problem) -> Checked {
        let problem = Problem { horizon: None, ..problem };
        let resolved = problem.resolve(ledger.header.clock.slot)?;
        if problem == self.problem {
            return Ok(());
        }
        find_rounds(&resolved, ledger.header.frontier).1.map_or(Ok(()), Err)?;
        self.check_new_pins(ledger, &problem, &resolved)?;
        self.announce(ledger, &problem);
        self.install(ledger, problem, resolved);
        Ok(())
    }

    fn check_new_pins(&self, ledger: &Ledger, new: &Problem, resolved: &sdk::Problem) -> Checked {
        let checked = each("sites", &new.sites, |site| {
            let is_known = |pin| self.get(&site.id).is_ok_and(|old| old.pins.contains(pin));
            for pin in site.pins.iter().filter(|pin| pin.every.is_none() && !is_known(pin)) {
                let Some(camera) =
                    resolved.cameras.iter().find(|it| it.id == pin.camera || pin.camera.is_empty())
                else {
                    continue;
                };
                let bound = self
                    .camera(&camera.id)
                    .map(|it| self.state().cameras[it].free_from + camera.longest_delay());
                let open = bound.unwrap_or_default().max(ledger.header.frontier);
                if pin.start < open {
                    let remedy =
                        format!("the camera may not get there before slot {open}; pin a later one");
                    return Err(Refusal::conflict("pins.start", pin.start.0, remedy));
                }
            }
            Ok(())
        });
        checked.map(drop)
    }

    /// Shows strategies a problem that was checked. Ages and positions carry over by id.
    pub(super) fn install(
        &mut self,
        ledger: &mut Ledger,
        problem: Problem,
        resolved: sdk::Problem,
    ) {
        for site in (0..self.services.len()).map(SiteIx) {
            self.charge(ledger, site, ledger.present());
        }
        let now = ledger.header.next_slot;
        let ages = problem.sites.iter().map(|site| match self.by_id.get(&site.id) {
            Some(&old) => (self.services[old], self.state().waiting_since[old]),
            None => (Service::new(now), now),
        });
        let (services, waiting_since): (Vec<_>, _) = ages.unzip();
        (0..self.services.len().max(services.len()))
            .for_each(|site| ledger.touch(Table::ITEMS, site));
        let is_kept = |id: &String| problem.cameras.iter().any(|camera| camera.id == *id);
        self.last_seen.retain(|id, _| is_kept(id));
        self.absences.retain(|id, _| is_kept(id));
        self.overdue.retain(|id| problem.sites.iter().any(|site| site.id == *id));
        (self.by_id, self.problem, self.services) = (index(&problem), problem, services);
        self.take_rates(ledger.now.utc);

        let view = self.view(resolved, ledger);
        let mut state = State::new(&view);
        state.waiting_since = waiting_since;
        state.cameras = view.cameras.iter().map(|camera| self.carry(camera, ledger)).collect();
        self.mirror.disturb(Change::Problem(view, state));
        for row in 0..2 {
            ledger.touch(Table::NETWORK, row);
            ledger.touch(Table::RESOURCES, row);
        }
    }

    /// A camera's state in a new problem. If its site has gone or moved, it is given the time for
    /// the longest move that it might need.
    fn carry(&self, camera: &sdk::Camera, ledger: &Ledger) -> CameraState {
        let (id, new) = (&camera.id, &self.problem);
        let mount = self.spec(id).ok().and_then(|camera| camera.mount.as_ref());
        let Some(old) = self.camera(id) else { return CameraState::new(ledger.header.frontier) };
        let mut state = self.state().cameras[old];
        let Some(last) = self.last_seen.get(id) else { return state };
        let unmoved = |site: &Site| mount.is_none() || site.lies_as(last);
        let same = new.sites.iter().position(|site| site.id == last.id && unmoved(site));
        let known = match (state.position, same) {
            (Position::At(_), Some(same)) => {
                state.position = Position::At(SiteIx(same));
                return state;
            }
            (Position::At(site), None) => {
                self.mirror.live().problem().cameras[old].delays[site].iter().copied().max()
            }
            (Position::Elsewhere { delay }, _) => Some(delay),
        };
        let slot = ledger.header.clock.slot;
        let by_angles = mount.map(|mount| {
            mount
                .longest_delay(last, &new.sites, slot)
                .unwrap_or_else(|| mount.delay_from_anywhere(&new.sites, slot))
        });
        let delay = by_angles.unwrap_or_else(|| camera.longest_delay());
        state.position = Position::Elsewhere { delay: delay.max(known.unwrap_or(0)) };
        state
    }

    fn announce(&mut self, ledger: &mut Ledger, new: &Problem) {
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
        for id in Vec::from_iter(gone.map(|camera| camera.id.clone())) {
            self.cancel_orders(ledger, &id, "the camera was removed");
            ledger.announce(EventKind::CameraDeleted(id));
        }
    }
}
