//! The slots of a live schedule from the first open one on, as a rule will fill them.
//!
//! Slots that are promised, reserved or needed for an urgent page are taken as given, and the rule
//! fills the others.

use std::collections::{BTreeSet, VecDeque};

use slotd_sdk::broadcast::{Broadcast, Change, ChannelIx, Draft, Live, Page, SensorIx, Wake};
use slotd_sdk::{Call, Kind, Slot};

use crate::deferred::{DeferredPages, first_room};
use crate::rule::Rule;

/// If urgent pages would disturb more slots than this, the projection starts over instead.
const LONGEST_SPLICE: usize = 256;

pub struct Projection<R> {
    rule: R,
    /// The schedule as it will be after the last projected slot.
    live: Live,
    /// The first projected slot.
    from: Slot,
    /// For each slot, and within it for each channel, the page that starts there.
    pages: VecDeque<Option<Page>>,
    channels: usize,
    /// Whether any page fits any free slot, so that no choice of the rule needs checking.
    any_page_fits: bool,
    deferred: DeferredPages,
    /// For each sensor, the start and the channel of its last projected page.
    last_pages: Vec<(Slot, ChannelIx)>,
    /// The sensors that need a page soon, or their sleep would be longer than `max_sleep`.
    oversleepers: VecDeque<SensorIx>,
    /// Whether every sensor can get a page within `max_sleep` with room to spare. Otherwise the
    /// pages that only renew a sleep would crowd out the rule.
    renews_sleep: bool,
    /// The pages taken over from another projection whose `next` is no promise. This projection does
    /// not keep to that `next`, so it must end if new costs could make it a promise.
    unpromised: Vec<Page>,
}

impl<R: Rule> Projection<R> {
    pub fn new(rule: R, live: Live, from: Slot) -> Self {
        let problem = live.problem();
        let one_page_each: u64 = problem.sensors.iter().map(|sensor| sensor.page_slots).sum();
        let renews_sleep =
            2.0 * one_page_each as f64 <= problem.capacity() * live.limits().max_sleep as f64;
        let any_page_fits = Broadcast::features(problem).is_empty()
            && problem.sensor_indices().all(|sensor| live.state(sensor).resting_since <= from);
        Self {
            rule,
            from,
            pages: VecDeque::new(),
            channels: live.channels().len(),
            any_page_fits,
            deferred: DeferredPages::default(),
            last_pages: vec![(Slot::NEVER, ChannelIx(0)); problem.sensors.len()],
            oversleepers: VecDeque::new(),
            renews_sleep,
            unpromised: Vec::new(),
            live,
        }
    }

    /// Returns a projection that begins with `kept_slots` of this one, and has a new rule for the rest.
    pub fn successor(
        &mut self,
        live: &Live,
        kept_slots: u64,
        new_rule: impl FnOnce(&Live) -> R,
    ) -> Self {
        let handover = self.from + kept_slots;
        let mut live = live.clone();
        let mut unpromised = Vec::new();
        for page in self.pages_until(handover) {
            live.send(&page);
            if live.state(page.sensor).promise().is_none() {
                unpromised.push(page);
            }
        }
        let pages = self.pages.range(..kept_slots as usize * self.channels).copied().collect();
        Self { pages, unpromised, from: self.from, ..Self::new(new_rule(&live), live, handover) }
    }

    /// Drops the slots that have been committed. Returns `None` if the call's changes did anything
    /// that the projection did not foresee.
    pub fn advance(mut self, call: &Call<Broadcast>, tolerates_changes: bool) -> Option<Self> {
        self.unpromised.retain(|page| page.start >= self.from);
        if !call.changes.iter().all(|change| self.survives(change, tolerates_changes)) {
            return None;
        }
        let passed = (call.from.since(self.from) as usize).saturating_mul(self.channels);
        if passed > self.pages.len() {
            return None;
        }
        // Fewer pages were sent than projected if slots were missed.
        let projected = self.pages.drain(..passed).flatten().count();
        let sent = call.changes.iter().filter(|change| matches!(change, Change::Sent(_))).count();
        self.from = call.from;
        (projected == sent).then_some(self)
    }

