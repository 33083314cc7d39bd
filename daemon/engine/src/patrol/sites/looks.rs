//! What time and outcomes do to a patrol.

use std::time::Duration;

use slotd_sdk::patrol::{
    self as sdk, CameraIx, CameraState, Change, Look, Patrol, Position, SiteIx,
};
use slotd_sdk::{Feature, Kind, Slot, Span};

use super::{CameraOrder, Sites};
use crate::clock::Utc;
use crate::commitment::{Commitment, Order, Outcome};
use crate::items::{Items, LastOrder, Wait};
use crate::ledger::Ledger;
use crate::mirror::AnyMirror;
use crate::row::RowWriter;

/// Importance changes at whole minutes, in any time zone.
const MINUTE: Duration = Duration::from_mins(1);

const END_OF_TIME: Utc = Utc(i64::MAX);

impl Sites {
    /// Takes up the costs of the moment, and drops the boosts that have expired.
    fn refresh_costs(&mut self, ledger: &mut Ledger) {
        let now = ledger.now.utc;
        if self.rates_valid.contains(&now) {
            return;
        }
        // `update_costs` then shortens this to the end of the first boost.
        self.rates_valid = if self.problem.sites.iter().any(|site| !site.importance.is_empty()) {
            let minute = Utc(now.0 - now.0.rem_euclid(MINUTE.as_nanos() as i64));
            minute..minute + MINUTE
        } else {
            Utc(i64::MIN)..END_OF_TIME
        };
        for index in (0..self.count()).map(SiteIx) {
            let mut site = self.problem.sites[index].clone();
            site.boost.take_if(|boost| boost.end() <= now);
            self.update_costs(ledger, index, site);
        }
    }

    fn announce_overdue(&mut self, ledger: &mut Ledger) {
        for index in self.deadlines.take_passed(&self.problem.sites, ledger.header.frontier) {
            let site = &self.problem.sites[index];
            ledger.check_gap(&site.id, site.max_gap.unwrap_or(0) + 1, site.max_gap);
        }
    }

    fn longest_delay(&self) -> u64 {
        self.live().problem().cameras.iter().map(sdk::Camera::longest_delay).max().unwrap_or(0)
    }

    /// Takes each camera to be pointing anywhere.
    pub(crate) fn forget_positions(&mut self, ledger: &Ledger) {
        let slot = ledger.header.clock.slot;
        for camera in self.live().problem().camera_indices() {
            let mut delay = self.longest_delay();
            if let Some(mount) = self.mount(&self.live().problem().cameras[camera].id) {
                delay = delay.max(mount.delay_from_anywhere(&self.problem.sites, slot));
            }
            self.mirror.apply_and_outdate(Change::Position(camera, Position::Elsewhere { delay }));
        }
    }

    /// The first drafted look whose camera is free to set off before `until`.
    fn next_look(&self, until: Slot) -> Option<Look> {
        let mut draft = self.live().draft().iter();
        draft.find(|look| self.state().cameras[look.camera].free_from < until).copied()
    }

    /// Commits a look together with the move to it, since a camera under way must arrive.
    fn commit_look(&mut self, ledger: &mut Ledger, look: Look) {
        let live = self.mirror.live();
        let camera = &live.problem().cameras[look.camera];
        let site = &self.problem.sites[look.site];
        let CameraState { position, free_from, .. } = live.state().cameras[look.camera];
        debug_assert!(free_from <= look.slot, "the checker gives a camera one order at a time");
        if let (Position::At(from), Some(costs)) = (position, &camera.move_costs) {
            ledger.header.totals.cost += costs[from][look.site];
        }

        // The mount may reach the site's direction under another angle, a whole turn away.
        let aim = self.mount(&camera.id).and_then(|mount| mount.aim(site).ok());
        let order = CameraOrder {
            camera: camera.id.clone(),
            site: site.id.clone(),
            pan_deg: aim.map(|aim| aim.pan_deg).or(site.pan_deg),
            tilt_deg: site.tilt_deg,
        };
        let mut move_start = free_from;
        while let Some(blackout) = Span::first(&camera.blackouts, move_start)
            && blackout.start < look.slot
        {
            move_start = blackout.end;
        }
        if move_start < look.slot {
            ledger.commit(move_start..look.slot, Order::Move(order.clone()));
        }
        ledger.commit(look.slot..look.slot + 1, Order::Look(order));

        let gap = live.state().waited(look.site, look.slot) + 1;
        self.last_seen.edit().insert(camera.id.clone(), site.clone());
        self.mirror.apply(Change::Looked(look));
        let waiting_since = self.state().waiting_since[look.site];
        let was_announced = self.deadlines.record_look(look.site, site, waiting_since);
        if !was_announced {
            ledger.check_gap(&site.id, gap, site.max_gap);
        }
    }

