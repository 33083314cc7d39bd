//! The slots of a live schedule from the first open one on, as a rule will fill them.
//!
//! Slots that are promised or needed for an urgent page are taken as given, and the rule fills the
//! others.

use std::collections::{BTreeSet, VecDeque};

use slotd_sdk::broadcast::{Broadcast, Change, ChannelIx, Draft, Live, Page, SensorIx, Wake};
use slotd_sdk::{Call, Slot};

use crate::lookahead::Rule;

/// How far urgent pages may disturb what was played, before it is played anew instead.
const LONGEST_SPLICE: usize = 256;

pub struct Future<R> {
    rule: R,
    /// The schedule after the last slot played.
    live: Live,
    from: Slot,
    played: VecDeque<Option<Page>>,
    /// For each sensor, the slot of the last page that was played.
    last_played: Vec<Slot>,
    /// The pages that it has taken over whose `next` is no promise, and so is not kept. New costs
    /// could make it one.
    loose: Vec<Page>,
    /// Whether a page can be sent to every sensor within `max_sleep` with room to spare.
    /// Otherwise pages that only renew a sleep would crowd out the rule.
    renews_sleep: bool,
}

impl<R: Rule> Future<R> {
    pub fn new(rule: R, live: Live, from: Slot) -> Self {
        let renews_sleep = 2 * live.problem().sensors.len() as u64 <= live.limits().max_sleep;
        let last_played = vec![Slot::NEVER; live.problem().sensors.len()];
        let (played, loose) = Default::default();
        Self { rule, live, from, played, last_played, loose, renews_sleep }
    }

    /// One that begins with so many of these slots, and has a new rule for the rest.
    pub fn successor(&mut self, live: &Live, slots: u64, start: impl FnOnce(&Live) -> R) -> Self {
        let (mut live, mut loose) = (live.clone(), Vec::new());
        for page in self.pages(self.from + slots) {
            live.send(&page);
            loose.extend(live.state(page.sensor).promise().is_none().then_some(page));
        }
        let played = self.played.range(..slots as usize).copied().collect();
        Self { played, loose, ..Self::new(start(&live), live, self.from) }
    }

    /// What is left after the call's changes, if they only committed what was played.
    pub fn after(mut self, call: &Call<Broadcast>, is_patient: bool) -> Option<Self> {
        self.loose.retain(|page| page.start >= self.from);
        let undisturbed = call.changes.iter().all(|change| match change {
            Change::Drafted(_) => true,
            Change::Sent(page) => self.page(page.start) == Some(*page),
            Change::Put(sensor, ..) => {
                is_patient
                    && self.loose.iter().all(|page| page.sensor != *sensor)
                    && sensor.0 < self.live.problem().sensors.len()
            }
            _ => false,
        });
        let passed = call.from.since(self.from) as usize;
        let sent = call.changes.iter().filter(|change| matches!(change, Change::Sent(_))).count();
        let none_skipped =
            passed <= self.played.len() && self.played.drain(..passed).flatten().count() == sent;
        self.from = call.from;
        (undisturbed && none_skipped).then_some(self)
    }

    /// Fits the urgent pages in. Promised pages come later for it, until one that is not promised
    /// is left out or a slot was silent. Returns whether that has worked.
    pub fn splice(&mut self, live: &Live) -> bool {
        let (mut live, mut sent) = (live.clone(), BTreeSet::new());
        let is_urgent = |&sensor: &SensorIx| live.state(sensor).urgent_and_awake().is_some();
        let mut owed = BTreeSet::from_iter(live.problem().sensor_indices().filter(is_urgent));
        for place in 0..self.played.len().min(LONGEST_SPLICE) {
            let (slot, played) = (self.from + place as u64, self.played[place].map(|it| it.sensor));
            match live.due(ChannelIx(0), slot).filter(|&due| played != Some(due)) {
                // The page before it names this slot as its next.
                Some(_) if played.is_some_and(|sensor| sent.contains(&sensor)) => return false,
                Some(due) => {
                    owed.extend(played.filter(|&sensor| live.state(sensor).promise().is_some()));
                    let mut later = self.played.range(place..).flatten();
                    let mut page = Page::new(due, slot);
                    page.next = later.find(|it| it.sensor == due).map(|it| it.start);
                    if page.next.is_none() {
                        self.last_played[due] = slot;
                    }
                    self.played[place] = Some(page);
                }
                None if owed.is_empty() => return true,
                None => {}
            }
            if let Some(page) = self.played[place] {
                live.send(&page);
                owed.remove(&page.sensor);
                sent.insert(page.sensor);
            }
        }
        false
    }

    pub fn pages(&mut self, until: Slot) -> Draft {
        let mut pages = Vec::new();
        for slot in (self.from.0..until.0).map(Slot) {
            while self.end() <= slot {
                self.play();
            }
            let Some(page) = self.page(slot) else { continue };
            let sleep = self.longest_sleep(page.sensor).unwrap_or(0);
            while self.end() <= slot + 1 + sleep
                && self.page(slot).is_some_and(|page| page.next.is_none())
            {
                self.play();
            }
            pages.extend(self.page(slot));
        }
        pages
    }

    /// Fills one more slot.
    pub fn play(&mut self) {
        let slot = self.end();
        let due = self.live.due(ChannelIx(0), slot).or_else(|| self.oversleeper(slot));
        let page = due.or_else(|| self.rule.choose(slot)).map(|sensor| Page::new(sensor, slot));
        if let Some(page) = page {
            let last = std::mem::replace(&mut self.last_played[page.sensor], slot);
            if let Some(last) = self.entry(last).filter(|last| last.sensor == page.sensor) {
                last.next = Some(slot);
            }
            self.live.send(&page);
            self.rule.sent(page.sensor, slot);
        }
        self.played.push_back(page);
    }

    /// The sensor whose sleep would outlast `max_sleep` unless it gets this slot.
    fn oversleeper(&self, slot: Slot) -> Option<SensorIx> {
        let last = self.page(Slot(slot.0.checked_sub(self.live.limits().max_sleep + 1)?))?;
        let on_timer = self.live.problem().sensors[last.sensor].wake == Wake::Scheduled;
        let sleeps = self.longest_sleep(last.sensor).is_some();
        (self.renews_sleep && last.next.is_none() && on_timer && sleeps).then_some(last.sensor)
    }

    /// `max_sleep`, unless the sensor would listen even through that.
    fn longest_sleep(&self, sensor: SensorIx) -> Option<u64> {
        let max_sleep = self.live.limits().max_sleep;
        self.live.problem().sensors[sensor].sleeps_through(max_sleep).then_some(max_sleep)
    }

    pub fn end(&self) -> Slot {
        self.from + self.played.len() as u64
    }

    fn page(&self, slot: Slot) -> Option<Page> {
        *self.played.get(slot.0.checked_sub(self.from.0)? as usize)?
    }

    fn entry(&mut self, slot: Slot) -> Option<&mut Page> {
        self.played.get_mut(slot.0.checked_sub(self.from.0)? as usize)?.as_mut()
    }
}