    fn survives(&self, change: &Change, tolerates_changes: bool) -> bool {
        match change {
            Change::Drafted(_) => true,
            Change::Sent(page) => self.page_at(page.start, page.channel) == Some(*page),
            Change::Put(sensor, _, state) => {
                let is_known = sensor.0 < self.live.problem().sensors.len();
                let can_splice = self.any_page_fits || state.urgent_since.is_none();
                tolerates_changes
                    && is_known
                    && can_splice
                    && self.unpromised.iter().all(|page| page.sensor != *sensor)
            }
            _ => false,
        }
    }

    /// Fits the urgent pages in, and returns whether that has worked. Promised pages come later for
    /// it, until a page that is not promised can be left out or a slot was silent.
    pub fn splice_urgent(&mut self, live: &Live) -> bool {
        debug_assert!(self.any_page_fits && self.channels == 1);
        let mut live = live.clone();
        let is_urgent = |&sensor: &SensorIx| live.state(sensor).urgent_and_awake().is_some();
        let mut waiting: BTreeSet<_> = live.problem().sensor_indices().filter(is_urgent).collect();
        let mut sent = BTreeSet::new();

        for position in 0..self.pages.len().min(LONGEST_SPLICE) {
            let projected = self.pages[position].map(|page| page.sensor);
            let due = live.due(ChannelIx(0), self.from + position as u64);
            if let Some(due) = due.filter(|&due| projected != Some(due)) {
                if let Some(displaced) = projected {
                    if sent.contains(&displaced) {
                        // Its page before this one has named this slot as its next.
                        return false;
                    }
                    if live.state(displaced).promise().is_some() {
                        waiting.insert(displaced);
                    }
                }
                self.replace_page(position, due);
            } else if waiting.is_empty() {
                return true;
            }
            if let Some(page) = self.pages[position] {
                live.send(&page);
                waiting.remove(&page.sensor);
                sent.insert(page.sensor);
            }
        }
        false
    }

    /// Gives a projected slot of the only channel to another sensor.
    fn replace_page(&mut self, position: usize, sensor: SensorIx) {
        let slot = self.from + position as u64;
        let mut later = self.pages.range(position..).flatten();
        let mut page = Page::new(sensor, slot);
        page.next = later.find(|later| later.sensor == sensor).map(|later| later.start);
        if page.next.is_none() {
            self.last_pages[sensor] = (slot, ChannelIx(0));
        }
        self.pages[position] = Some(page);
    }

    /// Returns the pages that start before `until`. It projects as far as it takes for each page whose
    /// sensor could sleep to know its next.
    pub fn pages_until(&mut self, until: Slot) -> Draft {
        let mut pages = Vec::new();
        for slot in (self.from.0..until.0).map(Slot) {
            while self.end() <= slot {
                self.fill_next_slot();
            }
            for channel in (0..self.channels).map(ChannelIx) {
                let Some(page) = self.page_at(slot, channel) else { continue };
                let latest = self.latest_wake(&page).unwrap_or(slot + 1);
                while self.end() <= latest
                    && self.page_at(slot, channel).is_some_and(|page| page.next.is_none())
                {
                    self.fill_next_slot();
                }
                pages.extend(self.page_at(slot, channel));
            }
        }
        pages
    }

    pub fn fill_next_slot(&mut self) {
        let slot = self.end();
        let channels = (0..self.channels).map(ChannelIx);
        self.queue_oversleepers(slot);
        self.pages.resize(self.pages.len() + self.channels, None);

        // The due pages of all channels go first, so that the rule chooses none of their sensors.
        for channel in channels.clone() {
            if let Some(due) = self.live.due(channel, slot) {
                self.send(due, channel, slot);
            }
        }
        for channel in channels {
            if self.live.channels()[channel.0].free_from <= slot
                && let Some(sensor) = self.choose(channel, slot)
            {
                self.send(sensor, channel, slot);
            }
        }
    }

