//! A running broadcast schedule: ages, wake promises and urgent pages.
//!
//! Promises on a channel never overlap, and they are kept in order. Only an urgent page may go
//! ahead of one that is due; the pages behind it then come late, until a free slot absorbs the
//! delay.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::page::{Draft, Page, Promise, Rest};
use super::problem::{ChannelIx, Problem, Sensor, SensorIx, Wake};
use crate::Slot;
use crate::calendar::Calendar;

/// The state of a sensor after its committed pages.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SensorState {
    /// The slot after its last page that is not known to have failed.
    pub waiting_since: Slot,
    /// The slot after its last page, or the wake slot of a promise that was given up.
    pub resting_since: Slot,
    /// What it has done since then.
    pub rest: Rest,
    /// The slot since which its page has been urgent, which means that it should not wait its turn.
    /// A page is urgent when the sensor is new, the page's content is new, or a promise was missed.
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

    /// [`urgent_since`](Self::urgent_since), unless the sensor has a promise. A sleeping sensor
    /// cannot hear an earlier page, however urgent it is.
    pub fn urgent_and_awake(&self) -> Option<Slot> {
        self.urgent_since.filter(|_| self.promise().is_none())
    }
}

/// The state of a channel after its committed pages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Channel {
    /// Its first open slot.
    pub free_from: Slot,
    /// Whether its last page was urgent.
    pub hurried: bool,
}

/// The operator's settings for promises, in slots.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SleepLimits {
    /// The most slots by which an urgent page may delay a promised one.
    pub slip: u64,
    /// The longest sleep that may be ordered.
    pub max_sleep: u64,
}

impl SleepLimits {
    /// The settings with these values.
    pub fn new(slip: u64, max_sleep: u64) -> Self {
        Self { slip, max_sleep }
    }
}

