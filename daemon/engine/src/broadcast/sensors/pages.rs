//! What time and outcomes do to a broadcast schedule.

use slotd_sdk::broadcast::{Change, ChannelIx, Live, Page, Rest};
use slotd_sdk::{Feature, Slot};

use super::airtime::airtime_memory_slots;
use super::{PageOrder, Sensors};
use crate::airtime::DutyUse;
use crate::commitment::{Commitment, Order, Outcome};
use crate::items::{Items, LastOrder, Wait};
use crate::ledger::Ledger;
use crate::mirror::AnyMirror;
use crate::row::RowWriter;

impl Sensors {
    fn commit_page(&mut self, ledger: &mut Ledger, page: Page) {
        let energy = self.energy_until_end_of(&page);
        let promise = self.told_promise(page.sensor);
        let record = self.records.edit(page.sensor.0);
        record.charge_energy(ledger, energy);
        record.missed_promise = None;

        let live = self.live();
        let sensor = &live.problem().sensors[page.sensor];
        let state = live.state(page.sensor);
        let end = page.start + sensor.page_slots;
        debug_assert!(
            state.promise().is_none_or(|promise| promise.wake <= page.start),
            "the checker lets no page go to a sleeping sensor"
        );
        let order = PageOrder {
            sensor: sensor.id.clone(),
            page: self.records[page.sensor].sensor.page.clone(),
            channel: page.channel,
            rest: live.rest_after(&page),
            late_slots: promise.map_or(0, |promise| page.start.since(promise.wake)),
        };
        let commitment = ledger.commit(page.start..end, Order::Page(order));
        ledger.check_gap(&sensor.id, end.since(state.waiting_since), sensor.max_gap);

        ledger.record_airtime(commitment, |radio| airtime_memory_slots(live.problem(), radio));
        while ledger.airtime.pop_expired(ledger.header.next_slot).is_some() {}
        self.mirror.apply(Change::Sent(page));
    }

    /// What a sensor spends between the end of its last page and the end of this one.
    fn energy_until_end_of(&self, page: &Page) -> f64 {
        let record = &self.records[page.sensor];
        let state = self.live().state(page.sensor);
        let missed_order_to_sleep = record.link.is_some() && record.service.failures > 0;
        let (listening_from, reboots) = match state.rest {
            _ if missed_order_to_sleep || record.missed_promise.is_some() => {
                (state.resting_since, 0.0)
            }
            Rest::Listen => (state.resting_since, 0.0),
            Rest::Sleep(promise) => (promise.wake, 1.0),
            Rest::SleepUntilWoken => (page.start, 1.0),
        };
        let listening_slots = (page.start + record.sensor.page_slots()).since(listening_from);
        record.sensor.listen_cost * listening_slots as f64 + record.sensor.reboot_cost * reboots
    }
}

impl Items for Sensors {
    fn count(&self) -> usize {
        self.records.len()
    }

    fn features(&self) -> Vec<Feature> {
        self.features.clone()
    }

    fn duty_uses(&self, ledger: &Ledger) -> Vec<DutyUse> {
        let problem = self.live().problem();
        let with_duty = |channel: ChannelIx| Some((channel.0.to_string(), problem.duty(channel)?));
        let radios = self.channels().filter_map(with_duty);
        ledger.airtime.duty_uses(radios, ledger.header.next_slot)
    }

    fn postpone_airtime(&mut self, ledger: &mut Ledger, slots: u64) {
        ledger.airtime.postpone(slots, |_| true);
        let problem = self.live().problem().clone();
        let channels = self.rested_channels(&problem, &ledger.airtime, ledger.header.frontier);
        let limits = self.live().limits();
        self.mirror.replace(Live::resume(problem, limits, self.states(), channels));
        self.give_up_overdue(ledger, "after a reboot, its duty cycle may have no room for it");
    }

