//! What survives the end of the process.

use std::path::Path;

use rustix::process::Signal;
use slotd_proto::v1::delivery_service_client::DeliveryServiceClient;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::*;

use crate::harness::*;
use crate::live::crowded_road;

#[tokio::test]
async fn after_kill_9_all_that_was_shown_is_there_and_the_schedules_go_on() {
    let mut daemon = Daemon::start("");
    for name in ["farm", "tower", "road"] {
        daemon.apply(name);
    }
    let mut shown = Vec::new();
    for round in 0..3 {
        let put = put_job(&format!("van {round}"), FAR_OFF, &format!("request {round}"));
        let receipt = DeliveryServiceClient::new(daemon.channel())
            .put_job(put.clone())
            .await
            .unwrap()
            .into_inner();
        let mut watch = daemon.watch(0).await;
        watch.until(|event| (event.revision >= receipt.revision + 20).then_some(())).await;
        assert_eq!(watch.seen[..shown.len()], shown);
        shown = watch.seen;

        daemon.crash_and_restart();
        let mut jobs = DeliveryServiceClient::new(daemon.channel());
        let kept = jobs
            .get_job(GetJobRequest { schedule: "road".into(), job: format!("van {round}") })
            .await;
        assert_eq!(Some(kept.unwrap().into_inner()), receipt.job);
        assert_eq!(jobs.put_job(put).await.unwrap().into_inner(), receipt);
    }
    let newest = daemon.status()["revision"].as_u64().unwrap();
    let mut watch = daemon.watch(0).await;
    watch.until(|event| (event.revision >= newest).then_some(())).await;
    watch.pages(20).await;
    watch.looks(2).await;
    assert_eq!(watch.seen[..shown.len()], shown);
    watch.assert_promises_kept();
}

#[tokio::test]
async fn feed_rides_out_a_restart_and_no_job_is_served_twice() {
    let mut daemon = Daemon::start("");
    daemon.folder.write("road.json", crowded_road());
    let feed = daemon.command("feed road.json --name road --slot 20ms --json").spawn().unwrap();
    daemon.watch(0).await.until(|event| committed(event).map(drop)).await;
    daemon.crash_and_restart();
    daemon.folder.write("plan.json", Ran::from(feed.wait_with_output().unwrap()).ok());
    let verdict = daemon.run("verify road.json plan.json --online --json").json();
    assert_eq!(verdict["value"], daemon.schedule("road")["totals"]["delivered_weight"]);
    assert!(verdict["value"].as_f64() > Some(0.0));
}

#[tokio::test]
async fn slots_that_pass_while_the_daemon_is_stopped_are_counted_and_skipped() {
    let daemon = Daemon::start("[schedules.farm]\nlead = 2");
    daemon.apply("farm");
    let mut watch = daemon.watch(0).await;
    watch.pages(5).await;
    daemon.signal(Signal::STOP);
    // The stall is what is being tested.
    std::thread::sleep(std::time::Duration::from_millis(500));
    daemon.signal(Signal::CONT);
    let missed = watch.until(|event| match event.change {
        Some(Change::SlotsMissed(missed)) if missed.count >= 15 => Some(missed),
        _ => None,
    });
    let missed = missed.await;
    let next = watch.until(|event| committed(event).cloned()).await;
    assert!(next.start_slot >= missed.first_slot + missed.count);
    watch.assert_promises_kept();
}

#[tokio::test]
async fn no_stream_holds_up_a_shutdown_and_no_worker_outlives_the_daemon() {
    for (signal, code) in [(Signal::TERM, Some(0)), (Signal::KILL, None)] {
        let mut daemon = Daemon::start("");
        daemon.apply("farm");
        let _unread = daemon.watch(0).await;
        let workers = daemon.settled_workers();
        assert_eq!(workers.len(), 1);
        daemon.signal(signal);
        assert_eq!(daemon.wait(), code);
        // An orphan that nobody has reaped yet has no program any more.
        let program = format!("/proc/{}/exe", workers[0].as_raw_nonzero());
        eventually("the worker to end", || (!Path::new(&program).exists()).then_some(()));
    }
}

#[test]
fn a_store_that_is_in_use_or_has_a_newer_format_is_refused() {
    let mut daemon = Daemon::start("");
    daemon.run("serve --config slotd.toml").fails(1, "is in use by another slotd");
    daemon.apply("farm");
    daemon.signal(Signal::TERM);
    daemon.wait();
    assert_eq!(std::fs::read_to_string(daemon.folder.path("data/store/FORMAT")).unwrap(), "1\n");
    daemon.folder.write("data/store/FORMAT", "2\n");
    let stored = || std::fs::read(daemon.folder.path("data/store/db")).unwrap();
    let before = stored();
    daemon
        .run("serve --config slotd.toml")
        .fails(1, "has format 2, and this slotd reads up to format 1");
    assert!(before == stored());
}
