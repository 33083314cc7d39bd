//! Checks the promises from the events alone, as a client would see them.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::RangeInclusive;
use std::time::Duration;

use slotd_engine::{Problem, Schedule};
use slotd_proto::v1::commitment::Order;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::{self, Commitment, Outcome, page_order};
use slotd_wire as wire;

use super::field::{self, DARK_SLOTS, DUTY, EVERY, PAN_DEG_A_SLOT};
use super::pins::Pins;
use super::real_time::{RealTime, Timing};

#[derive(Default)]
pub struct Witness {
    pub is_limited: bool,
    /// Every event that was shown, from revision 1.
    pub history: Vec<v1::Event>,
    /// The revision at which each request's put was applied.
    pub applied: HashMap<usize, u64>,
    /// How many pages came after their wake slot.
    pub late_pages: u64,
    /// The real time at which each boot of the machine ended.
    pub reboots: Vec<Duration>,
    schedules: HashMap<String, Seen>,
}

#[derive(Default)]
struct Seen {
    slot: u64,
    last_commitment: u64,
    standing: BTreeMap<u64, Commitment>,
    /// The worth of each sensor, site or unfinished job.
    items: BTreeMap<String, f64>,
    missed_until: u64,
    /// For each channel or camera.
    free_from: HashMap<String, u64>,
    /// The slots in which the radio with a duty cycle was ordered on air.
    on_air: BTreeSet<u64>,
    boosted: BTreeSet<String>,
    /// Whether a sensor with a pin or a long page has been put, which may overrule a promise.
    has_new_limit: bool,
    promises: HashMap<String, RangeInclusive<u64>>,
    /// The channel on which each sensor that was told to sleep listens for its next page.
    wake_channels: HashMap<String, u32>,
    pins: Pins,
    real_time: RealTime,
    /// For each camera, the directions between which it points, and for how long it has been moving.
    cameras: HashMap<String, (Option<[f64; 2]>, u64)>,
    down: BTreeSet<String>,
}

impl Witness {
    /// `timings` has each commitment by its schedule and id.
    pub fn see(&mut self, event: &v1::Event, timings: &HashMap<(String, u64), Timing>) {
        assert_eq!(event.revision, self.history.len() as u64 + 1, "a gap or a repeat in a watch");
        let follows_done = matches!(
            (self.history.last().and_then(|last| last.change.as_ref()), &event.change),
            (Some(Change::JobStatus(last)), Some(Change::JobPut(job)))
                if last.state() == v1::job_status::State::Done && last.job == job.id
                    && self.applied.contains_key(&field::number(job.weight()))
        );
        self.history.push(event.clone());
        let seen = self.schedules.entry(event.schedule.clone()).or_default();
        assert!(std::mem::replace(&mut seen.slot, event.slot) <= event.slot, "slots went back");
        seen.pins.note(event.change.as_ref().unwrap());
        let was_known = matches!(&event.change, Some(Change::SitePut(it)) if it.boost.is_none() && seen.items.get(&it.id) == Some(&it.staleness_cost));
        let mut put = |id: &String, worth| {
            seen.items.insert(id.clone(), worth);
            let earlier = self.applied.insert(field::number(worth), event.revision);
            assert!(earlier.is_none(), "a request was applied twice");
        };
        match event.change.as_ref().unwrap() {
            Change::SensorPut(sensor) => {
                put(&sensor.id, sensor.popularity);
                seen.has_new_limit |= sensor.page_slots.is_some() || !sensor.pins.is_empty();
            }
            // A site is announced again when its boost expires.
            Change::SitePut(site) => {
                if !(seen.boosted.remove(&site.id) && was_known) {
                    put(&site.id, site.staleness_cost);
                }
                seen.boosted.extend(site.boost.map(|_| site.id.clone()));
            }
            // A put for a job's next visit is announced again when the visit before it is done.
            Change::JobPut(job) if follows_done => {
                seen.items.insert(job.id.clone(), job.weight());
            }
            Change::JobPut(job) => put(&job.id, job.weight()),
            Change::Committed(made) => {
                assert!(
                    wire::utc(made.end_time) > wire::utc(event.time),
                    "an order for a slot that is over: {event:?}"
                );
                self.late_pages +=
                    u64::from(matches!(&made.order, Some(Order::Page(it)) if it.late_slots > 0));
                let timing = timings[&(event.schedule.clone(), made.id)];
                // A delivery skips the time for which it was off when an unset clock is set.
                let may_skip = matches!(made.order, Some(Order::Download(_)));
                if seen.real_time.check_pace(timing, may_skip) {
                    seen.pins.excuse(|_, _| true);
                }
                seen.commit(made);
                if self.is_limited {
                    seen.check_limits(made);
                }
                if self.is_limited && has_duty(made) {
                    seen.real_time.check_duty_cycle(made, timing, &self.reboots);
                }
            }
            change => seen.note(change, event.slot),
        }
    }

