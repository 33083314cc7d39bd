//! The sensors of a running schedule.

use std::collections::{BTreeMap, HashSet};
use std::ops::Bound;

use serde::{Deserialize, Serialize};
use slotd_sdk::broadcast::{
    self as sdk, Broadcast, Change, ChannelIx, Live, Page, Rest, SensorIx, SensorState, SleepLimits,
};
use slotd_sdk::{Feature, Kind, Slot};

use super::{Problem, Sensor};
use crate::field::Field;
use crate::ledger::Ledger;
use crate::mirror::{Mirror, Outbox};
use crate::refusal::{Checked, each, supported};
use crate::row::{self, Stored};
use crate::service::{Rates, Service};
use crate::vigil::Wait;
use crate::{
    Commitment, Corrupt, Fault, Happening, Order, Outcome, Refusal, RowKey, Settings, Table,
};

/// Send this page, and with it this order to its sensor.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PageOrder {
    pub sensor: String,
    pub page: String,
    pub channel: ChannelIx,
    pub rest: Rest,
    /// How long after the promised wake slot it comes.
    pub late_slots: u64,
}

pub struct SensorStatus<'a> {
    pub sensor: &'a Sensor,
    pub age_slots: u64,
    pub wake: Option<Slot>,
    pub energy: f64,
}

/// What strategies do not see of a sensor.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Record {
    sensor: Sensor,
    service: Service,
    /// Its listening and reboot costs, up to its `resting_since`.
    energy: f64,
}

impl Record {
    fn rates(&self) -> Rates {
        Rates { fixed: 0.0, per_slot: self.sensor.popularity }
    }

    fn charge(&mut self, ledger: &mut Ledger, until: Slot) {
        ledger.header.totals.cost += self.service.charge(until, self.rates());
    }

    fn spend(&mut self, ledger: &mut Ledger, energy: f64) {
        self.energy += energy;
        ledger.header.totals.cost += energy;
    }
}

#[derive(Clone, Debug)]
pub struct Sensors {
    mirror: Mirror<Broadcast>,
    records: Vec<Record>,
    by_id: BTreeMap<String, SensorIx>,
}

fn limits(settings: &Settings) -> SleepLimits {
    SleepLimits::new(settings.slip, settings.max_sleep)
}

impl Sensors {
    pub(crate) fn new(settings: &Settings) -> Self {
        let mirror = Mirror::new(Live::new(sdk::Problem::new(Vec::new()), limits(settings)));
        Self { mirror, records: Vec::new(), by_id: BTreeMap::new() }
    }

    pub(crate) fn restore(stored: &Stored, ledger: &Ledger) -> Result<Self, Corrupt> {
        let rows: Vec<(Record, SensorState)> = stored.all(Table::ITEMS)?;
        let (records, states): (Vec<_>, _) = rows.into_iter().unzip();
        let channels: Vec<_> = stored.get(Table::RESOURCES.row(0))?;
        let sensors = records.iter().map(|record| record.sensor.clone()).collect();
        let problem = Problem { channels: Some(channels.len() as u32), sensors }.resolve();
        let problem = problem.map_err(|refusal| Corrupt::new(Table::ITEMS.row(0), refusal))?;
        let ids = records.iter().map(|record| record.sensor.id.clone());
        let by_id = ids.zip((0..).map(SensorIx)).collect();
        let mirror = Mirror::new(Live::resume(problem, limits(&ledger.settings), states, channels));
        Ok(Self { mirror, records, by_id })
    }

    pub(crate) fn configure(&mut self, settings: &Settings) {
        if self.live().limits() != limits(settings) {
            self.mirror.disturb(Change::Limits(limits(settings)));
        }
    }

