//! The limits of real radios and cameras: duty cycles, blackouts, pins, gaps and holds.

use slotd_engine::patrol::Bearing;
use slotd_engine::{Apply, Command, EventKind, Outcome};
use slotd_testkit::{ROAD, SLOT, job, problem};

use crate::stand_in::Rig;

/// A broadcast in which B matters little, and has these further keys.
fn rare_sensor(keys: &str) -> String {
    format!(
        "kind = 'broadcast'\nsensors = [{{ id = 'A', popularity = 1e6 }}, {{ id = 'B', popularity = 1, {keys} }}]"
    )
}

/// A patrol of two neighbouring sites, whose camera has these further keys.
fn neighbours(camera_keys: &str) -> String {
    format!(
        "kind = 'patrol'
        sites = [{{ id = 'A', staleness_cost = 1 }}, {{ id = 'B', staleness_cost = 1 }}]
        cameras = [{{ id = 'dome', delays = [[0, 0], [0, 0]], {camera_keys} }}]"
    )
}

#[test]
fn a_max_gap_is_kept_whatever_the_strategy_prefers() {
    let mut rig = Rig::new(&rare_sensor("max_gap = 5"));
    rig.run(60);
    assert!(rig.letters().split('B').all(|between| between.len() < 5), "{}", rig.letters());
    assert_eq!(rig.status().totals.missed_gaps, 0);
}

#[test]
fn a_pinned_page_comes_in_its_slots() {
    let mut rig = Rig::new(&rare_sensor("pins = [{ start = 2, every = 4 }]"));
    rig.run(9);
    assert_eq!(rig.letters(), "AABAAABAAABA");
}

#[test]
fn a_channel_s_duty_cycle_holds_across_a_restart() {
    let mut rig = Rig::new(
        "kind = 'broadcast'
        channel_limits = [{ duty_cycle = { share = 0.1, period_s = 100 } }]
        sensors = [{ id = 'A', popularity = 1 }]",
    );
    rig.run(15);
    rig.restart();
    rig.run(20);
    assert_eq!(rig.starts(), [0, 10, 20, 30]);
}

#[test]
fn an_access_point_s_duty_cycle_holds_across_a_restart() {
    let duty = "x = 0, duty_cycle = { share = 0.1, period_s = 100 },";
    let mut rig = Rig::new(&ROAD.replace("x = 0,", duty));
    rig.send(Command::PutJob(job("first", 1.0, &[("west", 3..13, 10)])));
    rig.run(20);
    rig.restart();
    rig.send(Command::PutJob(job("second", 1.0, &[("west", 30..200, 10)])));
    rig.run(110);
    assert_eq!(rig.starts(), [3, 103]);
}

#[test]
fn a_new_blackout_cancels_the_download_in_it_which_is_planned_again() {
    let mut rig = Rig::new(ROAD);
    rig.send(Command::PutJob(job("van", 1.0, &[("west", 3..30, 2)])));
    rig.run(1);
    let dark = ROAD.replace("x = 0,", "x = 0, blackouts = [{ start = 4, end = 10 }],");
    rig.send(Command::Apply(Apply::new(problem(&dark))));
    rig.run(12);
    assert_eq!(rig.starts(), [3, 10]);
    assert!(
        rig.event_kinds()
            .any(|event| matches!(event, EventKind::Ended { outcome: Outcome::Cancelled, .. }))
    );
}

#[test]
fn a_camera_looks_at_nothing_in_its_blackout() {
    let mut rig = Rig::new(&neighbours("blackouts = [{ start = 2, end = 5 }]"));
    rig.run(6);
    assert_eq!(rig.letters(), "AB...ABAB");
}

#[test]
fn a_held_camera_gets_no_order_until_it_is_released_even_after_a_restart() {
    let mut rig = Rig::new(&neighbours(""));
    rig.send(Command::HoldCamera { id: "dome".into(), duration: 100 * SLOT });
    let before = rig.committed().len();
    rig.run(10);
    rig.restart();
    rig.run(10);
    assert_eq!(rig.committed().len(), before);

    let first_open = rig.status().committed_until;
    rig.send(Command::ReleaseCamera {
        id: "dome".into(),
        bearing: Some(Bearing::Site("A".into())),
    });
    rig.run(1);
    assert_eq!(rig.committed()[before].start, first_open);
}

#[test]
fn a_hold_runs_out_by_itself() {
    let mut rig = Rig::new(&neighbours(""));
    rig.send(Command::HoldCamera { id: "dome".into(), duration: 10 * SLOT });
    let before = rig.committed().len();
    rig.run(20);
    assert_eq!(rig.starts()[before], 10);
}

#[test]
fn a_camera_that_is_down_gets_no_order_and_misses_no_slot() {
    let mut rig = Rig::new(&neighbours(""));
    rig.send(Command::SetCamera { id: "dome".into(), down: true });
    let before = rig.committed().len();
    rig.run(10);
    assert_eq!((rig.committed().len(), rig.status().totals.missed_slots), (before, 0));
    rig.send(Command::SetCamera { id: "dome".into(), down: false });
    rig.run(2);
    assert!(rig.committed().len() > before);
}