    /// For a schedule that has nothing unsynced.
    pub fn compare(&mut self, schedule: &Schedule) {
        let seen = self.schedules.entry(schedule.name().into()).or_default();
        let next_slot = schedule.status().next_slot;
        let items: BTreeMap<_, _> = match schedule.problem() {
            Problem::Broadcast(broadcast) => {
                broadcast.sensors.into_iter().map(|sensor| (sensor.id, sensor.popularity)).collect()
            }
            Problem::Patrol(patrol) => {
                patrol.sites.into_iter().map(|site| (site.id, site.staleness_cost)).collect()
            }
            Problem::Delivery(delivery) => {
                delivery.jobs.iter().map(|job| (job.id.clone(), job.weight())).collect()
            }
        };
        assert_eq!(items, seen.items, "the items are not those that the events gave");
        let shown = seen
            .standing
            .values()
            .map(|commitment| (commitment.id, commitment.start_slot, commitment.end_slot));
        let open = schedule
            .commitments()
            .map(|commitment| (commitment.id.0, commitment.start.0, commitment.end.0));
        let is_ahead = |&(_, _, end): &(u64, u64, u64)| end >= next_slot.0;
        let [shown, open]: [Vec<_>; 2] =
            [shown.filter(is_ahead).collect(), open.filter(is_ahead).collect()];
        assert_eq!(open, shown, "a commitment changed without its event");
    }
}

impl Seen {
    fn commit(&mut self, made: &Commitment) {
        let start = made.start_slot;
        let end = made.end_slot;
        self.last_commitment += 1;
        assert_eq!(made.id, self.last_commitment, "a commitment's id was skipped or used twice");
        let resource = match made.order.as_ref().unwrap() {
            Order::Page(page) => Some(page.channel.to_string()),
            Order::Look(order) | Order::Move(order) => Some(order.camera.clone()),
            Order::Download(_) => None,
        };
        if let Some(resource) = resource {
            assert!(!self.down.contains(&resource), "an order for a camera that is away");
            assert!(self.free_from.insert(resource, end) <= Some(start), "a clash: {made:?}");
        }
        match made.order.as_ref().unwrap() {
            Order::Page(page) => {
                assert!(
                    self.promises.values().all(|slots| start <= *slots.end()),
                    "a promise was broken"
                );
                let promised = self.promises.remove(&page.sensor);
                assert!(
                    promised.is_none_or(|slots| *slots.start() <= start),
                    "a page to a sleeping sensor"
                );
                let wake_channel = self.wake_channels.remove(&page.sensor);
                assert!(
                    wake_channel.is_none_or(|channel| channel == page.channel),
                    "a page on another channel than its sensor listens on: {made:?}"
                );
                self.pins.check(made, &page.channel.to_string(), &page.sensor);
                if page.rest() == page_order::Rest::Sleep {
                    self.wake_channels.insert(page.sensor.clone(), page.wake_channel());
                    self.promises.insert(page.sensor.clone(), page.wake_slot..=page.latest_slot());
                }
            }
            Order::Move(order) => {
                self.cameras.entry(order.camera.clone()).or_default().1 = end - start
            }
            Order::Look(look) => {
                self.pins.check(made, &look.camera, &look.site);
                let now = (Some([look.pan_deg(); 2]), 0);
                let (from, moving_slots) =
                    self.cameras.insert(look.camera.clone(), now).unwrap_or_default();
                let most_deg = PAN_DEG_A_SLOT * (moving_slots + 1) as f64;
                let can_make = from
                    .into_iter()
                    .flatten()
                    .all(|from| (from - look.pan_deg()).abs() <= most_deg);
                assert!(can_make, "a move that the camera cannot make: {made:?}");
            }
            Order::Download(order) => {
                let is_apart = |old: &Commitment| old.end_slot <= start || end <= old.start_slot;
                assert!(self.standing.values().all(is_apart), "a clash: {made:?}");
                assert!(
                    !self.down.contains(&order.access_point),
                    "an order for a dead access point"
                );
            }
        }
        self.standing.insert(made.id, made.clone());
    }