    fn record_look_outcome(
        &mut self,
        ledger: &mut Ledger,
        site: SiteIx,
        look: &Commitment,
        outcome: Outcome,
    ) {
        if outcome == Outcome::Done {
            self.charge_waiting(ledger, site, look.start);
        }
        let assumed = self.state().waiting_since[site];
        let service = self.services.edit(site.0);
        let waiting_since =
            service.record_outcome(look.end, outcome, assumed, ledger.settings.retries);
        if waiting_since != assumed {
            self.mirror.apply_and_outdate(Change::Waiting(site, waiting_since));
            self.deadlines.update(site, &self.problem.sites[site], waiting_since);
        }
    }

    /// After a move that was not done, nobody knows where the camera points.
    fn record_failed_move(&mut self, camera: CameraIx, failed: &Commitment) {
        let longest = self.live().problem().cameras[camera].longest_delay();
        let mut delay = longest.max(failed.end.since(failed.start));
        if let Position::Elsewhere { delay: earlier } = self.state().cameras[camera].position {
            delay = delay.max(earlier);
        }
        self.mirror.apply_and_outdate(Change::Position(camera, Position::Elsewhere { delay }));
    }
}

impl Items for Sites {
    fn count(&self) -> usize {
        self.services.len()
    }

    fn features(&self) -> Vec<Feature> {
        Patrol::features(self.live().problem())
    }

    fn uncharged_cost(&self, until: Slot) -> f64 {
        let sites = self.services.iter().zip(&self.rates);
        sites.map(|(service, &rates)| service.uncharged_cost(until, rates)).sum()
    }

    fn waits(&self) -> Vec<Wait<'_>> {
        if !self.has_work() {
            return Vec::new();
        }
        let view = self.live().problem();
        let spans = view.cameras.iter().flat_map(sdk::Camera::spans);
        let held_up: f64 = spans.map(|span| span.every.unwrap_or(span.slots()) as f64).sum();
        let total_cost: f64 =
            view.sites.iter().map(|site| site.fixed_cost + site.staleness_cost).sum();
        let slots_per_look = (self.longest_delay() + 1) as f64;

        let needy = view.site_indices().filter(|&index| view.sites[index].needs_visits());
        let waits = needy.map(|index| {
            let site = &view.sites[index];
            let looks_between = (total_cost / site.staleness_cost).max(self.count() as f64);
            let max_gap = site.max_gap.map_or(f64::MAX, |gap| gap as f64);
            let slot = self.state().waiting_since[index];
            Wait {
                id: &site.id,
                last_order: LastOrder { slot, failures: self.services[index].failures },
                usual_slots: (slots_per_look * looks_between).min(max_gap) + held_up,
            }
        });
        waits.collect()
    }

    fn mirror(&self) -> &dyn AnyMirror {
        &self.mirror
    }

    fn mirror_mut(&mut self) -> &mut dyn AnyMirror {
        &mut self.mirror
    }

    fn has_work(&self) -> bool {
        self.count() > 0 && !self.has_no_camera_left()
    }

    fn latest_end(&self, start: Slot) -> Slot {
        start + self.longest_delay() + 1
    }

    fn next_decision(&self, frontier: Slot) -> Slot {
        let first_free = self.state().cameras.iter().map(|camera| camera.free_from).min();
        match first_free {
            Some(free_from) if self.has_work() => free_from.max(frontier),
            _ => Slot::NEVER,
        }
    }

    fn next_expiry(&self, ledger: &Ledger) -> Slot {
        let mut expiry = self.deadlines.earliest().unwrap_or(Slot::NEVER);
        for held_until in self.absences.values().filter_map(|absence| absence.held_until) {
            expiry = expiry.min(held_until - 1);
        }
        if self.rates_valid.end < END_OF_TIME && self.count() > 0 {
            // Costs change by the clock and not by the frontier, which is the lead ahead of it.
            let change = ledger.header.clock.next_slot(self.rates_valid.end);
            expiry = expiry.min(change + ledger.settings.lead);
        }
        expiry
    }

    fn commit(&mut self, ledger: &mut Ledger, mut until: Slot) {
        self.refresh_costs(ledger);
        if self.has_work() {
            // A long move needs no draft until it ends.
            let busy_until = self.next_decision(ledger.header.frontier);
            while let Some(look) = self.next_look(until.min(self.mirror.drafted_until())) {
                self.commit_look(ledger, look);
            }
            until = until.min(self.mirror.drafted_until().max(busy_until));
        }
        ledger.header.frontier = ledger.header.frontier.max(until);
        self.mirror.close(ledger.header.frontier);
        self.announce_overdue(ledger);
        self.end_holds(ledger, ledger.header.frontier);
    }

    fn skip_to_frontier(&mut self, _: &mut Ledger) {
        self.mirror.outdate();
    }

    fn record_outcome(&mut self, ledger: &mut Ledger, commitment: &Commitment, outcome: Outcome) {
        match &commitment.order {
            Order::Look(order) => {
                if let Some(&site) = self.by_id.get(&order.site) {
                    self.record_look_outcome(ledger, site, commitment, outcome);
                }
            }
            Order::Move(order) if outcome != Outcome::Done => {
                if let Some(camera) = self.camera_in_view(&order.camera) {
                    self.record_failed_move(camera, commitment);
                }
            }
            _ => {}
        }
    }

    fn write_changes(&mut self, rows: &mut RowWriter) {
        self.write_rows(rows);
    }
}
