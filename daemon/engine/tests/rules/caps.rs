//! What is too large, or no number at all, is refused by name and changes nothing.

use std::time::Duration;

use slotd_engine::delivery::{AccessPoint, Job, Waypoint};
use slotd_engine::patrol::Site;
use slotd_engine::{Apply, Command, Problem, ResolvedProblem, Settings};
use slotd_sdk::Budget;
use slotd_testkit::{ROAD, SLOT, job, problem, sleeper};

use crate::stand_in::Rig;

const FARM: &str = include_str!("../../../../config/fields/farm.toml");
const TOWER: &str = include_str!("../../../../config/fields/tower.toml");

fn along(route: impl Iterator<Item = (f64, f64)>) -> Command {
    let at = |(seconds, x)| Waypoint { seconds, x: Some(x), y: Some(0.0), ..Waypoint::default() };
    Command::PutJob(Job {
        id: "van".into(),
        size_mbit: Some(1.0),
        route: route.map(at).collect(),
        ..Job::default()
    })
}

#[test]
fn a_number_that_is_not_finite_is_negative_or_would_overflow_is_named() {
    let [mut farm, mut tower, mut road] = [FARM, TOWER, ROAD].map(Rig::new);
    for number in [f64::NAN, f64::INFINITY, -1.0, 1e300] {
        let site =
            Site { id: "a".into(), staleness_cost: number, pan_deg: Some(0.0), ..Site::default() };
        for (refusal, field) in [
            (farm.refusal(Command::PutSensor(sleeper("a", number))), "sensor.popularity = "),
            (tower.refusal(Command::PutSite(site, Vec::new())), "site.staleness_cost = "),
            (road.refusal(Command::PutJob(job("a", number, &[]))), "job.weight = "),
            (
                road.refusal(along([(0.0, 0.0), (number, 0.0)].into_iter())),
                "job.route[1].seconds = ",
            ),
        ] {
            assert!(refusal.starts_with(field), "{refusal}");
        }
    }
}

#[test]
fn a_job_or_a_network_past_a_limit_is_refused_with_the_limit() {
    let Problem::Delivery(mut crowd) = problem(ROAD) else { unreachable!() };
    let here = |id: u32| AccessPoint {
        id: id.to_string(),
        x: Some(0.0),
        y: Some(0.0),
        ..Default::default()
    };
    crowd.network.access_points = (0..2100).map(here).collect();
    let to_and_fro = (0..100_000).map(|leg| (f64::from(leg), [-100.0, 1100.0][leg as usize % 2]));
    let mut rig = Rig::new(ROAD);
    for (command, expected) in [
        (Command::PutJob(job(&"x".repeat(257), 1.0, &[])), "job.id = (257 bytes): use at most 256"),
        (Command::PutJob(job("a", 1.0, &[("west", 5..2_000_000_000, 1)])), "from 5 to 1000000005"),
        (Command::PutJob(job("a", 1.0, &[("west", 0..u64::MAX, 1)])), "job.windows[0].deadline"),
        (
            along((0..100_001).map(|leg| (f64::from(leg), 0.0))),
            "(a list of 100001): list at most 100000",
        ),
        (along(to_and_fro), "it passes too many access points"),
        (Command::Apply(Apply::new(Problem::Delivery(crowd))), "pairs of them interfere"),
    ] {
        let refusal = rig.refusal(command);
        assert!(refusal.contains(expected), "{refusal}");
    }
}

#[test]
fn a_full_schedule_takes_changes_but_no_newcomer_until_a_job_has_ended() {
    let mut rig = Rig::with(problem(ROAD), Settings { max_items: 1, ..Settings::default() }, false);
    let put = |id, weight| Command::PutJob(job(id, weight, &[("west", 5..30, 2)]));
    rig.send(put("first", 1.0));
    assert!(rig.refusal(put("second", 1.0)).ends_with("raise max_items"));
    rig.send(put("first", 2.0));
    rig.run(10);
    rig.send(put("second", 1.0));
}