    fn choose(&mut self, channel: ChannelIx, slot: Slot) -> Option<SensorIx> {
        if let Some(sensor) = self.pop_oversleeper(channel, slot) {
            Some(sensor)
        } else if self.any_page_fits {
            self.rule.choose(slot)
        } else {
            self.deferred.choose(&mut self.rule, &self.live, channel, slot)
        }
    }

    /// Projects a page, and makes it the `next` of its sensor's page before it.
    fn send(&mut self, sensor: SensorIx, channel: ChannelIx, slot: Slot) {
        let (last_slot, last_channel) =
            std::mem::replace(&mut self.last_pages[sensor], (slot, channel));
        if let Some(Some(last)) = self.entry(last_slot, last_channel)
            && last.sensor == sensor
        {
            last.next = Some(slot);
            last.next_channel = (channel != last.channel).then_some(channel);
        }
        let mut page = Page::new(sensor, slot);
        page.channel = channel;
        self.live.send(&page);
        self.rule.sent(sensor, self.live.state(sensor).resting_since - 1);
        self.deferred.sent(sensor);
        if let Some(entry) = self.entry(slot, channel) {
            *entry = Some(page);
        }
    }

    /// Queues the sensors whose last page was `max_sleep` ago. If a page may have to wait for room,
    /// its sensor is queued somewhat earlier.
    fn queue_oversleepers(&mut self, slot: Slot) {
        if !self.renews_sleep {
            return;
        }
        let max_sleep = self.live.limits().max_sleep;
        let notice = if self.any_page_fits { 0 } else { max_sleep / 4 };
        let Some(long_ago) = slot.0.checked_sub(max_sleep + 1 - notice) else { return };
        for channel in (0..self.channels).map(ChannelIx) {
            if let Some(page) = self.page_at(Slot(long_ago), channel)
                && page.next.is_none()
                && self.live.problem().sensors[page.sensor].wake == Wake::Scheduled
            {
                self.oversleepers.push_back(page.sensor);
            }
        }
    }

    /// Returns the first queued sensor that still needs its page, if the page fits here.
    fn pop_oversleeper(&mut self, channel: ChannelIx, slot: Slot) -> Option<SensorIx> {
        let max_sleep = self.live.limits().max_sleep;
        loop {
            let sensor = *self.oversleepers.front()?;
            let (last_slot, last_channel) = self.last_pages[sensor];
            let latest =
                self.page_at(last_slot, last_channel).and_then(|last| self.latest_wake(&last));
            if latest.is_some_and(|latest| (latest - max_sleep / 2..=latest).contains(&slot)) {
                let fits = first_room(&self.live, sensor, channel, slot) == slot;
                return if fits { self.oversleepers.pop_front() } else { None };
            }
            // It has had a page since it was queued, or it is too late for one.
            self.oversleepers.pop_front();
        }
    }

    /// The end of `max_sleep` after a page, unless its sensor would listen even through that.
    fn latest_wake(&self, page: &Page) -> Option<Slot> {
        let sensor = &self.live.problem().sensors[page.sensor];
        let max_sleep = self.live.limits().max_sleep;
        sensor.sleeps_through(max_sleep).then_some(page.start + sensor.page_slots + max_sleep)
    }

    /// The first slot that is not projected yet.
    pub fn end(&self) -> Slot {
        self.from + (self.pages.len() / self.channels) as u64
    }

    fn position(&self, slot: Slot, channel: ChannelIx) -> Option<usize> {
        let slots = slot.0.checked_sub(self.from.0)? as usize;
        slots.checked_mul(self.channels)?.checked_add(channel.0)
    }

    fn page_at(&self, slot: Slot, channel: ChannelIx) -> Option<Page> {
        *self.pages.get(self.position(slot, channel)?)?
    }

    fn entry(&mut self, slot: Slot, channel: ChannelIx) -> Option<&mut Option<Page>> {
        let position = self.position(slot, channel)?;
        self.pages.get_mut(position)
    }
}
