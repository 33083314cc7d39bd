//! A job's way from its arrival to its end.

use slotd_engine::delivery::{Job, JobState, Reason, Waypoint};
use slotd_engine::{Apply, Command, CommitmentId, EventKind, Outcome, Settings};
use slotd_sdk::Slot;
use slotd_testkit::{ROAD, job, problem};

use crate::stand_in::Rig;

/// Along the road at 10 m/s from 200 m before `west`, `aside_m` off it.
fn driver(size_mbit: f64, aside_m: f64) -> Job {
    let at = |seconds, x| Waypoint { seconds, x: Some(x), y: Some(aside_m), ..Waypoint::default() };
    let route = vec![at(0.0, -200.0), at(20.0, 0.0), at(40.0, 200.0)];
    Job { id: "van".into(), size_mbit: Some(size_mbit), route, ..Job::default() }
}

/// All that a job's client has been told.
fn story(rig: &Rig, id: &str) -> Vec<String> {
    let states = rig.event_kinds().filter_map(|what| match what {
        EventKind::JobStatus { job, state } if job == id => Some(state),
        _ => None,
    });
    let words = states.map(|state| match state {
        JobState::Tentative(place) => {
            format!("tentative {} {}..{}", place.order.ap, place.start, place.end)
        }
        JobState::Committed(place, _) => format!("committed {} {}", place.order.ap, place.start),
        JobState::Done(_) => "done".into(),
        other => format!("{other:?}"),
    });
    words.collect()
}

fn cancel_reasons(rig: &Rig) -> Vec<&str> {
    let reasons = rig.event_kinds().filter_map(|what| match what {
        EventKind::Ended { outcome: Outcome::Cancelled, reason, .. } => Some(reason.as_str()),
        _ => None,
    });
    reasons.collect()
}

#[test]
fn a_client_hears_of_each_loss_and_gain_until_its_place_is_final() {
    let mut rig = Rig::new(ROAD);
    rig.send(Command::PutJob(job("light", 1.0, &[("west", 10..15, 5)])));
    rig.send(Command::PutJob(job("heavy", 9.0, &[("west", 12..17, 5)])));
    rig.send(Command::CancelJob("heavy".into()));
    rig.run(8);
    rig.send(Command::PutJob(job("late", 99.0, &[("west", 12..17, 5)])));
    rig.run(10);
    let gained = "tentative west 10..15";
    assert_eq!(
        story(&rig, "light"),
        [gained, "Waiting(Outbid)", gained, "committed west 10", "done"]
    );
    assert_eq!(story(&rig, "heavy"), ["tentative west 12..17", "Cancelled"]);
    assert_eq!(story(&rig, "late"), ["Waiting(Outbid)", "Expired(Outbid)"]);
    assert_eq!(rig.status().totals.delivered_weight, 1.0);
}

#[test]
fn a_route_gives_the_whole_slots_in_range_whether_in_metres_or_degrees() {
    let mut in_degrees = driver(15.0, 30.0);
    for point in &mut in_degrees.route {
        (point.lat, point.lon) =
            (point.y.take().map(|_| 29.0 / 110_574.0), point.x.take().map(|x| x / 111_319.5));
    }
    // 30 m aside, a range of 50 m covers 80 m of road: seconds 16 to 24.
    for van in [driver(15.0, 30.0), in_degrees] {
        let mut rig = Rig::new(ROAD);
        rig.send(Command::PutJob(van));
        assert_eq!(story(&rig, "van"), ["tentative west 16..24"]);
    }
}

#[test]
fn a_job_that_can_never_be_served_is_told_why_at_once() {
    let passed = job("van", 1.0, &[("west", 0..4, 2)]);
    let driven_earlier = |seconds: f64| {
        let mut van = driver(8.0, 0.0);
        for waypoint in &mut van.route {
            waypoint.seconds -= seconds;
        }
        van
    };
    for (van, reason) in [
        (driven_earlier(600.0), Reason::TooLate),
        // Its last two slots in range come after slot 0, and it needs four.
        (driven_earlier(23.0), Reason::TooLate),
        (driver(1.0, 51.0), Reason::OutOfRange),
        (driver(17.0, 30.0), Reason::TooLarge),
        (passed, Reason::TooLate),
    ] {
        let mut rig = Rig::new(ROAD);
        rig.send(Command::PutJob(van));
        assert_eq!(rig.schedule.jobs().unwrap().get("van"), Ok(&JobState::Expired(reason)));
    }
}