    pub(crate) fn apply(&mut self, ledger: &mut Ledger, problem: Problem) -> Checked {
        ledger.settings.has_room("sensors", problem.sensors.len())?;
        let resolved = problem.resolve()?;
        each("sensors", &resolved.sensors, |sensor| {
            supported(&sensor.features(), &ledger.settings.features)
        })?;
        supported(&Broadcast::features(&resolved), &ledger.settings.features)?;
        let running = ledger.header.frontier > Slot(0);
        let channels = self.live().channels().len();
        if resolved.channels != channels {
            if running || !self.records.is_empty() {
                let remedy = format!("this schedule has {channels}; keep them, or delete it first");
                return Err(Refusal::conflict("channels", resolved.channels, remedy));
            }
            let mut empty = sdk::Problem::new(Vec::new());
            empty.channels = resolved.channels;
            self.mirror = Mirror::new(Live::new(empty, limits(&ledger.settings)));
        }
        ledger.touch(Table::RESOURCES, 0);

        let listed: HashSet<_> = problem.sensors.iter().map(|sensor| &sensor.id).collect();
        let gone: Vec<_> = self.by_id.keys().filter(|id| !listed.contains(id)).cloned().collect();
        gone.iter().try_for_each(|id| self.delete(ledger, id))?;
        for (sensor, resolved) in problem.sensors.into_iter().zip(resolved.sensors) {
            self.store(ledger, sensor, resolved, running);
        }
        Ok(())
    }

    pub(crate) fn put(&mut self, ledger: &mut Ledger, sensor: Sensor) -> Checked {
        if !self.by_id.contains_key(&sensor.id) {
            ledger.settings.has_room("sensors", self.records.len() + 1)?;
        }
        let resolved = sensor.resolve().and_then(|resolved| {
            supported(&resolved.features(), &ledger.settings.features).map(|()| resolved)
        });
        self.store(ledger, sensor, resolved.map_err(|refusal| refusal.within("sensor"))?, true);
        Ok(())
    }

    /// In a schedule that is `running`, a newcomer must not wait for its turn.
    fn store(&mut self, ledger: &mut Ledger, sensor: Sensor, resolved: sdk::Sensor, running: bool) {
        let now = ledger.header.next_slot;
        let (index, mut state, urgent) = match self.by_id.get(&sensor.id) {
            Some(&index) if self.records[index].sensor == sensor => return,
            Some(&index) => {
                self.records[index].charge(ledger, ledger.present());
                let old = std::mem::replace(&mut self.records[index].sensor, sensor.clone());
                (index, *self.live().state(index), old.page != sensor.page)
            }
            None => {
                let index = SensorIx(self.records.len());
                self.by_id.insert(sensor.id.clone(), index);
                let service = Service::new(now);
                self.records.push(Record { sensor: sensor.clone(), service, energy: 0.0 });
                (index, SensorState::new(now), running)
            }
        };
        state.urgent_since = state.urgent_since.or(urgent.then_some(now));
        self.mirror.disturb(Change::Put(index, resolved, state));
        ledger.touch(Table::ITEMS, index.0);
        ledger.announce(Happening::SensorPut(sensor));
    }

    pub(crate) fn delete(&mut self, ledger: &mut Ledger, id: &str) -> Checked {
        let index = self.by_id.remove(id).ok_or_else(|| unknown("sensor", id))?;
        self.records.swap_remove(index.0).charge(ledger, ledger.present());
        if let Some(moved) = self.records.get(index.0) {
            self.by_id.insert(moved.sensor.id.clone(), index);
        }
        self.mirror.disturb(Change::Remove(index));
        ledger.touch(Table::ITEMS, index.0);
        ledger.touch(Table::ITEMS, self.records.len());
        let next_slot = ledger.header.next_slot;
        ledger.cancel("the sensor left", |open| {
            open.start >= next_slot && matches!(&open.order, Order::Page(page) if page.sensor == id)
        });
        ledger.announce(Happening::SensorDeleted(id.into()));
        Ok(())
    }

    pub fn get(&self, id: &str) -> Checked<&Sensor> {
        let index = self.by_id.get(id).ok_or_else(|| unknown("sensor.id", id))?;
        Ok(&self.records[*index].sensor)
    }

