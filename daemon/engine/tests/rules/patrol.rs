//! Moves, looks and their outcomes.

use slotd_engine::patrol::{Camera, Site, SiteDelays};
use slotd_engine::{Command, Order, Settings};
use slotd_testkit::{DRAFT, problem};

use crate::stand_in::Rig;

const TWO_FAR_APART: &str = "kind = 'patrol'
sites = [{ id = 'A', staleness_cost = 1 }, { id = 'B', staleness_cost = 1 }]
cameras = [{ id = 'dome', delays = [[0, 6], [6, 0]] }]";

const BY_ANGLES: &str = "kind = 'patrol'
sites = [{ id = 'A', staleness_cost = 1, pan_deg = 350 }, { id = 'B', staleness_cost = 1, pan_deg = 10 }]
cameras = [{ id = 'dome', mount = { pan_deg_per_s = 20, pan_stops = [-90, 90] } }]";

fn site(id: &str, staleness_cost: f64, pan_deg: Option<f64>) -> Site {
    Site { id: id.into(), staleness_cost, pan_deg, ..Site::default() }
}

/// Each order as its kind, its site and its slots.
fn orders(rig: &Rig) -> Vec<String> {
    let words = rig.committed().into_iter().map(|commitment| match commitment.order {
        Order::Move(order) => {
            format!("move {} {}..{}", order.site, commitment.start, commitment.end)
        }
        Order::Look(order) => format!("look {} {}", order.site, commitment.start),
        other => panic!("{other:?}"),
    });
    words.collect()
}

#[test]
fn a_move_is_committed_with_its_look_and_outlives_a_replan_a_swap_and_a_restart() {
    let mut rig = Rig::new(TWO_FAR_APART);
    assert_eq!(orders(&rig), ["look A 0", "move B 1..7", "look B 7"]);
    rig.send(Command::PutSite(site("A", 1000.0, None), Vec::new()));
    rig.swap_to_fallback();
    rig.restart();
    rig.run(6);
    assert_eq!(orders(&rig)[3..], ["move A 8..14", "look A 14"]);
}

#[test]
fn a_camera_given_by_angles_is_ordered_to_angles_within_its_stops() {
    let mut rig = Rig::new(BY_ANGLES);
    let Order::Look(first) = &rig.committed()[0].order else { panic!() };
    assert_eq!((first.pan_deg, rig.letters().as_str()), (Some(-10.0), "ABA"));
    rig.send(Command::PutSite(site("C", 1000.0, Some(80.0)), Vec::new()));
    rig.run(5);
    assert_eq!(orders(&rig)[3..5], ["move C 3..7", "look C 7"]);
    let refused = rig.refusal(Command::PutSite(site("D", 1.0, Some(180.0)), Vec::new()));
    assert_eq!(refused, "site.pan_deg = 180.0: it is beyond the camera's end stops; use -90 to 90");
}

#[test]
fn a_site_added_to_a_matrix_needs_its_delays() {
    let mut rig = Rig::new(TWO_FAR_APART);
    let with = |to: &[(&str, u64)]| {
        let to_site = to.iter().map(|&(id, delay)| (id.into(), delay)).collect();
        Command::PutSite(
            site("C", 100.0, None),
            vec![SiteDelays { to_site, ..SiteDelays::default() }],
        )
    };
    assert!(
        rig.refusal(Command::PutSite(site("C", 1.0, None), Vec::new()))
            .starts_with("delays is missing")
    );
    assert!(rig.refusal(with(&[("A", 9)])).starts_with("delays[0].to_site[\"B\"] is missing"));
    rig.send(with(&[("A", 9), ("B", 2)]));
    rig.run(6);
    assert_eq!(orders(&rig)[3..5], ["move C 8..10", "look C 10"]);
}

#[test]
fn new_delays_hold_from_the_first_open_slot() {
    let mut rig = Rig::new(TWO_FAR_APART);
    let delays = vec![vec![0, 1], vec![2, 0]];
    rig.send(Command::PutCamera(Camera { id: "dome".into(), delays, ..Camera::default() }));
    rig.run(6);
    assert_eq!(orders(&rig)[2..], ["look B 7", "move A 8..10", "look A 10"]);
}

#[test]
fn a_camera_whose_site_is_removed_gets_time_to_leave_it() {
    let mut rig = Rig::new(TWO_FAR_APART);
    rig.send(Command::DeleteSite("B".into()));
    rig.restart();
    rig.run(13);
    assert_eq!(orders(&rig)[3..], ["move A 8..14", "look A 14", "look A 15"]);
}

#[test]
fn a_failed_look_is_made_up_for_and_a_failed_move_is_given_the_longest_time() {
    let settings = Settings { lead: 0, ..Settings::default() };
    let mut rig = Rig::with(problem(BY_ANGLES), settings.clone(), true);
    for done in [true, false, true, true] {
        rig.run(1);
        rig.report(rig.committed().last().unwrap().id, done);
    }
    assert_eq!(rig.letters(), "ABBA");

    let mut rig = Rig::with(problem(&TWO_FAR_APART.replace("[6, 0]", "[1, 0]")), settings, true);
    rig.run(2);
    rig.report(rig.committed()[1].id, false);
    rig.run(7);
    assert!(orders(&rig)[3].ends_with(" 8..14"), "{:?}", orders(&rig));
}

#[test]
fn reweighting_a_site_neither_sends_nor_stores_the_others() {
    let mut rig = Rig::new(TWO_FAR_APART);
    rig.schedule.handle(Command::PutSite(site("B", 5.0, None), Vec::new())).unwrap();
    let request = String::from_utf8(rig.schedule.request(DRAFT)).unwrap();
    assert!(
        request.contains(r#""staleness_cost":5.0"#) && !request.contains("delays"),
        "{request}"
    );
    // The site and the header.
    assert_eq!(rig.schedule.take_output().rows.len(), 2);
}
