//! Where a page fits in a running schedule, among blackouts, booked pages and the duty cycle.

use std::ops::Range;

use super::{ChannelIx, Live, Page, SensorIx};
use crate::span::Calendar;
use crate::{Slot, Span};

/// Each channel's booked pages with their silences; empty if there are none.
pub(super) fn calendars(live: &Live) -> Vec<Calendar<SensorIx>> {
    let mut entries = Vec::new();
    for sensor in live.problem().sensor_indices() {
        for pin in live.problem().sensors[sensor].bookings() {
            entries.resize(live.channels.len(), Vec::new());
            entries[pin.channel].push((pin.span(live.busy_slots(sensor, pin.channel)), sensor));
        }
    }
    entries.into_iter().map(Calendar::new).collect()
}

impl Live {
    /// [`Problem::busy_slots`](super::Problem::busy_slots) for a sensor's page.
    pub fn busy_slots(&self, sensor: SensorIx, channel: ChannelIx) -> u64 {
        self.problem().busy_slots(self.page_slots(sensor), channel, self.longest_page)
    }

    /// The slots of a blackout or a booked page that are in the way of this page.
    pub fn obstacle(
        &self,
        sensor: SensorIx,
        channel: ChannelIx,
        start: Slot,
    ) -> Option<Range<Slot>> {
        let end = start + self.page_slots(sensor);
        let dark =
            Span::first(self.problem().blackouts(channel), start).filter(|it| it.start < end);
        if dark.is_some() || self.calendars.is_empty() {
            return dark;
        }
        match self.calendars[channel.0].next(start) {
            Some((run, owner)) if (run.start, owner) == (start, sensor) => None,
            Some((run, _)) if run.start < start + self.busy_slots(sensor, channel) => Some(run),
            _ => self
                .next_booked(sensor, start)
                .filter(|it| it.start < end)
                .map(|it| it.start..it.start + 1),
        }
    }

    /// The sensor's first booked page from `slot` on, among the open slots.
    pub fn next_booked(&self, sensor: SensorIx, slot: Slot) -> Option<Page> {
        let pages = self.problem().sensors[sensor].bookings().filter_map(|pin| {
            let run = pin.span(1).next(slot.max(self.channels[pin.channel].free_from))?;
            Some(Page { channel: pin.channel, ..Page::new(sensor, run.start) })
        });
        pages.min_by_key(|page| page.start)
    }

    /// The channel's booked pages that start in these slots, unless an earlier order is in the way.
    pub(super) fn booked(
        &self,
        channel: ChannelIx,
        slots: Range<Slot>,
    ) -> impl Iterator<Item = Page> {
        let first = slots.start.max(self.channels[channel].free_from);
        let next = move |from| {
            self.calendars.get(channel.0)?.next(from).filter(|it| it.0.start < slots.end)
        };
        let runs = std::iter::successors(next(first), move |(run, _)| next(run.end));
        runs.filter_map(move |(Range { start, .. }, sensor)| {
            let state = self.state(sensor);
            let is_free = state.promise().is_none_or(|it| {
                (it.channel, it.wake) == (channel, start)
                    || it.latest + self.page_slots(sensor) <= start
            });
            let page = Page { channel, ..Page::new(sensor, start) };
            (is_free && start >= first.max(state.resting_since)).then_some(page)
        })
    }
}
