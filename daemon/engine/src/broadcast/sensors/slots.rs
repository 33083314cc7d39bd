//! What time and outcomes do to a broadcast schedule.

use slotd_sdk::broadcast::{self as sdk, Change, ChannelIx, Page, Rest, SensorIx};
use slotd_sdk::{Feature, Slot};

use super::{PageOrder, Sensors};
use crate::airtime::Spent;
use crate::field::Field;
use crate::ledger::Ledger;
use crate::mirror::Outbox;
use crate::starvation::Wait;
use crate::{Commitment, DutyUse, Fault, Order, Outcome, RowKey, Table, row};

impl Sensors {
    fn send(&mut self, ledger: &mut Ledger, page: Page) {
        let live = self.mirror.live();
        let (sensor, state) = (&live.problem().sensors[page.sensor], live.state(page.sensor));
        let end = page.start + sensor.page_slots;
        let record = &mut self.records[page.sensor];
        let (radio_on, reboots) = match state.rest {
            // It has not heard its order to sleep.
            _ if record.link.is_some() && record.service.failures > 0 => (state.resting_since, 0.0),
            Rest::Listen => (state.resting_since, 0.0),
            Rest::Sleep(promise) => (promise.wake, 1.0),
            Rest::SleepUntilWoken => (page.start, 1.0),
        };
        let listening = record.sensor.listen_cost * end.since(radio_on) as f64;
        record.spend(ledger, listening + record.sensor.reboot_cost * reboots);
        let order = PageOrder {
            sensor: sensor.id.clone(),
            page: record.sensor.page.clone(),
            channel: page.channel,
            rest: live.rest_after(&page),
            late_slots: state.promise().map_or(0, |promise| page.start.since(promise.wake)),
        };
        let commitment = ledger.commit(page.start..end, Order::Page(order));
        ledger.note_gap(&sensor.id, end.since(state.waiting_since), sensor.max_gap);
        if let Some(duty) = live.problem().duty(page.channel) {
            let (radio, kept_until) = (page.channel.0.to_string(), end + duty.period_slots);
            ledger.spend(Spent {
                commitment,
                radio,
                slots: page.start..end,
                mode: String::new(),
                kept_until,
            });
        }
        while ledger.pop_spent().is_some() {}
        ledger.touch(Table::ITEMS, page.sensor.0);
        ledger.touch(Table::RESOURCES, 0);
        self.mirror.apply(Change::Sent(page));
    }
}

impl Field for Sensors {
    fn items(&self) -> usize {
        self.records.len()
    }

    fn features(&self) -> Vec<Feature> {
        self.features.clone()
    }

    fn duty_uses(&self, ledger: &Ledger) -> Vec<DutyUse> {
        let problem = self.live().problem();
        let radios = (0..problem.channels)
            .filter_map(|it| Some((it.to_string(), problem.duty(ChannelIx(it))?)));
        ledger.airtime.uses(radios, std::iter::empty(), ledger.header.next_slot)
    }

    fn owed(&self, until: Slot) -> f64 {
        self.records.iter().map(|record| record.service.owed(until, record.rates())).sum()
    }

    fn waits(&self) -> Vec<Wait<'_>> {
        let problem @ sdk::Problem { sensors, .. } = self.live().problem();
        let (page_slots, lengths) = (problem.longest_page() as f64, problem.lengths());
        let blackouts = problem.channel_limits.iter().flat_map(|it| &it.blackouts);
        let held_up =
            blackouts.map(|it| it.slots() as f64).sum::<f64>() + lengths.step as f64 - 1.0;
        let slowness = page_slots / problem.capacity().min(1.0);
        let all: f64 = sensors.iter().map(|it| it.popularity).sum();
        let waits = sensors.iter().zip((0..).map(SensorIx)).map(|(sensor, index)| {
            let (state, sdk::Sensor { popularity, .. }) = (self.live().state(index), sensor);
            let energy = sensor.reboot_cost + sensor.listen_cost * page_slots;
            let turn = (all / popularity).max(sensors.len() as f64) * slowness + held_up;
            let usual = turn + (2.0 * energy / popularity).sqrt();
            let asleep = state.promise().map_or(0, |it| it.wake.since(state.resting_since));
            Wait { id: &sensor.id, last: (state.resting_since, 0), usual: usual + asleep as f64 }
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
        let (live, problem) = (self.live(), self.live().problem());
        let longest = problem.sensor_indices().max_by_key(|&it| problem.sensors[it].page_slots);
        let busy =
            (0..problem.channels).filter_map(|it| Some(live.busy_slots(longest?, ChannelIx(it))));
        start + busy.max().unwrap_or(1)
    }

    fn next_decision(&self, frontier: Slot) -> Slot {
        if self.items() > 0 { frontier } else { Slot::NEVER }
    }

    fn commit(&mut self, ledger: &mut Ledger, mut until: Slot) {
        if self.items() > 0 {
            until = until.min(self.mirror.drafted_until());
            while let Some(&page) = self.live().draft().front().filter(|page| page.start < until) {
                self.send(ledger, page);
            }
        }
        if until > ledger.header.frontier {
            ledger.header.frontier = until;
            // A silent slot is a decision too, which a restart must not count as missed.
            if self.items() > 0 {
                ledger.touch(Table::HEADER, 0);
            }
        }
    }

    fn skip(&mut self, ledger: &mut Ledger) {
        self.mirror.outdate();
        self.mirror.close(ledger.header.frontier);
        self.give_up_overdue(ledger, "it fell in missed slots");
    }

    /// After a failure the promise stands, since the sensor may have heard the page after all.
    fn settled(&mut self, ledger: &mut Ledger, commitment: &Commitment, outcome: Outcome) {
        let Order::Page(page) = &commitment.order else { return };
        let Some(&index) = self.by_id.get(&page.sensor) else { return };
        let mut state = *self.live().state(index);
        if outcome == Outcome::Done {
            self.records[index].charge(ledger, commitment.end);
        }
        let service = &mut self.records[index].service;
        let since =
            service.settle(commitment.end, outcome, state.waiting_since, ledger.settings.retries);
        ledger.touch(Table::ITEMS, index.0);
        let is_reported = commitment.report_expected && outcome != Outcome::Missed;
        let link = self.records[index].link.as_mut().filter(|_| is_reported);
        let has_learned = link.is_some_and(|link| link.learn(outcome == Outcome::Done));
        if std::mem::replace(&mut state.waiting_since, since) != since || has_learned {
            self.set_state(ledger, index, state);
        }
    }

    fn row(&self, key: RowKey) -> Option<Vec<u8>> {
        if key.table == Table::RESOURCES {
            return row::encode(&self.live().channels());
        }
        if key.table == Table::NETWORK {
            return row::encode(&self.channel_limits);
        }
        let index = SensorIx(key.index as usize);
        row::encode(&(self.records.get(index.0)?, self.live().state(index)))
    }
}
