//! A delivery's problem, jobs and orders.

use slotd_engine::delivery::{
    AccessPoint, DownloadOrder, Job, JobState, LatLon, Mode, Network, Pin, Placement, Problem,
    Reason, Waypoint, Window,
};
use slotd_engine::{Clock, Refusal};
use slotd_proto::v1::{self, access_point, job_status, network, waypoint};
use slotd_sdk::Slot;
use slotd_sdk::delivery::Interference;

use super::availability::{blackouts_from_wire, blackouts_to_wire, duty_from_wire, duty_to_wire};
use super::{Wire, all_from_wire, all_to_wire, known, timestamp};

impl Wire for Problem {
    type Message = v1::DeliveryProblem;

    fn to_wire(&self) -> Self::Message {
        v1::DeliveryProblem { network: Some(self.network.to_wire()), jobs: all_to_wire(&self.jobs) }
    }

    fn from_wire(message: Self::Message) -> Result<Self, Refusal> {
        let missing = || Refusal::missing("network", "give the access points and modes");
        let network = Network::from_wire(message.network.ok_or_else(missing)?)?;
        Ok(Self { network, jobs: all_from_wire("jobs", message.jobs)? })
    }
}

impl Wire for Network {
    type Message = v1::Network;

    fn to_wire(&self) -> v1::Network {
        let interference = match self.interference {
            Interference::Disk => network::Interference::Disk,
            Interference::Receiver => network::Interference::Receiver,
            _ => network::Interference::None,
        };
        v1::Network {
            interference: interference.into(),
            access_points: all_to_wire(&self.access_points),
            modes: all_to_wire(&self.modes),
            origin: self.origin.map(|LatLon { lat, lon }| v1::LatLon { lat, lon }),
            bandwidth_mhz: self.bandwidth_mhz,
            guard_slots: self.guard_slots,
            margin_s: self.margin_s,
        }
    }

    fn from_wire(message: v1::Network) -> Result<Self, Refusal> {
        let interference = match known("interference", message.interference)? {
            network::Interference::Unspecified | network::Interference::None => Interference::None,
            network::Interference::Disk => Interference::Disk,
            network::Interference::Receiver => Interference::Receiver,
        };
        Ok(Self {
            interference,
            origin: message.origin.map(|v1::LatLon { lat, lon }| LatLon { lat, lon }),
            bandwidth_mhz: message.bandwidth_mhz,
            guard_slots: message.guard_slots,
            margin_s: message.margin_s,
            access_points: all_from_wire("access_points", message.access_points)?,
            modes: all_from_wire("modes", message.modes)?,
        })
    }
}

fn point(x: Option<f64>, y: Option<f64>) -> Option<v1::Point> {
    x.or(y).map(|_| v1::Point { x_m: x.unwrap_or(0.0), y_m: y.unwrap_or(0.0) })
}

fn lat_lon(lat: Option<f64>, lon: Option<f64>) -> Option<v1::LatLon> {
    lat.zip(lon).map(|(lat, lon)| v1::LatLon { lat, lon })
}

impl Wire for AccessPoint {
    type Message = v1::AccessPoint;

    fn to_wire(&self) -> v1::AccessPoint {
        let in_degrees = lat_lon(self.lat, self.lon).map(access_point::Place::LatLon);
        let place = point(self.x, self.y).map(access_point::Place::Point).or(in_degrees);
        v1::AccessPoint {
            id: self.id.clone(),
            place,
            duty_cycle: self.duty_cycle.map(duty_to_wire),
            blackouts: blackouts_to_wire(&self.blackouts),
        }
    }

    fn from_wire(message: v1::AccessPoint) -> Result<Self, Refusal> {
        let unplaced = Self {
            id: message.id,
            duty_cycle: message.duty_cycle.map(duty_from_wire),
            blackouts: blackouts_from_wire(&message.blackouts),
            ..Self::default()
        };
        Ok(match message.place {
            Some(access_point::Place::Point(at)) => {
                Self { x: Some(at.x_m), y: Some(at.y_m), ..unplaced }
            }
            Some(access_point::Place::LatLon(at)) => {
                Self { lat: Some(at.lat), lon: Some(at.lon), ..unplaced }
            }
            None => unplaced,
        })
    }
}

impl Wire for Mode {
    type Message = v1::Mode;

    fn to_wire(&self) -> v1::Mode {
        let Self { id, rate_mbps, power, range_m } = self.clone();
        v1::Mode { id, rate_mbps, power, range_m }
    }

    fn from_wire(v1::Mode { id, rate_mbps, power, range_m }: v1::Mode) -> Result<Self, Refusal> {
        Ok(Self { id, rate_mbps, power, range_m })
    }
}

impl Wire for Job {
    type Message = v1::Job;

