//! A running broadcast schedule: ages, wake promises and urgent pages.
//!
//! Promises on a channel never overlap, and they are kept in order. Only an urgent page may go
//! ahead of one that is due; the pages behind it then come late, until a free slot absorbs the
//! delay.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{ChannelIx, Draft, Problem, Sensor, SensorIx, Wake};
use crate::Slot;
use crate::span::Calendar;

/// One page on air.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Page {
    /// Whose page it is.
    pub sensor: SensorIx,
    /// Where it is sent.
    pub channel: ChannelIx,
    /// Its first slot.
    pub start: Slot,
    /// When this sensor's next page will start. If sleeping until then pays, the sensor is told
    /// to and the slot becomes a [`Promise`]. Without it, a sensor on a timer keeps listening.
    pub next: Option<Slot>,
    /// Where that page will be sent, if not on this one's channel.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub next_channel: Option<ChannelIx>,
}

impl Page {
    /// A page on channel 0 that promises nothing.
    pub fn new(sensor: SensorIx, start: Slot) -> Self {
        Self { sensor, channel: ChannelIx(0), start, next: None, next_channel: None }
    }
}

/// What a sleeping sensor was told about its next page.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Promise {
    /// Where it will listen.
    pub channel: ChannelIx,
    /// When it wakes. Nothing may be sent to it earlier.
    pub wake: Slot,
    /// The last slot in which its page may start.
    pub latest: Slot,
}

/// What a sensor does after a page.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rest {
    /// It keeps its radio on.
    #[default]
    Listen,
    /// It sleeps, and cannot hear a change of plan.
    Sleep(Promise),
    /// It sleeps until its wake-up radio calls.
    SleepUntilWoken,
}

/// What the committed pages leave a sensor with.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SensorState {
    /// The slot after its last page that is not known to have failed.
    pub waiting_since: Slot,
    /// The slot after its last page, or the wake slot of a promise that was given up.
    pub resting_since: Slot,
    /// What it has done since then.
    pub rest: Rest,
    /// Since when it has had a page that should not wait its turn: it is new, its page is, or
    /// its promise was missed.
    pub urgent_since: Option<Slot>,
}

impl SensorState {
    /// A sensor that listens from `slot`, with nothing stale.
    pub fn new(slot: Slot) -> Self {
        Self { waiting_since: slot, resting_since: slot, rest: Rest::Listen, urgent_since: None }
    }

    /// Its promise, if it has one.
    pub fn promise(&self) -> Option<Promise> {
        match self.rest {
            Rest::Sleep(promise) => Some(promise),
            Rest::Listen | Rest::SleepUntilWoken => None,
        }
    }

    /// Since when its page has been urgent, unless it has a promise: a sleeper cannot be hurried.
    pub fn urgent_and_awake(&self) -> Option<Slot> {
        self.urgent_since.filter(|_| self.promise().is_none())
    }
}

/// What the committed pages leave a channel with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Channel {
    /// Its first open slot.
    pub free_from: Slot,
    /// Whether its last page was urgent.
    pub hurried: bool,
}

/// The operator's limits on promises, in slots.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SleepLimits {
    /// How late an urgent page may make a promised one.
    pub slip: u64,
    /// The longest sleep that may be ordered.
    pub max_sleep: u64,
}

impl SleepLimits {
    /// These limits.
    pub fn new(slip: u64, max_sleep: u64) -> Self {
        Self { slip, max_sleep }
    }
}

/// One step of a running broadcast schedule.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Change {
    /// A sensor changed, or joined at the end of the list. What would move a booking or a promise
    /// comes as a new `Live` instead.
    Put(SensorIx, Sensor, SensorState),
    /// A sensor left, and the last one took its place.
    Remove(SensorIx),
    /// The operator's limits changed.
    Limits(SleepLimits),
    /// A draft was accepted.
    Drafted(Draft),
    /// A page was committed.
    Sent(Page),
}

/// A running broadcast schedule.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Live {
    problem: Problem,
    limits: SleepLimits,
    states: Vec<SensorState>,
    pub(super) channels: Vec<Channel>,
    draft: VecDeque<Page>,
    /// For each channel, the sleepers by their wake slot.
    #[serde(skip)]
    pub(super) promises: Vec<BTreeMap<Slot, SensorIx>>,
    #[serde(skip)]
    urgent: BTreeSet<(Slot, SensorIx)>,
    /// What the duty cycle's silences allow for.
    #[serde(default)]
    pub(super) longest_page: u64,
    #[serde(skip)]
    pub(super) calendars: Arc<[Calendar<SensorIx>]>,
}

impl Live {
    /// A schedule at slot 0.
    pub fn new(problem: Problem, limits: SleepLimits) -> Self {
        let states = vec![SensorState::new(Slot(0)); problem.sensors.len()];
        let channels = vec![Channel::default(); problem.channels];
        Self::resume(problem, limits, states, channels)
    }

    /// A schedule in a given state, with one entry for each sensor and each channel.
    pub fn resume(
        problem: Problem,
        limits: SleepLimits,
        states: Vec<SensorState>,
        channels: Vec<Channel>,
    ) -> Self {
        let ((draft, promises, urgent, calendars), longest_page) =
            (Default::default(), problem.longest_page());
        let mut live = Self {
            problem,
            limits,
            states,
            channels,
            draft,
            promises,
            urgent,
            longest_page,
            calendars,
        };
        live.reindex();
        live
    }

    /// The sensors as they are now.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The operator's limits on promises.
    pub fn limits(&self) -> SleepLimits {
        self.limits
    }

    /// A sensor's age and promise.
    pub fn state(&self, sensor: SensorIx) -> &SensorState {
        &self.states[sensor]
    }

    /// The state of each channel.
    pub fn channels(&self) -> &[Channel] {
        &self.channels
    }

