use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use onvif_server::{
    DeviceService, MediaService, OnvifError, OnvifServer, PTZPreset, PTZService, PTZStatusResult,
};
use serde_json::json;
use slotd_proto::v1::commitment::Order;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::{Event, Outcome};

use super::dome::{Dome, MoveStatus, Quirks, Server, TimeAnswer};
use super::{Process, settled};
use crate::harness::{Daemon, Folder, Watch, eventually};

/// The third site has no preset, and an id that is a command's token.
const SITES: &str = "Site;Staleness cost;Pan;Preset\nwest;1;-90;gate\neast;1;90;2\n94;1;45;\n";

fn folder(sites: &str) -> Folder {
    let folder = Folder::new();
    folder.write("sites.csv", sites);
    folder.write("password", "secret\n");
    folder.run("import sites sites.csv --camera dome --pan-speed 1000 --out patrol.toml").ok();
    folder
}

fn flags(address: &str) -> String {
    format!("--address {address} --user admin --password-file password --presets sites.csv")
}

/// `address` may be followed by more flags.
async fn patrolling(address: &str) -> (Daemon, Process, Watch) {
    let daemon =
        Daemon::start_in(folder(SITES), "[schedules.yard]\nlead = 4\nstrategy = 'round-robin'");
    daemon.run("apply patrol.toml --name yard --slot 400ms --reports").ok();
    let bridge = Process::bridge(&daemon, &format!("onvif --schedule yard {}", flags(address)));
    let watch = daemon.watch(0).await;
    (daemon, bridge, watch)
}

async fn sees_each_site(watch: &mut Watch) {
    let mut seen = BTreeSet::new();
    while seen.len() < 3 {
        if let Some(Order::Look(look)) =
            settled(watch, Outcome::Done, "").await.commitment.unwrap().order
        {
            seen.insert(look.site);
        }
    }
}

async fn becomes(watch: &mut Watch, is_down: bool) {
    watch
        .until(|event| match &event.change {
            Some(Change::CameraState(state)) if state.down == is_down => Some(()),
            _ => None,
        })
        .await;
}

/// Lists the presets of a camera with these quirks, which takes a whole login.
fn preset_tokens(quirks: Quirks) -> Vec<String> {
    let dome = Dome::start(quirks);
    let folder = Folder::new();
    folder.write("password", "secret\n");
    let login = "--user admin --password-file password";
    let list =
        folder.run(&format!("bridge onvif presets --json --address {} {login}", dome.address));
    let presets = list.json()["presets"].as_array().unwrap().clone();
    presets.iter().map(|preset| preset["token"].as_str().unwrap().into()).collect()
}

#[test]
fn what_a_camera_says_of_its_time_and_its_addresses_is_only_a_hint() {
    let slow = Quirks { clock_error_s: -400 * 86_400, ..Quirks::default() };
    for quirks in [
        Quirks { time_answer: TimeAnswer::OnlyLocal, ..slow },
        Quirks { time_answer: TimeAnswer::NeedsLogin, ..slow },
        Quirks { time_answer: TimeAnswer::Wrong, ..Quirks::default() },
        Quirks { has_wrong_addresses: true, ..Quirks::default() },
    ] {
        assert_eq!(preset_tokens(quirks), ["7", "94", "1", "2", "3", "94"], "{quirks:?}");
    }
}

#[tokio::test]
async fn a_camera_with_only_media2_is_aimed_in_its_own_degrees() {
    let dome = Dome::start(Quirks { is_modern: true, ..Quirks::default() });
    let (_daemon, _bridge, mut watch) = patrolling(&dome.address).await;
    sees_each_site(&mut watch).await;
    let visits = BTreeSet::from_iter(dome.turret().visits.clone());
    assert_eq!(visits, ["1", "2", "45"].map(String::from).into());
}

#[tokio::test]
async fn a_spreadsheet_and_an_address_make_a_patrol_that_visits_only_the_named_presets() {
    let dome = Dome::start(Quirks { clock_error_s: -600, ..Quirks::default() });
    let (_daemon, _bridge, mut watch) = patrolling(&dome.address).await;
    sees_each_site(&mut watch).await;
    assert_eq!(
        BTreeSet::from_iter(dome.turret().visits.clone()),
        ["1", "2", "0.25"].map(String::from).into()
    );

    // Its clock is put right, which spoils the login again.
    dome.turret().quirks.clock_error_s = 0;
    dome.turret().visits.clear();
    eventually("more moves", || (dome.turret().visits.len() > 2).then_some(()));
}

