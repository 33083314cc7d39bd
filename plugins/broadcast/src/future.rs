//! The slots of a live schedule from the first open one on, as a rule will fill them.
//!
//! Slots that are promised, booked or needed for an urgent page are taken as given, and the rule fills the
//! others.

use std::collections::{BTreeSet, VecDeque};

use slotd_sdk::broadcast::{Broadcast, Change, ChannelIx, Draft, Live, Page, SensorIx, Wake};
use slotd_sdk::{Call, Kind, Slot};

use crate::bench::{Bench, first_room};
use crate::lookahead::Rule;

/// How far urgent pages may disturb what was played, before it is played anew instead.
const LONGEST_SPLICE: usize = 256;

pub struct Future<R> {
    rule: R,
    /// The schedule after the last slot played.
    live: Live,
    from: Slot,
    /// Slot by slot, the page that starts on each channel.
    played: VecDeque<Option<Page>>,
    channels: usize,
    /// Whether any page fits any free slot.
    is_plain: bool,
    bench: Bench,
    /// For each sensor, the start and the channel of the last page that was played.
    last_played: Vec<(Slot, ChannelIx)>,
    /// The sensors whose last page is so old that another must come soon, if they are to sleep.
    oversleepers: VecDeque<SensorIx>,
    /// The pages that it has taken over whose `next` is no promise, and so is not kept. New costs
    /// could make it one.
    loose: Vec<Page>,
    /// Whether a page can be sent to every sensor within `max_sleep` with room to spare.
    /// Otherwise pages that only renew a sleep would crowd out the rule.
    renews_sleep: bool,
}

impl<R: Rule> Future<R> {
    pub fn new(rule: R, live: Live, from: Slot) -> Self {
        let (problem, channels) = (live.problem(), live.channels().len());
        let round: u64 = problem.sensors.iter().map(|sensor| sensor.page_slots).sum();
        let renews_sleep =
            2.0 * round as f64 <= problem.capacity() * live.limits().max_sleep as f64;
        let mut rests = problem.sensor_indices().map(|sensor| live.state(sensor).resting_since);
        let is_plain = Broadcast::features(problem).is_empty() && rests.all(|since| since <= from);
        let last_played = vec![(Slot::NEVER, ChannelIx(0)); problem.sensors.len()];
        let (played, loose, bench, oversleepers) = Default::default();
        Self {
            rule,
            live,
            from,
            played,
            channels,
            is_plain,
            bench,
            last_played,
            oversleepers,
            loose,
            renews_sleep,
        }
    }

    /// One that begins with so many of these slots, and has a new rule for the rest.
    pub fn successor(&mut self, live: &Live, slots: u64, start: impl FnOnce(&Live) -> R) -> Self {
        let (mut live, mut loose) = (live.clone(), Vec::new());
        for page in self.pages(self.from + slots) {
            live.send(&page);
            loose.extend(live.state(page.sensor).promise().is_none().then_some(page));
        }
        let played = self.played.range(..slots as usize * self.channels).copied().collect();
        Self { played, loose, from: self.from, ..Self::new(start(&live), live, self.from + slots) }
    }

    /// What is left after the call's changes, if they only committed what was played.
    pub fn after(mut self, call: &Call<Broadcast>, is_patient: bool) -> Option<Self> {
        self.loose.retain(|page| page.start >= self.from);
        let undisturbed = call.changes.iter().all(|change| match change {
            Change::Drafted(_) => true,
            Change::Sent(page) => self.page((page.start, page.channel)) == Some(*page),
            Change::Put(sensor, _, state) => {
                is_patient
                    && (self.is_plain || state.urgent_since.is_none())
                    && self.loose.iter().all(|page| page.sensor != *sensor)
                    && sensor.0 < self.live.problem().sensors.len()
            }
            _ => false,
        });
        let passed = (call.from.since(self.from) as usize).saturating_mul(self.channels);
        let sent = call.changes.iter().filter(|change| matches!(change, Change::Sent(_))).count();
        let none_skipped =
            passed <= self.played.len() && self.played.drain(..passed).flatten().count() == sent;
        self.from = call.from;
        (undisturbed && none_skipped).then_some(self)
    }