    /// The sensors whose ids come after `after`, in order.
    pub fn list(&self, after: &str, next_slot: Slot) -> impl Iterator<Item = SensorStatus<'_>> {
        let later = self.by_id.range::<str, _>((Bound::Excluded(after), Bound::Unbounded));
        later.map(move |(_, &index)| {
            let Record { sensor, service, energy } = &self.records[index];
            let wake = self.live().state(index).promise().map(|promise| promise.wake);
            SensorStatus { sensor, age_slots: service.age(next_slot), wake, energy: *energy }
        })
    }

    pub(crate) fn problem(&self) -> Problem {
        let sensors = self.records.iter().map(|record| record.sensor.clone()).collect();
        Problem { channels: Some(self.live().channels().len() as u32), sensors }
    }

    pub(crate) fn live(&self) -> &Live {
        self.mirror.live()
    }

    fn set_state(&mut self, ledger: &mut Ledger, index: SensorIx, state: SensorState) {
        let sensor = self.live().problem().sensors[index].clone();
        self.mirror.disturb(Change::Put(index, sensor, state));
        ledger.touch(Table::ITEMS, index.0);
    }

    fn send(&mut self, ledger: &mut Ledger, page: Page) {
        let live = self.mirror.live();
        let (sensor, state) = (&live.problem().sensors[page.sensor], live.state(page.sensor));
        let end = page.start + sensor.page_slots;
        let (radio_on, reboots) = match state.rest {
            Rest::Listen => (state.resting_since, 0.0),
            Rest::Sleep(promise) => (promise.wake, 1.0),
            Rest::SleepUntilWoken => (page.start, 1.0),
        };
        let record = &mut self.records[page.sensor];
        let listening = sensor.listen_cost * end.since(radio_on) as f64;
        record.spend(ledger, listening + sensor.reboot_cost * reboots);
        let order = PageOrder {
            sensor: sensor.id.clone(),
            page: record.sensor.page.clone(),
            channel: page.channel,
            rest: live.rest_after(&page),
            late_slots: state.promise().map_or(0, |promise| page.start.since(promise.wake)),
        };
        ledger.commit(page.start..end, Order::Page(order));
        ledger.touch(Table::ITEMS, page.sensor.0);
        ledger.touch(Table::RESOURCES, 0);
        self.mirror.apply(Change::Sent(page));
    }
}

fn unknown(field: &str, id: &str) -> Refusal {
    Refusal::not_found(field, id, "the schedule has no such sensor; see ListSensors")
}

impl Field for Sensors {
    fn items(&self) -> usize {
        self.records.len()
    }

    fn features(&self) -> Vec<Feature> {
        Broadcast::features(self.live().problem())
    }

    fn owed(&self, until: Slot) -> f64 {
        self.records.iter().map(|record| record.service.owed(until, record.rates())).sum()
    }

    fn waits(&self) -> Vec<Wait<'_>> {
        let sensors = &self.live().problem().sensors;
        let page_slots = sensors.iter().map(|it| it.page_slots).max().unwrap_or(1) as f64;
        let all: f64 = sensors.iter().map(|it| it.popularity).sum();
        let waits = sensors.iter().zip((0..).map(SensorIx)).map(|(sensor, index)| {
            let (state, sdk::Sensor { popularity, .. }) = (self.live().state(index), sensor);
            let energy = sensor.reboot_cost + sensor.listen_cost * page_slots;
            let turn = (all / popularity).max(sensors.len() as f64) * page_slots;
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
        start + 1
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

    /// Overdue promises are given up, oldest first, until the others can all be kept. Their sensors
    /// are awake and listening, so their pages are urgent.
    fn skip(&mut self, ledger: &mut Ledger) {
        self.mirror.outdate();
        self.mirror.close(ledger.header.frontier);
        for channel in (0..self.live().channels().len()).map(ChannelIx) {
            let free_from = self.live().channels()[channel.0].free_from;
            while self.live().first_broken(channel, free_from).is_some() {
                let Some((index, promise)) = self.live().promises(channel).next() else { break };
                let mut state = *self.live().state(index);
                state.rest = Rest::Listen;
                state.resting_since = promise.wake;
                state.urgent_since = Some(promise.wake);
                self.set_state(ledger, index, state);
                let record = &mut self.records[index];
                record.spend(ledger, record.sensor.reboot_cost);
                let sensor = record.sensor.id.clone();
                ledger.announce(Happening::PromiseMissed { sensor, wake: promise.wake });
            }
        }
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
        if std::mem::replace(&mut state.waiting_since, since) != since {
            self.set_state(ledger, index, state);
        }
    }

    fn row(&self, key: RowKey) -> Option<Vec<u8>> {
        if key.table == Table::RESOURCES {
            return row::encode(&self.live().channels());
        }
        let index = SensorIx(key.index as usize);
        row::encode(&(self.records.get(index.0)?, self.live().state(index)))
    }
}