#[tokio::test]
async fn a_turret_that_jams_is_down_until_it_turns_again_whichever_sign_it_has() {
    let by_position = Quirks { move_status: MoveStatus::Stuck, ..Quirks::default() };
    let by_status = Quirks { placeholder: Some(32768.0), ..Quirks::default() };
    let jams = async |quirks| {
        let dome = Dome::start(quirks);
        let (_daemon, _bridge, mut watch) = patrolling(&dome.address).await;
        sees_each_site(&mut watch).await;
        dome.turret().quirks.is_jammed = true;
        let reason = "the turret did not move; the camera says: pan motor stalled";
        settled(&mut watch, Outcome::Failed, reason).await;
        becomes(&mut watch, true).await;
        dome.turret().quirks.is_jammed = false;
        becomes(&mut watch, false).await;
        sees_each_site(&mut watch).await;
    };
    tokio::join!(jams(by_position), jams(by_status));
}

#[tokio::test]
async fn a_camera_whose_moves_hang_is_down_and_is_not_tried_while_it_is_held() {
    let dome = Dome::start(Quirks { hangs_on_moves: true, ..Quirks::default() });
    let (daemon, mut bridge, mut watch) =
        patrolling(&format!("{} --timeout 1s", dome.address)).await;
    bridge.logs("dome is down: it does not follow its orders");
    daemon.run("hold yard dome --for 1h").ok();
    dome.turret().idle_polls = 0;
    let wait_for_idle_polls = |count| {
        eventually("idle polls", || (dome.turret().idle_polls >= count).then_some(()));
    };
    wait_for_idle_polls(1);
    dome.turret().quirks.hangs_on_moves = false;
    // Two more of them outlast the pause between two trials.
    wait_for_idle_polls(3);
    assert_eq!(dome.turret().visits, [""; 0]);

    daemon.run("release yard dome").ok();
    sees_each_site(&mut watch).await;
}

#[tokio::test]
async fn one_preset_that_is_refused_does_not_take_the_camera_down() {
    let dome = Dome::start(Quirks { refused_preset: Some("2"), ..Quirks::default() });
    let folder = folder("id,staleness_cost,preset\nwest,0.000001,gate\neast,1000,barn");
    let daemon = Daemon::start_in(folder, "[schedules.yard]\nlead = 4\nstrategy = 'one-step'");
    daemon.run("apply patrol.toml --name yard --slot 400ms --reports").ok();
    let _bridge =
        Process::bridge(&daemon, &format!("onvif --schedule yard {}", flags(&dome.address)));
    let mut watch = daemon.watch(0).await;
    // The patrol keeps asking for the dear site, so only a trial goes to the other.
    eventually("a trial", || dome.turret().visits.contains(&"1".into()).then_some(()));
    let after_trial = daemon.status()["revision"].as_u64().unwrap();
    watch.until(|event| (event.revision > after_trial).then_some(())).await;
    for _ in 0..6 {
        settled(&mut watch, Outcome::Failed, "NoToken").await;
    }
    let is_state = |event: &Event| matches!(event.change, Some(Change::CameraState(_)));
    assert!(!watch.seen.iter().any(is_state));
}

#[tokio::test]
async fn the_patrol_resumes_after_the_camera_or_the_daemon_was_away() {
    let dome = Dome::start(Quirks { move_status: MoveStatus::Absent, ..Quirks::default() });
    let (mut daemon, _bridge, _) = patrolling(&dome.address).await;
    dome.turret().quirks.is_off = true;
    eventually("the camera to be down", || {
        (daemon.schedule("yard")["cameras_away"][0]["down"] == true).then_some(())
    });
    daemon.crash_and_restart();
    let mut watch = daemon.watch(daemon.status()["revision"].as_u64().unwrap()).await;
    dome.turret().quirks = Quirks { lists_no_presets: true, ..Quirks::default() };
    settled(&mut watch, Outcome::Failed, "has no preset").await;
    dome.turret().quirks.lists_no_presets = false;
    sees_each_site(&mut watch).await;
}

#[test]
fn calibration_measures_each_direction_by_whichever_sign_is_true() {
    let slow = Quirks { is_slow_leftwards: true, ..Quirks::default() };
    let cameras = [
        Quirks { move_status: MoveStatus::Absent, clock_error_s: 600, ..slow },
        Quirks { move_status: MoveStatus::Stuck, ..slow },
        Quirks { placeholder: Some(0.0), ..slow },
    ];
    let calibrate = |quirks| {
        let dome = Dome::start(quirks);
        let folder = folder("id,staleness_cost,preset\nwest,1,gate\neast,1,barn");
        let words = format!(
            "bridge onvif calibrate patrol.toml --slot 3s --settle 0s {}",
            flags(&dome.address)
        );
        // Right takes 0.2 s, which fits the look's own slot, and left 3.3 s.
        assert_eq!(
            folder.run(&words).json()["cameras"][0]["delays"],
            json!([[0, 0], [1, 0]]),
            "{quirks:?}"
        );
        assert_eq!(dome.turret().visits, ["2", "1", "2", "1"]);
    };
    std::thread::scope(|scope| {
        cameras
            .map(|quirks| scope.spawn(move || calibrate(quirks)))
            .map(|thread| thread.join().unwrap())
    });
}

