//! What a device or an operator's program does over gRPC.

use std::time::{Duration, SystemTime};

use prost_types::FieldMask;
use slotd_proto::v1::broadcast_service_client::BroadcastServiceClient;
use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::delivery_service_client::DeliveryServiceClient;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::job_status::State;
use slotd_proto::v1::patrol_service_client::PatrolServiceClient;
use slotd_proto::v1::schedule_service_client::ScheduleServiceClient;
use slotd_proto::v1::*;
use tonic::Code;
use tonic_types::StatusExt;

use crate::harness::*;

/// `road` without its jobs.
fn empty_road(daemon: &Daemon, flags: &str) {
    let road = std::fs::read_to_string(field("road")).unwrap();
    daemon.folder.write("road.toml", road.split_once("[[jobs]]").unwrap().0);
    daemon.run(&format!("apply road.toml --name road --slot 20ms{flags}")).ok();
}

#[tokio::test]
async fn a_vehicle_streams_its_route_and_gets_its_own_assignment_until_it_reports_it_done() {
    let daemon = Daemon::start("report_timeout = '1m'");
    empty_road(&daemon, " --reports");
    let mut van = Device::connect(&daemon).await;
    let mut other = Device::connect(&daemon).await;
    let parked = |seconds| Waypoint {
        when: Some(waypoint::When::Time((SystemTime::now() + Duration::from_secs(seconds)).into())),
        place: Some(waypoint::Place::Point(Point { x_m: 120.0, y_m: 0.0 })),
    };
    let job = Job {
        id: "car".into(),
        size_mbit: Some(0.8),
        route: vec![parked(0), parked(600)],
        ..Job::default()
    };
    let put = PutJobRequest { schedule: "road".into(), job: Some(job), request_id: String::new() };

    let refused = van.ask(Request::PutJob(put_job("car", 0..u64::MAX, ""))).await.unwrap_err();
    assert_eq!(
        (refused.code, refused.field.as_str()),
        (Code::InvalidArgument as i32, "job.windows[0].deadline")
    );
    let place = van.ask(Request::PutJob(put)).await.unwrap().job.unwrap().assignment.unwrap();
    assert_eq!(
        (&*place.access_point, place.rate_mbps, place.power),
        ("east", Some(8.0), Some(100.0))
    );
    assert_eq!(place.end_slot - place.start_slot, 5);
    other.ask(Request::PutJob(put_job("other", FAR_OFF, ""))).await.unwrap();

    let JobStatus { commitment, assignment, .. } = van.until(State::Committed).await;
    let start_slot = assignment.unwrap().start_slot;
    eventually("its slot", || {
        (daemon.schedule("road")["next_slot"].as_u64() > Some(start_slot)).then_some(())
    });
    let outcome = Outcome::Done.into();
    let report =
        ReportOutcomeRequest { schedule: "road".into(), commitment, outcome, ..Default::default() };
    van.ask(Request::ReportOutcome(report)).await.unwrap();
    assert_eq!(van.statuses().last().unwrap().state(), State::Done);
    assert!(van.statuses().iter().all(|status| status.job == "car"));
    assert_eq!(daemon.schedule("road")["totals"]["delivered_weight"], 1.0);
}

#[tokio::test]
async fn a_device_that_reconnects_is_told_what_it_missed() {
    let daemon = Daemon::start("");
    empty_road(&daemon, "");
    let receipt = Device::connect(&daemon)
        .await
        .ask(Request::PutJob(put_job("car", FAR_OFF, "")))
        .await
        .unwrap();
    let schedule = "road".to_string();
    let access_point = "west".into();
    let outage = SetAccessPointStateRequest {
        schedule: schedule.clone(),
        access_point,
        down: true,
        ..Default::default()
    };
    DeliveryServiceClient::new(daemon.channel()).set_access_point_state(outage).await.unwrap();
    assert!(daemon.run("status").ok().contains("road: access point west is down"));

    let mut van = Device::connect(&daemon).await;
    let items = vec![follow::Items { schedule, jobs: vec!["car".into()], ..Default::default() }];
    van.ask(Request::Follow(Follow { items, from_revision: Some(receipt.revision + 1) }))
        .await
        .unwrap();
    assert_eq!(van.until(State::Waiting).await.reason(), job_status::Reason::AccessPointDown);
    assert_eq!(van.statuses().len(), 1);
}

