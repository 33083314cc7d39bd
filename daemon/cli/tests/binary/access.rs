//! Tokens and roles.

use prost_reflect::DescriptorPool;
use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::delivery_service_client::DeliveryServiceClient;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::*;
use tokio_stream::StreamExt;
use tonic::Code;

use crate::harness::*;

const DENIED: i32 = Code::PermissionDenied as i32;

const ACCESS: &str = "
    http = '127.0.0.1:0'
    access.root = { role = 'operator', token_file = 'root' }
    access.guest = { role = 'viewer', token_file = 'guest' }
    access.bus = { role = 'device', token_file = 'bus' }
    access.mast = { role = 'device', token_file = 'mast', schedules = ['road'], jobs = ['van-*'], access_points = ['west'] }";

fn guarded() -> Daemon {
    let folder = Folder::new();
    for name in ["root", "guest", "bus", "mast"] {
        folder.write(name, token(name) + "\n");
    }
    let daemon = Daemon::start_in(folder, ACCESS);
    daemon.run("apply @road --name road --slot 20ms --reports --token-file root").ok();
    daemon
}

/// Makes any call with an empty request, and says whether it got past the guard.
async fn is_let_in(daemon: &Daemon, name: &str, path: &str) -> bool {
    let mut client = tonic::client::Grpc::new(daemon.channel());
    client.ready().await.unwrap();
    let (request, codec) =
        (from(name, tokio_stream::once(())), tonic_prost::ProstCodec::<(), ()>::default());
    let Err(status) = client.streaming(request, path.parse().unwrap(), codec).await else {
        return true;
    };
    assert_ne!(status.code(), Code::Unimplemented, "{path}");
    status.code() != Code::Unauthenticated && !status.message().contains("may not do this")
}

#[tokio::test]
async fn each_role_may_make_just_its_own_calls() {
    let daemon = guarded();
    let api = DescriptorPool::decode(slotd_proto::DESCRIPTOR).unwrap();
    let methods = api.services().flat_map(|service| service.methods().collect::<Vec<_>>());
    let paths =
        methods.map(|method| format!("/{}/{}", method.parent_service().full_name(), method.name()));
    let others = [
        "/grpc.health.v1.Health/Check",
        "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
    ];
    for path in paths.chain(others.map(String::from)) {
        let expected: &[&str] = match path.rsplit('/').next().unwrap() {
            "Check" => &["", "stranger", "guest", "bus", "root"],
            "Connect" | "GetJob" | "ServerReflectionInfo" => &["guest", "bus", "root"],
            "PutJob" | "CancelJob" | "ReportOutcome" => &["bus", "root"],
            read if ["Watch", "ExplainItem"].contains(&read)
                || read.starts_with("Get")
                || read.starts_with("List") =>
            {
                &["guest", "root"]
            }
            _ => &["root"],
        };
        for name in ["", "stranger", "guest", "bus", "root"] {
            assert_eq!(
                is_let_in(&daemon, name, &path).await,
                expected.contains(&name),
                "{name:?} at {path}"
            );
        }
    }
}

#[tokio::test]
async fn a_stream_allows_no_more_than_the_calls_do() {
    let daemon = guarded();
    let mut guest = Device::connect_as(&daemon, "guest").await;
    let mut bus = Device::connect_as(&daemon, "bus").await;
    let operators = [
        Request::SetAccessPointState(Default::default()),
        Request::PutSensor(Default::default()),
        Request::DeleteSensor(Default::default()),
        Request::PutSite(Default::default()),
        Request::DeleteSite(Default::default()),
        Request::PutCamera(Default::default()),
        Request::HoldCamera(Default::default()),
        Request::ReleaseCamera(Default::default()),
        Request::SetCameraState(Default::default()),
        Request::PutJob(PutJobRequest {
            job: Some(Job { id: "bus".into(), pin: Some(Default::default()), ..Job::default() }),
            ..put_job("bus", FAR_OFF, "")
        }),
    ];
    let devices = [
        Request::PutJob(put_job("guest", FAR_OFF, "")),
        Request::CancelJob(Default::default()),
        Request::ReportOutcome(Default::default()),
    ];
    for request in operators.clone().into_iter().chain(devices) {
        assert_eq!(guest.ask(request).await.unwrap_err().code, DENIED);
    }
    for request in operators {
        assert_eq!(bus.ask(request).await.unwrap_err().code, DENIED);
    }
}

fn follow(items: follow::Items) -> Request {
    Request::Follow(Follow {
        items: vec![follow::Items { schedule: "road".into(), ..items }],
        from_revision: None,
    })
}

