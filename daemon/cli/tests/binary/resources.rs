//! What the daemon needs may vanish, move, stall, run out or expire.

use std::fs;
use std::io::{BufRead, BufReader};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::Command;

use rustix::process::{Resource, Rlimit, Signal, getrlimit, kill_process, prlimit};
use serde_json::json;
use slotd_proto::v1::delivery_service_client::DeliveryServiceClient;

use crate::harness::*;

fn wait_for_warning(daemon: &Daemon, words: &str) {
    eventually(words, || daemon.run("status").out.contains(words).then_some(()));
}

fn limit_open_files(daemon: &Daemon, most: Option<u64>) {
    let usual = getrlimit(Resource::Nofile);
    let limit = Rlimit { current: most.or(usual.maximum), ..usual };
    prlimit(Some(daemon.pid()), Resource::Nofile, limit).unwrap();
}

#[tokio::test]
async fn a_store_that_is_deleted_or_moved_while_in_use_is_written_again_with_all_that_it_had() {
    let losses: [fn(&Folder); 3] = [
        |folder| fs::remove_dir_all(folder.path("data/store")).unwrap(),
        |folder| fs::remove_file(folder.path("data/store/FORMAT")).unwrap(),
        |folder| fs::rename(folder.path("data"), folder.path("elsewhere")).unwrap(),
    ];
    for lose in losses {
        let mut daemon = Daemon::start(&format!("backups = 0\n{RULES}"));
        daemon.apply("road");
        let put = put_job("van", FAR_OFF, "once");
        let mut jobs = DeliveryServiceClient::new(daemon.channel());
        let receipt = jobs.put_job(put.clone()).await.unwrap().into_inner();
        let mut before = daemon.watch(0).await;
        before.until(|event| (event.revision == receipt.revision).then_some(())).await;

        lose(&daemon.folder);
        wait_for_warning(&daemon, "slotd wrote it again");
        eventually("the schedules", || (daemon.status()["store_error"] == "").then_some(()));
        daemon.run("serve --config slotd.toml").fails(1, "is in use by another slotd");
        daemon.apply("farm");
        daemon.crash_and_restart();

        assert_eq!(daemon.schedule("farm")["items"], 4);
        let mut jobs = DeliveryServiceClient::new(daemon.channel());
        assert_eq!(jobs.put_job(put).await.unwrap().into_inner(), receipt);
        let mut after = daemon.watch(0).await;
        after.until(|event| (event.revision == receipt.revision).then_some(())).await;
        assert_eq!(after.seen, before.seen);
    }
}

#[test]
fn a_stop_right_after_the_store_is_deleted_loses_nothing_and_an_operator_s_copies_are_left_alone() {
    let mut daemon = Daemon::start(RULES);
    daemon.apply("farm");
    let copies = ["data/store.old/db", "data/store.new/db", "data/loaded/notes"];
    for copy in copies {
        daemon.folder.write(copy, "mine");
    }
    fs::remove_dir_all(daemon.folder.path("data/store")).unwrap();
    daemon.stop();
    daemon.restart();
    assert_eq!(daemon.schedule("farm")["items"], 4);
    assert_eq!(copies.map(|copy| daemon.folder.read(copy)), ["mine"; 3]);
}

#[test]
fn a_worker_starts_again_after_the_copies_of_the_plugins_are_deleted() {
    let daemon = Daemon::start("");
    daemon.apply("farm");
    let old_workers = daemon.settled_workers();
    fs::remove_dir_all(daemon.folder.path("data/loaded")).unwrap();
    for &worker in &old_workers {
        kill_process(worker, Signal::KILL).unwrap();
    }
    daemon.wait_for_log("its worker ended");
    daemon.wait_for_strategy("farm", "optimize");

    // A new plugin needs the folder again.
    fs::copy(plugin("example"), daemon.folder.path("plugins/example.so")).unwrap();
    eventually("the plugin", || daemon.run("strategies").ok().contains("example.so").then_some(()));
}

#[tokio::test]
async fn a_log_that_nobody_reads_holds_up_no_order_no_call_and_no_shutdown() {
    let folder = Folder::new();
    folder.write("slotd.toml", format!("listen = '127.0.0.1:0'\nlog_level = 'trace'\n{RULES}"));
    let mut process = folder.command("serve --config slotd.toml").spawn().unwrap();
    let mut log = BufReader::new(process.stderr.take().unwrap()).lines().map(Result::unwrap);
    let address = log.find_map(|line| Some(line.split_once("listening on ")?.1.to_string()));
    let mut daemon = Daemon::running(folder, process, address.unwrap());

    daemon.run("apply @farm --name farm --slot 2ms").ok();
    wait_for_warning(&daemon, "lines of the log were dropped");
    let newest = daemon.status()["revision"].as_u64().unwrap();
    daemon.watch(newest).await.pages(10).await;
    daemon.apply("tower");
    daemon.stop();
}

#[test]
fn clients_cannot_take_the_descriptors_that_a_reload_needs_and_those_turned_away_are_reported() {
    let daemon = Daemon::start(RULES);
    daemon.apply("tower");
    limit_open_files(&daemon, Some(128));
    let crowd: Vec<_> = (0..150).map(|_| TcpStream::connect(&daemon.address).unwrap()).collect();
    daemon.wait_for_log("near its limit of 128 open files");
    daemon.save("[strategy]\npatrol = 'look-back'");
    daemon.wait_for_log("reloaded");
    assert!(!daemon.log().contains("refused"));
    drop(crowd);
    wait_for_warning(&daemon, "turned connections away");
    daemon.wait_for_strategy("tower", "look-back");
}

