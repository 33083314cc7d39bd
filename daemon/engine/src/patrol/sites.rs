//! The sites and cameras of a running schedule.

use std::collections::BTreeMap;
use std::ops::Bound;

use serde::{Deserialize, Serialize};
use slotd_sdk::patrol::{
    self as sdk, CameraIx, CameraState, Change, Live, Look, Patrol, Position, SiteIx, State,
};
use slotd_sdk::{Feature, Kind, Slot};

use super::{Camera, Problem, Site, SiteDelays};
use crate::field::Field;
use crate::ledger::Ledger;
use crate::mirror::{Mirror, Outbox};
use crate::refusal::{Checked, each, rename, supported};
use crate::row::{self, Stored};
use crate::service::{Rates, Service};
use crate::vigil::Wait;
use crate::{Commitment, Corrupt, Fault, Happening, Order, Outcome, Refusal, RowKey, Table};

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
    /// By camera id, the site of its last look as it was then.
    last_seen: BTreeMap<String, Site>,
}

impl Default for Sites {
    fn default() -> Self {
        let empty = sdk::Problem::new(Vec::new(), Vec::new());
        let mirror = Mirror::new(Live::new(empty.clone(), State::new(&empty)));
        let (problem, services, by_id, last_seen) = Default::default();
        Self { problem, mirror, services, by_id, last_seen }
    }
}

fn index(problem: &Problem) -> BTreeMap<String, SiteIx> {
    problem.sites.iter().map(|site| site.id.clone()).zip((0..).map(SiteIx)).collect()
}

fn rates(site: &Site) -> Rates {
    Rates { fixed: site.fixed_cost, per_slot: site.staleness_cost }
}

impl Sites {
    pub(crate) fn restore(stored: &Stored, ledger: &Ledger) -> Result<Self, Corrupt> {
        let key = Table::NETWORK.row(0);
        let rows: Vec<(Site, Service, Slot)> = stored.all(Table::ITEMS)?;
        let (sites, services, waiting_since) = rows.into_iter().collect();
        let problem = Problem { horizon: None, sites, cameras: stored.get(key)? };
        let resolved =
            problem.resolve(ledger.header.clock.slot).map_err(|why| Corrupt::new(key, why))?;
        let mut state = State::new(&resolved);
        state.waiting_since = waiting_since;
        let last_seen;
        (state.cameras, last_seen) = stored.get(Table::RESOURCES.row(0))?;
        let mirror = Mirror::new(Live::new(resolved, state));
        Ok(Self { by_id: index(&problem), problem, mirror, services, last_seen })
    }

    pub(crate) fn put(
        &mut self,
        ledger: &mut Ledger,
        site: Site,
        delays: &[SiteDelays],
    ) -> Checked {
        let known =
            self.by_id.get(&site.id).filter(|&&index| self.problem.sites[index].lies_as(&site));
        if let Some(&index) = known.filter(|_| delays.is_empty()) {
            return self.reweight(ledger, index, site).map_err(|refusal| refusal.within("site"));
        }
        let mut problem = self.problem.clone();
        let place = problem.put_site(site, delays)?;
        self.apply(ledger, problem).map_err(|refusal| rename(refusal, "sites", place, "site"))
    }

