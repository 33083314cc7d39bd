//! The demo's simulated field: sensors whose missions change, sites whose importance changes, and
//! vehicles that pass access points. It talks to the daemon over gRPC, as real devices would.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, SystemTime};

use fastrand::Rng;
use prost_types::FieldMask;
use slotd_bridge::{Client, DeviceStream};
use slotd_engine::Problem;
use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::connect_response::Response;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::{self, waypoint};
use slotd_wire::document::parse_problem;
use slotd_wire::{self as wire, Wire};
use tokio::time::{MissedTickBehavior, interval};

use crate::rpc::is_refusal;

/// The demo's slots are slow enough to follow by eye.
pub const SLOT_LENGTH: Duration = Duration::from_millis(250);

const FARM: &str = "farm";
const TOWER: &str = "tower";
const ROAD: &str = "road";

/// The example problems that the project ships, by the name of their schedule.
const PROBLEMS: [(&str, &str); 3] = [
    (FARM, include_str!("../../../config/fields/farm.toml")),
    (TOWER, include_str!("../../../config/fields/tower.toml")),
    (ROAD, include_str!("../../../config/fields/road.toml")),
];

/// The road runs this far either side of the middle access point.
const ROAD_END_M: f64 = 160.0;

/// One download in so many fails.
const FAILURE_ODDS: u8 = 8;

/// The devices of the demo's three schedules.
pub struct SimulatedField {
    stream: DeviceStream,
    random: Rng,
    sensor_ids: Vec<String>,
    site_ids: Vec<String>,
    access_point_ids: Vec<String>,
    vehicles_sent: u64,
    /// When each download that is still to be reported ends, by the id of its commitment.
    download_ends: BTreeMap<u64, SystemTime>,
}

impl SimulatedField {
    /// Creates the three schedules in the daemon, and connects to it as their devices.
    pub async fn set_up(client: &Client) -> anyhow::Result<Self> {
        let mut sensor_ids = Vec::new();
        let mut site_ids = Vec::new();
        let mut access_point_ids = Vec::new();
        for (name, text) in PROBLEMS {
            let mut problem = parse_problem(Path::new(name), text)?;
            match &mut problem {
                Problem::Broadcast(farm) => {
                    sensor_ids = farm.sensors.iter().map(|sensor| sensor.id.clone()).collect();
                }
                Problem::Patrol(tower) => {
                    site_ids = tower.sites.iter().map(|site| site.id.clone()).collect();
                }
                Problem::Delivery(road) => {
                    let access_points = &road.network.access_points;
                    access_point_ids = access_points.iter().map(|ap| ap.id.clone()).collect();
                    // The simulated vehicles replace the file's own jobs.
                    road.jobs.clear();
                }
            }
            let request = v1::ApplyScheduleRequest {
                schedule: name.into(),
                problem: Some(problem.to_wire()),
                slot_length: Some(wire::duration(SLOT_LENGTH)),
                reports: Some(name == ROAD),
                ..Default::default()
            };
            client.schedules().apply_schedule(request).await?;
        }
        Ok(Self {
            stream: client.follow_schedules(&[ROAD], 0).await?,
            random: Rng::with_seed(7),
            sensor_ids,
            site_ids,
            access_point_ids,
            vehicles_sent: 0,
            download_ends: BTreeMap::new(),
        })
    }

    /// Acts once in each slot. It returns only if the connection to the daemon breaks.
    pub async fn run(mut self) -> anyhow::Result<()> {
        let mut ticks = interval(SLOT_LENGTH);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
        let mut tick = 0;
        loop {
            tokio::select! {
                _ = ticks.tick() => {
                    self.report_ended_downloads();
                    if let Some(request) = self.scripted_request(tick) {
                        self.stream.send(request);
                    }
                    tick += 1;
                }
                response = self.stream.receive() => match response {
                    Ok(Response::Event(event)) => self.track_downloads(event.change),
                    Ok(Response::Answer(_)) => {}
                    // Refusals are to be expected: an outage may cancel a download while its
                    // report is on the way, and the user may change the schedules.
                    Err(status) if is_refusal(&status) => {}
                    Err(status) => return Err(status.into()),
                },
            }
        }
    }

