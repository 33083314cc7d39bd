//! What time and outcomes do to a patrol.

use std::time::Duration;

use slotd_sdk::patrol::{self as sdk, CameraState, Change, Look, Patrol, Position, SiteIx};
use slotd_sdk::{Feature, Kind, Slot, Span};

use super::{CameraOrder, Sites};
use crate::field::Field;
use crate::ledger::Ledger;
use crate::mirror::Outbox;
use crate::patrol::Site;
use crate::starvation::Wait;
use crate::{Commitment, Fault, Order, Outcome, RowKey, Table, Utc, row};

/// Importance changes at whole minutes, in any time zone.
const MINUTE: Duration = Duration::from_mins(1);

impl Sites {
    fn has_work(&self) -> bool {
        self.items() > 0 && !self.is_deserted()
    }

    /// Takes up the costs of the moment, and drops the boosts that have expired.
    fn follow_clock(&mut self, ledger: &mut Ledger) {
        let now = ledger.now.utc;
        if self.rates_hold.contains(&now) {
            return;
        }
        let minute = Utc(now.0 - now.0.rem_euclid(MINUTE.as_nanos() as i64));
        let has_hours = self.problem.sites.iter().any(|site| !site.importance.is_empty());
        self.rates_hold =
            if has_hours { minute..minute + MINUTE } else { Utc(i64::MIN)..Utc(i64::MAX) };
        for index in (0..self.items()).map(SiteIx) {
            let mut site = self.problem.sites[index].clone();
            site.boost.take_if(|boost| boost.end() <= now);
            self.reweight(ledger, index, site);
        }
    }

    /// The last slot for a look at each site that has a `max_gap`, and is not yet known to be overdue.
    fn deadlines(&self) -> impl Iterator<Item = (Slot, &Site)> {
        let sites = self.problem.sites.iter().zip(&self.state().waiting_since);
        let deadlines = sites.filter_map(|(site, &since)| Some((since + site.max_gap? - 1, site)));
        deadlines.filter(|(_, site)| !self.overdue.contains(&site.id))
    }

    /// A site that no camera is left to see must not wait for a look to be announced.
    fn note_overdue(&mut self, ledger: &mut Ledger) {
        let passed = self.deadlines().filter(|&(deadline, _)| deadline < ledger.header.frontier);
        for (id, max_gap) in Vec::from_iter(passed.map(|(_, site)| (site.id.clone(), site.max_gap)))
        {
            ledger.note_gap(&id, max_gap.unwrap_or(0) + 1, max_gap);
            self.overdue.insert(id);
        }
    }

    fn longest_delay(&self) -> u64 {
        self.live().problem().cameras.iter().map(sdk::Camera::longest_delay).max().unwrap_or(0)
    }

    /// Takes each camera to be anywhere.
    pub(crate) fn lose_positions(&mut self, ledger: &mut Ledger) {
        for camera in self.live().problem().camera_indices() {
            let view = &self.live().problem().cameras[camera];
            let mount = self.spec(&view.id).ok().and_then(|it| it.mount.as_ref());
            let turn = mount
                .map(|it| it.delay_from_anywhere(&self.problem.sites, ledger.header.clock.slot));
            let delay = self.longest_delay().max(turn.unwrap_or(0));
            self.mirror.disturb(Change::Position(camera, Position::Elsewhere { delay }));
        }
        ledger.touch(Table::RESOURCES, 0);
    }

    /// The first drafted look whose camera is free to set off before `until`.
    fn next_look(&self, until: Slot) -> Option<Look> {
        let mut draft = self.mirror.live().draft().iter();
        draft.find(|look| self.state().cameras[look.camera].free_from < until).copied()
    }

