//! The engine's events and commitments as messages.

use slotd_engine::{Clock, Commitment, Event, EventKind, Order, Outcome, Utc};
use slotd_proto::v1::event::{self, Change};
use slotd_proto::v1::{self, commitment};
use slotd_sdk::Slot;

use super::broadcast::page_order;
use super::delivery::download_order;
use super::patrol::{camera_order, camera_state};
use super::{Wire, all_to_wire, duration, job_status, kind, timestamp};

/// An event that has all but its revision.
pub fn stamped(schedule: &str, time: Utc, slot: Slot, change: Change) -> v1::Event {
    let schedule = schedule.into();
    let time = timestamp(time);
    v1::Event { revision: 0, schedule, time, slot: slot.0, change: Some(change) }
}

pub fn event(schedule: &str, clock: &Clock, event: Event) -> v1::Event {
    let change = match event.what {
        EventKind::Committed(made) => Change::Committed(commitment(&made, clock)),
        EventKind::Ended { commitment: ended, outcome: how, reason } => {
            let commitment = Some(commitment(&ended, clock));
            Change::Settled(v1::Settlement { commitment, outcome: outcome(how).into(), reason })
        }
        EventKind::Applied { kind: name, origin, reports } => {
            let kind = kind(name);
            let slot_length = Some(duration(clock.slot));
            Change::ScheduleApplied(event::ScheduleApplied {
                kind,
                slot_length,
                origin_slot: origin.0,
                reports,
            })
        }
        EventKind::Deleted(name) => Change::ScheduleDeleted(kind(name)),
        EventKind::SlotsMissed { first, count } => {
            Change::SlotsMissed(event::SlotsMissed { first_slot: first.0, count })
        }
        EventKind::ClockSteppedBack(step) => Change::ClockSteppedBack(duration(step)),
        EventKind::ClockSteppedForward(step) => Change::ClockSteppedForward(duration(step)),
        EventKind::SensorPut(sensor) => Change::SensorPut(sensor.to_wire()),
        EventKind::SensorDeleted(id) => Change::SensorDeleted(id),
        EventKind::PromiseMissed { sensor, wake, reason } => {
            Change::PromiseMissed(event::PromiseMissed {
                sensor,
                wake_slot: wake.0,
                reason: reason.into(),
            })
        }
        EventKind::MaxGapMissed { item, gap } => {
            Change::MaxGapMissed(event::MaxGapMissed { item, gap })
        }
        EventKind::ChannelLimitsPut(limits) => Change::ChannelLimitsPut(event::ChannelLimitsPut {
            channel_limits: all_to_wire(&limits),
        }),
        EventKind::SitePut(site) => Change::SitePut(site.to_wire()),
        EventKind::SiteDeleted(id) => Change::SiteDeleted(id),
        EventKind::CameraPut(camera) => Change::CameraPut(camera.to_wire()),
        EventKind::CameraDeleted(id) => Change::CameraDeleted(id),
        EventKind::CameraState { id, absence } => Change::CameraState(camera_state(&id, absence)),
        EventKind::NetworkPut(network) => Change::NetworkPut(network.to_wire()),
        EventKind::AccessPointState { id, down } => {
            Change::AccessPointState(event::AccessPointState { access_point: id, down })
        }
        EventKind::JobPut(job) => Change::JobPut(job.to_wire()),
        EventKind::JobStatus { job, state } => Change::JobStatus(job_status(&job, &state, clock)),
    };
    stamped(schedule, event.time, event.slot, change)
}

pub fn commitment(commitment: &Commitment, clock: &Clock) -> v1::Commitment {
    let Commitment { id, start, end, report_expected, order } = commitment;
    let order = match order {
        Order::Page(order) => commitment::Order::Page(page_order(order, *end, clock)),
        Order::Look(order) => commitment::Order::Look(camera_order(order)),
        Order::Move(order) => commitment::Order::Move(camera_order(order)),
        Order::Download(order) => commitment::Order::Download(download_order(order)),
    };
    v1::Commitment {
        id: id.0,
        start_slot: start.0,
        end_slot: end.0,
        start_time: timestamp(clock.begins(*start)),
        end_time: timestamp(clock.begins(*end)),
        report_expected: *report_expected,
        order: Some(order),
    }
}

fn outcome(outcome: Outcome) -> v1::Outcome {
    match outcome {
        Outcome::Done => v1::Outcome::Done,
        Outcome::Failed => v1::Outcome::Failed,
        Outcome::Missed => v1::Outcome::Missed,
        Outcome::Cancelled => v1::Outcome::Cancelled,
    }
}