#[tokio::test]
async fn a_mission_change_shows_in_the_pages_that_follow_and_breaks_no_promise() {
    let daemon = Daemon::start("");
    daemon.apply("farm");
    let mut watch = daemon.watch(0).await;
    let share = |pages: Vec<PageOrder>| pages.iter().filter(|page| page.sensor == "silo").count();
    assert!(share(watch.pages(60).await) < 10);

    let mut sensors = BroadcastServiceClient::new(daemon.channel());
    let sensor = Some(Sensor {
        id: "silo".into(),
        popularity: 400.0,
        page: "v2".into(),
        ..Sensor::default()
    });
    let update_mask = Some(FieldMask { paths: vec!["popularity".into(), "page".into()] });
    let put = PutSensorRequest {
        schedule: "farm".into(),
        sensor,
        update_mask,
        request_id: String::new(),
    };
    let receipt = sensors.put_sensor(put).await.unwrap().into_inner();
    watch.until(|event| (event.revision >= receipt.revision).then_some(())).await;
    let pages = watch.pages(60).await;
    assert!(pages.iter().all(|page| (page.sensor == "silo") == (page.page == "v2")));
    assert!(share(pages) > 20);
    watch.assert_no_missed_slot();

    let mut list = async |page_token| {
        let request = ListSensorsRequest { schedule: "farm".into(), page_size: 2, page_token };
        sensors.list_sensors(request).await.unwrap().into_inner()
    };
    let first = list(String::new()).await;
    let second = list(first.next_page_token).await;
    let listed: Vec<_> = [first.sensors, second.sensors]
        .concat()
        .into_iter()
        .filter_map(|found| found.sensor)
        .collect();
    assert_eq!(
        listed.iter().map(|sensor| &*sensor.id).collect::<Vec<_>>(),
        ["frost", "rain", "silo", "soil"]
    );
    assert_eq!(
        (listed[2].popularity, listed[2].listen_cost, &*second.next_page_token),
        (400.0, 4.0, "")
    );
}

#[tokio::test]
async fn a_site_that_is_added_is_visited_and_one_that_is_removed_is_not() {
    let daemon = Daemon::start("");
    daemon.apply("tower");
    let mut patrol = PatrolServiceClient::new(daemon.channel());
    let site = Some(Site {
        id: "pond".into(),
        staleness_cost: 50.0,
        pan_deg: Some(-35.0),
        ..Site::default()
    });
    patrol
        .put_site(PutSiteRequest { schedule: "tower".into(), site, ..Default::default() })
        .await
        .unwrap();
    let delete = DeleteSiteRequest {
        schedule: "tower".into(),
        site: "gate".into(),
        request_id: String::new(),
    };
    let receipt = patrol.delete_site(delete).await.unwrap().into_inner();
    let looks = daemon.watch(receipt.revision + 1).await.looks(6).await;
    assert!(looks.contains(&"pond".into()) && !looks.contains(&"gate".into()), "{looks:?}");
    let listed = patrol
        .list_sites(ListSitesRequest { schedule: "tower".into(), ..Default::default() })
        .await;
    assert_eq!(listed.unwrap().into_inner().sites.len(), 4);
}

#[tokio::test]
async fn a_camera_s_new_delays_show_in_its_moves_and_a_sensor_that_leaves_gets_no_more_pages() {
    let daemon = Daemon::start("");
    daemon.apply("tower");
    daemon.apply("farm");
    let row =
        |from| camera::DelayRow { slots: (0..4).map(|to| 3 * u64::from(from != to)).collect() };
    let camera =
        Some(Camera { id: "dome".into(), delays: (0..4).map(row).collect(), ..Camera::default() });
    let put = PutCameraRequest { schedule: "tower".into(), camera, request_id: String::new() };
    PatrolServiceClient::new(daemon.channel()).put_camera(put).await.unwrap();
    let leave = DeleteSensorRequest {
        schedule: "farm".into(),
        sensor: "frost".into(),
        ..Default::default()
    };
    let receipt = BroadcastServiceClient::new(daemon.channel()).delete_sensor(leave).await.unwrap();

    let mut watch = daemon.watch(receipt.get_ref().revision + 1).await;
    let is_move = |made: &&Commitment| matches!(made.order, Some(commitment::Order::Move(_)));
    for _ in 0..4 {
        let made = watch.until(|event| committed(event).filter(is_move).cloned()).await;
        assert_eq!(made.end_slot - made.start_slot, 3);
    }
    assert!(watch.pages(20).await.iter().all(|page| page.sensor != "frost"));
}