    /// Commits a look together with the move to it, since a camera under way must arrive.
    fn look(&mut self, ledger: &mut Ledger, look: Look) {
        let (camera, site) =
            (&self.mirror.live().problem().cameras[look.camera], &self.problem.sites[look.site]);
        let aim = self.spec(&camera.id).ok().and_then(|it| it.mount.as_ref()?.aim(site).ok());
        let order = CameraOrder {
            camera: camera.id.clone(),
            site: site.id.clone(),
            pan_deg: aim.map(|aim| aim.pan_deg).or(site.pan_deg),
            tilt_deg: site.tilt_deg,
        };
        let CameraState { position, mut free_from, .. } = self.state().cameras[look.camera];
        if let (Position::At(from), Some(costs)) = (position, &camera.move_costs) {
            ledger.header.totals.cost += costs[from][look.site];
        }
        while let Some(dark) =
            Span::first(&camera.blackouts, free_from).filter(|it| it.start < look.slot)
        {
            free_from = dark.end;
        }
        if free_from < look.slot {
            ledger.commit(free_from..look.slot, Order::Move(order.clone()));
        }
        ledger.commit(look.slot..look.slot + 1, Order::Look(order));
        if !self.overdue.remove(&site.id) {
            ledger.note_gap(&site.id, self.state().waited(look.site, look.slot) + 1, site.max_gap);
        }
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
        self.services
            .iter()
            .zip(&self.rates)
            .map(|(service, &rates)| service.owed(until, rates))
            .sum()
    }

    fn waits(&self) -> Vec<Wait<'_>> {
        let sdk::Problem { sites, cameras, .. } = self.live().problem();
        let spans = cameras.iter().flat_map(sdk::Camera::spans);
        let held_up: f64 = spans.map(|span| span.every.unwrap_or(span.slots()) as f64).sum();
        let all: f64 = sites.iter().map(|site| site.fixed_cost + site.staleness_cost).sum();
        let step = (self.longest_delay() + 1) as f64;
        let needy = sites
            .iter()
            .zip((0..).map(SiteIx))
            .filter(|(site, _)| site.needs_visits() && self.has_work());
        let waits = needy.map(|(site, index)| Wait {
            id: &site.id,
            last: (self.state().waiting_since[index], self.services[index].failures),
            usual: (step * (all / site.staleness_cost).max(sites.len() as f64))
                .min(site.max_gap.map_or(f64::MAX, |gap| gap as f64))
                + held_up,
        });
        waits.collect()
    }

    fn wants_draft(&self, frontier: Slot) -> bool {
        self.has_work() && self.mirror.drafted_until() <= frontier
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
        free.filter(|_| self.has_work()).unwrap_or(Slot::NEVER)
    }

    fn next_expiry(&self, ledger: &Ledger) -> Slot {
        let holds = self.absences.values().filter_map(|absence| Some(absence.held_until? - 1));
        let change =
            Some(self.rates_hold.end).filter(|&end| end < Utc(i64::MAX) && self.items() > 0);
        let change = change.map(|time| ledger.header.clock.next_slot(time) + ledger.settings.lead);
        holds.chain(change).chain(self.deadlines().map(|it| it.0)).min().unwrap_or(Slot::NEVER)
    }

    fn commit(&mut self, ledger: &mut Ledger, mut until: Slot) {
        self.follow_clock(ledger);
        if self.has_work() {
            // A long move needs no draft until it ends.
            let busy_until = self.next_decision(ledger.header.frontier);
            while let Some(look) = self.next_look(until.min(self.mirror.drafted_until())) {
                self.look(ledger, look);
            }
            until = until.min(self.mirror.drafted_until().max(busy_until));
        }
        ledger.header.frontier = ledger.header.frontier.max(until);
        self.mirror.close(ledger.header.frontier);
        self.note_overdue(ledger);
        self.end_holds(ledger, ledger.header.frontier);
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
            Table::NETWORK if key.index == 1 => {
                self.problem.time_zone.as_ref().and_then(row::encode)
            }
            Table::RESOURCES if key.index == 1 => {
                Some(&self.absences).filter(|it| !it.is_empty()).and_then(row::encode)
            }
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
