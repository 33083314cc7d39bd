//! The checker for a draft.

use std::ops::Range;

use super::{ChannelIx, Draft, Live, Page, Promise, Rest, SensorIx};
use crate::violation::known;
use crate::{Slot, Span, Violation};

/// Plays the draft on `live`, then takes it back.
pub(super) fn check(live: &mut Live, draft: &Draft, open: Range<Slot>) -> Result<(), Violation> {
    check_bookings(live, draft, &open)?;
    let channels = live.channels.clone();
    let mut before = Vec::with_capacity(draft.len());
    let mut from = open.start;
    let played = draft.iter().try_for_each(|page| {
        check_slots(live, page, from..open.end)?;
        check_promises(live, page)?;
        check_new_promise(live, page)?;
        before.push((page.sensor, *live.state(page.sensor)));
        live.send(page);
        from = page.start;
        Ok(())
    });
    let verdict = played.and_then(|()| check_end(live, open.end));
    for (sensor, state) in before.into_iter().rev() {
        live.set_state(sensor, state);
    }
    live.channels = channels;
    verdict
}

fn check_bookings(live: &Live, draft: &Draft, open: &Range<Slot>) -> Result<(), Violation> {
    let is_drafted = |booked: &Page| {
        let later = &draft[draft.partition_point(|page| page.start < booked.start)..];
        let mut together = later.iter().take_while(|page| page.start == booked.start);
        together.any(|page| (page.sensor, page.channel) == (booked.sensor, booked.channel))
    };
    let mut booked =
        (0..live.channels.len()).flat_map(|it| live.booked(ChannelIx(it), open.clone()));
    booked.find(|page| !is_drafted(page)).map_or(Ok(()), |page| Err(unkept(live, &page)))
}

fn check_room(
    live: &Live,
    sensor: SensorIx,
    channel: ChannelIx,
    start: Slot,
) -> Result<(), Violation> {
    let Some(run) = live.obstacle(sensor, channel, start) else { return Ok(()) };
    let slot = run.start.max(start);
    Err(match Span::first(live.problem().blackouts(channel), start) {
        Some(dark) if dark == run => {
            Violation::BlackedOut { resource: format!("channel {}", channel.0), slot }
        }
        _ => Violation::NotOpen { item: live.problem().sensors[sensor].id.clone(), slot },
    })
}

fn unkept(live: &Live, booked: &Page) -> Violation {
    Violation::PinBroken {
        item: live.problem().sensors[booked.sensor].id.clone(),
        slot: booked.start,
    }
}

fn check_slots(live: &Live, page: &Page, open: Range<Slot>) -> Result<(), Violation> {
    let id = &known("sensor", &live.problem().sensors, page.sensor.0)?.id;
    let channel = known("channel", &live.channels, page.channel.0)?;
    if !open.contains(&page.start) || page.start < channel.free_from {
        return Err(Violation::NotOpen { item: id.clone(), slot: page.start });
    }
    check_room(live, page.sensor, page.channel, page.start)?;
    let state = live.state(page.sensor);
    if page.start < state.resting_since {
        if state.urgent_since == Some(state.resting_since) {
            let (slot, wake) = (page.start, state.resting_since);
            return Err(Violation::Asleep { sensor: id.clone(), slot, wake });
        }
        return Err(Violation::TwoChannels { sensor: id.clone() });
    }
    match state.promise() {
        Some(Promise { wake, .. }) if page.start < wake => {
            Err(Violation::Asleep { sensor: id.clone(), slot: page.start, wake })
        }
        Some(promise) if page.start > promise.latest || page.channel != promise.channel => {
            Err(broken(live, (page.sensor, promise)))
        }
        _ => Ok(()),
    }
}

/// Neither silence nor an ordinary page may hold up the channel's first promise.
fn check_promises(live: &Live, page: &Page) -> Result<(), Violation> {
    let Some(first @ (sleeper, promise)) = live.promises(page.channel).next() else {
        return Ok(());
    };
    let silent = page.start > live.channels[page.channel].free_from.max(promise.wake);
    let overtakes = page.sensor != sleeper
        && page.start + live.busy_slots(page.sensor, page.channel) > promise.wake
        && live.state(page.sensor).urgent_and_awake().is_none();
    if silent || overtakes { Err(broken(live, first)) } else { Ok(()) }
}

fn check_new_promise(live: &Live, page: &Page) -> Result<(), Violation> {
    let Rest::Sleep(Promise { channel, wake, .. }) = live.rest_after(page) else {
        return Ok(());
    };
    let free_from = known("channel", &live.channels, channel.0)?.free_from;
    let after_this = page.start + live.busy_slots(page.sensor, page.channel);
    if wake < free_from || channel == page.channel && wake < after_this {
        let item = live.problem().sensors[page.sensor].id.clone();
        return Err(Violation::NotOpen { item, slot: wake });
    }
    check_room(live, page.sensor, channel, wake)?;
    if let Some(booked) = live.next_booked(page.sensor, page.start + 1).filter(|it| it.start < wake)
    {
        return Err(unkept(live, &booked));
    }
    let end = wake + live.busy_slots(page.sensor, channel);
    match live.promises[channel].range(..end).next_back() {
        Some((&start, &other))
            if other != page.sensor && start + live.busy_slots(other, channel) > wake =>
        {
            let id = |sensor: SensorIx| live.problem().sensors[sensor].id.clone();
            Err(Violation::PromisedTwice { sensor: id(page.sensor), other: id(other), slot: wake })
        }
        _ => Ok(()),
    }
}

/// Whatever the draft leaves for later must still be possible.
fn check_end(live: &Live, until: Slot) -> Result<(), Violation> {
    for (index, state) in live.channels.iter().enumerate() {
        let channel = ChannelIx(index);
        let first = live.promises(channel).next();
        let passed_over = first.filter(|(_, promise)| state.free_from.max(promise.wake) < until);
        if let Some(promise) = passed_over.or_else(|| live.first_broken(channel, state.free_from)) {
            return Err(broken(live, promise));
        }
    }
    Ok(())
}

fn broken(live: &Live, (sensor, promise): (SensorIx, Promise)) -> Violation {
    let sensor = live.problem().sensors[sensor].id.clone();
    Violation::PromiseBroken { sensor, wake: promise.wake }
}