#[tokio::test]
async fn a_request_id_makes_retries_harmless_even_when_they_race() {
    let daemon = Daemon::start("");
    empty_road(&daemon, "");
    let mut jobs = DeliveryServiceClient::new(daemon.channel());
    let put = put_job("car", FAR_OFF, "once");
    let mut one = jobs.clone();
    let mut two = jobs.clone();
    let (first, second) = tokio::join!(one.put_job(put.clone()), two.put_job(put.clone()));
    let first = first.unwrap().into_inner();
    assert_eq!(first, second.unwrap().into_inner());

    let cancel =
        CancelJobRequest { schedule: "road".into(), job: "car".into(), request_id: String::new() };
    jobs.cancel_job(cancel).await.unwrap();
    assert_eq!(Device::connect(&daemon).await.ask(Request::PutJob(put)).await, Ok(first));
    let now =
        jobs.get_job(GetJobRequest { schedule: "road".into(), job: "car".into() }).await.unwrap();
    assert_eq!(now.get_ref().state(), State::Cancelled);
    assert_eq!(
        jobs.put_job(put_job("bus", FAR_OFF, "once")).await.unwrap_err().code(),
        Code::AlreadyExists
    );
}

#[tokio::test]
async fn a_refusal_has_its_code_and_names_the_field_as_the_api_does() {
    let daemon = Daemon::start("");
    let mut jobs = DeliveryServiceClient::new(daemon.channel());
    assert_eq!(jobs.put_job(put_job("car", FAR_OFF, "")).await.unwrap_err().code(), Code::NotFound);
    empty_road(&daemon, "");
    let mut put = put_job("car", FAR_OFF, "");
    put.job.as_mut().unwrap().windows[0].access_point = "n".repeat(100_000);
    let refused = jobs.put_job(put).await.unwrap_err();
    let violation = refused.get_details_bad_request().unwrap().field_violations.remove(0);
    assert_eq!(
        (refused.code(), &*violation.field),
        (Code::InvalidArgument, "job.windows[0].access_point")
    );
    let listed =
        jobs.list_jobs(ListJobsRequest { schedule: "road".into(), ..Default::default() }).await;
    assert_eq!(listed.unwrap().into_inner().jobs, []);
}

#[tokio::test]
async fn deleting_a_schedule_cancels_its_commitments_and_leaves_nothing_for_a_restart() {
    let mut daemon = Daemon::start("");
    daemon.apply("farm");
    let snapshot = GetSnapshotRequest { schedule: "farm".into() };
    let snapshot = ScheduleServiceClient::new(daemon.channel())
        .get_snapshot(snapshot)
        .await
        .unwrap()
        .into_inner();
    let mut watch = daemon.watch(snapshot.revision + 1).await;
    daemon.run("delete schedule farm").ok();
    watch
        .until(|event| matches!(event.change, Some(Change::ScheduleDeleted(_))).then_some(()))
        .await;
    let before_last = watch.seen[watch.seen.len() - 2].change.clone();
    assert!(
        matches!(before_last, Some(Change::Settled(ended)) if ended.reason == "the schedule was deleted")
    );
    daemon.crash_and_restart();
    assert_eq!(daemon.status()["schedules"], serde_json::json!([]));
}

#[tokio::test]
async fn health_and_reflection_are_on() {
    use tonic_health::pb::HealthCheckRequest;
    use tonic_health::pb::health_check_response::ServingStatus;
    use tonic_health::pb::health_client::HealthClient;
    use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
    use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;
    use tonic_reflection::pb::v1::server_reflection_response::MessageResponse;

    let daemon = Daemon::start("");
    let message_request = Some(MessageRequest::ListServices(String::new()));
    let request =
        tonic_reflection::pb::v1::ServerReflectionRequest { host: String::new(), message_request };
    let answers = ServerReflectionClient::new(daemon.channel())
        .server_reflection_info(tokio_stream::once(request))
        .await;
    let answer = answers.unwrap().into_inner().message().await.unwrap().unwrap().message_response;
    let Some(MessageResponse::ListServicesResponse(list)) = answer else { panic!("{answer:?}") };
    let ours: Vec<_> = list
        .service
        .into_iter()
        .map(|service| service.name)
        .filter(|name| name.starts_with("slotd.v1."))
        .collect();
    assert_eq!(ours.len(), 7);
    for service in ours.into_iter().chain([String::new()]) {
        let health =
            HealthClient::new(daemon.channel()).check(HealthCheckRequest { service }).await;
        assert_eq!(health.unwrap().get_ref().status(), ServingStatus::Serving);
    }
}