    fn uncharged_cost(&self, until: Slot) -> f64 {
        self.records.iter().map(|record| record.service.uncharged_cost(until, record.rates())).sum()
    }

    fn waits(&self) -> Vec<Wait<'_>> {
        let problem = self.live().problem();
        let page_slots = problem.longest_page() as f64;
        let slots_per_page = page_slots / problem.capacity().min(1.0);
        let blackouts = problem.channel_limits.iter().flat_map(|channel| &channel.blackouts);
        let dark_slots: f64 = blackouts.map(|blackout| blackout.slots() as f64).sum();
        let held_up = dark_slots + problem.lengths().step as f64 - 1.0;
        let total_popularity: f64 = problem.sensors.iter().map(|sensor| sensor.popularity).sum();

        let waits = problem.sensor_indices().map(|index| {
            let sensor = &problem.sensors[index];
            let state = self.live().state(index);
            let pages_between = (total_popularity / sensor.popularity).max(self.count() as f64);
            let fair_wait = pages_between * slots_per_page + held_up;
            // Even an empty channel should not page a sensor more often than its energy is worth.
            let energy = sensor.reboot_cost + sensor.listen_cost * page_slots;
            let thrifty_wait = (2.0 * energy / sensor.popularity).sqrt();
            let asleep =
                state.promise().map_or(0, |promise| promise.wake.since(state.resting_since));
            Wait {
                id: &sensor.id,
                last_order: LastOrder { slot: state.resting_since, failures: 0 },
                usual_slots: fair_wait + thrifty_wait + asleep as f64,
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

    fn latest_end(&self, start: Slot) -> Slot {
        let problem = self.live().problem();
        let longest =
            problem.sensor_indices().max_by_key(|&index| problem.sensors[index].page_slots);
        let Some(longest) = longest else { return start + 1 };
        let busy = self.channels().map(|channel| self.live().busy_slots(longest, channel));
        start + busy.max().unwrap_or(1)
    }

    fn next_decision(&self, frontier: Slot) -> Slot {
        if self.has_work() { frontier } else { Slot::NEVER }
    }

    fn decides_silence(&self) -> bool {
        self.has_work()
    }

    fn commit(&mut self, ledger: &mut Ledger, mut until: Slot) {
        if self.has_work() {
            until = until.min(self.mirror.drafted_until());
            while let Some(&page) = self.live().draft().front()
                && page.start < until
            {
                self.commit_page(ledger, page);
            }
        }
        ledger.header.frontier = ledger.header.frontier.max(until);
    }

    fn skip_to_frontier(&mut self, ledger: &mut Ledger) {
        self.mirror.outdate();
        self.mirror.close(ledger.header.frontier);
        self.give_up_overdue(ledger, "it fell in missed slots");
    }

    /// After a failure the promise stands, since the sensor may have heard the page after all.
    fn record_outcome(&mut self, ledger: &mut Ledger, commitment: &Commitment, outcome: Outcome) {
        let Order::Page(page) = &commitment.order else { return };
        let Some(&index) = self.by_id.get(&page.sensor) else { return };
        let mut state = *self.live().state(index);
        let record = self.records.edit(index.0);
        if outcome == Outcome::Done {
            record.charge_waiting(ledger, commitment.end);
        }
        let retries = ledger.settings.retries;
        let waiting_since =
            record.service.record_outcome(commitment.end, outcome, state.waiting_since, retries);

        // Only a device's own word says anything about the link.
        let is_reported = commitment.report_expected && outcome != Outcome::Missed;
        let has_new_chance = match &mut record.link {
            Some(link) if is_reported => link.learn(outcome == Outcome::Done),
            _ => false,
        };
        if waiting_since != state.waiting_since || has_new_chance {
            state.waiting_since = waiting_since;
            self.update_mirror(index, state);
        }
    }

    fn write_changes(&mut self, rows: &mut RowWriter) {
        self.write_rows(rows);
    }
}