    /// The common change, which leaves the matrices alone.
    fn reweight(&mut self, ledger: &mut Ledger, index: SiteIx, site: Site) -> Checked {
        let resolved = site.resolve()?;
        supported(&resolved.features(), &ledger.settings.features)?;
        if self.problem.sites[index] != site {
            self.charge(ledger, index, ledger.present());
            self.problem.sites[index] = site.clone();
            self.mirror.disturb(Change::Site(index, resolved));
            ledger.touch(Table::ITEMS, index.0);
            ledger.announce(Happening::SitePut(site));
        }
        Ok(())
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

    /// Replaces the problem. Ages and positions carry over by id, and commitments stand, because
    /// each look counts on the camera having made the moves before it.
    pub(crate) fn apply(&mut self, ledger: &mut Ledger, problem: Problem) -> Checked {
        let problem = Problem { horizon: None, ..problem };
        let resolved = problem.resolve(ledger.header.clock.slot)?;
        each("sites", &resolved.sites, |site| {
            supported(&site.features(), &ledger.settings.features)
        })?;
        supported(&Patrol::features(&resolved), &ledger.settings.features)?;
        if problem == self.problem {
            return Ok(());
        }
        for site in (0..self.services.len()).map(SiteIx) {
            self.charge(ledger, site, ledger.present());
        }
        let by_id = index(&problem);
        let mut state = State::new(&resolved);
        let now = ledger.header.next_slot;
        let ages = problem.sites.iter().map(|site| match self.by_id.get(&site.id) {
            Some(&old) => (self.services[old], self.state().waiting_since[old]),
            None => (Service::new(now), now),
        });
        let services;
        (services, state.waiting_since) = ages.unzip();
        let cameras = (0..problem.cameras.len()).map(CameraIx);
        state.cameras =
            cameras.map(|camera| self.carry(camera, &problem, &resolved, ledger)).collect();
        self.last_seen.retain(|id, _| problem.cameras.iter().any(|camera| camera.id == *id));

        self.announce(ledger, &problem);
        (0..self.services.len().max(by_id.len())).for_each(|site| ledger.touch(Table::ITEMS, site));
        ledger.touch(Table::NETWORK, 0);
        ledger.touch(Table::RESOURCES, 0);
        self.mirror.disturb(Change::Problem(resolved, state));
        (self.problem, self.services, self.by_id) = (problem, services, by_id);
        Ok(())
    }

    /// A camera's state in a new problem. If its site has gone or moved, it is given the time for
    /// the longest move that it might need.
    fn carry(
        &self,
        camera: CameraIx,
        new: &Problem,
        resolved: &sdk::Problem,
        ledger: &Ledger,
    ) -> CameraState {
        let Camera { id, mount, .. } = &new.cameras[camera];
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
        let by_angles = mount
            .as_ref()
            .and_then(|mount| mount.longest_delay(last, &new.sites, ledger.header.clock.slot));
        let delay = by_angles.unwrap_or_else(|| resolved.cameras[camera].longest_delay());
        state.position = Position::Elsewhere { delay: delay.max(known.unwrap_or(0)) };
        state
    }

    fn announce(&self, ledger: &mut Ledger, new: &Problem) {
        let old = &self.problem;
        for site in old.sites.iter().filter(|site| new.sites.iter().all(|new| new.id != site.id)) {
            ledger.announce(Happening::SiteDeleted(site.id.clone()));
        }
        for site in new.sites.iter().filter(|site| self.get(&site.id).ok() != Some(site)) {
            ledger.announce(Happening::SitePut(site.clone()));
        }
        for Camera { id, .. } in &old.cameras {
            if new.cameras.iter().all(|new| new.id != *id) {
                let next_slot = ledger.header.next_slot;
                ledger.cancel("the camera was removed", |open| {
                    let (Order::Look(order) | Order::Move(order)) = &open.order else {
                        return false;
                    };
                    order.camera == *id && open.start >= next_slot
                });
                ledger.announce(Happening::CameraDeleted(id.clone()));
            }
        }
        for camera in new.cameras.iter().filter(|camera| !old.cameras.contains(camera)) {
            ledger.announce(Happening::CameraPut(camera.clone()));
        }
    }

    pub fn get(&self, id: &str) -> Checked<&Site> {
        Ok(&self.problem.sites[self.find("site.id", id)?])
    }

    /// The sites whose ids come after `after`, in order, each with its age in slots.
    pub fn list(&self, after: &str, next_slot: Slot) -> impl Iterator<Item = (&Site, u64)> {
        let later = self.by_id.range::<str, _>((Bound::Excluded(after), Bound::Unbounded));
        later.map(move |(_, &site)| (&self.problem.sites[site], self.services[site].age(next_slot)))
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.problem
    }

    fn find(&self, field: &str, id: &str) -> Checked<SiteIx> {
        let unknown =
            || Refusal::not_found(field, id, "the schedule has no such site; see ListSites");
        self.by_id.get(id).copied().ok_or_else(unknown)
    }

    fn camera(&self, id: &str) -> Option<CameraIx> {
        self.problem.cameras.iter().position(|camera| camera.id == id).map(CameraIx)
    }

    fn charge(&mut self, ledger: &mut Ledger, site: SiteIx, until: Slot) {
        let rates = rates(&self.problem.sites[site]);
        ledger.header.totals.cost += self.services[site].charge(until, rates);
    }

    pub(crate) fn live(&self) -> &Live {
        self.mirror.live()
    }

    fn longest_delay(&self) -> u64 {
        self.live().problem().cameras.iter().map(sdk::Camera::longest_delay).max().unwrap_or(0)
    }

    /// Takes each camera to be anywhere.
    pub(crate) fn lose_positions(&mut self, ledger: &mut Ledger) {
        let anywhere = Position::Elsewhere { delay: self.longest_delay() };
        for camera in (0..self.problem.cameras.len()).map(CameraIx) {
            self.mirror.disturb(Change::Position(camera, anywhere));
        }
        ledger.touch(Table::RESOURCES, 0);
    }

    fn state(&self) -> &State {
        self.live().state()
    }

    /// The first drafted look whose camera is free to set off before `until`.
    fn next_look(&self, until: Slot) -> Option<Look> {
        let mut draft = self.mirror.live().draft().iter();
        draft.find(|look| self.state().cameras[look.camera].free_from < until).copied()
    }

    /// Commits a look together with the move to it, since a camera under way must arrive.
    fn look(&mut self, ledger: &mut Ledger, look: Look) {
        let (camera, site) = (&self.problem.cameras[look.camera], &self.problem.sites[look.site]);
        let aim = camera.mount.as_ref().and_then(|mount| mount.aim(site).ok());
        let order = CameraOrder {
            camera: camera.id.clone(),
            site: site.id.clone(),
            pan_deg: aim.map(|aim| aim.pan_deg).or(site.pan_deg),
            tilt_deg: site.tilt_deg,
        };
        let CameraState { position, free_from, .. } = self.state().cameras[look.camera];
        if let (Position::At(from), Some(costs)) = (position, &camera.move_costs) {
            ledger.header.totals.cost += costs[from][look.site];
        }
        if free_from < look.slot {
            ledger.commit(free_from..look.slot, Order::Move(order.clone()));
        }
        ledger.commit(look.slot..look.slot + 1, Order::Look(order));
        self.last_seen.insert(camera.id.clone(), site.clone());
        ledger.touch(Table::ITEMS, look.site.0);
        ledger.touch(Table::RESOURCES, 0);
        self.mirror.apply(Change::Looked(look));
    }
}

impl Field for Sites {
    fn items(&self) -> usize {
        self.services.len()
    }