    fn track_downloads(&mut self, change: Option<Change>) {
        match change {
            Some(Change::Committed(commitment)) => {
                if let Some(Ok(end)) = commitment.end_time.map(SystemTime::try_from) {
                    self.download_ends.insert(commitment.id, end);
                }
            }
            Some(Change::Settled(v1::Settlement { commitment: Some(commitment), .. })) => {
                self.download_ends.remove(&commitment.id);
            }
            _ => {}
        }
    }

    fn report_ended_downloads(&mut self) {
        let ended = self.download_ends.extract_if(.., |_, end| *end <= SystemTime::now());
        for (commitment, _) in ended {
            let has_failed = self.random.u8(..FAILURE_ODDS) == 0;
            let outcome = if has_failed { v1::Outcome::Failed } else { v1::Outcome::Done };
            let reason = if has_failed { "too many lost packets" } else { "" };
            self.stream.send(Request::ReportOutcome(v1::ReportOutcomeRequest {
                schedule: ROAD.into(),
                commitment,
                outcome: outcome.into(),
                reason: reason.into(),
                request_id: String::new(),
            }));
        }
    }

    /// What happens in the field at this tick. The offsets are such that no two events coincide.
    fn scripted_request(&mut self, tick: u64) -> Option<Request> {
        if tick.is_multiple_of(6) {
            Some(self.new_vehicle())
        } else if tick % 24 == 9 {
            let page_version = tick / 24 + 2;
            Some(self.new_mission(page_version))
        } else if tick % 48 == 19 {
            Some(self.new_staleness_cost())
        } else if tick % 120 == 59 {
            Some(self.set_middle_access_point_down(true))
        } else if tick % 120 == 83 {
            Some(self.set_middle_access_point_down(false))
        } else {
            None
        }
    }

    /// A van that drives the whole road, from either end.
    fn new_vehicle(&mut self) -> Request {
        // The demo's view draws a job as the last letter of its id.
        let round = self.vehicles_sent / 26 + 1;
        let letter = char::from(b'A' + (self.vehicles_sent % 26) as u8);
        self.vehicles_sent += 1;

        let from_m = if self.random.bool() { -ROAD_END_M } else { ROAD_END_M };
        let driving_time = Duration::from_millis(self.random.u64(8_000..14_000));
        let waypoint = |time: SystemTime, x_m| v1::Waypoint {
            when: Some(waypoint::When::Time(time.into())),
            place: Some(waypoint::Place::Point(v1::Point { x_m, y_m: 5.0 })),
        };
        let now = SystemTime::now();
        let job = v1::Job {
            id: format!("van-{round}{letter}"),
            weight: Some(self.random.u8(1..=5).into()),
            size_mbit: Some(self.random.u8(4..=16).into()),
            route: vec![waypoint(now, from_m), waypoint(now + driving_time, -from_m)],
            ..Default::default()
        };
        Request::PutJob(v1::PutJobRequest {
            schedule: ROAD.into(),
            job: Some(job),
            request_id: String::new(),
        })
    }

    /// A new page and popularity for a random sensor.
    fn new_mission(&mut self, page_version: u64) -> Request {
        let sensor = v1::Sensor {
            id: self.sensor_ids[self.random.usize(..self.sensor_ids.len())].clone(),
            popularity: self.random.u8(1..=6).pow(2).into(),
            page: format!("v{page_version}"),
            ..Default::default()
        };
        Request::PutSensor(v1::PutSensorRequest {
            schedule: FARM.into(),
            sensor: Some(sensor),
            update_mask: Some(FieldMask { paths: vec!["popularity".into(), "page".into()] }),
            ..Default::default()
        })
    }

    /// A new staleness cost for a random site.
    fn new_staleness_cost(&mut self) -> Request {
        let site = v1::Site {
            id: self.site_ids[self.random.usize(..self.site_ids.len())].clone(),
            staleness_cost: self.random.u8(1..=4).pow(2).into(),
            ..Default::default()
        };
        Request::PutSite(v1::PutSiteRequest {
            schedule: TOWER.into(),
            site: Some(site),
            update_mask: Some(FieldMask { paths: vec!["staleness_cost".into()] }),
            ..Default::default()
        })
    }

    fn set_middle_access_point_down(&self, down: bool) -> Request {
        let middle = &self.access_point_ids[self.access_point_ids.len() / 2];
        Request::SetAccessPointState(v1::SetAccessPointStateRequest {
            schedule: ROAD.into(),
            access_point: middle.clone(),
            down,
            ..Default::default()
        })
    }
}
