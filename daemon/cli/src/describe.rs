//! API messages in words.

use std::collections::BTreeMap;
use std::time::Duration;

use slotd_proto::v1::commitment::Order;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::page_order::Rest;
use slotd_proto::v1::{self, job_status};
use slotd_wire::json::word;

use crate::output::{count, number};

pub fn kind(kind: i32) -> String {
    word(v1::Kind::try_from(kind).unwrap_or_default().as_str_name())
}

pub fn duration(duration: Option<prost_types::Duration>) -> String {
    format!("{:?}", Duration::try_from(duration.unwrap_or_default()).unwrap_or_default())
}

/// A strategy with its parameters, as `greedy weights=popularity`.
pub fn strategy(name: &str, params: &BTreeMap<String, String>) -> String {
    params.iter().fold(name.into(), |text, (key, value)| format!("{text} {key}={value}"))
}

fn slots(start: u64, end: u64) -> String {
    if end == start + 1 { format!("slot {start}") } else { format!("slots {start}..{end}") }
}

pub fn commitment(commitment: &v1::Commitment) -> String {
    let order = match &commitment.order {
        Some(Order::Page(page)) => {
            let rest = match page.rest() {
                Rest::Sleep => format!("sleep until {}", page.wake_slot),
                Rest::SleepUntilWoken => "sleep until woken".into(),
                Rest::Listen | Rest::Unspecified => "listen".into(),
            };
            let name =
                if page.page.is_empty() { String::new() } else { format!(" ({})", page.page) };
            let on = |channel| {
                if channel > 0 { format!(" on channel {channel}") } else { String::new() }
            };
            format!(
                "page {}{name}{}, then {rest}{}",
                page.sensor,
                on(page.channel),
                on(page.wake_channel())
            )
        }
        Some(Order::Look(order)) => format!("{} looks at {}", order.camera, order.site),
        Some(Order::Move(order)) => format!("{} moves to {}", order.camera, order.site),
        Some(Order::Download(order)) => {
            format!("{} serves {} in mode {}", order.access_point, order.job, order.mode)
        }
        None => "an order of a newer kind".into(),
    };
    format!("#{} {}: {order}", commitment.id, slots(commitment.start_slot, commitment.end_slot))
}

/// A job's state, with its place or the reason why it has none.
pub fn job_state(status: &v1::JobStatus) -> String {
    let detail = match (&status.assignment, status.reason()) {
        (Some(place), _) => {
            format!(
                ": {}, mode {}, {}",
                place.access_point,
                place.mode,
                slots(place.start_slot, place.end_slot)
            )
        }
        (None, job_status::Reason::Unspecified) => String::new(),
        (None, reason) => format!(": {}", word(reason.as_str_name()).replace('_', " ")),
    };
    format!("{}{detail}", word(status.state().as_str_name()))
}

pub fn camera_state(state: &v1::CameraState) -> String {
    match (state.down, state.held_until_slot) {
        (true, _) => format!("camera {} is down", state.camera),
        (false, Some(slot)) => format!("camera {} is held until slot {slot}", state.camera),
        (false, None) => format!("camera {} is back", state.camera),
    }
}

pub fn change(change: &Change) -> String {
    match change {
        Change::Committed(made) => commitment(made),
        Change::Settled(ended) => {
            let reason = if ended.reason.is_empty() {
                String::new()
            } else {
                format!(" ({})", ended.reason)
            };
            let ended_one = ended.commitment.as_ref().map(commitment).unwrap_or_default();
            format!("{}{reason} {ended_one}", word(ended.outcome().as_str_name()))
        }
        Change::JobStatus(status) => format!("job {} {}", status.job, job_state(status)),
        Change::ScheduleApplied(applied) => {
            let kind = kind(applied.kind);
            let slot = duration(applied.slot_length);
            format!("{kind} problem applied at slot {}, with {slot} slots", applied.origin_slot)
        }
        Change::ScheduleDeleted(_) => "schedule deleted".into(),
        Change::SensorPut(sensor) => {
            let page = if sensor.page.is_empty() {
                String::new()
            } else {
                format!(", page {}", sensor.page)
            };
            format!("sensor {} has popularity {}{page}", sensor.id, number(sensor.popularity))
        }
        Change::SensorDeleted(id) => format!("sensor {id} left"),
        Change::SitePut(site) => {
            let fixed = number(site.fixed_cost);
            let staleness = number(site.staleness_cost);
            let boost = site.boost.map(|boost| {
                format!(
                    ", times {} until {}",
                    number(boost.factor),
                    boost.until.unwrap_or_default()
                )
            });
            format!(
                "site {} has fixed cost {fixed}, staleness cost {staleness}{}",
                site.id,
                boost.unwrap_or_default()
            )
        }
        Change::SiteDeleted(id) => format!("site {id} removed"),
        Change::CameraPut(camera) => format!("camera {} set", camera.id),
        Change::CameraDeleted(id) => format!("camera {id} removed"),
        Change::CameraState(state) => camera_state(state),
        Change::NetworkPut(network) => {
            let aps = network.access_points.len();
            let modes = network.modes.len();
            format!("network has {} and {}", count(aps, "access point"), count(modes, "mode"))
        }
        Change::JobPut(job) => {
            format!("job {} has weight {}", job.id, number(job.weight.unwrap_or(1.0)))
        }
        Change::AccessPointState(state) => {
            format!(
                "access point {} is {}",
                state.access_point,
                if state.down { "down" } else { "back" }
            )
        }
        Change::SlotsMissed(missed) => {
            format!("missed {}", slots(missed.first_slot, missed.first_slot + missed.count))
        }
        Change::PromiseMissed(missed) => {
            let v1::event::PromiseMissed { sensor, wake_slot, reason } = missed;
            format!("sensor {sensor} gets no page at slot {wake_slot}: {reason}")
        }
        Change::MaxGapMissed(missed) => {
            format!("{} waits {} slots or more, past its max_gap", missed.item, missed.gap)
        }
        Change::ChannelLimitsPut(_) => "channel limits set".into(),
        Change::ClockSteppedBack(step) => {
            format!("the clock stepped back by {}", duration(Some(*step)))
        }
        Change::ClockSteppedForward(step) => {
            format!("the clock stepped forward by {}", duration(Some(*step)))
        }
        Change::Restored(from) => {
            format!(
                "restored from the backup of {}, at revision {}",
                from.backup_time.unwrap_or_default(),
                from.backup_revision
            )
        }
        Change::StrategyStarted(started) => match &started.fault {
            Some(fault) => format!("{} stands in: {}", started.strategy, fault.message),
            None => format!("running {}", strategy(&started.strategy, &started.params)),
        },
        Change::ConfigReloaded(reloaded) => {
            let faults = reloaded.plugin_faults.iter().map(|fault| format!("; {}", fault.message));
            match reloaded.error.as_str() {
                "" => format!("config reloaded{}", faults.collect::<String>()),
                error => format!("config refused: {error}"),
            }
        }
    }
}