    /// What is left of the last draft. A change since then may have made it invalid.
    pub fn draft(&self) -> &VecDeque<Page> {
        &self.draft
    }

    /// The promises on a channel, in order.
    pub fn promises(&self, channel: ChannelIx) -> impl Iterator<Item = (SensorIx, Promise)> {
        let sleepers = self.promises[channel].values();
        sleepers.filter_map(|&sensor| Some((sensor, self.states[sensor].promise()?)))
    }

    /// Whose page should start in `slot`, whatever the rule: a booked page, the oldest urgent page
    /// if the promises leave room for it, or else a promised page that is due. Urgent pages take
    /// turns with others, so that they starve nobody.
    pub fn due(&self, channel: ChannelIx, slot: Slot) -> Option<SensorIx> {
        if slot < self.channels[channel].free_from {
            return None;
        }
        let booked = self.booked(channel, slot..slot + 1).next().map(|page| page.sensor);
        let urgent = self.urgent.first().map(|&(_, sensor)| sensor).filter(|&sensor| {
            !self.channels[channel].hurried
                && self.states[sensor].resting_since <= slot
                && self.obstacle(sensor, channel, slot).is_none()
                && self.first_broken(channel, slot + self.busy_slots(sensor, channel)).is_none()
        });
        let promised = self.promises(channel).next().filter(|(_, promise)| promise.wake <= slot);
        booked.or(urgent).or(promised.map(|(sensor, _)| sensor))
    }

    /// The first promise that cannot be kept if the channel is busy until `free`.
    pub fn first_broken(&self, channel: ChannelIx, mut free: Slot) -> Option<(SensorIx, Promise)> {
        for (sensor, promise) in self.promises(channel) {
            if free <= promise.wake {
                return None;
            }
            if free > promise.latest || self.obstacle(sensor, channel, free).is_some() {
                return Some((sensor, promise));
            }
            free = free + self.busy_slots(sensor, channel);
        }
        None
    }

    /// The order that goes out with a page.
    pub fn rest_after(&self, page: &Page) -> Rest {
        let sensor = &self.problem.sensors[page.sensor];
        let idle = page.next.unwrap_or(Slot::NEVER).since(page.start + sensor.page_slots);
        match (sensor.wake, page.next) {
            _ if !sensor.sleeps_through(idle) => Rest::Listen,
            (Wake::OnDemand, _) => Rest::SleepUntilWoken,
            (Wake::Scheduled, Some(wake)) if idle <= self.limits.max_sleep => {
                let booked = self.next_booked(page.sensor, wake).map_or(Slot::NEVER, |it| it.start);
                let latest = (wake + self.limits.slip).min(booked - sensor.page_slots).max(wake);
                Rest::Sleep(Promise {
                    channel: page.next_channel.unwrap_or(page.channel),
                    wake,
                    latest,
                })
            }
            (Wake::Scheduled, _) => Rest::Listen,
        }
    }

    /// Takes a page as sent, unchecked. Use it on a clone to look ahead.
    pub fn send(&mut self, page: &Page) {
        let end = page.start + self.page_slots(page.sensor);
        let hurried = self.states[page.sensor].urgent_and_awake().is_some();
        let free_from = page.start + self.busy_slots(page.sensor, page.channel);
        self.channels[page.channel] = Channel { free_from, hurried };
        let rest = self.rest_after(page);
        self.set_state(page.sensor, SensorState { rest, ..SensorState::new(end) });
    }

    pub(super) fn page_slots(&self, sensor: SensorIx) -> u64 {
        self.problem.sensors[sensor].page_slots
    }

    pub(super) fn apply(&mut self, change: &Change) {
        match change {
            Change::Put(index, sensor, state) => {
                if index.0 == self.states.len() {
                    self.problem.sensors.push(sensor.clone());
                    self.states.push(SensorState::new(Slot(0)));
                } else {
                    self.problem.sensors[*index] = sensor.clone();
                }
                self.set_state(*index, *state);
            }
            Change::Remove(index) => {
                let last = SensorIx(self.states.len() - 1);
                self.unindex(*index);
                self.unindex(last);
                self.problem.sensors.swap_remove(index.0);
                if !self.calendars.is_empty() {
                    self.calendars = super::bookings::calendars(self).into();
                }
                self.states.swap_remove(index.0);
                if *index != last {
                    self.index(*index);
                }
                self.draft.clear();
            }
            Change::Limits(limits) => self.limits = *limits,
            Change::Drafted(draft) => self.draft = draft.iter().copied().collect(),
            Change::Sent(page) => {
                self.draft.pop_front();
                self.send(page);
            }
        }
    }

    pub(super) fn set_state(&mut self, sensor: SensorIx, state: SensorState) {
        self.unindex(sensor);
        self.states[sensor] = state;
        self.index(sensor);
    }

    pub(super) fn reindex(&mut self) {
        self.promises = vec![BTreeMap::new(); self.channels.len()];
        self.calendars = super::bookings::calendars(self).into();
        self.urgent.clear();
        self.problem.sensor_indices().for_each(|sensor| self.index(sensor));
    }

    fn index(&mut self, sensor: SensorIx) {
        if let Some(promise) = self.states[sensor].promise() {
            self.promises[promise.channel].insert(promise.wake, sensor);
        }
        if let Some(since) = self.states[sensor].urgent_and_awake() {
            self.urgent.insert((since, sensor));
        }
    }

    fn unindex(&mut self, sensor: SensorIx) {
        if let Some(promise) = self.states[sensor].promise() {
            self.promises[promise.channel].remove(&promise.wake);
        }
        if let Some(since) = self.states[sensor].urgent_and_awake() {
            self.urgent.remove(&(since, sensor));
        }
    }
}