/// One step of a running broadcast schedule.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Change {
    /// A sensor changed, or joined at the end of the list. A change that would move a booked page or
    /// a promise is sent as a new [`Live`] instead.
    Put(SensorIx, Sensor, SensorState),
    /// A sensor left, and the last one took its index.
    Remove(SensorIx),
    /// The operator's settings for promises changed.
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
    /// The awake sensors with an urgent page, oldest first.
    #[serde(skip)]
    urgent: BTreeSet<(Slot, SensorIx)>,
    /// The page length for which the duty cycle's silences are sized.
    #[serde(default)]
    pub(super) longest_page: u64,
    /// For each channel, its booked pages. It is empty if no channel has any. Strategies clone a
    /// `Live` to look ahead, so the clones share it.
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
        let mut live = Self {
            longest_page: problem.longest_page(),
            problem,
            limits,
            states,
            channels,
            draft: VecDeque::new(),
            promises: Vec::new(),
            urgent: BTreeSet::new(),
            calendars: Arc::default(),
        };
        live.reindex();
        live
    }

    /// The sensors as they are now.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The operator's settings for promises.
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

    /// The sensor whose page should start in `slot`, whatever the strategy would prefer.
    ///
    /// A booked page comes first, then the oldest urgent page if the promises leave room for it,
    /// and then a promised page that is due.
    pub fn due(&self, channel: ChannelIx, slot: Slot) -> Option<SensorIx> {
        if slot < self.channels[channel].free_from {
            return None;
        }
        if let Some(page) = self.booked(channel, slot..slot + 1).next() {
            return Some(page.sensor);
        }
        if let Some(&(_, sensor)) = self.urgent.first()
            && self.has_room_for_urgent_page(sensor, channel, slot)
        {
            return Some(sensor);
        }
        let (sensor, promise) = self.promises(channel).next()?;
        if promise.wake <= slot { Some(sensor) } else { None }
    }

    fn has_room_for_urgent_page(&self, sensor: SensorIx, channel: ChannelIx, slot: Slot) -> bool {
        // Two urgent pages never follow each other, so that a flood of them starves nobody.
        !self.channels[channel].hurried
            && self.states[sensor].resting_since <= slot
            && self.obstacle(sensor, channel, slot).is_none()
            && self.first_broken(channel, slot + self.busy_slots(sensor, channel)).is_none()
    }

    /// The first promise that cannot be kept if the channel is busy until `free_from`.
    pub fn first_broken(
        &self,
        channel: ChannelIx,
        mut free_from: Slot,
    ) -> Option<(SensorIx, Promise)> {
        // Each late page delays the next, until one starts on time. All later ones then do too.
        for (sensor, promise) in self.promises(channel) {
            if free_from <= promise.wake {
                return None;
            }
            if free_from > promise.latest || self.obstacle(sensor, channel, free_from).is_some() {
                return Some((sensor, promise));
            }
            free_from = free_from + self.busy_slots(sensor, channel);
        }
        None
    }

    /// What the sensor is told to do after this page. It sleeps only if that saves energy.
    pub fn rest_after(&self, page: &Page) -> Rest {
        let sensor = &self.problem.sensors[page.sensor];
        let idle_slots = page.next.unwrap_or(Slot::NEVER).since(page.start + sensor.page_slots);
        if !sensor.sleeps_through(idle_slots) {
            return Rest::Listen;
        }
        match (sensor.wake, page.next) {
            (Wake::OnDemand, _) => Rest::SleepUntilWoken,
            (Wake::Scheduled, Some(wake)) if idle_slots <= self.limits.max_sleep => {
                let channel = page.next_channel.unwrap_or(page.channel);
                Rest::Sleep(Promise { channel, wake, latest: self.latest_start(page.sensor, wake) })
            }
            (Wake::Scheduled, _) => Rest::Listen,
        }
    }

    /// How late a page that is promised for `wake` may start. It may slip, but must be over before
    /// the sensor's next booked page.
    fn latest_start(&self, sensor: SensorIx, wake: Slot) -> Slot {
        let next_booked = self.next_booked(sensor, wake).map_or(Slot::NEVER, |page| page.start);
        let after_slip = wake + self.limits.slip;
        after_slip.min(next_booked - self.page_slots(sensor)).max(wake)
    }

    /// Takes a page as sent, without checking it. Use it on a clone to look ahead.
    pub fn send(&mut self, page: &Page) {
        let end = page.start + self.page_slots(page.sensor);
        let hurried = self.states[page.sensor].urgent_and_awake().is_some();
        let free_from = page.start + self.busy_slots(page.sensor, page.channel);
        self.channels[page.channel] = Channel { free_from, hurried };
        let rest = self.rest_after(page);
        self.set_state(page.sensor, SensorState { rest, ..SensorState::new(end) });
    }

    /// The slots for which a sensor's page takes up the channel, as in [`Problem::busy_slots`].
    pub fn busy_slots(&self, sensor: SensorIx, channel: ChannelIx) -> u64 {
        self.problem.busy_slots(self.page_slots(sensor), channel, self.longest_page)
    }

    pub(super) fn page_slots(&self, sensor: SensorIx) -> u64 {
        self.problem.sensors[sensor].page_slots
    }

    pub(super) fn apply(&mut self, change: &Change) {
        match change {
            Change::Put(index, sensor, state) => self.put_sensor(*index, sensor.clone(), *state),
            Change::Remove(index) => self.remove_sensor(*index),
            Change::Limits(limits) => self.limits = *limits,
            Change::Drafted(draft) => self.draft = draft.iter().copied().collect(),
            Change::Sent(page) => {
                self.draft.pop_front();
                self.send(page);
            }
        }
    }

    fn put_sensor(&mut self, index: SensorIx, sensor: Sensor, state: SensorState) {
        if index.0 == self.states.len() {
            self.problem.sensors.push(sensor);
            self.states.push(SensorState::new(Slot(0)));
        } else {
            self.problem.sensors[index] = sensor;
        }
        self.set_state(index, state);
    }

    /// The last sensor takes the index that comes free, so all that holds either index is renewed.
    fn remove_sensor(&mut self, index: SensorIx) {
        let last = SensorIx(self.states.len() - 1);
        self.unindex(index);
        self.unindex(last);
        self.problem.sensors.swap_remove(index.0);
        self.states.swap_remove(index.0);
        if index != last {
            self.index(index);
        }
        if !self.calendars.is_empty() {
            self.rebuild_calendars();
        }
        self.draft.clear();
    }

    pub(super) fn close(&mut self, from: Slot) {
        for channel in &mut self.channels {
            channel.free_from = channel.free_from.max(from);
        }
    }

    /// Every change to a sensor's state goes through here, to keep `promises` and `urgent` true.
    pub(super) fn set_state(&mut self, sensor: SensorIx, state: SensorState) {
        self.unindex(sensor);
        self.states[sensor] = state;
        self.index(sensor);
    }

    pub(super) fn reindex(&mut self) {
        self.promises = vec![BTreeMap::new(); self.channels.len()];
        self.rebuild_calendars();
        self.urgent.clear();
        for sensor in self.problem.sensor_indices() {
            self.index(sensor);
        }
    }

    /// Enters the sensor's promise or urgent page in the look-up tables.
    fn index(&mut self, sensor: SensorIx) {
        if let Some(promise) = self.states[sensor].promise() {
            self.promises[promise.channel].insert(promise.wake, sensor);
        }
        if let Some(since) = self.states[sensor].urgent_and_awake() {
            self.urgent.insert((since, sensor));
        }
    }

    /// Takes out what [`index`](Self::index) entered.
    fn unindex(&mut self, sensor: SensorIx) {
        if let Some(promise) = self.states[sensor].promise() {
            self.promises[promise.channel].remove(&promise.wake);
        }
        if let Some(since) = self.states[sensor].urgent_and_awake() {
            self.urgent.remove(&(since, sensor));
        }
    }
}
