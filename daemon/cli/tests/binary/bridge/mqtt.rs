//! These need Mosquitto, so they run only with `cargo test -- --ignored`.

use std::time::{Duration, SystemTime};

use serde_json::json;
use slotd_proto::v1::Outcome;

use super::mosquitto::{Mosquitto, Peer, free_port, tool};
use super::{Process, settled, start_time};
use crate::harness::{Daemon, Folder, eventually};

const PAGES: &str = "slotd/farm/sensors/+/page";

/// With reports, and slots long enough that a busy machine is seldom late for one.
fn station(field: &str) -> Daemon {
    let daemon = Daemon::start(&format!("report_timeout = '60s'\n[schedules.{field}]\nlead = 5"));
    daemon.run(&format!("apply @{field} --name {field} --slot 200ms --reports")).ok();
    daemon
}

/// Once it takes requests.
fn bridge(daemon: &Daemon, broker: &Mosquitto, words: &str) -> (Process, Peer) {
    let peer = broker.peer();
    let bridge = Process::bridge(daemon, &format!("mqtt {} --schedule {words}", broker.flag()));
    peer.hears("slotd/+/bridge", |payload| payload == "online");
    (bridge, peer)
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_job_with_any_id_goes_from_its_arrival_to_its_outcome() {
    let daemon = station("road");
    let broker = Mosquitto::start();
    let (_bridge, peer) = bridge(&daemon, &broker, "road");
    let job = "slotd/road/jobs/a%2F%2B%23";
    peer.publish(&format!("{job}/put"), json!({"size": 4}));
    peer.hears(&format!("{job}/put/answer"), |answer| answer["refusal"]["field"] == "job.size");

    let parked = |seconds| json!({"seconds": seconds, "point": {"x_m": -60, "y_m": 5}});
    peer.publish(&format!("{job}/put"), json!({"size_mbit": 1, "route": [parked(0), parked(600)]}));
    peer.hears(&format!("{job}/put/answer"), |answer| answer["receipt"]["job"]["job"] == "a/+#");
    let order = peer
        .hears("slotd/road/access_points/+/download", |order| order["download"]["job"] == "a/+#");
    assert!(order.time >= start_time(&order.payload));
    peer.publish(
        &format!("slotd/road/commitments/{}/outcome", order.payload["id"]),
        json!({"outcome": "done"}),
    );
    peer.hears(&format!("{job}/status"), |status| status["state"] == "done");
}

#[test]
#[ignore = "needs Mosquitto"]
fn an_order_that_was_published_ahead_is_taken_back_there_too() {
    let daemon = station("tower");
    let broker = Mosquitto::start();
    let (_bridge, peer) = bridge(&daemon, &broker, "tower --advance 1m");
    eventually("an early order", || {
        peer.all("slotd/tower/cameras/dome/look")
            .into_iter()
            .find(|message| message.time < start_time(&message.payload))
    });
    peer.publish("slotd/tower/cameras/dome/state", json!({"down": true}));
    peer.hears("slotd/tower/cameras/dome/cancelled", |notice| {
        notice["reason"] == "its camera went down"
    });
}

#[test]
#[ignore = "needs Mosquitto"]
fn it_resumes_after_each_restart_and_replays_no_order() {
    let mut daemon = station("farm");
    let mut broker = Mosquitto::start();
    let (mut first_bridge, first_peer) = bridge(&daemon, &broker, "farm");
    let goes_on = |peer: &Peer| {
        let now = SystemTime::now();
        peer.hears(PAGES, |page| start_time(page) > now + Duration::from_secs(1));
    };
    goes_on(&first_peer);

    broker.stop();
    first_bridge.logs("the broker is away");
    let back = SystemTime::now();
    broker.restart();
    let peer = broker.peer();
    goes_on(&peer);
    let slot = Duration::from_millis(200);
    assert!(peer.all(PAGES).iter().all(|page| start_time(&page.payload) + slot > back));

    daemon.crash_and_restart();
    goes_on(&peer);

    drop(first_bridge);
    peer.hears("slotd/farm/bridge", |payload| payload == "offline");
    peer.publish(
        "slotd/farm/sensors/late/put",
        json!({"popularity": 9, "page": "sent while it was away"}),
    );
    peer.hears("slotd/farm/sensors/late/put", |_| true);
    let _bridge = bridge(&daemon, &broker, "farm");
    peer.hears("slotd/farm/sensors/late/page", |order| {
        order["page"]["page"] == "sent while it was away"
    });

    let pages = [first_peer.all(PAGES), peer.all(PAGES)].concat();
    assert!(pages.is_sorted_by(|a, b| a.payload["id"].as_u64() < b.payload["id"].as_u64()));
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_retained_request_is_not_carried_out_again() {
    let daemon = station("farm");
    let broker = Mosquitto::start();
    broker.peer().retain("slotd/farm/sensors/old/put", r#"{"popularity":1}"#);
    bridge(&daemon, &broker, "farm").0.logs("passed over a retained request");
    assert_eq!(daemon.schedule("farm")["items"], 4);
}

#[test]
#[ignore = "needs Mosquitto"]
fn no_request_blocks_the_ones_behind_it() {
    let daemon = station("farm");
    let broker = Mosquitto::start();
    let (bridge, peer) = bridge(&daemon, &broker, "farm");
    let topic = |sensor: &str| format!("slotd/farm/sensors/{sensor}/put");
    let page_of = |bytes| json!({"popularity": 1, "page": "p".repeat(bytes)});
    // The first just fits the daemon's stream, so the daemon itself refuses it.
    peer.publish(&topic("large"), page_of((4 << 20) - 100));
    peer.publish(&topic("larger"), page_of(4 << 20));
    peer.publish(&topic("quoted"), json!({"id": "i".repeat(1 << 20)}));
    // MQTT has room for this topic, but not for that of its answer.
    peer.publish(&topic(&"s".repeat(usize::from(u16::MAX) - topic("").len())), "{}");
    peer.publish(&topic("last"), page_of(1));

    let answer = |sensor| peer.hears(&format!("{}/answer", topic(sensor)), |_| true).payload;
    assert!(answer("last")["receipt"].is_object());
    assert!(answer("large")["refusal"]["field"].as_str().unwrap().ends_with("page"));
    assert!(answer("larger")["refusal"]["message"].as_str().unwrap().ends_with("at most 4 MiB"));
    assert!(answer("quoted").to_string().len() < 2000);
    assert_eq!(bridge.log().matches("following").count(), 1);
    assert_eq!(bridge.log().matches("connected to the broker").count(), 1);
}

#[test]
#[ignore = "needs Mosquitto"]
fn two_bridges_that_throw_each_other_off_name_the_client_id() {
    let broker = Mosquitto::start();
    let daemons = [station("farm"), station("farm")];
    let words = format!("mqtt {} --schedule farm", broker.flag());
    for bridge in &mut daemons.each_ref().map(|daemon| Process::bridge(daemon, &words)) {
        bridge.logs("client id \"slotd-farm\"; stop that one, or give each its own --client-id");
    }
}

#[test]
#[ignore = "needs Mosquitto"]
fn tls_and_a_password_let_it_in_and_a_wrong_one_is_named() {
    let daemon = station("farm");
    let folder = Folder::new();
    let port = free_port();
    let [own, other] =
        [(); 2].map(|()| rcgen::generate_simple_self_signed(["localhost".into()]).unwrap());
    folder.write("cert.pem", own.cert.pem());
    folder.write("key.pem", own.signing_key.serialize_pem());
    let added = tool("mosquitto_passwd", &folder)
        .args(["-b", "-c", "users", "station", "open sesame"])
        .status();
    assert!(added.unwrap().success());
    let listener = format!(
        "listener {port} 127.0.0.1\ncertfile cert.pem\nkeyfile key.pem\npassword_file users"
    );
    let broker = Mosquitto::start_in(folder, &listener);
    for (name, text) in [
        ("own", &*own.cert.pem()),
        ("other", &other.cert.pem()),
        ("right", "open sesame\r\n"),
        ("wrong", "open"),
    ] {
        daemon.folder.write(name, text);
    }
    let words = |ca, password| {
        format!(
            "mqtt --schedule farm --broker mqtts://localhost:{port} --broker-ca {ca} --user station --password-file {password}"
        )
    };
    daemon
        .run(&format!("bridge {}", words("own", "wrong")))
        .fails(2, "check --user, --password-file");
    daemon.run(&format!("bridge {}", words("other", "right"))).fails(2, "check --broker-ca");
    let _bridge = Process::bridge(&daemon, &words("own", "right"));
    broker.peer().hears(PAGES, |_| true);
}

#[tokio::test]
#[ignore = "needs Mosquitto"]
async fn chirpstacks_acknowledgements_settle_its_downlinks() {
    let daemon = Daemon::start("report_timeout = '60s'\n[schedules.s]\nlead = 5");
    let broker = Mosquitto::start();
    daemon.folder.write("list.csv", "Name;Popularity;DevEUI\nwell;1;00-00-00-00-00-00-00-AB\n");
    daemon.run("import sensors list.csv --out s.toml").ok();
    daemon.run("apply s.toml --name s --slot 200ms --reports").ok();
    daemon.run("bridge mqtt --schedule s --chirpstack farm").fails(2, "id, not its name");
    let application = "0b9e4a52-7c1d-4f3a-9d26-5e8f10c7ab34";
    let words = format!("s --chirpstack {application}");
    daemon.run(&format!("bridge mqtt --schedule {words}")).fails(2, "\"well\" has no DevEUI");
    let (_bridge, peer) =
        bridge(&daemon, &broker, &format!("{words} --devices list.csv --confirmed"));
    let mut watch = daemon.watch(0).await;
    let device = format!("application/{application}/device/00000000000000ab");
    let sent = eventually("two downlinks", || {
        Some(peer.all(&format!("{device}/command/down"))).filter(|messages| messages.len() > 1)
    });
    for (downlink, acknowledged) in sent.iter().zip([false, true]) {
        let event = json!({"queueItemId": downlink.payload["id"], "acknowledged": acknowledged});
        peer.publish(&format!("{device}/event/txack"), &event);
        peer.publish(&format!("{device}/event/ack"), &event);
    }
    let failed =
        settled(&mut watch, Outcome::Failed, "did not acknowledge").await.commitment.unwrap();
    let done = settled(&mut watch, Outcome::Done, "").await.commitment.unwrap();
    let pages = peer.all("slotd/s/sensors/well/page");
    assert_eq!([&pages[0].payload["id"], &pages[1].payload["id"]], [failed.id, done.id]);
}

#[tokio::test]
#[ignore = "needs Mosquitto"]
async fn frigate_is_sent_the_named_presets_and_a_look_needs_it_online() {
    let daemon = station("tower");
    let mut broker = Mosquitto::start();
    daemon.folder.write("presets.csv", "site,preset\ngate,Front gate\nyard,2\nbarn,3\n");
    let words = "tower --frigate --presets presets.csv";
    daemon.run(&format!("bridge mqtt --schedule {words}")).fails(2, "no preset for site \"ridge\"");
    let (_bridge, peer) = bridge(&daemon, &broker, &format!("{words} --preset ridge=name:4"));
    let mut watch = daemon.watch(0).await;
    settled(&mut watch, Outcome::Failed, "Frigate has not said").await;
    peer.retain("frigate/available", "online");
    settled(&mut watch, Outcome::Done, "").await;
    peer.hears("frigate/dome/ptz", |payload| payload == "preset_Front gate");
    let named = ["preset_Front gate", "preset_2", "preset_3", "preset_4"];
    assert!(
        peer.all("frigate/dome/ptz")
            .iter()
            .all(|message| named.iter().any(|name| message.payload == *name))
    );

    broker.stop();
    settled(&mut watch, Outcome::Failed, "the broker is away").await;
    broker.restart();
    settled(&mut watch, Outcome::Failed, "Frigate has not said").await;
}
