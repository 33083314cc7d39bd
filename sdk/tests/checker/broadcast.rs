//! The checkers for broadcast plans and drafts.

use slotd_sdk::broadcast::*;
use slotd_sdk::{Kind, Slot, Violation};

use crate::{assert_close, rows};

/// Sensors A, B, … with these popularities, listening costs and reboot costs.
fn problem(sensors: &[(f64, f64, f64)]) -> Problem {
    let sensor = |(&(popularity, listen_cost, reboot_cost), id)| {
        let mut sensor = Sensor::new(id, popularity);
        sensor.listen_cost = listen_cost;
        sensor.reboot_cost = reboot_cost;
        sensor
    };
    Problem::new(sensors.iter().zip('A'..).map(sensor).collect())
}

fn value(problem: &Problem, plan: &[&str]) -> Result<f64, Vec<Violation>> {
    Broadcast::value(problem, &rows(SensorIx, plan))
}

#[test]
fn cycles_of_two_sensors_have_their_known_costs() {
    let two = problem(&[(0.8, 0.0, 0.0), (0.2, 0.0, 0.0)]);
    for (cycle, cost) in [
        ("AB", 1.5),
        ("AAB", 22.0 / 15.0),
        ("AAAB", 1.5),
        ("AABB", 1.75),
        ("AAAAB", 39.0 / 25.0),
        ("AAABB", 43.0 / 25.0),
        ("ABAAAB", 1.5),
    ] {
        assert_close(value(&two, &[cycle]).unwrap(), cost);
    }
}

#[test]
fn a_sensor_pays_for_a_reboot_only_where_that_is_cheaper_than_listening() {
    assert_close(
        value(&problem(&[(2.0, 4.0, 2.0), (8.0, 8.0, 4.0)]), &["ABB"]).unwrap(),
        70.0 / 3.0,
    );
    assert_close(value(&problem(&[(1.0, 1.0, 9.0)]), &["A.."]).unwrap(), (6.0 + 1.0 + 2.0) / 3.0);
}

#[test]
fn rows_of_different_lengths_are_judged_over_their_joint_cycle() {
    let mut one = problem(&[(1.0, 0.0, 0.0)]);
    one.channels = 2;
    // Slots 0, 4, 8 and 1, 7 of 12 leave gaps of 1, 3, 3, 1 and 4.
    assert_close(value(&one, &["A...", ".A...."]).unwrap(), 24.0 / 12.0);
    assert_eq!(
        value(&one, &["A.", "..A"]),
        Err(vec![Violation::TwoChannels { sensor: "A".into() }])
    );
    let long = [4001, 4003].map(|length| format!("A{}", ".".repeat(length - 1)));
    assert_eq!(
        value(&one, &[&long[0], &long[1]]),
        Err(vec![Violation::CycleTooLong { item: "A".into() }])
    );
}

#[test]
fn a_long_page_counts_from_its_end_and_must_be_whole() {
    let mut one = problem(&[(1.0, 1.0, 9.0)]);
    one.sensors[0].page_slots = 2;
    assert_close(value(&one, &["AA."]).unwrap(), (6.0 + 2.0 + 1.0) / 3.0);
    assert_eq!(
        value(&one, &["AAA."]),
        Err(vec![Violation::PageCut { sensor: "A".into(), slot: Slot(2) }])
    );
}

#[test]
fn every_broken_rule_is_listed() {
    let mut two = problem(&[(1.0, 0.0, 0.0); 2]);
    two.sensors[0].max_gap = Some(2);
    let broken = [
        Violation::Unknown { what: "sensor", name: "number 25".into() },
        Violation::GapTooLong { item: "A".into(), gap: 3, max_gap: 2 },
        Violation::NeverServed { item: "B".into() },
    ];
    assert_eq!(value(&two, &["A.Z"]).unwrap_err(), broken);
    assert_eq!(value(&two, &[""]), Err(vec![Violation::EmptyRow { row: 0 }]));
    assert!(matches!(value(&two, &[]).unwrap_err()[..], [Violation::RowCount { found: 0, .. }]));
}

fn page(sensor: char, start: u64, next: Option<u64>) -> Page {
    let mut page = Page::new(SensorIx(sensor as usize - 'A' as usize), Slot(start));
    page.next = next.map(Slot);
    page
}

/// A sleeps until slot 3 and B until slot 4, with a slip of 1. C listens.
fn sleeping(urgent: &[usize]) -> Live {
    let mut live = Live::new(problem(&[(1.0, 1.0, 0.0); 4]), SleepLimits::new(1, 100));
    live.send(&page('A', 0, Some(3)));
    live.send(&page('B', 1, Some(4)));
    for &index in urgent {
        let mut state = *live.state(SensorIx(index));
        state.urgent_since = Some(Slot(2));
        let change = Change::Put(SensorIx(index), live.problem().sensors[index].clone(), state);
        Broadcast::apply(&mut live, &change);
    }
    live
}

fn check(live: &mut Live, pages: &[Page]) -> Result<(), Violation> {
    let before = format!("{live:?}");
    let verdict = Broadcast::check(live, &pages.to_vec(), Slot(2)..Slot(8));
    assert_eq!(format!("{live:?}"), before, "checking must change nothing");
    verdict
}

/// One page a slot from slot 2, for the sensors with these letters. A `.` is silence.
fn in_turn(sensors: &str) -> Vec<Page> {
    let slots = sensors.chars().zip(2..).filter(|(sensor, _)| *sensor != '.');
    slots.map(|(sensor, slot)| page(sensor, slot, None)).collect()
}

#[test]
fn a_draft_must_page_a_sleeper_when_it_wakes_and_not_before() {
    let live = &mut sleeping(&[]);
    let broken = |sensor: &str, wake| {
        Err(Violation::PromiseBroken { sensor: sensor.into(), wake: Slot(wake) })
    };
    assert_eq!(check(live, &in_turn("CAB")), Ok(()));
    assert_eq!(
        check(live, &in_turn("A")),
        Err(Violation::Asleep { sensor: "A".into(), slot: Slot(2), wake: Slot(3) })
    );
    assert_eq!(check(live, &in_turn(".A")), broken("B", 4));
    assert_eq!(check(live, &in_turn("..AB")), broken("A", 3));
    assert_eq!(check(live, &in_turn(".CAB")), broken("A", 3));
}

#[test]
fn only_an_urgent_page_may_make_a_promised_one_late_and_only_by_the_slip() {
    let live = &mut sleeping(&[2, 3]);
    assert_eq!(check(live, &in_turn(".CAB")), Ok(()));
    assert_eq!(
        check(live, &in_turn(".CADB")),
        Err(Violation::PromiseBroken { sensor: "B".into(), wake: Slot(4) })
    );
}

#[test]
fn a_slot_cannot_be_promised_twice_or_used_twice() {
    let live = &mut sleeping(&[]);
    let twice = Violation::PromisedTwice { sensor: "C".into(), other: "B".into(), slot: Slot(4) };
    assert_eq!(check(live, &[page('C', 2, Some(4))]), Err(twice));
    let taken = Violation::NotOpen { item: "D".into(), slot: Slot(2) };
    assert_eq!(check(live, &[page('C', 2, None), page('D', 2, None)]), Err(taken));
}