    /// Fits the urgent pages in. Promised pages come later for it, until one that is not promised
    /// is left out or a slot was silent. Returns whether that has worked. For a plain field only.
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
                        self.last_played[due] = (slot, ChannelIx(0));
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
            for place in (0..self.channels).map(|channel| (slot, ChannelIx(channel))) {
                let Some(page) = self.page(place) else { continue };
                let latest = self.latest_wake(&page).unwrap_or(slot + 1);
                while self.end() <= latest && self.page(place).is_some_and(|it| it.next.is_none()) {
                    self.play();
                }
                pages.extend(self.page(place));
            }
        }
        pages
    }

    /// Fills one more slot.
    pub fn play(&mut self) {
        let (slot, channels) = (self.end(), (0..self.channels).map(ChannelIx));
        self.note_oversleepers(slot);
        self.played.resize(self.played.len() + self.channels, None);
        for channel in channels.clone() {
            self.live.due(channel, slot).into_iter().for_each(|due| self.send(due, channel, slot));
        }
        for channel in channels {
            if self.live.channels()[channel.0].free_from <= slot {
                let chosen = self.oversleeper(channel, slot).or_else(|| match self.is_plain {
                    true => self.rule.choose(slot),
                    false => self.bench.choose(&mut self.rule, &self.live, channel, slot),
                });
                chosen.into_iter().for_each(|sensor| self.send(sensor, channel, slot));
            }
        }
    }

    fn send(&mut self, sensor: SensorIx, channel: ChannelIx, slot: Slot) {
        let mut page = Page::new(sensor, slot);
        page.channel = channel;
        let last = std::mem::replace(&mut self.last_played[sensor], (slot, channel));
        if let Some(Some(last)) =
            self.entry(last).filter(|it| it.is_some_and(|it| it.sensor == sensor))
        {
            (last.next, last.next_channel) =
                (Some(slot), (channel != last.channel).then_some(channel));
        }
        self.live.send(&page);
        self.rule.sent(sensor, self.live.state(sensor).resting_since - 1);
        self.bench.sent(sensor);
        self.entry((slot, channel)).into_iter().for_each(|entry| *entry = Some(page));
    }

    /// Where a page may have to wait for room, its sensor is noted some time ahead.
    fn note_oversleepers(&mut self, slot: Slot) {
        let max_sleep = self.live.limits().max_sleep;
        let notice = if self.is_plain { 0 } else { max_sleep / 4 };
        let Some(then) = slot.0.checked_sub(max_sleep + 1 - notice).filter(|_| self.renews_sleep)
        else {
            return;
        };
        for channel in (0..self.channels).map(ChannelIx) {
            let last = self.page((Slot(then), channel)).filter(|page| page.next.is_none());
            let on_timer =
                |it: &Page| self.live.problem().sensors[it.sensor].wake == Wake::Scheduled;
            self.oversleepers.extend(last.filter(on_timer).map(|page| page.sensor));
        }
    }

    /// A sensor whose sleep would outlast `max_sleep` unless it gets a page now or soon.
    fn oversleeper(&mut self, channel: ChannelIx, slot: Slot) -> Option<SensorIx> {
        let max_sleep = self.live.limits().max_sleep;
        loop {
            let sensor = *self.oversleepers.front()?;
            let latest =
                self.page(self.last_played[sensor]).and_then(|last| self.latest_wake(&last));
            if latest.is_some_and(|latest| (latest - max_sleep / 2..=latest).contains(&slot)) {
                let fits = first_room(&self.live, sensor, channel, slot) == slot;
                return self.oversleepers.pop_front_if(|_| fits);
            }
            self.oversleepers.pop_front();
        }
    }

    /// The end of `max_sleep` after a page, unless its sensor would listen even through that.
    fn latest_wake(&self, page: &Page) -> Option<Slot> {
        let (sensor, max_sleep) =
            (&self.live.problem().sensors[page.sensor], self.live.limits().max_sleep);
        sensor.sleeps_through(max_sleep).then_some(page.start + sensor.page_slots + max_sleep)
    }

    pub fn end(&self) -> Slot {
        self.from + (self.played.len() / self.channels) as u64
    }

    fn place(&self, (slot, channel): (Slot, ChannelIx)) -> Option<usize> {
        (slot.0.checked_sub(self.from.0)? as usize)
            .checked_mul(self.channels)?
            .checked_add(channel.0)
    }

    fn page(&self, at: (Slot, ChannelIx)) -> Option<Page> {
        *self.played.get(self.place(at)?)?
    }

    fn entry(&mut self, at: (Slot, ChannelIx)) -> Option<&mut Option<Page>> {
        let place = self.place(at)?;
        self.played.get_mut(place)
    }
}
