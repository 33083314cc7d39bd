//! The checker for a broadcast draft.

use std::ops::Range;

use super::live::{Live, SensorState};
use super::page::{Draft, Page, Promise, Rest};
use super::problem::{ChannelIx, SensorIx};
use crate::violation::known;
use crate::{Slot, Span, Violation};

impl Live {
    /// Checks a draft for the `open` slots, and leaves the schedule as it was.
    pub(super) fn check(&mut self, draft: &Draft, open: Range<Slot>) -> Result<(), Violation> {
        check_booked_pages_are_drafted(self, draft, &open)?;

        // The draft is played on the schedule itself and then undone, because a clone would take
        // time in proportion to the number of sensors.
        let channels_before = self.channels.clone();
        let mut states_before = Vec::with_capacity(draft.len());
        let verdict = play(self, draft, open, &mut states_before);
        for (sensor, state) in states_before.into_iter().rev() {
            self.set_state(sensor, state);
        }
        self.channels = channels_before;
        verdict
    }
}

/// Checks and sends each page in turn, and records each sensor's state from before its page.
fn play(
    live: &mut Live,
    draft: &Draft,
    mut open: Range<Slot>,
    states_before: &mut Vec<(SensorIx, SensorState)>,
) -> Result<(), Violation> {
    for page in draft {
        check_channel_is_free(live, page, &open)?;
        check_sensor_is_listening(live, page)?;
        check_first_promise_is_not_delayed(live, page)?;
        check_new_promise(live, page)?;
        states_before.push((page.sensor, *live.state(page.sensor)));
        live.send(page);
        // A draft is in order, so no later page may start before this one.
        open.start = page.start;
    }
    check_remaining_promises(live, open.end)
}

fn check_booked_pages_are_drafted(
    live: &Live,
    draft: &Draft,
    open: &Range<Slot>,
) -> Result<(), Violation> {
    for channel in (0..live.channels.len()).map(ChannelIx) {
        for booked in live.booked(channel, open.clone()) {
            let first = draft.partition_point(|page| page.start < booked.start);
            let mut same_slot = draft[first..].iter().take_while(|page| page.start == booked.start);
            if !same_slot.any(|page| page.sensor == booked.sensor && page.channel == channel) {
                return Err(pin_broken(live, &booked));
            }
        }
    }
    Ok(())
}

/// This check comes first for each page, since it also finds indices that are out of range.
fn check_channel_is_free(live: &Live, page: &Page, open: &Range<Slot>) -> Result<(), Violation> {
    known("sensor", &live.problem().sensors, page.sensor.0)?;
    let channel = known("channel", &live.channels, page.channel.0)?;
    if !open.contains(&page.start) || page.start < channel.free_from {
        return Err(Violation::NotOpen { item: id(live, page.sensor), slot: page.start });
    }
    check_no_obstacle(live, page.sensor, page.channel, page.start)
}

fn check_no_obstacle(
    live: &Live,
    sensor: SensorIx,
    channel: ChannelIx,
    start: Slot,
) -> Result<(), Violation> {
    let Some(obstacle) = live.obstacle(sensor, channel, start) else {
        return Ok(());
    };
    let slot = obstacle.start.max(start);
    let is_blackout = Span::first(live.problem().blackouts(channel), start) == Some(obstacle);
    if is_blackout {
        return Err(Violation::BlackedOut { resource: format!("channel {}", channel.0), slot });
    }
    Err(Violation::NotOpen { item: id(live, sensor), slot })
}

fn check_sensor_is_listening(live: &Live, page: &Page) -> Result<(), Violation> {
    let state = live.state(page.sensor);
    let asleep_until =
        |wake| Violation::Asleep { sensor: id(live, page.sensor), slot: page.start, wake };
    if page.start < state.resting_since {
        // When the host gives a promise up, the sensor sleeps on until its wake slot, and is urgent
        // from then. In any other case it is still hearing its last page.
        if state.urgent_since == Some(state.resting_since) {
            return Err(asleep_until(state.resting_since));
        }
        return Err(Violation::TwoChannels { sensor: id(live, page.sensor) });
    }
    if let Some(promise) = state.promise() {
        if page.start < promise.wake {
            return Err(asleep_until(promise.wake));
        }
        if page.start > promise.latest || page.channel != promise.channel {
            return Err(promise_broken(live, page.sensor, promise));
        }
    }
    Ok(())
}

/// Only an urgent page may delay the channel's first promise. Silence or an ordinary page may not.
fn check_first_promise_is_not_delayed(live: &Live, page: &Page) -> Result<(), Violation> {
    let Some((sleeper, promise)) = live.promises(page.channel).next() else {
        return Ok(());
    };
    let due = live.channels[page.channel].free_from.max(promise.wake);
    let is_delayed_by_silence = page.start > due;
    let is_delayed_by_ordinary_page = page.sensor != sleeper
        && page.start + live.busy_slots(page.sensor, page.channel) > promise.wake
        && live.state(page.sensor).urgent_and_awake().is_none();
    if is_delayed_by_silence || is_delayed_by_ordinary_page {
        return Err(promise_broken(live, sleeper, promise));
    }
    Ok(())
}

/// If the page puts its sensor to sleep, the slots that it promises must be free.
fn check_new_promise(live: &Live, page: &Page) -> Result<(), Violation> {
    let Rest::Sleep(Promise { channel, wake, .. }) = live.rest_after(page) else {
        return Ok(());
    };
    let free_from = known("channel", &live.channels, channel.0)?.free_from;
    let after_this_page = page.start + live.busy_slots(page.sensor, page.channel);
    if wake < free_from || (channel == page.channel && wake < after_this_page) {
        return Err(Violation::NotOpen { item: id(live, page.sensor), slot: wake });
    }
    check_no_obstacle(live, page.sensor, channel, wake)?;

    // The sensor must not sleep through one of its own booked pages.
    if let Some(booked) = live.next_booked(page.sensor, page.start + 1)
        && booked.start < wake
    {
        return Err(pin_broken(live, &booked));
    }

    // Promises never overlap, so only the last one that starts before this one ends can clash.
    let end = wake + live.busy_slots(page.sensor, channel);
    if let Some((&other_wake, &other)) = live.promises[channel].range(..end).next_back()
        && other != page.sensor
        && other_wake + live.busy_slots(other, channel) > wake
    {
        let sensor = id(live, page.sensor);
        return Err(Violation::PromisedTwice { sensor, other: id(live, other), slot: wake });
    }
    Ok(())
}

/// No promise may be left out that is due before `until`, and the later ones must stay possible.
fn check_remaining_promises(live: &Live, until: Slot) -> Result<(), Violation> {
    for channel in (0..live.channels.len()).map(ChannelIx) {
        let free_from = live.channels[channel].free_from;
        if let Some((sensor, promise)) = live.promises(channel).next()
            && free_from.max(promise.wake) < until
        {
            return Err(promise_broken(live, sensor, promise));
        }
        if let Some((sensor, promise)) = live.first_broken(channel, free_from) {
            return Err(promise_broken(live, sensor, promise));
        }
    }
    Ok(())
}

fn pin_broken(live: &Live, booked: &Page) -> Violation {
    Violation::PinBroken { item: id(live, booked.sensor), slot: booked.start }
}

fn promise_broken(live: &Live, sensor: SensorIx, promise: Promise) -> Violation {
    Violation::PromiseBroken { sensor: id(live, sensor), wake: promise.wake }
}

fn id(live: &Live, sensor: SensorIx) -> String {
    live.problem().sensors[sensor].id.clone()
}
