//! Pages, promises to sleepers, and their outcomes.

use slotd_engine::broadcast::{PageOrder, Sensor};
use slotd_engine::{Apply, Command, EventKind, Order, Outcome, Settings};
use slotd_sdk::Slot;
use slotd_sdk::broadcast::{Rest, Wake};
use slotd_testkit::{problem, sleeper};

use crate::stand_in::Rig;

fn rig(sensors: Vec<Sensor>, settings: Settings, reports: bool) -> Rig {
    let problem = slotd_engine::broadcast::Problem { sensors, ..Default::default() };
    Rig::with(slotd_engine::Problem::Broadcast(problem), settings, reports)
}

/// Eight equal sleepers take turns, so that every slot is promised a round ahead.
fn busy(slip: u64) -> Rig {
    let sensors = "ABCDEFGH".chars().map(|id| sleeper(&id.to_string(), 1.0)).collect();
    let mut rig = rig(sensors, Settings { slip, ..Settings::default() }, false);
    rig.run(13);
    assert_eq!(rig.letters(), "ABCDEFGHABCDEFGH");
    rig
}

fn pages(rig: &Rig, sensor: &str) -> Vec<(u64, PageOrder)> {
    let pages = rig.committed().into_iter().filter_map(|commitment| match commitment.order {
        Order::Page(page) if page.sensor == sensor => Some((commitment.start.0, page)),
        _ => None,
    });
    pages.collect()
}

fn wake(page: &PageOrder) -> Option<u64> {
    if let Rest::Sleep(promise) = page.rest { Some(promise.wake.0) } else { None }
}

#[test]
fn a_sensor_sleeps_exactly_through_the_gaps_where_that_is_cheaper() {
    let costs = |id, popularity, reboot_cost| Sensor { reboot_cost, ..sleeper(id, popularity) };
    let mut rig = rig(vec![costs("A", 4.0, 1.0), costs("B", 1.0, 1.9)], Settings::default(), false);
    rig.run(3);
    assert_eq!(rig.letters(), "AABAAB");
    assert!(pages(&rig, "A").iter().all(|(_, page)| page.rest == Rest::Listen));
    assert_eq!(
        pages(&rig, "B").iter().map(|(_, page)| wake(page)).collect::<Vec<_>>(),
        [Some(5), Some(8)]
    );
}

#[test]
fn promises_restarts_and_swaps_leave_the_rule_s_sequence_as_it_is() {
    let field = |wake| {
        (1..=6).map(|n| Sensor { wake, ..sleeper(&n.to_string(), f64::from(n * n)) }).collect()
    };
    let mut unpromised = rig(field(Wake::OnDemand), Settings::default(), false);
    unpromised.run(300);
    assert!(pages(&unpromised, "1").iter().all(|(_, page)| page.rest == Rest::SleepUntilWoken));
    let mut promised = rig(field(Wake::Scheduled), Settings::default(), false);
    for _ in 0..10 {
        promised.run(13);
        promised.restart();
        promised.run(17);
        promised.swap_to_fallback();
    }
    assert_eq!(promised.letters(), unpromised.letters());
}

#[test]
fn a_newcomer_slips_into_a_busy_channel_and_the_sleepers_pay_for_listening() {
    let mut rig = busy(1);
    let energy =
        |rig: &Rig| rig.schedule.sensors().unwrap().list("", Slot(0)).next().unwrap().energy;
    let before = energy(&rig);
    rig.send(Command::PutSensor(sleeper("N", 1.0)));
    rig.run(9);
    assert_eq!(&rig.letters()[16..], "NABCDEFGH");
    assert_eq!(pages(&rig, "H")[2].1.late_slots, 1);
    // A reboot, the slot of waiting, and the page.
    assert_eq!(energy(&rig) - before, 0.5 + 1.0 + 1.0);
}

#[test]
fn without_slip_a_newcomer_waits_for_the_first_unpromised_slot() {
    let mut rig = busy(0);
    rig.send(Command::PutSensor(sleeper("N", 1.0)));
    rig.run(9);
    assert_eq!(&rig.letters()[16..], "ABCDEFGHN");
}

#[test]
fn a_new_page_goes_at_once_to_a_listener_and_at_its_wake_slot_to_a_sleeper() {
    let listener = Sensor { listen_cost: 0.0, ..sleeper("L", 0.001) };
    let mut rig = rig(
        vec![sleeper("A", 100.0), sleeper("S", 1.0), listener.clone()],
        Settings::default(),
        false,
    );
    rig.run(10);
    let frontier = rig.status().committed_until.0;
    let promised = wake(&pages(&rig, "S")[0].1).unwrap();
    for sensor in [listener, sleeper("S", 1000.0)] {
        rig.send(Command::PutSensor(Sensor { page: "v2".into(), ..sensor }));
    }
    rig.run(20);
    let first_new = |id| pages(&rig, id).into_iter().find(|(_, page)| page.page == "v2").unwrap().0;
    assert!(promised > frontier + 1);
    assert_eq!((first_new("L"), first_new("S")), (frontier, promised));
}