    fn check_limits(&mut self, made: &Commitment) {
        let slots = made.start_slot..made.end_slot;
        assert!(
            slots.clone().all(|slot| slot % EVERY < EVERY - DARK_SLOTS),
            "in a blackout: {made:?}"
        );
        if has_duty(made) {
            self.on_air.extend(slots);
            let mut periods = (made.start_slot.saturating_sub(DUTY.1)..made.end_slot)
                .map(|first| first..first + DUTY.1);
            assert!(
                periods.all(|period| self.on_air.range(period).count() as u64 <= DUTY.0),
                "past the duty cycle: {made:?}"
            );
        }
    }

    fn note(&mut self, change: &Change, next_slot: u64) {
        match change {
            Change::Settled(ended) => {
                let outcome = ended.outcome();
                assert!(outcome != Outcome::Cancelled || !ended.reason.is_empty());
                let ended = ended.commitment.as_ref().unwrap();
                let made = self.standing.remove(&ended.id).expect("a commitment ended twice");
                assert_eq!((made.start_slot, made.end_slot), (ended.start_slot, ended.end_slot));
                if has_duty(&made) && made.start_slot >= next_slot {
                    self.on_air.retain(|slot| !(made.start_slot..made.end_slot).contains(slot));
                    self.real_time.withdraw(made.id);
                }
                if let Some(Order::Move(order)) = &made.order
                    && outcome != Outcome::Done
                {
                    self.pins.excuse(|_, camera| camera == order.camera);
                }
            }
            Change::SlotsMissed(missed) => {
                self.missed_until = self.missed_until.max(missed.first_slot + missed.count)
            }
            Change::PromiseMissed(missed) => {
                let is_overruled = !missed.reason.contains("missed slots") && self.has_new_limit;
                let is_unverified =
                    missed.reason.contains("reboot") && self.wake_channels[&missed.sensor] == 1;
                assert!(
                    missed.wake_slot < self.missed_until || is_overruled || is_unverified,
                    "a promise was given up for nothing"
                );
                self.promises.remove(&missed.sensor).unwrap();
            }
            Change::SensorDeleted(id) | Change::SiteDeleted(id) => {
                self.items.remove(id).unwrap();
                self.promises.remove(id);
                self.wake_channels.remove(id);
            }
            Change::JobStatus(status) if status.finished => {
                assert!(self.items.remove(&status.job).is_some())
            }
            Change::CameraState(state) if state.down || state.held_until_slot.is_some() => {
                self.down.insert(state.camera.clone());
            }
            Change::CameraState(state) => {
                assert!(self.down.remove(&state.camera));
                self.free_from.remove(&state.camera);
                self.cameras.insert(
                    state.camera.clone(),
                    (Some([0.0, field::last_pan_deg(&state.camera)]), 0),
                );
            }
            Change::NetworkPut(network) => {
                self.down.retain(|id| network.access_points.iter().any(|ap| ap.id == *id));
            }
            Change::AccessPointState(state) if state.down => {
                assert!(self.down.insert(state.access_point.clone()))
            }
            Change::AccessPointState(state) => assert!(self.down.remove(&state.access_point)),
            _ => {}
        }
    }
}

fn has_duty(made: &Commitment) -> bool {
    match &made.order {
        Some(Order::Page(page)) => page.channel == 1,
        Some(Order::Download(order)) => order.access_point == "west",
        _ => false,
    }
}