#[test]
fn a_new_route_moves_a_tentative_place_but_not_a_commitment_and_does_not_serve_twice() {
    let mut rig = Rig::new(ROAD);
    rig.send(Command::PutJob(driver(4.0, 30.0)));
    rig.send(Command::PutJob(driver(4.0, 0.0)));
    rig.run(13);
    rig.send(Command::PutJob(driver(4.0, 999.0)));
    rig.run(6);
    rig.restart();
    rig.send(Command::PutJob(driver(4.0, 0.0)));
    assert_eq!(
        story(&rig, "van"),
        ["tentative west 16..18", "tentative west 15..17", "committed west 15", "done"]
    );
    rig.send(Command::PutJob(Job { arrival: Slot(19), ..driver(4.0, 0.0) }));
    assert_eq!(story(&rig, "van")[4..], ["tentative west 22..24"]);
}

#[test]
fn an_outage_takes_a_commitment_back_with_its_reason_and_the_job_is_planned_again() {
    let mut rig = Rig::new(ROAD);
    let set = |id: &str, down| Command::SetAccessPoint { id: id.into(), down };
    rig.send(Command::PutJob(job("van", 1.0, &[("west", 3..30, 5), ("east", 20..30, 5)])));
    rig.run(4);
    rig.send(set("west", true));
    rig.send(set("east", true));
    rig.restart();
    rig.send(set("west", false));
    let after = ["tentative east 20..25", "Waiting(AccessPointDown)", "tentative west 7..12"];
    assert_eq!(story(&rig, "van")[2..], after);
    assert_eq!(cancel_reasons(&rig), ["its access point went down"]);
}

#[test]
fn a_failed_or_unreported_download_is_planned_again_while_a_window_remains() {
    let mut rig = Rig::with(problem(ROAD), Settings::default(), true);
    rig.send(Command::PutJob(job("van", 1.0, &[("west", 3..12, 2)])));
    rig.run(4);
    rig.report(CommitmentId(1), false);
    rig.run(12);
    assert_eq!(
        story(&rig, "van")[1..],
        ["committed west 3", "tentative west 7..9", "committed west 7", "Missed"]
    );
    let totals = rig.status().totals;
    assert_eq!((totals.failed, totals.missed, totals.delivered_weight), (1, 1, 0.0));
}

#[test]
fn retries_are_bounded() {
    let mut rig = Rig::with(problem(ROAD), Settings { retries: 2, ..Settings::default() }, true);
    rig.send(Command::PutJob(job("van", 1.0, &[("west", 0..1000, 1)])));
    rig.run(100);
    assert_eq!((rig.committed().len(), story(&rig, "van").pop().unwrap()), (3, "Missed".into()));
}

#[test]
fn a_report_must_name_a_commitment_that_has_begun_and_has_not_ended() {
    let mut rig = Rig::with(problem(ROAD), Settings::default(), true);
    rig.send(Command::PutJob(job("van", 1.0, &[("west", 3..5, 2)])));
    rig.run(1);
    let done =
        |id| Command::Report { commitment: CommitmentId(id), done: true, reason: String::new() };
    assert!(rig.refusal(done(1)).contains("cannot be done before slot 3"));
    assert!(rig.refusal(done(2)).contains("use the id of a commitment"));
    rig.run(4);
    rig.send(done(1));
    assert!(rig.refusal(done(1)).contains("already ended"));
    assert!(Rig::new(ROAD).refusal(done(1)).contains("takes commitments as done"));
}

