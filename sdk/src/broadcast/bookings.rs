//! Booked pages and blackouts, which decide where a page fits in a running schedule.
//!
//! A *booked* page is one that is fixed in advance: an operator's pin, or a turn that the host has
//! reserved to keep a `max_gap`.

use std::ops::Range;

use super::live::Live;
use super::page::Page;
use super::problem::{ChannelIx, SensorIx};
use crate::calendar::{Calendar, Entry};
use crate::{Slot, Span};

impl Live {
    /// The slots of a blackout or a booked page that keep this page from starting at `start`.
    pub fn obstacle(
        &self,
        sensor: SensorIx,
        channel: ChannelIx,
        start: Slot,
    ) -> Option<Range<Slot>> {
        let end = start + self.page_slots(sensor);
        if let Some(blackout) = Span::first(self.problem().blackouts(channel), start)
            && blackout.start < end
        {
            return Some(blackout);
        }
        let calendar = self.calendars.get(channel.0)?;
        if let Some((booked, owner)) = calendar.next(start) {
            let is_this_page = owner == sensor && booked.start == start;
            if is_this_page {
                return None;
            }
            // The page's silence may run into a blackout, but not into a booked page.
            if booked.start < start + self.busy_slots(sensor, channel) {
                return Some(booked);
            }
        }
        // The sensor cannot hear this page while it hears a booked one on another channel.
        let own_booked = self.next_booked(sensor, start).filter(|page| page.start < end)?;
        Some(own_booked.start..own_booked.start + 1)
    }

    /// The sensor's first booked page from `slot` on, among the open slots.
    pub fn next_booked(&self, sensor: SensorIx, slot: Slot) -> Option<Page> {
        let pages = self.problem().sensors[sensor].bookings().filter_map(|pin| {
            let first_open = slot.max(self.channels[pin.channel].free_from);
            let run = pin.span(1).next(first_open)?;
            Some(Page { channel: pin.channel, ..Page::new(sensor, run.start) })
        });
        pages.min_by_key(|page| page.start)
    }

    /// The channel's booked pages that start in `slots`, leaving out those that an earlier page or
    /// promise has made impossible.
    pub(super) fn booked(
        &self,
        channel: ChannelIx,
        slots: Range<Slot>,
    ) -> impl Iterator<Item = Page> {
        let first_open = slots.start.max(self.channels[channel].free_from);
        let next_run = move |from: Slot| {
            let calendar = self.calendars.get(channel.0)?;
            calendar.next(from).filter(|(run, _)| run.start < slots.end)
        };
        std::iter::successors(next_run(first_open), move |(run, _)| next_run(run.end))
            .map(move |(run, sensor)| Page { channel, ..Page::new(sensor, run.start) })
            .filter(move |page| page.start >= first_open && self.can_hear(page))
    }

    /// Whether the sensor is awake and free for a booked page.
    fn can_hear(&self, booked: &Page) -> bool {
        let state = self.state(booked.sensor);
        if booked.start < state.resting_since {
            return false;
        }
        let Some(promise) = state.promise() else {
            return true;
        };
        let is_the_promised_page =
            promise.channel == booked.channel && promise.wake == booked.start;
        is_the_promised_page || promise.latest + self.page_slots(booked.sensor) <= booked.start
    }

    /// Indexes each channel's booked pages, with their silences.
    pub(super) fn rebuild_calendars(&mut self) {
        let mut entries_by_channel = Vec::new();
        for sensor in self.problem().sensor_indices() {
            for pin in self.problem().sensors[sensor].bookings() {
                // The list stays empty while nothing is booked, which makes look-ups free.
                entries_by_channel.resize(self.channels.len(), Vec::new());
                let span = pin.span(self.busy_slots(sensor, pin.channel));
                entries_by_channel[pin.channel].push(Entry { span, owner: sensor });
            }
        }
        self.calendars = entries_by_channel.into_iter().map(Calendar::new).collect();
    }
}
