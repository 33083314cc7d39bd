//! The simulated devices: sensors whose missions change, a camera, and passing vehicles.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::SystemTime;

use prost_types::FieldMask;
use slotd_engine::Problem;
use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::connect_response::Response;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::{self, waypoint};
use slotd_wire::document::parse_problem;
use slotd_wire::{self as wire, Wire};
use tokio::time::{MissedTickBehavior, interval};

use super::SLOT;
use crate::client::{Client, DeviceStream};
use crate::exit::is_refusal;

const FARM: &str = "farm";
const TOWER: &str = "tower";
const ROAD: &str = "road";

/// The example fields that the project ships. The road's own jobs give way to the vehicles here.
const FIELDS: [(&str, &str); 3] = [
    (FARM, include_str!("../../../../config/fields/farm.toml")),
    (TOWER, include_str!("../../../../config/fields/tower.toml")),
    (ROAD, include_str!("../../../../config/fields/road.toml")),
];

/// The road runs this far either side of the middle access point.
const ROAD_END_M: f64 = 160.0;

pub struct Field {
    link: DeviceStream,
    random: fastrand::Rng,
    sensors: Vec<String>,
    sites: Vec<String>,
    access_points: Vec<String>,
    vehicles: u64,
    /// The downloads to report on, by commitment, with the time at which each ends.
    downloads: BTreeMap<u64, SystemTime>,
}

impl Field {
    pub async fn set_up(client: &Client) -> anyhow::Result<Self> {
        let (mut sensors, mut sites, mut access_points) = Default::default();
        for (name, text) in FIELDS {
            let mut problem = parse_problem(Path::new(name), text)?;
            match &mut problem {
                Problem::Broadcast(farm) => {
                    sensors = farm.sensors.iter().map(|sensor| sensor.id.clone()).collect()
                }
                Problem::Patrol(tower) => {
                    sites = tower.sites.iter().map(|site| site.id.clone()).collect()
                }
                Problem::Delivery(road) => {
                    access_points =
                        road.network.access_points.iter().map(|ap| ap.id.clone()).collect();
                    road.jobs.clear();
                }
            }
            let request = v1::ApplyScheduleRequest {
                schedule: name.into(),
                problem: Some(problem.to_wire()),
                slot_length: Some(wire::duration(SLOT)),
                reports: Some(name == ROAD),
                ..Default::default()
            };
            client.schedules().apply_schedule(request).await?;
        }
        let (link, random) =
            (client.follow_schedules(&[ROAD], 0).await?, fastrand::Rng::with_seed(7));
        Ok(Self {
            link,
            random,
            sensors,
            sites,
            access_points,
            vehicles: 0,
            downloads: BTreeMap::new(),
        })
    }

    pub async fn run(mut self) -> anyhow::Result<()> {
        let mut ticks = interval(SLOT);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
        let mut tick = 0;
        loop {
            tokio::select! {
                _ = ticks.tick() => {
                    self.act(tick);
                    tick += 1;
                }
                response = self.link.receive() => match response {
                    Ok(Response::Event(event)) => self.hear(event.change),
                    Ok(Response::Answer(_)) => {}
                    // A report can cross an outage's cancel, and the user may change schedules.
                    Err(status) if is_refusal(&status) => {}
                    Err(status) => return Err(status.into()),
                },
            }
        }
    }

    fn hear(&mut self, change: Option<Change>) {
        match change {
            Some(Change::Committed(commitment)) => {
                let end = commitment.end_time.and_then(|end| end.try_into().ok());
                self.downloads.extend(end.map(|end| (commitment.id, end)));
            }
            Some(Change::Settled(v1::Settlement { commitment: Some(ended), .. })) => {
                self.downloads.remove(&ended.id);
            }
            _ => {}
        }
    }

    fn act(&mut self, tick: u64) {
        self.report();
        let outage = |down| {
            let (schedule, access_point) =
                (ROAD.into(), self.access_points[self.access_points.len() / 2].clone());
            let request = v1::SetAccessPointStateRequest {
                schedule,
                access_point,
                down,
                ..Default::default()
            };
            Request::SetAccessPointState(request)
        };
        let request = match tick {
            _ if tick.is_multiple_of(6) => self.vehicle(),
            _ if tick % 24 == 9 => self.new_mission(tick / 24 + 2),
            _ if tick % 48 == 19 => self.reweight(),
            _ if tick % 120 == 59 => outage(true),
            _ if tick % 120 == 83 => outage(false),
            _ => return,
        };
        self.link.send(request);
    }

    /// One download in eight fails.
    fn report(&mut self) {
        for (commitment, _) in self.downloads.extract_if(.., |_, end| *end <= SystemTime::now()) {
            let (outcome, reason) = match self.random.u8(..8) {
                0 => (v1::Outcome::Failed, "too many lost packets"),
                _ => (v1::Outcome::Done, ""),
            };
            self.link.send(Request::ReportOutcome(v1::ReportOutcomeRequest {
                schedule: ROAD.into(),
                commitment,
                outcome: outcome.into(),
                reason: reason.into(),
                request_id: String::new(),
            }));
        }
    }

    fn vehicle(&mut self) -> Request {
        let (lap, letter) = (self.vehicles / 26 + 1, char::from(b'A' + (self.vehicles % 26) as u8));
        self.vehicles += 1;
        let from_m = if self.random.bool() { -ROAD_END_M } else { ROAD_END_M };
        let crossing = std::time::Duration::from_millis(self.random.u64(8_000..14_000));
        let waypoint = |time: SystemTime, x_m| v1::Waypoint {
            when: Some(waypoint::When::Time(time.into())),
            place: Some(waypoint::Place::Point(v1::Point { x_m, y_m: 5.0 })),
        };
        let job = v1::Job {
            id: format!("van-{lap}{letter}"),
            weight: Some(self.random.u8(1..=5).into()),
            size_mbit: Some(self.random.u8(4..=16).into()),
            route: vec![
                waypoint(SystemTime::now(), from_m),
                waypoint(SystemTime::now() + crossing, -from_m),
            ],
            ..Default::default()
        };
        Request::PutJob(v1::PutJobRequest {
            schedule: ROAD.into(),
            job: Some(job),
            request_id: String::new(),
        })
    }

    fn new_mission(&mut self, version: u64) -> Request {
        let sensor = v1::Sensor {
            id: self.sensors[self.random.usize(..self.sensors.len())].clone(),
            popularity: self.random.u8(1..=6).pow(2).into(),
            page: format!("v{version}"),
            ..Default::default()
        };
        let update_mask = Some(FieldMask { paths: vec!["popularity".into(), "page".into()] });
        let (schedule, sensor) = (FARM.into(), Some(sensor));
        Request::PutSensor(v1::PutSensorRequest {
            schedule,
            sensor,
            update_mask,
            ..Default::default()
        })
    }

    fn reweight(&mut self) -> Request {
        let site = v1::Site {
            id: self.sites[self.random.usize(..self.sites.len())].clone(),
            staleness_cost: self.random.u8(1..=4).pow(2).into(),
            ..Default::default()
        };
        let update_mask = Some(FieldMask { paths: vec!["staleness_cost".into()] });
        Request::PutSite(v1::PutSiteRequest {
            schedule: TOWER.into(),
            site: Some(site),
            update_mask,
            ..Default::default()
        })
    }
}