#[tokio::test]
async fn a_device_reaches_only_its_own_jobs_assignments_and_request_ids() {
    let daemon = guarded();
    let mut bus = Device::connect_as(&daemon, "bus").await;
    let mut mast = Device::connect_as(&daemon, "mast").await;
    let schedule = "road".to_string();
    let job = "van-1".to_string();
    for request in [
        Request::PutJob(put_job("van-1", FAR_OFF, "")),
        Request::PutJob(put_job("busy", FAR_OFF, "")),
        Request::CancelJob(CancelJobRequest {
            schedule: schedule.clone(),
            job: job.clone(),
            ..Default::default()
        }),
        follow(follow::Items { jobs: vec![job.clone()], ..Default::default() }),
        follow(follow::Items { access_points: vec!["west".into()], ..Default::default() }),
        follow(follow::Items { sensors: vec!["bus".into()], ..Default::default() }),
        follow(follow::Items { everything: true, ..Default::default() }),
    ] {
        assert_eq!(bus.ask(request).await.unwrap_err().code, DENIED);
    }
    let elsewhere = PutJobRequest { schedule: "lane".into(), ..put_job("van-1", FAR_OFF, "") };
    assert_eq!(mast.ask(Request::PutJob(elsewhere)).await.unwrap_err().field, "schedule");
    mast.ask(follow(follow::Items { access_points: vec!["west".into()], ..Default::default() }))
        .await
        .unwrap();

    mast.ask(Request::PutJob(put_job("van-1", 0..1_000_000, "same id"))).await.unwrap();
    let commitment = mast.until(job_status::State::Committed).await.commitment;
    bus.ask(Request::PutJob(put_job("bus/1", FAR_OFF, "same id"))).await.unwrap();
    let outcome = Outcome::Failed.into();
    let report = ReportOutcomeRequest {
        schedule: schedule.clone(),
        commitment,
        outcome,
        ..Default::default()
    };
    assert_eq!(bus.ask(Request::ReportOutcome(report.clone())).await.unwrap_err().code, DENIED);
    mast.ask(Request::ReportOutcome(report)).await.unwrap();

    let mut jobs = DeliveryServiceClient::new(daemon.channel());
    let read = jobs.get_job(from("bus", GetJobRequest { schedule, job })).await;
    let put = jobs.put_job(from("bus", put_job("van-2", FAR_OFF, ""))).await;
    assert_eq!([read.unwrap_err().code(), put.unwrap_err().code()], [Code::PermissionDenied; 2]);
    let is_own = |event: &Event| matches!(&event.change, Some(Change::JobStatus(status)) if status.job == "bus/1");
    assert!(bus.events.iter().all(is_own), "{:?}", bus.events);
}

#[tokio::test]
async fn a_changed_token_file_ends_the_old_token_s_streams_and_no_other_and_no_token_is_logged() {
    let daemon = guarded();
    let mut bus = Device::connect_as(&daemon, "bus").await;
    let mut mast = Device::connect_as(&daemon, "mast").await;
    daemon.folder.write("bus", token("new"));
    assert_eq!(in_time(bus.responses.message()).await.unwrap_err().code(), Code::Unauthenticated);
    assert!(!is_let_in(&daemon, "bus", "/slotd.v1.DeliveryService/PutJob").await);
    Device::connect_as(&daemon, "new")
        .await
        .ask(Request::PutJob(put_job("bus/2", FAR_OFF, "")))
        .await
        .unwrap();
    mast.ask(Request::PutJob(put_job("van-1", FAR_OFF, ""))).await.unwrap();

    daemon.folder.write("bus", token("mast"));
    let status = eventually("the refusal", || {
        Some(daemon.run("status --token-file guest").ok())
            .filter(|output| output.contains("has the same token"))
    });
    daemon.run("status").fails(2, "this daemon needs a token");
    daemon.run("delete schedule road --token-file guest").fails(2, "may not do this");
    assert!(!(daemon.log() + &status).contains("secret-token"));
}

#[test]
fn a_token_is_revoked_with_its_file_even_while_the_config_is_refused_and_across_a_restart() {
    let mut daemon = guarded();
    let status = |daemon: &Daemon, file| daemon.run(&format!("status --token-file {file}"));
    for it in ["root", "guest"] {
        daemon.folder.write(&format!("old-{it}"), token(it));
    }
    daemon.save("no such key = 1");
    daemon.wait_for_log("the config was refused");
    std::fs::remove_file(daemon.folder.path("guest")).unwrap();
    daemon.folder.write("root", token("new"));
    eventually("the new token", || (status(&daemon, "root").code == 0).then_some(()));
    status(&daemon, "old-root").fails(2, "has been changed");
    status(&daemon, "old-guest").fails(2, "has been changed");

    daemon.save(ACCESS);
    daemon.crash_and_restart();
    eventually("the reason", || {
        status(&daemon, "root").ok().contains("lets nobody in").then_some(())
    });
    daemon.run("check --config slotd.toml").fails(2, "access.guest.token_file");
    for name in ["root", "bus", "mast"] {
        std::fs::remove_file(daemon.folder.path(name)).unwrap();
    }
    daemon.crash_and_restart();
    daemon.run("status").fails(2, "needs a token");
}

