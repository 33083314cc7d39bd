//! A change keeps every pin, or is refused.

use slotd_engine::broadcast::{Pin, Sensor};
use slotd_engine::patrol::{Bearing, Site};
use slotd_engine::{Apply, Command, Order};
use slotd_sdk::Slot;
use slotd_testkit::{SLOT, problem, sleeper};

use crate::stand_in::Rig;

const MOUNT: &str = "mount = { pan_deg_per_s = 5 }";
const MATRIX: &str = "delays = [[0, 0, 35], [0, 0, 34], [35, 34, 0]]";

/// The camera stays on H. The pinned site is next to that, and the third is 35 slots away.
fn tower(camera_keys: &str) -> String {
    format!(
        "kind = 'patrol'
        cameras = [{{ id = 'dome', {camera_keys} }}]
        sites = [
            {{ id = 'H', pan_deg = 0, staleness_cost = 100 }},
            {{ id = 'P', pan_deg = 5, staleness_cost = 0, pins = [{{ start = 70, end = 72 }}] }},
            {{ id = 'F', pan_deg = 180, staleness_cost = 0 }},
        ]"
    )
}

fn site(id: &str, pan_deg: f64) -> Command {
    let site = Site { id: id.into(), pan_deg: Some(pan_deg), ..Site::default() };
    Command::PutSite(site, Vec::new())
}

#[track_caller]
fn assert_pin_is_kept(rig: &mut Rig) {
    rig.run(60);
    assert_eq!(&rig.letters()[70..72], "PP", "{}", rig.letters());
}

#[test]
fn a_pin_holds_when_the_site_that_its_camera_looks_at_is_deleted() {
    for camera_keys in [MOUNT, MATRIX] {
        let mut rig = Rig::new(&tower(camera_keys));
        rig.run(55);
        rig.send(Command::DeleteSite("H".into()));
        assert_pin_is_kept(&mut rig);
    }
}

#[test]
fn a_pin_holds_when_the_site_that_its_camera_looks_at_is_moved() {
    let mut rig = Rig::new(&tower(MOUNT));
    rig.run(55);
    rig.send(site("H", 170.0));
    assert_pin_is_kept(&mut rig);
}

#[test]
fn a_camera_s_known_direction_outlasts_further_changes_and_a_restart() {
    let mut rig = Rig::new(&tower(MOUNT));
    rig.send(Command::HoldCamera { id: "dome".into(), duration: 100 * SLOT });
    rig.run(55);
    let bearing = Some(Bearing::Angles { pan_deg: 10.0, tilt_deg: 0.0 });
    // The strategy is not asked between these, so the camera is still where it was left.
    rig.schedule.handle(Command::ReleaseCamera { id: "dome".into(), bearing }).unwrap();
    rig.schedule.handle(site("G", 190.0)).unwrap();
    rig.store_output();
    rig.restart();
    assert_pin_is_kept(&mut rig);
}

#[test]
fn a_change_that_puts_a_pin_out_of_reach_is_refused_until_the_pin_has_passed() {
    let slower = tower("mount = { pan_deg_per_s = 0.25 }");
    let moved = tower(MOUNT).replace("pan_deg = 5,", "pan_deg = 150,");
    for changed in [slower, moved] {
        let mut rig = Rig::new(&tower(MOUNT));
        rig.run(55);
        let refusal = rig.refusal(Command::Apply(Apply::new(problem(&changed))));
        assert!(refusal.starts_with("sites[1].pins.start = 70: the camera would not"), "{refusal}");
        assert_pin_is_kept(&mut rig);
        rig.apply(&changed);
    }
}

#[test]
fn a_camera_whose_new_stops_leave_out_its_site_gets_time_to_leave_it() {
    let mut rig = Rig::new(&tower(MOUNT));
    rig.run(80);
    rig.events.clear();
    let narrow = "mount = { pan_deg_per_s = 5, pan_stops = [2, 180] } }, { id = 'mast', mount = \
                  { pan_deg_per_s = 5, pan_stops = [0, 1] }";
    let only_far = tower(narrow).replace("180, staleness_cost = 0", "180, staleness_cost = 1");
    rig.apply(&only_far.replace(", pins = [{ start = 70, end = 72 }]", ""));
    rig.run(5);
    let is_move_of_dome =
        |order: &Order| matches!(order, Order::Move(order) if order.camera == "dome");
    let turn = rig.committed().into_iter().find(|made| is_move_of_dome(&made.order)).unwrap();
    assert_eq!(turn.end.since(turn.start), 35);
}

#[test]
fn a_page_is_not_pinned_where_its_sensor_s_promised_page_may_still_be_on_air() {
    let mut rig = Rig::new(
        "kind = 'broadcast'
        sensors = [{ id = 'A', popularity = 100 }, { id = 'B', popularity = 1, listen_cost = 1, reboot_cost = 0.5 }]",
    );
    rig.run(12);
    let wake = rig.schedule.sensors().unwrap().status("B", Slot(12)).unwrap().wake.unwrap();
    let pinned_at = |start| {
        let pins = vec![Pin { channel: 0, start, every: None }];
        Command::PutSensor(Sensor { pins, ..sleeper("B", 1.0) })
    };
    let refusal = rig.refusal(pinned_at(wake + 1));
    assert!(refusal.contains(&format!("bound until slot {}", wake + 3)), "{refusal}");
    rig.send(pinned_at(wake));
}

#[test]
fn a_duty_cycle_whose_rest_would_cover_a_pinned_page_is_refused() {
    let farm = |share: f64| {
        format!(
            "kind = 'broadcast'
            channel_limits = [{{ duty_cycle = {{ share = {share}, period_s = 100 }} }}]
            sensors = [{{ id = 'A', popularity = 1, pins = [{{ start = 40 }}] }}]"
        )
    };
    let mut rig = Rig::new(&farm(0.1));
    rig.run(25);
    let refusal = rig.refusal(Command::Apply(Apply::new(problem(&farm(0.04)))));
    assert!(refusal.starts_with("sensors[0].pins.start = 40: "), "{refusal}");
    rig.run(20);
    assert!(rig.starts().contains(&40));
    rig.apply(&farm(0.04));
}
