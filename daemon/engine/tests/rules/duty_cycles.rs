//! A duty cycle holds in real time, through edits, restarts and steps of the clock.

use std::time::Duration;

use slotd_engine::{Command, Settings};
use slotd_testkit::{ROAD, job, problem};

use crate::stand_in::Rig;

const HOUR: Duration = Duration::from_hours(1);

/// The west access point may be on air for 10 slots of any 100.
fn road() -> String {
    ROAD.replace("x = 0,", "x = 0, duty_cycle = { share = 0.1, period_s = 100 },")
}

fn farm(share: f64, period_s: u32) -> String {
    format!(
        "kind = 'broadcast'
        channel_limits = [{{ duty_cycle = {{ share = {share}, period_s = {period_s} }} }}]
        sensors = [{{ id = 'A', popularity = 1 }}]"
    )
}

/// A road that has run for so many slots, with all its air time committed to slots 3 to 12.
fn spent_road(slots: u32, reports: bool) -> Rig {
    let mut rig = Rig::with(problem(&road()), Settings::default(), reports);
    rig.send(Command::PutJob(job("first", 1.0, &[("west", 3..13, 10)])));
    rig.run(slots);
    rig
}

/// Asks for another download of 10 slots, and returns for how many slots it has to wait.
fn wait_for_airtime(rig: &mut Rig) -> u64 {
    let now = rig.status().next_slot.0;
    rig.events.clear();
    rig.send(Command::PutJob(job("next", 1.0, &[("west", now..now + 400, 10)])));
    rig.run(300);
    rig.starts()[0] - now
}

#[test]
fn a_step_of_the_clock_gives_an_access_point_no_air_time() {
    for resume in [Rig::settle, Rig::restart] {
        let mut rig = spent_road(20, false);
        rig.now.utc = rig.now.utc + HOUR;
        resume(&mut rig);
        assert_eq!(wait_for_airtime(&mut rig), 83);
    }
}

#[test]
fn a_suspend_or_a_stop_without_a_reboot_does_give_air_time() {
    for resume in [Rig::settle, Rig::restart] {
        let mut rig = spent_road(20, false);
        rig.stall(3600);
        resume(&mut rig);
        assert_eq!(wait_for_airtime(&mut rig), 3);
    }
}

#[test]
fn the_time_across_a_reboot_does_not_count_for_an_access_point() {
    // The last write is at the download's commitment in slot 1, or at its end in slot 14.
    for (slots, reports, wait) in [(5, false, 102), (5, true, 102), (14, false, 89)] {
        let mut rig = spent_road(slots, reports);
        rig.now.utc = rig.now.utc + HOUR;
        rig.reboot();
        rig.restart();
        assert_eq!(wait_for_airtime(&mut rig), wait, "after {slots} slots");
    }
}

#[test]
fn the_time_across_a_reboot_does_not_count_for_a_channel() {
    let mut rig = Rig::new(&farm(0.01, 1000));
    rig.run(10);
    rig.now.utc = rig.now.utc + HOUR;
    rig.reboot();
    rig.run(200);
    assert_eq!(rig.starts(), [0, 3700, 3800]);
}

#[test]
fn an_access_point_that_is_removed_and_added_again_keeps_its_count() {
    // It is removed during the download, while that awaits its report, and after it.
    for (slots, reports) in [(8, false), (14, true), (20, false)] {
        let mut rig = spent_road(slots, reports);
        rig.apply(&ROAD.replace("'west'", "'north'"));
        rig.restart();
        rig.apply(&road());
        assert_eq!(wait_for_airtime(&mut rig), 103 - u64::from(slots));
    }
}

#[test]
fn a_longer_period_counts_the_air_time_of_the_shorter_one() {
    let mut rig = spent_road(20, false);
    rig.apply(&road().replace("share = 0.1, period_s = 100", "share = 0.05, period_s = 200"));
    rig.run(130);
    assert_eq!(wait_for_airtime(&mut rig), 53);
}

#[test]
fn a_longer_guard_takes_nothing_off_the_air_time() {
    let mut rig = Rig::new(&road());
    for id in ["first", "second"] {
        rig.send(Command::PutJob(job(id, 1.0, &[("west", 3..13, 5)])));
    }
    rig.run(30);
    rig.apply(&format!("{}\nguard_slots = 5", road()));
    rig.send(Command::PutJob(job("third", 1.0, &[("west", 30..400, 5)])));
    rig.run(200);
    assert_eq!(rig.starts(), [3, 8, 103]);
}

#[test]
fn a_download_that_is_cancelled_before_it_begins_uses_no_air_time() {
    let mut rig = spent_road(1, false);
    rig.send(Command::CancelJob("first".into()));
    assert_eq!(wait_for_airtime(&mut rig), 3);
}

#[test]
fn a_channel_whose_share_is_lowered_rests_until_its_period_has_room() {
    let mut rig = Rig::new(&farm(0.1, 100));
    rig.run(25);
    rig.apply(&farm(0.04, 100));
    rig.run(100);
    assert_eq!(rig.starts(), [0, 10, 20, 75, 100, 125]);
}

#[test]
fn a_new_duty_cycle_counts_the_pages_that_are_committed() {
    let mut rig = Rig::new(&farm(1.0, 100));
    rig.apply(&farm(0.1, 100));
    rig.run(40);
    assert_eq!(rig.starts(), [0, 1, 2, 30, 40]);
}

#[test]
fn a_schedule_that_is_deleted_and_created_again_keeps_its_count_for_a_period() {
    for (idle_slots, wait) in [(0, 100), (100, 3)] {
        let mut rig = spent_road(20, false);
        rig.stall(idle_slots);
        rig.recreate(&road());
        rig.recreate(&road());
        rig.restart();
        assert_eq!(wait_for_airtime(&mut rig), wait);
    }

    let mut rig = Rig::new(&farm(0.1, 100));
    rig.run(21);
    rig.recreate(&farm(0.1, 100));
    rig.run(20);
    assert_eq!(rig.starts(), [10, 20]);
}

#[test]
fn a_job_that_only_the_duty_cycle_keeps_out_is_told_so() {
    let mut rig = spent_road(20, false);
    rig.send(Command::PutJob(job("next", 1.0, &[("west", 30..50, 10)])));
    let diagnosis =
        rig.schedule.jobs().unwrap().diagnose("next", rig.schedule.commitments()).unwrap();
    assert_eq!(Vec::from_iter(diagnosis.out_of_airtime), ["west"]);
}
