//! Nothing that was acknowledged is lost: not by `kill -9`, a power cut or a full disk.

use std::collections::HashMap;
use std::process::{Command, Stdio};

use rustix::process::{Pid, Resource, Rlimit, Signal, getrlimit, kill_process, prlimit};
use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::connect_response::Response;
use slotd_proto::v1::delivery_service_client::DeliveryServiceClient;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::*;
use tonic::Code;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::harness::*;

const JOBS_A_KILL: usize = 120;

/// `SLOTD_KILLS=500` runs more.
#[tokio::test]
async fn kills_under_load_lose_nothing_that_was_acknowledged_and_apply_nothing_twice() {
    let kills = std::env::var("SLOTD_KILLS").map_or(5, |count| count.parse().unwrap());
    let mut daemon = Daemon::start(&format!("history = 5000\nbackup_interval = '1s'\n{RULES}"));
    for name in ["farm", "tower", "road"] {
        daemon.apply(name);
    }
    let mut random = fastrand::Rng::with_seed(0);
    let mut from = 1;
    for kill in 0..kills {
        let ids = Vec::from_iter((0..JOBS_A_KILL).map(|job| format!("{kill}/{job}")));
        let put = |id: &String| Request::PutJob(put_job(id, FAR_OFF, id));
        let mut device = Device::connect(&daemon).await;
        let mut watch = daemon.watch(from).await;
        let mut receipts = Vec::new();
        let in_flight = random.usize(1..40);
        for (sent, id) in ids[..random.usize(in_flight..JOBS_A_KILL)].iter().enumerate() {
            device.send(put(id)).await;
            if sent >= in_flight {
                receipts.push(device.answer().await.unwrap());
            }
        }
        tokio::time::sleep(std::time::Duration::from_micros(random.u64(..3000))).await;
        daemon.signal(Signal::KILL);
        while let Ok(Some(message)) = device.responses.message().await {
            if let Some(Response::Answer(Answer {
                result: Some(answer::Result::Receipt(it)),
                ..
            })) = message.response
            {
                receipts.push(it);
            }
        }
        while let Ok(Some(event)) = watch.stream.message().await {
            watch.seen.push(event);
        }
        daemon.wait();
        daemon.restart();

        let mut device = Device::connect(&daemon).await;
        let mut last = 0;
        let cancel = |job: &String| {
            Request::CancelJob(CancelJobRequest {
                schedule: "road".into(),
                job: job.clone(),
                ..Default::default()
            })
        };
        for request in ids.iter().map(put).chain(ids.iter().map(cancel)) {
            device.send(request).await;
        }
        for place in 0..2 * JOBS_A_KILL {
            let receipt = device.answer().await.unwrap();
            assert!(receipts.get(place).is_none_or(|first| *first == receipt), "kill {kill}");
            last = receipt.revision;
        }
        let mut again = daemon.watch(from).await;
        again.until(|event| (event.revision == last).then_some(())).await;
        assert!(again.seen.starts_with(&watch.seen), "kill {kill}");
        let puts = again.seen.iter().filter_map(|event| match &event.change {
            Some(Change::JobPut(job)) if job.id.contains('/') => Some(&job.id),
            _ => None,
        });
        assert!(puts.eq(&ids), "kill {kill}");
        again.assert_promises_kept();
        from = last + 1;
    }
}

/// Each system call, with the lines of the trace on which it began and ended.
fn calls(trace: &str) -> Vec<(&str, usize, usize)> {
    let mut calls = Vec::new();
    let mut unfinished = HashMap::new();
    for (place, line) in trace.lines().enumerate() {
        let (thread, call) = line.split_once(' ').unwrap();
        match call.trim_start() {
            call if call.ends_with("<unfinished ...>") => {
                _ = unfinished.insert(thread, (call, place))
            }
            call if call.starts_with("<...") => {
                calls.extend(unfinished.remove(thread).map(|(call, began)| (call, began, place)))
            }
            call => calls.push((call, place, place)),
        }
    }
    calls
}

