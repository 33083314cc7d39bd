//! Runs a slot-by-slot rule in a live schedule.
//!
//! A page must name its sensor's next page, so the rule is played ahead until that comes. Slots
//! that are promised or needed for an urgent page are taken as given, and the rule fills the
//! others. What was played is kept for as long as nothing disturbs it.

use std::collections::VecDeque;

use slotd_sdk::broadcast::{Broadcast, Change, ChannelIx, Draft, Live, Page, SensorIx, Wake};
use slotd_sdk::{Call, Decline, Slot};

/// A rule for one channel and pages of one slot.
pub trait Rule {
    /// Whose page to send in a free slot. A sensor with a promise is out until it is `sent`.
    fn choose(&mut self, slot: Slot) -> Option<SensorIx>;

    fn sent(&mut self, sensor: SensorIx, slot: Slot);

    fn is_awake(&self, sensor: SensorIx) -> bool;
}

pub struct Lookahead<R> {
    future: Option<Future<R>>,
    /// Whether what was played is kept through a change to a sensor that calls for no urgent page.
    pub is_patient: bool,
}

impl<R> Default for Lookahead<R> {
    fn default() -> Self {
        Self { future: None, is_patient: false }
    }
}

impl<R: Rule> Lookahead<R> {
    pub fn draft(
        &mut self,
        call: &Call<Broadcast>,
        start: impl FnOnce() -> Result<R, Decline>,
    ) -> Result<Draft, Decline> {
        let kept = self.future.take().and_then(|future| future.after(call, self.is_patient));
        let future = match kept {
            Some(future) => future,
            None => Future::new(start()?, call),
        };
        Ok(self.future.insert(future).pages(call.until))
    }
}

/// The slots from the first open one on, as the rule will fill them.
struct Future<R> {
    rule: R,
    /// The schedule after the last slot played.
    live: Live,
    from: Slot,
    played: VecDeque<Option<Page>>,
    /// Whether a page can be sent to every sensor within `max_sleep` with room to spare.
    /// Otherwise pages that only renew a sleep would crowd out the rule.
    renews_sleep: bool,
}

impl<R: Rule> Future<R> {
    fn new(rule: R, call: &Call<Broadcast>) -> Self {
        let live = call.live.clone();
        let renews_sleep = 2 * live.problem().sensors.len() as u64 <= live.limits().max_sleep;
        Self { rule, live, from: call.from, played: VecDeque::new(), renews_sleep }
    }

    /// What is left after the call's changes, if they only committed what was played.
    fn after(mut self, call: &Call<Broadcast>, is_patient: bool) -> Option<Self> {
        let undisturbed = call.changes.iter().all(|change| match change {
            Change::Drafted(_) => true,
            Change::Sent(page) => self.page(page.start) == Some(*page),
            Change::Put(sensor, _, state) => {
                let is_urgent = state.urgent_since.is_some() && state.promise().is_none();
                is_patient && !is_urgent && sensor.0 < self.live.problem().sensors.len()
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

    fn pages(&mut self, until: Slot) -> Draft {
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
    fn play(&mut self) {
        let slot = self.end();
        let due = self.live.due(ChannelIx(0), slot).or_else(|| self.oversleeper(slot));
        let page = due.or_else(|| self.rule.choose(slot)).map(|sensor| Page::new(sensor, slot));
        if let Some(page) = page {
            let after_last = self.live.state(page.sensor).resting_since;
            if let Some(last) = self.entry(after_last - 1).filter(|last| last.sensor == page.sensor)
            {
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

    fn end(&self) -> Slot {
        self.from + self.played.len() as u64
    }

    fn page(&self, slot: Slot) -> Option<Page> {
        *self.played.get(slot.0.checked_sub(self.from.0)? as usize)?
    }

    fn entry(&mut self, slot: Slot) -> Option<&mut Page> {
        self.played.get_mut(slot.0.checked_sub(self.from.0)? as usize)?.as_mut()
    }
}