#[test]
fn a_sensor_listens_through_a_gap_that_is_longer_than_max_sleep() {
    let first_wake = |max_sleep| {
        let settings = Settings { max_sleep, ..Settings::default() };
        let mut rig = rig(vec![sleeper("A", 1.0), sleeper("R", 1e-4)], settings, false);
        rig.run(130);
        wake(&pages(&rig, "R")[0].1)
    };
    assert_eq!([first_wake(100), first_wake(99)], [Some(201), None]);
}

#[test]
fn a_sensor_that_leaves_has_its_pages_cancelled_with_the_reason() {
    let mut rig = busy(1);
    rig.send(Command::DeleteSensor("G".into()));
    let cancelled = rig.event_kinds().filter_map(|what| match what {
        EventKind::Ended { commitment, outcome: Outcome::Cancelled, reason } => {
            Some((commitment.start.0, reason.as_str()))
        }
        _ => None,
    });
    assert_eq!(cancelled.collect::<Vec<_>>(), [(14, "the sensor left")]);
    rig.restart();
    rig.run(30);
    assert!(!rig.letters()[16..].contains('G'));
}

#[test]
fn a_failed_page_leaves_the_age_running_but_a_dead_sensor_cannot_take_the_channel() {
    let listener = |id, popularity| Sensor { listen_cost: 0.0, ..sleeper(id, popularity) };
    let settings = Settings { lead: 0, retries: 2, ..Settings::default() };
    let mut rig = rig(vec![listener("A", 25.0), listener("D", 1.0)], settings, true);
    for _ in 0..14 {
        rig.run(1);
        let last = rig.committed().pop().unwrap();
        rig.report(last.id, matches!(last.order, Order::Page(page) if page.sensor == "A"));
    }
    assert_eq!(rig.letters(), "AAAAADADADAAAA");
    let dead = rig.schedule.sensors().unwrap().list("A", rig.status().next_slot).next().unwrap();
    assert_eq!(dead.age_slots, 13);
}

#[test]
fn applying_again_keeps_the_promises_of_the_sensors_that_stay() {
    let mut rig = busy(0);
    let again = "kind = 'broadcast'\nsensors = [{ id = 'H', popularity = 99 }, { id = 'N', popularity = 1 }]";
    rig.send(Command::Apply(Apply::new(problem(again))));
    rig.run(8);
    assert_eq!(&rig.letters()[16..], "NNNNNNNH");
}

#[test]
fn bad_sensors_are_refused_whole_by_field_and_value() {
    let mut rig = busy(0);
    let sensors = vec![sleeper("N", 1.0), sleeper("M", f64::NAN)];
    let half_good = slotd_engine::broadcast::Problem { sensors, ..Default::default() };
    let refused = [
        rig.refusal(Command::PutSensor(sleeper("N", -1.0))),
        rig.refusal(Command::PutSensor(Sensor { max_gap: Some(0), ..sleeper("A", 1.0) })),
        rig.refusal(Command::DeleteSensor("Z".into())),
        rig.refusal(Command::Apply(Apply::new(slotd_engine::Problem::Broadcast(half_good)))),
        rig.refusal(Command::CancelJob("A".into())),
    ];
    let expected = [
        "sensor.popularity = -1.0: use a number above 0",
        "sensor.max_gap = 0: use a number from 1 to",
        "sensor = \"Z\": the schedule has no such sensor",
        "sensors[1].popularity = NaN: use a finite number",
        "schedule = \"test\": it is a broadcast schedule, and this is for another kind",
    ];
    for (refused, expected) in refused.iter().zip(expected) {
        assert!(refused.starts_with(expected), "{refused}");
    }
}

#[test]
fn a_worker_that_takes_over_from_a_fork_is_sent_only_what_changed_since() {
    let meanwhile = |rig: &mut Rig| {
        rig.run(3);
        rig.send(Command::PutSensor(sleeper("N", 9.0)));
        rig.run(2);
    };
    let mut plain = busy(1);
    let mut swapped = busy(1);
    assert!(swapped.hand_over(meanwhile).contains(r#""snapshot":null"#));
    swapped.run(50);
    plain.swap_to_fallback();
    meanwhile(&mut plain);
    plain.run(50);
    assert_eq!(swapped.letters(), plain.letters());
}