#[test]
fn a_config_saved_without_descriptors_revokes_no_token_and_takes_effect_once_there_are_some() {
    const ACCESS: &str = "access.root = { role = 'operator', token_file = 'root' }";
    let folder = Folder::new();
    folder.write("root", token("root"));
    let daemon = Daemon::start_in(folder, ACCESS);
    daemon.run("apply @tower --name tower --token-file root").ok();
    let status = || daemon.run("status --json --token-file root").json();

    limit_open_files(&daemon, Some(3));
    daemon.save(&format!("{ACCESS}\nstrategy.patrol = 'look-back'"));
    daemon.wait_for_log("the config was refused");
    let _waiting = TcpStream::connect(&daemon.address).unwrap();
    daemon.wait_for_log("cannot accept connections: Too many open files");
    limit_open_files(&daemon, None);
    eventually("the retry", || (status()["schedules"][0]["strategy"] == "look-back").then_some(()));
}

#[test]
fn a_certificate_that_has_expired_shows_in_check_in_status_and_in_the_log() {
    let folder = Folder::new();
    folder.run("init --listen 127.0.0.1:0").ok();
    assert_eq!(folder.run("check --config slotd.toml --json").json()["warnings"], json!([]));

    let key = rcgen::KeyPair::from_pem(&folder.read("secrets/key.pem")).unwrap();
    let mut certificate = rcgen::CertificateParams::default();
    certificate.not_after = rcgen::date_time_ymd(2001, 2, 3);
    folder.write("cert.pem", certificate.self_signed(&key).unwrap().pem());
    let words = "tls.cert expired at 2001-02-03";
    assert!(folder.run("check --config slotd.toml").err.contains(words));
    let daemon = Daemon::start_as_configured(folder);
    let status = daemon.run("status --ca cert.pem --token-file secrets/viewer.token").ok();
    assert!(status.contains(words), "{status}");
    daemon.wait_for_log(words);
}

/// Starts a daemon whose data folder is on a disk of its own, of 80 MiB.
fn on_small_disk(config: &str) -> Daemon {
    let folder = Folder::new();
    fs::create_dir(folder.path("data")).unwrap();
    folder.write(
        "slotd.toml",
        format!("listen = '127.0.0.1:0'\nbackups = 0\nlead = 50\n{config}\n{RULES}"),
    );
    let mut command = Command::new("unshare");
    let script = "mount -t tmpfs -o size=80m none data && exec \"$0\" serve --config slotd.toml";
    command.args(["--map-root-user", "--mount", "sh", "-c", script, env!("CARGO_BIN_EXE_slotd")]);
    command.current_dir(folder.path(""));
    Daemon::start_by(folder, command)
}

#[test]
#[ignore = "it needs the right to mount a file system in a namespace of its own"]
fn a_daemon_whose_history_fills_the_disk_frees_it_and_keeps_its_schedules() {
    let daemon = on_small_disk("min_free_mb = 18");
    let apply_with_pages_of = |bytes| {
        let page = "p".repeat(bytes);
        let sensor = |id: u32| json!({"id": id.to_string(), "popularity": 1, "page": page});
        let sensors: Vec<_> = (0..20).map(sensor).collect();
        let farm = json!({"kind": "broadcast", "channels": 4, "sensors": sensors});
        daemon.folder.write("farm.json", farm.to_string());
        daemon.run("apply farm.json --name farm --slot 10ms").ok();
    };
    // Only the daemon's own view of its folder has the small disk.
    let data = PathBuf::from(format!("/proc/{}/cwd/data", daemon.pid()));
    apply_with_pages_of(4000);
    eventually("the store to grow", || {
        (data.join("store/db").metadata().unwrap().len() > 36_000_000).then_some(())
    });
    apply_with_pages_of(1);
    let disk = rustix::fs::statvfs(&data).unwrap();
    let all_but_17_mb = disk.f_bavail * disk.f_frsize - 17_000_000;
    fs::write(data.join("other"), vec![0; all_but_17_mb as usize]).unwrap();

    daemon.wait_for_log("dropped all but the newest events");
    let status = eventually("the schedules", || {
        let ran = daemon.run("status --json");
        (ran.code == 0).then(|| ran.json()).filter(|status| status["store_error"] == "")
    });
    assert_eq!(status["schedules"][0]["items"], 20);
    assert!(status["oldest_revision"].as_u64() > Some(1));
    assert!(status["warnings"].to_string().contains("the disk was full"));
}

#[test]
#[ignore = "it needs the right to mount a file system in a namespace of its own"]
fn on_a_disk_that_is_nearly_full_status_warns_and_the_history_stops_growing() {
    let daemon = on_small_disk("min_free_mb = 50");
    assert!(daemon.run("status").ok().contains("less than 100 MB free"));
    daemon.run("apply @farm --name farm --slot 2ms").ok();
    let status = eventually("events to be dropped", || {
        Some(daemon.status()).filter(|status| status["oldest_revision"].as_u64() > Some(1))
    });
    let [oldest, newest] = ["oldest_revision", "revision"].map(|key| status[key].as_u64().unwrap());
    assert!((1000..2000).contains(&(newest - oldest)), "{oldest} to {newest}");
}
