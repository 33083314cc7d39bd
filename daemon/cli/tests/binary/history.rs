//! Watches, and the retention limit.

use std::io::{BufRead, BufReader};

use slotd_proto::v1::event_service_client::EventServiceClient;
use slotd_proto::v1::schedule_service_client::ScheduleServiceClient;
use slotd_proto::v1::*;
use tonic::Code;

use crate::harness::*;

#[tokio::test]
async fn a_watch_resumes_from_any_revision_with_the_same_events() {
    let daemon = Daemon::start("");
    daemon.apply("farm");
    daemon.apply("tower");
    let mut whole = daemon.watch(0).await;
    whole.until(|event| (event.revision == 300).then_some(())).await;
    let mut resumed = daemon.watch(17).await;
    resumed.until(|event| (event.revision == 300).then_some(())).await;
    assert_eq!(resumed.seen, whole.seen[16..]);
}

#[tokio::test]
async fn a_revision_past_the_retention_limit_is_refused_and_a_snapshot_leads_back_in() {
    let daemon = Daemon::start("history = 150");
    daemon.apply("farm");
    let status = eventually("old events to go", || {
        Some(daemon.status()).filter(|status| status["oldest_revision"] != 1)
    });
    assert!(
        status["revision"].as_u64().unwrap() - status["oldest_revision"].as_u64().unwrap() >= 149
    );
    daemon.run("watch --from 1").fails(2, "take a snapshot with ScheduleService.GetSnapshot");
    let ahead = WatchRequest { from_revision: Some(1 << 40), schedule: String::new() };
    assert_eq!(
        EventServiceClient::new(daemon.channel()).watch(ahead).await.unwrap_err().code(),
        Code::OutOfRange
    );
    assert!(daemon.watch(0).await.until(|event| Some(event.revision)).await > 1);

    let snapshot = GetSnapshotRequest { schedule: "farm".into() };
    let snapshot = ScheduleServiceClient::new(daemon.channel())
        .get_snapshot(snapshot)
        .await
        .unwrap()
        .into_inner();
    let next =
        daemon.watch(snapshot.revision + 1).await.until(|event| committed(event).cloned()).await;
    assert_eq!(next.id, snapshot.commitments.last().unwrap().id + 1);
}

#[test]
fn the_watch_command_prints_a_line_of_json_for_each_event_and_ends_quietly_with_its_pipe() {
    let daemon = Daemon::start("");
    daemon.apply("tower");
    daemon.apply("farm");
    let mut watch = daemon.command("watch --from 0 --schedule farm --json").spawn().unwrap();
    let lines = BufReader::new(watch.stdout.take().unwrap()).lines().take(10);
    let events: Vec<serde_json::Value> =
        lines.map(|line| serde_json::from_str(&line.unwrap()).unwrap()).collect();
    assert!(events.iter().all(|event| event["schedule"] == "farm" && event["revision"].is_u64()));
    assert_eq!(
        (&events[0]["type"], &events[0]["schedule_applied"]["kind"]),
        (&"schedule_applied".into(), &"broadcast".into())
    );
    let ended = Ran::from(watch.wait_with_output().unwrap());
    assert_eq!((ended.code, ended.err.as_str()), (0, ""));
}