#[test]
fn calibration_writes_nothing_for_a_turret_that_stands_or_tells_nothing() {
    let blind =
        Quirks { placeholder: Some(32768.0), move_status: MoveStatus::Absent, ..Quirks::default() };
    let refuse = |(quirks, why)| {
        let dome = Dome::start(quirks);
        let folder = folder(SITES);
        folder
            .run(&format!(
                "bridge onvif calibrate patrol.toml --out new.toml {}",
                flags(&dome.address)
            ))
            .fails(1, why);
        assert!(!folder.path("new.toml").exists());
    };
    let cases = [
        (Quirks { is_jammed: true, ..Quirks::default() }, "the turret did not move"),
        (blind, "tells neither"),
    ];
    std::thread::scope(|scope| {
        cases.map(|case| scope.spawn(move || refuse(case))).map(|thread| thread.join().unwrap())
    });
}

#[test]
fn a_preset_that_is_unknown_or_could_be_two_is_refused_before_anything_moves() {
    let dome = Dome::start(Quirks::default());
    let folder = folder(SITES);
    for (preset, why) in
        [("reboot", "has no preset \"reboot\""), ("1", "write token:1 for \"gate\", or token:3")]
    {
        let words = format!(
            "bridge onvif calibrate patrol.toml {} --preset 94={preset}",
            flags(&dome.address)
        );
        folder.run(&words).fails(2, why);
    }
    assert_eq!(dome.turret().visits, [""; 0]);
}

/// Behind the `onvif-server` crate. It says MOVING once after each order.
#[derive(Clone, Default)]
struct Foreign(Arc<Mutex<(Vec<String>, bool)>>);

impl Foreign {
    fn visit(&self, target: String) -> Result<(), OnvifError> {
        let (visits, is_moving) = &mut *self.0.lock().unwrap();
        visits.push(target);
        *is_moving = true;
        Ok(())
    }
}

impl DeviceService for Foreign {}
impl MediaService for Foreign {}

#[async_trait::async_trait]
impl PTZService for Foreign {
    async fn get_presets(&self, _: &str) -> Result<Vec<PTZPreset>, OnvifError> {
        Ok([("a&b", "gate"), ("2", "barn")]
            .map(|(token, name)| PTZPreset { token: token.into(), name: name.into() })
            .into())
    }

    async fn goto_preset(&self, _: &str, token: &str) -> Result<(), OnvifError> {
        self.visit(token.into())
    }

    async fn absolute_move(&self, _: &str, pan: f32, tilt: f32, _: f32) -> Result<(), OnvifError> {
        self.visit(format!("{pan} {tilt}"))
    }

    async fn get_status(&self, _: &str) -> Result<PTZStatusResult, OnvifError> {
        Ok(PTZStatusResult {
            pan_tilt_moving: std::mem::take(&mut self.0.lock().unwrap().1),
            zoom_moving: false,
        })
    }
}

#[tokio::test]
async fn a_third_partys_server_takes_the_login_the_presets_and_the_positions() {
    let camera = Foreign::default();
    let (_server, address) = Server::start(|port| {
        let server =
            OnvifServer::builder().port(port).advertised_host("127.0.0.1").auth("admin", "secret");
        let server = server
            .device_service(camera.clone())
            .media_service(camera.clone())
            .ptz_service(camera.clone());
        server.build().unwrap().into_router().unwrap()
    });
    let (daemon, _bridge, mut watch) = patrolling(&address).await;
    sees_each_site(&mut watch).await;
    let visits = BTreeSet::from_iter(camera.0.lock().unwrap().0.clone());
    assert_eq!(visits, ["a&b", "2", "0.25 0"].map(String::from).into());

    let list = |password| {
        daemon.run(&format!("bridge onvif presets --json --address {address} --user admin --password-file {password}"))
    };
    assert_eq!(
        list("password").json()["presets"][1],
        json!({"token": "2", "name": "barn", "position": null})
    );
    list("sites.csv").fails(2, "the camera refuses the login");
}