#[test]
fn a_config_that_is_cut_short_lets_nobody_new_in_until_a_restart() {
    let mut daemon = guarded();
    let without = |keys: &str| ACCESS.replace(keys, "");
    for (config, missing) in [
        (ACCESS.split("access.").next().unwrap().into(), "[access] is missing"),
        (without(" schedules = ['road'],"), "access.mast.schedules is missing"),
        (without(" jobs = ['van-*'],"), "access.mast.jobs is missing"),
    ] {
        daemon.save(&config);
        daemon.wait_for_log(missing);
        daemon.run("delete schedule road").fails(2, "needs a token");
    }
    // A slow save first drops the device, and then brings it back without its lists.
    daemon.save(ACCESS.split("access.mast").next().unwrap());
    eventually("the device to go", || {
        daemon.run("status --token-file mast").err.contains("has been changed").then_some(())
    });
    daemon.save(&without(" schedules = ['road'],"));
    eventually("the refusal", || {
        daemon.run("status --token-file root").ok().contains("schedules is missing").then_some(())
    });

    daemon.save(&ACCESS.replace("['road']", "['*']"));
    eventually("a list to be widened on purpose", || {
        let status = daemon.run("status --json --token-file root").json();
        (status["config_error"] == "").then_some(())
    });
    daemon.save("");
    daemon.crash_and_restart();
    daemon.run("delete schedule road").ok();
}

#[tokio::test]
async fn neither_a_device_s_unfinished_calls_nor_a_stranger_s_streams_shut_out_an_operator() {
    let daemon = guarded();
    let call = async |channel, name, path: &'static str, is_whole: bool| {
        let mut client = tonic::client::Grpc::new(channel);
        client.ready().await.unwrap();
        let rest = tokio_stream::pending().take(usize::from(!is_whole));
        let request = from(name, tokio_stream::iter(is_whole.then_some(())).chain(rest));
        let codec = tonic_prost::ProstCodec::<(), ()>::default();
        client.streaming(request, path.parse().unwrap(), codec).await
    };
    let channels = [(); 11].map(|()| daemon.channel());
    let mut calls = tokio::task::JoinSet::new();
    let each = || channels.iter().cycle().take(1025).cloned();
    for channel in each() {
        calls.spawn(call(channel, "bus", "/slotd.v1.DeliveryService/PutJob", false));
    }
    let refused = in_time(calls.join_next()).await.unwrap().unwrap().unwrap_err();
    assert_eq!(refused.code(), Code::ResourceExhausted);
    let mut watches = Vec::new();
    for channel in each() {
        watches.push(call(channel, "", "/grpc.health.v1.Health/Watch", true).await);
    }
    assert_eq!(watches.iter().position(Result::is_err), Some(1024));
    daemon.run("status --token-file root").ok();
}

#[test]
fn http_takes_the_same_tokens() {
    let daemon = guarded();
    for (name, code) in
        [("", "401"), ("stranger", "401"), ("bus", "403"), ("guest", "200"), ("root", "200")]
    {
        let reply = http_get(&daemon, name, "/metrics");
        assert_eq!(
            (&reply[9..12], reply.contains("slotd_fallback{schedule=\"road\"} 0")),
            (code, code == "200")
        );
        for path in
            ["/ui/station", "/ui/scene?schedule=road", "/ui/explanation?schedule=road&item=bus"]
        {
            assert_eq!(&http_get(&daemon, name, path)[9..12], code, "{path}");
        }
        assert!(http_get(&daemon, name, "/").starts_with("HTTP/1.1 200"));
        assert!(http_get(&daemon, name, "/healthz").starts_with("HTTP/1.1 200"));
    }
}

#[tokio::test]
async fn control_characters_in_an_id_reach_no_terminal_and_no_log() {
    let folder = Folder::new();
    let sensor = r#"{"kind": "broadcast", "sensors": [{"id": "a\u001b[2J\u009b\r\nforged", "popularity": 1}]}"#;
    folder.write("odd.json", sensor);
    let daemon = Daemon::start_in(folder, "");
    let mut shown = daemon.run("feed odd.json --name odd --slot 5ms --slots 3").ok();
    shown += &daemon.run("plan odd.json --steps 1 --by-item").ok();
    shown += &daemon.run("plan odd.json --steps 1 --json").ok();
    daemon.save("[schedules.\"x\\u001b[2J\\nforged\"]");
    daemon.wait_for_log("has no effect");
    shown += &daemon.log();
    assert!(shown.contains("[2J") && !shown.contains("\nforged"), "{shown}");
    assert!(shown.chars().all(|letter| letter == '\n' || !letter.is_control()), "{shown:?}");
}
