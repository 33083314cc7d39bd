//! Which events a device's stream carries: those of the items that it has named in a `Follow`, and
//! those of the items that it has put.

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
enum ItemKind {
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
    key: (ItemKind, String),
}

/// The reasons to follow one item.
#[derive(Default)]
struct Interest {
    /// Whether a Follow named it, which holds for the stream's life.
    named: bool,
    /// How many requests about it have no answer yet.
    in_flight: usize,
    /// Whether any such request was accepted.
    accepted: bool,
    /// Whether it is a job whose last status was final.
    finished: bool,
}

impl Interest {
    fn has_ended(&self) -> bool {
        !self.named && self.in_flight == 0 && (self.finished || !self.accepted)
    }
}

#[derive(Default)]
pub struct Subscriptions {
    schedules: HashMap<String, HashMap<(ItemKind, String), Interest>>,
    /// The jobs that have finished, oldest first.
    lingering: VecDeque<Item>,
    followed_bytes: usize,
}

impl Subscriptions {
    pub fn check_room(&self, follow: &v1::Follow) -> Result<(), Refusal> {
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
        for (kind, ids) in [
            (ItemKind::Job, items.jobs),
            (ItemKind::Sensor, items.sensors),
            (ItemKind::Camera, items.cameras),
            (ItemKind::AccessPoint, items.access_points),
            (ItemKind::Everything, whole),
        ] {
            for id in ids {
                interests.entry((kind, id)).or_default().named = true;
            }
        }
    }

    /// Follows the item that a request puts, from before the request can cause any event.
    pub fn follow_item_of(&mut self, request: &Request) -> Option<Item> {
        let (schedule, kind, id) = match request {
            Request::PutJob(put) => (&put.schedule, ItemKind::Job, &put.job.as_ref()?.id),
            Request::PutSensor(put) => (&put.schedule, ItemKind::Sensor, &put.sensor.as_ref()?.id),
            Request::PutCamera(put) => (&put.schedule, ItemKind::Camera, &put.camera.as_ref()?.id),
            _ => return None,
        };
        let item = Item { schedule: schedule.clone(), key: (kind, id.clone()) };
        let interests = self.schedules.entry(schedule.clone()).or_default();
        interests.entry(item.key.clone()).or_default().in_flight += 1;
        Some(item)
    }

    /// A request that was refused has no receipt.
    pub fn record_answer(&mut self, item: Item, receipt: Option<&v1::Receipt>) {
        let Some(interest) = self.interest(&item) else { return };
        interest.in_flight -= 1;
        interest.accepted |= receipt.is_some();
        if !interest.accepted {
            self.release(&item);
        } else if receipt.and_then(|receipt| receipt.job.as_ref()).is_some_and(|job| job.finished) {
            self.record_job_status(item, true);
        }
    }

    /// Whether the stream carries this event.
    pub fn wants(&mut self, event: &v1::Event) -> bool {
        let (Some(interests), Some(change)) = (self.schedules.get(&event.schedule), &event.change)
        else {
            return false;
        };
        let follows = |kind, id: &str| interests.contains_key(&(kind, id.into()));
        let wanted = follows(ItemKind::Everything, "") || concerns(change, follows);
        if let Change::JobStatus(status) = change {
            let item =
                Item { schedule: event.schedule.clone(), key: (ItemKind::Job, status.job.clone()) };
            self.record_job_status(item, status.finished);
        }
        wanted
    }

    fn record_job_status(&mut self, item: Item, finished: bool) {
        let Some(interest) = self.interest(&item) else { return };
        interest.finished = finished;
        if finished {
            self.lingering.push_back(item);
        }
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
        if interests.get(&item.key).is_some_and(Interest::has_ended) {
            interests.remove(&item.key);
        }
        if interests.is_empty() {
            self.schedules.remove(&item.schedule);
        }
    }
}

fn concerns(change: &Change, follows: impl Fn(ItemKind, &str) -> bool) -> bool {
    let ordered = |commitment: &v1::Commitment| match &commitment.order {
        Some(Order::Page(page)) => follows(ItemKind::Sensor, &page.sensor),
        Some(Order::Look(order) | Order::Move(order)) => follows(ItemKind::Camera, &order.camera),
        Some(Order::Download(order)) => {
            follows(ItemKind::Job, &order.job)
                || follows(ItemKind::AccessPoint, &order.access_point)
        }
        None => false,
    };
    match change {
        Change::Committed(commitment) => ordered(commitment),
        Change::Settled(settlement) => settlement.commitment.as_ref().is_some_and(ordered),
        Change::JobStatus(status) => follows(ItemKind::Job, &status.job),
        Change::PromiseMissed(missed) => follows(ItemKind::Sensor, &missed.sensor),
        Change::MaxGapMissed(missed) => follows(ItemKind::Sensor, &missed.item),
        Change::SensorDeleted(id) => follows(ItemKind::Sensor, id),
        Change::CameraState(state) => follows(ItemKind::Camera, &state.camera),
        Change::CameraDeleted(id) => follows(ItemKind::Camera, id),
        Change::AccessPointState(state) => follows(ItemKind::AccessPoint, &state.access_point),
        Change::ScheduleDeleted(_) | Change::SlotsMissed(_) => true,
        Change::ClockSteppedBack(_) | Change::ClockSteppedForward(_) => true,
        _ => false,
    }
}
