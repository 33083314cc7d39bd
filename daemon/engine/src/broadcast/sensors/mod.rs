//! The sensors of a running schedule.
//!
//! `commands` is what operators do to them, and `pages` is what time and outcomes do. `airtime` and
//! `pins` keep duty cycles and pins through a change. `promises` gives up the wake promises that
//! can no longer be kept, and `late_pages` finds their pages another slot.

mod airtime;
mod commands;
mod late_pages;
mod pages;
mod pins;
mod promises;
mod scene;
mod stored;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use slotd_sdk::broadcast::{
    self as sdk, Broadcast, Change, ChannelIx, Live, Promise, Rest, SensorIx, SensorState,
    SleepLimits,
};
use slotd_sdk::{Feature, Slot};

pub use self::scene::Scene;
use super::link::Link;
use super::spec::{ChannelLimits, Problem, Sensor};
use crate::items::ids_after;
use crate::ledger::Ledger;
use crate::mirror::Mirror;
use crate::refusal::{Checked, Refusal};
use crate::service::{CostRates, ServiceRecord};
use crate::settings::Settings;
use crate::tracked::{Tracked, TrackedVec};

/// An order to send a page. The page tells its sensor how to `rest` afterwards.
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
    /// The chance as it has been learned so far.
    pub hear_chance: Option<f64>,
}

/// What the engine knows of a sensor beyond the state that strategies see.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct SensorRecord {
    sensor: Sensor,
    service: ServiceRecord,
    /// Its listening and reboot costs, up to its `resting_since`.
    energy: f64,
    /// The repeating page that is reserved to keep its `max_gap`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    turn: Option<sdk::Pin>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    link: Option<Link>,
    /// The promise that was given up, until the sensor's next page. The sensor listens on that
    /// promise's channel from its wake slot on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    missed_promise: Option<Promise>,
}

impl SensorRecord {
    /// The sensor as strategies see it.
    fn resolved(&self) -> sdk::Sensor {
        let mut sensor = self.sensor.resolved(self.link.map(|link| link.planned));
        sensor.turn = self.turn;
        sensor
    }

    fn rates(&self) -> CostRates {
        CostRates { fixed: 0.0, per_slot: self.sensor.popularity }
    }

    fn charge_waiting(&mut self, ledger: &mut Ledger, until: Slot) {
        ledger.header.totals.cost += self.service.charge(until, self.rates());
    }

    fn charge_energy(&mut self, ledger: &mut Ledger, energy: f64) {
        self.energy += energy;
        ledger.header.totals.cost += energy;
    }
}

/// The items of a broadcast schedule. A sensor has the same index in `records` and in the mirror.
#[derive(Clone, Debug)]
pub struct Sensors {
    mirror: Mirror<Broadcast>,
    records: TrackedVec<SensorRecord>,
    by_id: BTreeMap<String, SensorIx>,
    channel_limits: Tracked<Vec<ChannelLimits>>,
    /// These are cached, because finding them takes a scan and each draft asks for them.
    features: Vec<Feature>,
}

fn sleep_limits(settings: &Settings) -> SleepLimits {
    SleepLimits::new(settings.slip, settings.max_sleep)
}

fn empty_live(channels: usize, settings: &Settings) -> Live {
    let mut problem = sdk::Problem::new(Vec::new());
    problem.channels = channels;
    Live::new(problem, sleep_limits(settings))
}

impl Sensors {
    /// It has no channels until its first problem is applied.
    pub(crate) fn new(settings: &Settings) -> Self {
        Self {
            mirror: Mirror::new(empty_live(0, settings)),
            records: TrackedVec::default(),
            by_id: BTreeMap::new(),
            channel_limits: Tracked::restored(Vec::new()),
            features: Vec::new(),
        }
    }

    pub(crate) fn configure(&mut self, settings: &Settings) {
        if self.live().limits() != sleep_limits(settings) {
            self.mirror.apply_and_outdate(Change::Limits(sleep_limits(settings)));
        }
    }

    pub fn get(&self, id: &str) -> Checked<&Sensor> {
        Ok(&self.records[self.find("sensor.id", id)?].sensor)
    }

    /// The sensors whose ids come after `after`, in order.
    pub fn list(&self, after: &str, next_slot: Slot) -> impl Iterator<Item = SensorStatus<'_>> {
        ids_after(&self.by_id, after).map(move |(_, index)| self.status_at(index, next_slot))
    }

    pub fn status(&self, id: &str, next_slot: Slot) -> Checked<SensorStatus<'_>> {
        Ok(self.status_at(self.find("sensor", id)?, next_slot))
    }

    fn status_at(&self, index: SensorIx, next_slot: Slot) -> SensorStatus<'_> {
        let record = &self.records[index];
        SensorStatus {
            sensor: &record.sensor,
            age_slots: record.service.age(next_slot),
            wake: self.told_promise(index).map(|promise| promise.wake),
            energy: record.energy,
            hear_chance: record.link.map(|link| link.chance),
        }
    }

    pub(crate) fn problem(&self) -> Problem {
        Problem {
            channels: Some(self.live().channels().len() as u32),
            channel_limits: self.channel_limits.to_vec(),
            sensors: self.records.iter().map(|record| record.sensor.clone()).collect(),
        }
    }

    /// The problem of the long run, without the blackouts and pins that happen only once.
    pub fn open_problem(&self) -> sdk::Problem {
        let mut problem = self.live().problem().clone();
        for channel in &mut problem.channel_limits {
            channel.blackouts.retain(|blackout| blackout.every.is_some());
        }
        for sensor in &mut problem.sensors {
            sensor.pins.retain(|pin| pin.every.is_some());
        }
        problem
    }

    /// `field` is the request's field that holds the id.
    fn find(&self, field: &str, id: &str) -> Checked<SensorIx> {
        let remedy = "the schedule has no such sensor; `slotd get sensor` lists them";
        self.by_id.get(id).copied().ok_or_else(|| Refusal::not_found(field, id, remedy))
    }

    /// The promise that a sensor was told and that still stands. Its state may instead have one
    /// that only holds a late page to its channel.
    fn told_promise(&self, index: SensorIx) -> Option<Promise> {
        self.live().state(index).promise().filter(|_| self.records[index].missed_promise.is_none())
    }

    fn live(&self) -> &Live {
        self.mirror.live()
    }

    fn states(&self) -> Vec<SensorState> {
        let live = self.live();
        live.problem().sensor_indices().map(|index| *live.state(index)).collect()
    }

    fn channels(&self) -> impl Iterator<Item = ChannelIx> + use<> {
        (0..self.live().channels().len()).map(ChannelIx)
    }

    /// Shows strategies the sensor as its record has it, in this state.
    fn update_mirror(&mut self, index: SensorIx, state: SensorState) {
        let sensor = self.records[index].resolved();
        self.mirror.apply_and_outdate(Change::Put(index, sensor, state));
    }
}