#[test]
fn a_route_that_is_stale_overtaken_or_from_another_year_is_refused_and_the_job_keeps_its_own() {
    let mut rig = Rig::new(ROAD);
    rig.run(30);
    let passing = |from_s: f64, version| match along(
        [(from_s, -200.0), (from_s + 20.0, 200.0)].into_iter(),
    ) {
        Command::PutJob(job) => Command::PutJob(Job { version, ..job }),
        _ => unreachable!(),
    };
    rig.send(passing(40.0, Some(7)));
    rig.restart();
    assert!(
        rig.refusal(passing(3640.0, Some(6)))
            .starts_with("job.version = 6: version 7 came before it")
    );
    assert!(rig.refusal(passing(0.0, None)).starts_with("job.route = (it ended 9.0 s ago)"));
    assert!(rig.refusal(passing(1.7e9, None)).ends_with("check both ends' clocks"));
    rig.run(30);
    assert_eq!(rig.status().totals.delivered_weight, 1.0);
}

#[test]
fn finished_jobs_are_cleared_away() {
    let mut rig = Rig::new(ROAD);
    for id in 0..10_050 {
        rig.schedule.handle(Command::PutJob(job(&id.to_string(), 1.0, &[]))).unwrap();
    }
    rig.settle();
    rig.restart();
    assert_eq!(rig.schedule.jobs().unwrap().list("").count(), 10_000);
}

#[test]
fn a_negative_power_or_a_pin_past_the_last_slot_is_refused_but_a_store_may_hold_one() {
    let pinned = "kind = 'broadcast'
        sensors = [{ id = 'a', popularity = 1, pins = [{ start = 77, every = 40 }] }]";
    for (field, [valid, invalid], stored_key, refused) in [
        (ROAD, ["100", "-1"], "power", "modes[0].power = -1.0: "),
        (
            pinned,
            ["77", "1000000000000000"],
            "start",
            "sensors[0].pins[0].start = 1000000000000000: ",
        ),
    ] {
        let mut rig = Rig::new(field);
        let changed = problem(&field.replace(&format!("= {valid},"), &format!("= {invalid},")));
        let refusal = rig.refusal(Command::Apply(Apply::new(changed.clone())));
        assert!(refusal.starts_with(refused), "{refusal}");
        assert_eq!(ResolvedProblem::new(&changed, SLOT).unwrap_err().to_string(), refusal);

        let stored = |value| format!("\"{stored_key}\":{value}");
        rig.restart_with_rows_edited(&stored(valid), &stored(invalid));
        let problem = serde_json::to_string(&rig.schedule.problem()).unwrap();
        assert!(problem.contains(&stored(invalid)), "{problem}");
    }
}

#[test]
fn a_move_that_takes_too_long_is_blamed_on_the_field_that_makes_it_so() {
    for (mount, field) in [
        ("pan_deg_per_s = 1e-9, tilt_deg_per_s = 1", "pan_deg_per_s"),
        ("pan_deg_per_s = 1, tilt_deg_per_s = 1e-9", "tilt_deg_per_s"),
        ("pan_deg_per_s = 1, settle_s = 1e30", "settle_s"),
    ] {
        let tower = problem(&format!(
            "kind = 'patrol'
            cameras = [{{ id = 'dome', mount = {{ {mount} }} }}]
            sites = [
                {{ id = 'a', staleness_cost = 1, pan_deg = 0 }},
                {{ id = 'b', staleness_cost = 1, pan_deg = 9, tilt_deg = 9 }},
            ]"
        ));
        let refusal = ResolvedProblem::new(&tower, SLOT).unwrap_err();
        assert_eq!(refusal.field, format!("cameras[0].mount.{field}"));
    }
}

#[test]
fn a_plan_that_must_have_millions_of_slots_needs_a_time_limit_to_match() {
    for field in [
        "kind = 'broadcast'\nsensors = [{ id = 'a', popularity = 1, page_slots = 4000000 }]",
        "kind = 'broadcast'\nsensors = [{ id = 'a', popularity = 1, pins = [{ start = 3999999 }] }]",
        &format!("horizon = 4000000\n{TOWER}"),
    ] {
        let resolved = ResolvedProblem::new(&problem(field), SLOT).unwrap();
        let within =
            |seconds| resolved.check_time_limit(Budget::Time(Duration::from_secs(seconds)));
        let fault = within(1).unwrap_err().to_string();
        assert!(fault.contains("needs 4000000 slots"), "{fault}");
        assert!(within(2).is_ok() && resolved.check_time_limit(Budget::Steps(1)).is_ok());
    }
}
