//! Which events a device's stream carries.

use std::collections::{HashMap, VecDeque};

use prost::Message;
use slotd_engine::Refusal;
use slotd_proto::v1;
use slotd_proto::v1::commitment::Order;
use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::event::Change;

/// How many finished jobs are still followed, in case their next visit begins.
const LINGERING: usize = 256;

/// What the `Follow`s of one stream may come to, together.
const MAX_FOLLOWED_BYTES: usize = 1 << 20;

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
    /// Whether any such request was accepted.
    accepted: bool,
    /// Whether it is a job whose last status was final.
    finished: bool,
}

#[derive(Default)]
pub struct Following {
    schedules: HashMap<String, HashMap<(Role, String), Interest>>,
    /// Jobs that have finished, oldest first.
    lingering: VecDeque<Item>,
    followed_bytes: usize,
}

impl Following {
    pub fn has_room(&self, request: &Request) -> Result<(), Refusal> {
        let Request::Follow(follow) = request else { return Ok(()) };
        let bytes =
            self.followed_bytes + follow.items.iter().map(Message::encoded_len).sum::<usize>();
        if bytes <= MAX_FOLLOWED_BYTES {
            return Ok(());
        }
        let remedy = "a stream follows 1 MiB of names; follow everything, or open another";
        Err(Refusal::exhausted("items", format_args!("({bytes} bytes in all)"), remedy))
    }

    pub fn follow(&mut self, items: v1::follow::Items) {
        self.followed_bytes += items.encoded_len();
        let whole = if items.everything { vec![String::new()] } else { Vec::new() };
        let interests = self.schedules.entry(items.schedule).or_default();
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
        self.schedules
            .entry(item.schedule.clone())
            .or_default()
            .entry(item.key.clone())
            .or_default()
            .in_flight += 1;
        Some(item)
    }

    pub fn answered(&mut self, item: Item, receipt: Option<&v1::Receipt>) {
        let Some(interest) = self.interest(&item) else { return };
        interest.in_flight -= 1;
        interest.accepted |= receipt.is_some();
        if !interest.accepted {
            self.release(&item);
        } else if receipt.and_then(|receipt| receipt.job.as_ref()).is_some_and(|job| job.finished) {
            self.note_job(item, true);
        }
    }

    /// Whether the stream carries this event.
    pub fn wants(&mut self, event: &v1::Event) -> bool {
        let (Some(interests), Some(change)) = (self.schedules.get(&event.schedule), &event.change)
        else {
            return false;
        };
        let follows = |role, id: &str| interests.contains_key(&(role, id.into()));
        let wanted = follows(Role::Everything, "") || concerns(change, follows);
        if let Change::JobStatus(status) = change {
            let item =
                Item { schedule: event.schedule.clone(), key: (Role::Job, status.job.clone()) };
            self.note_job(item, status.finished);
        }
        wanted
    }

    fn note_job(&mut self, item: Item, finished: bool) {
        let Some(interest) = self.interest(&item) else { return };
        interest.finished = finished;
        self.lingering.extend(finished.then_some(item));
        if self.lingering.len() > LINGERING
            && let Some(oldest) = self.lingering.pop_front()
        {
            self.release(&oldest);
        }
    }

    fn interest(&mut self, item: &Item) -> Option<&mut Interest> {
        self.schedules.get_mut(&item.schedule)?.get_mut(&item.key)
    }

    /// Stops following an item, unless there is still a reason to.
    fn release(&mut self, item: &Item) {
        let Some(interests) = self.schedules.get_mut(&item.schedule) else { return };
        let spent = |it: &Interest| !it.named && it.in_flight == 0 && (it.finished || !it.accepted);
        if interests.get(&item.key).is_some_and(spent) {
            interests.remove(&item.key);
        }
        if interests.is_empty() {
            self.schedules.remove(&item.schedule);
        }
    }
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
        Change::MaxGapMissed(missed) => follows(Role::Sensor, &missed.item),
        Change::SensorDeleted(id) => follows(Role::Sensor, id),
        Change::CameraState(state) => follows(Role::Camera, &state.camera),
        Change::CameraDeleted(id) => follows(Role::Camera, id),
        Change::AccessPointState(state) => follows(Role::AccessPoint, &state.access_point),
        Change::ScheduleDeleted(_) | Change::SlotsMissed(_) => true,
        Change::ClockSteppedBack(_) | Change::ClockSteppedForward(_) => true,
        _ => false,
    }
}