#[tokio::test]
#[ignore = "it needs strace, and the right to trace another process"]
async fn an_fdatasync_comes_between_each_write_and_its_reply_and_nothing_goes_to_a_blob() {
    let daemon = Daemon::start(RULES);
    daemon.apply("road");
    // A write may hold a whole segment, and none of it may be cut from the trace.
    let mut strace = Command::new("strace");
    strace.args(
        "-f -yy -s 5000000 -e trace=pwrite64,write,writev,sendto,sendmsg,fdatasync -o".split(' '),
    );
    strace
        .arg(daemon.folder.path("trace"))
        .arg(format!("-p{}", daemon.pid()))
        .stdout(Stdio::null());
    let mut strace = strace
        .stderr(std::fs::File::create(daemon.folder.path("tracer")).unwrap())
        .spawn()
        .unwrap();
    eventually("strace", || daemon.folder.read("tracer").contains("attached").then_some(()));

    let mut device = Device::connect(&daemon).await;
    let ids = Vec::from_iter((0..40).map(|number| format!("marked-{number}-job")));
    for (place, id) in ids.iter().enumerate() {
        // One is larger than what sled would put in a blob.
        let mut put = put_job(id, FAR_OFF, id);
        let windows = &mut put.job.as_mut().unwrap().windows;
        windows.resize(if place == 20 { 30_000 } else { 1 }, windows[0].clone());
        device.ask(Request::PutJob(put)).await.unwrap();
    }
    kill_process(Pid::from_child(&strace), Signal::INT).unwrap();
    strace.wait().unwrap();

    let trace = daemon.folder.read("trace");
    let calls = calls(&trace);
    let first = |to: &str, id: &str| {
        let is_it = |call: &str| call.split(',').next().unwrap().contains(to) && call.contains(id);
        *calls.iter().filter(|(call, ..)| is_it(call)).min_by_key(|(_, began, _)| began).expect(id)
    };
    for id in &ids {
        let (.., written) = first("/store/db>", id);
        let (_, replied, _) = first("<TCP", id);
        let mut syncs = calls
            .iter()
            .filter(|(call, ..)| call.starts_with("fdatasync") && call.contains("/store/db>"));
        assert!(syncs.any(|&(_, began, ended)| written < began && ended < replied), "{id}");
    }
    assert!(!trace.contains("/blobs/"));
    assert_eq!(std::fs::read_dir(daemon.folder.path("data/store/blobs")).unwrap().count(), 0);
}

#[tokio::test]
async fn a_full_disk_stops_new_promises_shows_in_health_and_is_got_over_when_there_is_room() {
    const HTTP: &str = "http = '127.0.0.1:0'";
    fn limit_files(daemon: &Daemon, is_full: bool) {
        let usual = getrlimit(Resource::Fsize);
        let limit = if is_full { Rlimit { current: Some(8192), ..usual } } else { usual };
        prlimit(Some(daemon.pid()), Resource::Fsize, limit).unwrap();
    }
    fn ask_for_room(daemon: &Daemon, is_full: bool) {
        daemon.save(&format!("{HTTP}\nmin_free_mb = {}", if is_full { 1_u64 << 40 } else { 1 }));
    }
    for (fill, reason) in
        [(limit_files as fn(&Daemon, bool), "File too large"), (ask_for_room, "MB free")]
    {
        let daemon = Daemon::start(HTTP);
        for name in ["farm", "road"] {
            daemon.apply(name);
        }
        let mut watch = daemon.watch(0).await;
        let mut jobs = DeliveryServiceClient::new(daemon.channel());
        let before = jobs.put_job(put_job("before", FAR_OFF, "1")).await.unwrap().into_inner();
        let health = HealthClient::new(daemon.channel())
            .watch(tonic_health::pb::HealthCheckRequest::default())
            .await;
        let mut health = health.unwrap().into_inner();
        let mut next_health = async || in_time(health.message()).await.unwrap().unwrap().status();
        assert_eq!(next_health().await, ServingStatus::Serving);

        fill(&daemon, true);
        assert_eq!(next_health().await, ServingStatus::NotServing);
        assert!(http_get(&daemon, "", "/healthz").starts_with("HTTP/1.1 503"));
        let refused = jobs.put_job(put_job("during", FAR_OFF, "2")).await.unwrap_err();
        assert!(
            refused.code() == Code::Unavailable && refused.message().contains(reason),
            "{refused}"
        );
        assert!(daemon.run("status").ok().contains(reason));

        fill(&daemon, false);
        assert_eq!(next_health().await, ServingStatus::Serving);
        assert_eq!(
            jobs.put_job(put_job("before", FAR_OFF, "1")).await.unwrap().into_inner(),
            before
        );
        let after = jobs.put_job(put_job("during", FAR_OFF, "2")).await.unwrap().into_inner();
        watch.until(|event| (event.revision == after.revision).then_some(())).await;
        watch.pages(10).await;
        watch.assert_promises_kept();
    }
}