    fn features(&self) -> Vec<Feature> {
        Patrol::features(self.mirror.live().problem())
    }

    fn owed(&self, until: Slot) -> f64 {
        let sites = self.problem.sites.iter().zip(&self.services);
        sites.map(|(site, service)| service.owed(until, rates(site))).sum()
    }

    fn waits(&self) -> Vec<Wait<'_>> {
        let sdk::Problem { sites, .. } = self.live().problem();
        let all: f64 = sites.iter().map(|site| site.fixed_cost + site.staleness_cost).sum();
        let step = (self.longest_delay() + 1) as f64;
        let needy = sites.iter().zip((0..).map(SiteIx)).filter(|(site, _)| site.needs_visits());
        let waits = needy.map(|(site, index)| Wait {
            id: &site.id,
            last: (self.state().waiting_since[index], self.services[index].failures),
            usual: step * (all / site.staleness_cost).max(sites.len() as f64),
        });
        waits.collect()
    }

    fn wants_draft(&self, frontier: Slot) -> bool {
        self.items() > 0 && self.mirror.drafted_until() <= frontier
    }

    fn outbox(&mut self) -> &mut dyn Outbox {
        &mut self.mirror
    }

    fn accept(&mut self, reply: &[u8]) -> Result<(), Fault> {
        if let Some(draft) = self.mirror.checked(reply)? {
            self.mirror.apply(Change::Drafted(draft));
        }
        Ok(())
    }

    fn latest_end(&self, start: Slot) -> Slot {
        start + self.longest_delay() + 1
    }

    fn next_decision(&self, frontier: Slot) -> Slot {
        let free = self.state().cameras.iter().map(|camera| camera.free_from.max(frontier)).min();
        free.filter(|_| self.items() > 0).unwrap_or(Slot::NEVER)
    }

    fn commit(&mut self, ledger: &mut Ledger, mut until: Slot) {
        if self.items() > 0 {
            // A long move needs no draft until it ends.
            let busy_until = self.next_decision(ledger.header.frontier);
            while let Some(look) = self.next_look(until.min(self.mirror.drafted_until())) {
                self.look(ledger, look);
            }
            until = until.min(self.mirror.drafted_until().max(busy_until));
        }
        ledger.header.frontier = ledger.header.frontier.max(until);
        self.mirror.close(ledger.header.frontier);
    }

    fn skip(&mut self, _: &mut Ledger) {
        self.mirror.outdate();
    }

    fn settled(&mut self, ledger: &mut Ledger, commitment: &Commitment, outcome: Outcome) {
        match &commitment.order {
            Order::Look(look) => {
                let Some(&site) = self.by_id.get(&look.site) else { return };
                if outcome == Outcome::Done {
                    self.charge(ledger, site, commitment.start);
                }
                let assumed = self.state().waiting_since[site];
                let since = self.services[site].settle(
                    commitment.end,
                    outcome,
                    assumed,
                    ledger.settings.retries,
                );
                ledger.touch(Table::ITEMS, site.0);
                if since != assumed {
                    self.mirror.disturb(Change::Waiting(site, since));
                }
            }
            Order::Move(order) if outcome != Outcome::Done => {
                let Some(camera) = self.camera(&order.camera) else { return };
                let longest = self.mirror.live().problem().cameras[camera].longest_delay();
                let mut delay = longest.max(commitment.end.since(commitment.start));
                if let Position::Elsewhere { delay: known } = self.state().cameras[camera].position
                {
                    delay = delay.max(known);
                }
                self.mirror.disturb(Change::Position(camera, Position::Elsewhere { delay }));
                ledger.touch(Table::RESOURCES, 0);
            }
            _ => {}
        }
    }

    fn row(&self, key: RowKey) -> Option<Vec<u8>> {
        let site = key.index as usize;
        match key.table {
            Table::NETWORK => row::encode(&self.problem.cameras),
            Table::RESOURCES => row::encode(&(&self.state().cameras, &self.last_seen)),
            _ => row::encode(&(
                self.problem.sites.get(site)?,
                self.services[site],
                self.state().waiting_since[site],
            )),
        }
    }
}