#[test]
fn a_new_network_keeps_the_commitments_that_it_still_allows() {
    let mut rig = Rig::new(ROAD);
    for ap in ["west", "east"] {
        rig.send(Command::PutJob(job(ap, 1.0, &[(ap, 3..20, 5)])));
    }
    rig.run(1);
    rig.send(Command::Apply(Apply::new(problem(&ROAD.replace("x = 1000", "x = 60")))));
    assert_eq!(story(&rig, "west")[1..], ["committed west 3"]);
    assert_eq!(story(&rig, "east")[1..], ["committed east 3", "tentative east 8..13"]);
    assert_eq!(cancel_reasons(&rig), ["the network was changed"]);
}

#[test]
fn applying_to_a_running_schedule_counts_the_problem_s_slots_from_now() {
    let mut rig = Rig::new(ROAD);
    rig.run(100);
    let later = "jobs = [{ id = 'van', arrival = 2, windows = [{ ap = 'west', mode = 'm', release = 9, deadline = 11, length = 2 }] }]";
    assert_eq!(
        rig.try_send(Command::Apply(Apply::new(problem(&format!("{ROAD}\n{later}"))))),
        Ok(Slot(100))
    );
    rig.run(2);
    assert_eq!(story(&rig, "van"), ["Expected", "tentative west 109..111"]);
}

#[test]
fn bad_jobs_are_refused_by_field_and_value() {
    let mut rig = Rig::new(ROAD);
    let mut backwards = driver(1.0, 0.0);
    backwards.route.reverse();
    for (van, expected) in [
        (
            job("van", 1.0, &[("north", 0..9, 1)]),
            "job.windows[0].ap = \"north\": use the id of an access point",
        ),
        (job("van", 1.0, &[("west", 0..9, 0)]), "job.windows[0].length = 0: use a number from 1"),
        (job("", 1.0, &[]), "job.id = \"\""),
        (job("van", f64::INFINITY, &[]), "job.weight = inf"),
        (backwards, "job.route[1].seconds = 20.0: it is before the waypoint listed before it"),
    ] {
        let refused = rig.refusal(Command::PutJob(van));
        assert!(refused.starts_with(expected), "{refused}");
    }
}

#[test]
fn a_next_visit_that_is_announced_during_a_download_follows_it_with_its_own_weight() {
    let mut rig = Rig::new(ROAD);
    rig.send(Command::PutJob(job("bus", 1.0, &[("west", 3..8, 5)])));
    rig.run(1);
    rig.send(Command::PutJob(Job { arrival: Slot(10), ..job("bus", 9.0, &[("west", 15..20, 5)]) }));
    rig.restart();
    rig.run(10);
    assert_eq!(story(&rig, "bus")[2..], ["done", "Expected", "tentative west 15..20"]);
    assert_eq!(rig.status().totals.delivered_weight, 1.0);
}

#[test]
fn slots_that_an_early_finish_frees_go_to_a_waiting_job() {
    let mut rig = Rig::with(problem(ROAD), Settings::default(), true);
    rig.send(Command::PutJob(job("long", 1.0, &[("west", 3..103, 100)])));
    rig.run(5);
    rig.send(Command::PutJob(job("van", 1.0, &[("west", 40..70, 10)])));
    rig.report(CommitmentId(1), true);
    assert_eq!(story(&rig, "van"), ["Waiting(Outbid)", "tentative west 40..50"]);
}

#[test]
fn a_job_that_moves_with_the_network_never_looks_finished() {
    let mut rig = Rig::new(ROAD);
    rig.send(Command::PutJob(job("van", 1.0, &[("west", 20..25, 5)])));
    let slotd_engine::Problem::Delivery(mut moved) = problem(&ROAD.replace("west", "north")) else {
        panic!()
    };
    moved.jobs.push(job("van", 1.0, &[("north", 20..25, 5)]));
    rig.send(Command::Apply(Apply::new(slotd_engine::Problem::Delivery(moved))));
    assert_eq!(story(&rig, "van"), ["tentative west 20..25", "tentative north 20..25"]);
}
