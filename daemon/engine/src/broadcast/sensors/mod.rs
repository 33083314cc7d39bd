//! The sensors of a running schedule.
//!
//! `commands` is what operators do to them, and `slots` is what time does.

mod commands;
mod scene;
mod slots;

use std::collections::BTreeMap;
use std::ops::Bound;

use serde::{Deserialize, Serialize};
use slotd_sdk::broadcast::{
    self as sdk, Broadcast, Change, ChannelIx, Live, Rest, SensorIx, SensorState, SleepLimits,
};
use slotd_sdk::{Feature, Kind, Slot};

pub use self::scene::Scene;
use super::link::Link;
use super::{ChannelLimits, Problem, Sensor};
use crate::ledger::Ledger;
use crate::mirror::Mirror;
use crate::refusal::Checked;
use crate::row::Stored;
use crate::service::{Rates, Service};
use crate::{CorruptRow, EventKind, Refusal, Settings, Table};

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
    /// As learned so far.
    pub hear_chance: Option<f64>,
}

/// What is stored of a sensor, beside its state.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Record {
    sensor: Sensor,
    service: Service,
    /// Its listening and reboot costs, up to its `resting_since`.
    energy: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    turn: Option<sdk::Pin>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    link: Option<Link>,
}

impl Record {
    fn resolved(&self) -> sdk::Sensor {
        let mut sensor = self.sensor.resolved(self.link.map(|link| link.planned));
        sensor.turn = self.turn;
        sensor
    }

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
    channel_limits: Vec<ChannelLimits>,
    /// Kept, as they are asked for with each draft.
    features: Vec<Feature>,
}

fn limits(settings: &Settings) -> SleepLimits {
    SleepLimits::new(settings.slip, settings.max_sleep)
}

impl Sensors {
    pub(crate) fn new(settings: &Settings) -> Self {
        let mirror = Mirror::new(Live::new(sdk::Problem::new(Vec::new()), limits(settings)));
        let (records, by_id, channel_limits, features) = Default::default();
        Self { mirror, records, by_id, channel_limits, features }
    }

    pub(crate) fn restore(stored: &Stored, ledger: &Ledger) -> Result<Self, CorruptRow> {
        let rows: Vec<(Record, SensorState)> = stored.all(Table::ITEMS)?;
        let (records, states): (Vec<_>, _) = rows.into_iter().unzip();
        let channels: Vec<_> = stored.get(Table::RESOURCES.row(0))?;
        let sensors = records.iter().map(|record| record.sensor.clone()).collect();
        let channel_limits: Vec<_> = stored.get_or_default(Table::NETWORK.row(0))?;
        let problem = Problem {
            channels: Some(channels.len() as u32),
            channel_limits: channel_limits.clone(),
            sensors,
        };
        let problem = problem.resolve(ledger.header.clock.slot);
        let mut problem =
            problem.map_err(|refusal| CorruptRow::new(Table::ITEMS.row(0), refusal))?;
        problem.sensors = records.iter().map(Record::resolved).collect();
        let features = Broadcast::features(&problem);
        let ids = records.iter().map(|record| record.sensor.id.clone());
        let by_id = ids.zip((0..).map(SensorIx)).collect();
        let mirror = Mirror::new(Live::resume(problem, limits(&ledger.settings), states, channels));
        Ok(Self { mirror, records, by_id, channel_limits, features })
    }

    pub(crate) fn configure(&mut self, settings: &Settings) {
        if self.live().limits() != limits(settings) {
            self.mirror.disturb(Change::Limits(limits(settings)));
        }
    }

    pub fn get(&self, id: &str) -> Checked<&Sensor> {
        let index = self.by_id.get(id).ok_or_else(|| unknown("sensor.id", id))?;
        Ok(&self.records[*index].sensor)
    }

    /// The sensors whose ids come after `after`, in order.
    pub fn list(&self, after: &str, next_slot: Slot) -> impl Iterator<Item = SensorStatus<'_>> {
        let later = self.by_id.range::<str, _>((Bound::Excluded(after), Bound::Unbounded));
        later.map(move |(_, &index)| self.status_at(index, next_slot))
    }

    pub fn status(&self, id: &str, next_slot: Slot) -> Checked<SensorStatus<'_>> {
        let index = self.by_id.get(id).ok_or_else(|| unknown("sensor", id))?;
        Ok(self.status_at(*index, next_slot))
    }

    fn status_at(&self, index: SensorIx, next_slot: Slot) -> SensorStatus<'_> {
        let Record { sensor, service, energy, link, .. } = &self.records[index];
        let wake = self.live().state(index).promise().map(|promise| promise.wake);
        let hear_chance = link.map(|link| link.chance);
        SensorStatus {
            sensor,
            age_slots: service.age(next_slot),
            wake,
            energy: *energy,
            hear_chance,
        }
    }

    pub(crate) fn problem(&self) -> Problem {
        let sensors = self.records.iter().map(|record| record.sensor.clone()).collect();
        Problem {
            channels: Some(self.live().channels().len() as u32),
            channel_limits: self.channel_limits.clone(),
            sensors,
        }
    }

    /// The problem of the long run, without what happens only once.
    pub fn open_problem(&self) -> sdk::Problem {
        let mut problem = self.live().problem().clone();
        problem
            .channel_limits
            .iter_mut()
            .for_each(|it| it.blackouts.retain(|it| it.every.is_some()));
        problem.sensors.iter_mut().for_each(|it| it.pins.retain(|it| it.every.is_some()));
        problem
    }

    pub(crate) fn live(&self) -> &Live {
        self.mirror.live()
    }

    fn set_state(&mut self, ledger: &mut Ledger, index: SensorIx, state: SensorState) {
        let sensor = self.records[index].resolved();
        self.mirror.disturb(Change::Put(index, sensor, state));
        ledger.touch(Table::ITEMS, index.0);
    }

    /// Its sensor listens from the wake slot on, so its page is urgent from then.
    fn give_up_promise(&mut self, ledger: &mut Ledger, index: SensorIx, reason: &'static str) {
        let mut state = *self.live().state(index);
        let Some(wake) = state.promise().map(|promise| promise.wake) else { return };
        (state.rest, state.resting_since, state.urgent_since) = (Rest::Listen, wake, Some(wake));
        self.set_state(ledger, index, state);
        let record = &mut self.records[index];
        record.spend(ledger, record.sensor.reboot_cost);
        ledger.announce(EventKind::PromiseMissed {
            sensor: record.sensor.id.clone(),
            wake,
            reason,
        });
    }

    /// Gives up overdue promises, oldest first, until the others can all be kept.
    fn give_up_overdue(&mut self, ledger: &mut Ledger, reason: &'static str) {
        for channel in (0..self.live().channels().len()).map(ChannelIx) {
            let free_from = self.live().channels()[channel.0].free_from;
            while self.live().first_broken(channel, free_from).is_some() {
                let Some((index, _)) = self.live().promises(channel).next() else { break };
                self.give_up_promise(ledger, index, reason);
            }
        }
    }
}

fn unknown(field: &str, id: &str) -> Refusal {
    Refusal::not_found(field, id, "the schedule has no such sensor; `slotd get sensor` lists them")
}
