//! Which events a device's stream carries.

use std::collections::HashMap;

use slotd_proto::v1::commitment::Order;
use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::{self, job_status};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Job,
    Sensor,
    Camera,
    AccessPoint,
    /// The schedule itself, with all that happens in it.
    Everything,
}

/// An item of a schedule.
#[derive(Clone)]
pub struct Item {
    schedule: String,
    key: (Role, String),
}

#[derive(Default)]
struct Interest {
    /// Whether a Follow named it, which holds for the stream's life.
    named: bool,
    /// Requests about it that have no answer yet.
    in_flight: usize,
    /// Whether a request about it has been accepted, and it has not finished since.
    alive: bool,
    finished: bool,
}

#[derive(Default)]
pub struct Following(HashMap<String, HashMap<(Role, String), Interest>>);

impl Following {
    pub fn follow(&mut self, items: v1::follow::Items) {
        let whole = if items.everything { vec![String::new()] } else { Vec::new() };
        let interests = self.0.entry(items.schedule).or_default();
        for (role, ids) in [
            (Role::Job, items.jobs),
            (Role::Sensor, items.sensors),
            (Role::Camera, items.cameras),
            (Role::AccessPoint, items.access_points),
            (Role::Everything, whole),
        ] {
            ids.into_iter().for_each(|id| interests.entry((role, id)).or_default().named = true);
        }
    }

    /// Follows the item that a request puts, from before the request can cause any event.
    pub fn sent(&mut self, request: &Request) -> Option<Item> {
        let (schedule, role, id) = match request {
            Request::PutJob(put) => (&put.schedule, Role::Job, &put.job.as_ref()?.id),
            Request::PutSensor(put) => (&put.schedule, Role::Sensor, &put.sensor.as_ref()?.id),
            Request::PutCamera(put) => (&put.schedule, Role::Camera, &put.camera.as_ref()?.id),
            _ => return None,
        };
        let item = Item { schedule: schedule.clone(), key: (role, id.clone()) };
        self.0
            .entry(item.schedule.clone())
            .or_default()
            .entry(item.key.clone())
            .or_default()
            .in_flight += 1;
        Some(item)
    }

    /// Called once the stream has had every event up to the answer's revision.
    pub fn answered(&mut self, item: &Item, receipt: Option<&v1::Receipt>) {
        self.update(item, |interest| {
            interest.in_flight -= 1;
            let over = receipt.and_then(|receipt| receipt.job.as_ref()).is_some_and(is_final);
            interest.alive |= receipt.is_some() && !over && !interest.finished;
        });
    }

    /// Whether the stream carries this event. A job is let go with its last one.
    pub fn wants(&mut self, event: &v1::Event) -> bool {
        let (Some(interests), Some(change)) = (self.0.get(&event.schedule), &event.change) else {
            return false;
        };
        let follows = |role, id: &str| interests.contains_key(&(role, id.into()));
        let wanted = follows(Role::Everything, "") || concerns(change, follows);
        if let Change::JobStatus(status) = change {
            let item =
                Item { schedule: event.schedule.clone(), key: (Role::Job, status.job.clone()) };
            self.update(&item, |interest| {
                interest.finished = is_final(status);
                interest.alive &= !interest.finished;
            });
        }
        wanted
    }

    fn update(&mut self, item: &Item, change: impl FnOnce(&mut Interest)) {
        let Some(interests) = self.0.get_mut(&item.schedule) else { return };
        let Some(interest) = interests.get_mut(&item.key) else { return };
        change(interest);
        if !interest.named && !interest.alive && interest.in_flight == 0 {
            interests.remove(&item.key);
        }
        if interests.is_empty() {
            self.0.remove(&item.schedule);
        }
    }
}

fn is_final(status: &v1::JobStatus) -> bool {
    status.state() >= job_status::State::Done
}

fn concerns(change: &Change, follows: impl Fn(Role, &str) -> bool) -> bool {
    let ordered = |commitment: &v1::Commitment| match &commitment.order {
        Some(Order::Page(page)) => follows(Role::Sensor, &page.sensor),
        Some(Order::Look(order) | Order::Move(order)) => follows(Role::Camera, &order.camera),
        Some(Order::Download(order)) => {
            follows(Role::Job, &order.job) || follows(Role::AccessPoint, &order.access_point)
        }
        None => false,
    };
    match change {
        Change::Committed(commitment) => ordered(commitment),
        Change::Settled(settlement) => settlement.commitment.as_ref().is_some_and(ordered),
        Change::JobStatus(status) => follows(Role::Job, &status.job),
        Change::PromiseMissed(missed) => follows(Role::Sensor, &missed.sensor),
        Change::SensorDeleted(id) => follows(Role::Sensor, id),
        Change::CameraDeleted(id) => follows(Role::Camera, id),
        Change::AccessPointState(state) => follows(Role::AccessPoint, &state.access_point),
        Change::ScheduleDeleted(_) | Change::ClockSteppedBack(_) | Change::SlotsMissed(_) => true,
        _ => false,
    }
}