    fn to_wire(&self) -> v1::Job {
        v1::Job {
            id: self.id.clone(),
            weight: self.weight,
            arrival: self.arrival.0,
            windows: all_to_wire(&self.windows),
            size_mbit: self.size_mbit,
            route: all_to_wire(&self.route),
            version: self.version,
            margin_s: self.margin_s,
            pin: self.pin.as_deref().cloned().map(|Pin { ap, mode, start }| v1::job::Pin {
                access_point: ap,
                mode,
                start: start.0,
            }),
        }
    }

    fn from_wire(message: v1::Job) -> Result<Self, Refusal> {
        Ok(Self {
            id: message.id,
            weight: message.weight,
            arrival: Slot(message.arrival),
            windows: all_from_wire("windows", message.windows)?,
            size_mbit: message.size_mbit,
            route: all_from_wire("route", message.route)?,
            version: message.version,
            margin_s: message.margin_s,
            pin: message.pin.map(|pin| {
                Box::new(Pin { ap: pin.access_point, mode: pin.mode, start: Slot(pin.start) })
            }),
        })
    }
}

impl Wire for Window {
    type Message = v1::Window;

    fn to_wire(&self) -> v1::Window {
        let Self { ap, mode, release, deadline, length } = self.clone();
        v1::Window { access_point: ap, mode, release: release.0, deadline: deadline.0, length }
    }

    fn from_wire(message: v1::Window) -> Result<Self, Refusal> {
        let v1::Window { access_point, mode, release, deadline, length } = message;
        Ok(Self {
            ap: access_point,
            mode,
            release: Slot(release),
            deadline: Slot(deadline),
            length,
        })
    }
}

impl Wire for Waypoint {
    type Message = v1::Waypoint;

    fn to_wire(&self) -> v1::Waypoint {
        let in_degrees = lat_lon(self.lat, self.lon).map(waypoint::Place::LatLon);
        let place = point(self.x, self.y).map(waypoint::Place::Point).or(in_degrees);
        v1::Waypoint { when: Some(waypoint::When::Seconds(self.seconds)), place }
    }

    fn from_wire(message: v1::Waypoint) -> Result<Self, Refusal> {
        let unplaced = match message.when {
            Some(waypoint::When::Seconds(seconds)) => Self { seconds, ..Self::default() },
            Some(waypoint::When::Time(time)) => {
                let remedy = "a problem counts from its own slot 0; give seconds, or use PutJob";
                return Err(Refusal::invalid("time", format_args!("{time}"), remedy));
            }
            None => return Err(Refusal::missing("time", "give a time, or seconds since slot 0")),
        };
        match message.place {
            Some(waypoint::Place::Point(at)) => {
                Ok(Self { x: Some(at.x_m), y: Some(at.y_m), ..unplaced })
            }
            Some(waypoint::Place::LatLon(at)) => {
                Ok(Self { lat: Some(at.lat), lon: Some(at.lon), ..unplaced })
            }
            None => Err(Refusal::missing("point", "give a point or a lat_lon")),
        }
    }
}

pub(super) fn download_order(order: &DownloadOrder) -> v1::DownloadOrder {
    let DownloadOrder { job, ap, mode, rate_mbps, power } = order.clone();
    v1::DownloadOrder { job, access_point: ap, mode, rate_mbps, power }
}

pub fn job_status(job: &str, state: &JobState, clock: &Clock) -> v1::JobStatus {
    use job_status::State;
    let mut status =
        v1::JobStatus { job: job.into(), finished: state.is_final(), ..Default::default() };
    status.set_state(match state {
        JobState::Expected => State::Expected,
        JobState::Waiting(_) => State::Waiting,
        JobState::Tentative(_) => State::Tentative,
        JobState::Committed(..) => State::Committed,
        JobState::Done(_) => State::Done,
        JobState::Failed => State::Failed,
        JobState::Missed => State::Missed,
        JobState::Expired(_) => State::Expired,
        JobState::Cancelled => State::Cancelled,
    });
    if let JobState::Waiting(why) | JobState::Expired(why) = state {
        status.set_reason(reason(*why));
    }
    if let JobState::Tentative(place) | JobState::Committed(place, _) | JobState::Done(place) =
        state
    {
        status.assignment = Some(assignment(place, clock));
    }
    if let JobState::Committed(_, id) = state {
        status.commitment = id.0;
    }
    status
}

fn reason(reason: Reason) -> job_status::Reason {
    match reason {
        Reason::OutOfRange => job_status::Reason::OutOfRange,
        Reason::TooLarge => job_status::Reason::TooLarge,
        Reason::TooLate => job_status::Reason::TooLate,
        Reason::AccessPointDown => job_status::Reason::AccessPointDown,
        Reason::Outbid => job_status::Reason::Outbid,
    }
}

pub fn assignment(Placement { order, start, end }: &Placement, clock: &Clock) -> v1::Assignment {
    v1::Assignment {
        access_point: order.ap.clone(),
        mode: order.mode.clone(),
        rate_mbps: order.rate_mbps,
        power: order.power,
        start_slot: start.0,
        end_slot: end.0,
        start_time: timestamp(clock.begins(*start)),
        end_time: timestamp(clock.begins(*end)),
    }
}
