//! Stalls, restarts, backups, and clocks that step or drift.

use std::time::Duration;

use slotd_engine::delivery::Job;
use slotd_engine::{Command, CommitmentId, DraftOptions, EventKind, Settings, Utc};
use slotd_sdk::Slot;
use slotd_testkit::{DRAFT, ROAD, SLOT, job, problem};

use crate::stand_in::Rig;

const SLEEPERS: &str = "kind = 'broadcast'
sensors = [{ id = 'A', popularity = 1, listen_cost = 1 }, { id = 'B', popularity = 1, listen_cost = 1 }]";

const TOWER: &str = include_str!("../../../../config/fields/tower.toml");

const HOUR: Duration = Duration::from_hours(1);

#[test]
fn a_stall_within_the_lead_misses_nothing() {
    let mut rig = Rig::new(SLEEPERS);
    rig.stall(3);
    rig.settle();
    assert_eq!((rig.letters().as_str(), rig.status().totals.missed_slots), ("ABABAB", 0));
}

#[test]
fn slots_that_pass_in_a_stall_or_a_restart_are_counted_and_skipped() {
    for resume in [Rig::settle, Rig::restart] {
        let mut rig = Rig::new(SLEEPERS);
        rig.stall(10);
        resume(&mut rig);
        assert_eq!(rig.letters(), "ABA.......BAB");
        let told = |what: EventKind| rig.event_kinds().any(|happened| *happened == what);
        assert!(told(EventKind::SlotsMissed { first: Slot(3), count: 7 }));
        assert!(told(EventKind::PromiseMissed {
            sensor: "B".into(),
            wake: Slot(3),
            reason: "it fell in missed slots"
        }));
    }
}

#[test]
fn a_page_that_is_overdue_after_a_stall_does_not_push_out_a_promise_with_less_slip() {
    let mut rig = Rig::new(SLEEPERS);
    rig.schedule.configure(Settings { slip: 0, ..Settings::default() });
    rig.settle();
    // A is promised slot 4 with a slip of 2, and B slot 5 with none.
    rig.run(1);
    rig.stall(4);
    rig.settle();
    assert_eq!(&rig.letters()[..6], "ABAB.B");
}

#[test]
fn a_clock_that_is_ahead_after_a_reboot_sends_no_burst() {
    let mut rig = Rig::new(SLEEPERS);
    rig.now.utc = rig.now.utc + 24 * 365 * HOUR;
    rig.reboot();
    assert_eq!(rig.committed().len(), 6);
    assert_eq!(rig.committed()[3].start, rig.status().next_slot);
}

#[test]
fn slots_keep_their_pace_when_the_clock_steps_forward() {
    for resume in [Rig::settle, Rig::restart] {
        let mut rig = Rig::new(SLEEPERS);
        rig.run(4);
        rig.now.utc = rig.now.utc + HOUR;
        resume(&mut rig);
        rig.run(3);
        assert_eq!(rig.letters(), "ABABABABAB");
        assert!(rig.event_kinds().any(|what| *what == EventKind::ClockSteppedForward(HOUR)));
        assert_eq!(rig.status().clock.begins(rig.status().next_slot), rig.now.utc + SLOT);
    }
}

#[test]
fn a_restart_skips_the_time_that_really_passed_whichever_way_the_clock_stepped() {
    for (back, forward) in [(HOUR, Duration::ZERO), (Duration::ZERO, HOUR)] {
        let mut rig = Rig::new(SLEEPERS);
        rig.stall(10);
        rig.now.utc = rig.now.utc - back + forward;
        rig.restart();
        assert_eq!(rig.letters(), "ABA.......BAB");
    }
}

#[test]
fn an_idle_schedule_writes_nothing_and_reuses_no_slot_after_a_restart() {
    let mut rig = Rig::new(ROAD);
    let writes = rig.writes;
    rig.run(500);
    assert_eq!(rig.writes, writes);
    rig.now.utc = rig.now.utc - 200 * SLOT;
    rig.restart();
    assert_eq!(rig.status().next_slot, Slot(500));
}

#[test]
fn a_schedule_that_has_never_had_work_does_not_wait_for_a_clock_that_is_behind_after_a_reboot() {
    let mut rig = Rig::new(ROAD);
    rig.now.utc = rig.now.utc - HOUR;
    rig.reboot();
    rig.run(5);
    assert_eq!(rig.status().next_slot, Slot(5));
}

#[test]
fn an_idle_schedule_shows_no_lower_slot_after_a_reboot_and_writes_once_a_minute_for_that() {
    for back in [Duration::ZERO, 30 * SLOT, 200 * SLOT, HOUR] {
        let mut rig = Rig::new(ROAD);
        let writes = rig.writes;
        let mut shown = Slot(0);
        for _ in 0..590 {
            rig.run(1);
            shown = rig.show_slot();
        }
        assert_eq!(rig.writes, writes + 10);
        rig.now.utc = rig.now.utc - back;
        rig.reboot();
        assert!((shown..shown + 60).contains(&rig.show_slot()), "{back:?}");
        rig.run(60);
        assert!(rig.show_slot() >= Slot(600), "{back:?}");
    }
}

#[test]
fn slots_go_on_rising_at_their_pace_when_the_clock_goes_back() {
    for resume in [Rig::settle, Rig::restart, Rig::reboot] {
        let mut rig = Rig::new(SLEEPERS);
        rig.run(4);
        rig.now.utc = rig.now.utc - HOUR;
        resume(&mut rig);
        rig.run(3);
        assert_eq!(rig.letters(), "ABABABABAB");
        assert!(rig.event_kinds().any(|what| *what == EventKind::ClockSteppedBack(HOUR)));
        assert_eq!(rig.status().clock.begins(rig.status().next_slot), rig.now.utc + SLOT);
    }
}

#[test]
fn a_strategy_that_is_always_slower_than_the_lead_is_given_a_head_start() {
    let mut rig = Rig::new(SLEEPERS);
    let mut skips = 0;
    // Each draft takes 9 slots, and the lead is 3.
    while rig.status().committed_until < rig.status().next_slot + 9 {
        let (_, fork) = rig.schedule.fork();
        rig.schedule.adopt(fork);
        rig.schedule.request(DraftOptions { fresh: true, ..DRAFT });
        rig.stall(9);
        rig.schedule.advance(rig.now);
        skips += 1;
        assert!(skips < 10);
    }
}

#[test]
fn a_late_driver_takes_arrivals_in_their_own_slots() {
    let starts = |late: bool| {
        let mut rig = Rig::new(ROAD);
        for (id, arrival, weight) in [("first", 1, 1.0), ("second", 2, 9.0)] {
            rig.send(Command::PutJob(Job {
                arrival: Slot(arrival),
                ..job(id, weight, &[("west", 0..20, 5)])
            }));
        }
        rig.stall(if late { 2 } else { 0 });
        rig.run(if late { 18 } else { 20 });
        rig.committed().iter().map(|commitment| commitment.start.0).collect::<Vec<_>>()
    };
    assert_eq!([starts(false), starts(true)], [[4, 9], [4, 9]]);
}

#[test]
fn a_download_whose_start_passed_in_a_stall_is_planned_again_and_idle_slots_are_not_missed() {
    let mut rig = Rig::new(ROAD);
    rig.stall(50);
    rig.settle();
    rig.send(Command::PutJob(job("van", 1.0, &[("west", 58..90, 5)])));
    rig.stall(10);
    rig.restart();
    rig.run(1);
    assert_eq!((rig.committed()[0].start, rig.status().totals.missed_slots), (Slot(63), 2));
}

#[test]
fn after_a_stall_or_a_restart_devices_get_their_time_to_report() {
    for resume in [Rig::settle, Rig::restart] {
        let mut rig = Rig::with(problem(ROAD), Settings::default(), true);
        rig.send(Command::PutJob(job("van", 1.0, &[("west", 3..900, 2)])));
        rig.run(1);
        rig.stall(100);
        resume(&mut rig);
        rig.report(CommitmentId(1), true);
        assert_eq!(rig.status().totals.delivered_weight, 1.0);
    }
}

#[test]
fn commitments_that_reach_the_disk_after_their_slot_are_missed_and_not_done() {
    let mut rig = Rig::new(SLEEPERS);
    rig.stall(3);
    // Slots 0 and 1 are over, and slot 2 has just begun.
    rig.schedule.stored(CommitmentId(1)..=CommitmentId(3), rig.now.utc);
    rig.settle();
    let totals = rig.status().totals;
    assert_eq!((totals.missed_slots, totals.missed, totals.done), (2, 2, 0));
}

#[test]
fn a_download_that_ends_on_time_does_not_reopen_the_draft_however_long_the_driver_slept() {
    let mut rig = Rig::new(ROAD);
    rig.send(Command::PutJob(job("first", 1.0, &[("west", 3..23, 20)])));
    rig.send(Command::PutJob(job("second", 1.0, &[("west", 90..99, 5)])));
    rig.run(1);
    rig.stall(30);
    rig.schedule.advance(rig.now);
    assert_eq!((rig.status().totals.done, rig.schedule.wants_draft()), (1, false));
}

/// Sets the clock to 1970, as a board without a battery does when it starts.
fn boot_unset(rig: &mut Rig) -> Duration {
    let lost = rig.now.utc.since(Utc(0));
    rig.now.utc = Utc(0);
    rig.reboot();
    lost
}

#[test]
fn a_station_that_boots_in_1970_goes_on_and_its_fix_skips_only_the_time_that_it_was_off() {
    for hear_of_fix in [Rig::settle, Rig::restart, Rig::reboot] {
        let mut rig = Rig::new(ROAD);
        rig.send(Command::PutJob(job("van", 1.0, &[("west", 50..60, 5)])));
        rig.run(2);
        let start = rig.status().clock.start;
        let lost = boot_unset(&mut rig);
        rig.run(2);
        rig.now.utc = rig.now.utc + lost + 10 * SLOT;
        hear_of_fix(&mut rig);
        assert_eq!((rig.status().clock.start, rig.status().next_slot), (start, Slot(14)));
        rig.run(50);
        assert_eq!(rig.status().totals.delivered_weight, 1.0);
    }
}

#[test]
fn setting_the_clock_after_a_boot_in_1970_cuts_no_sleep_short() {
    let mut rig = Rig::new(SLEEPERS);
    rig.run(2);
    let lost = boot_unset(&mut rig);
    rig.run(2);
    rig.now.utc = rig.now.utc + lost + HOUR;
    rig.run(3);
    assert_eq!(rig.letters(), "ABABABABAB");
}

#[test]
fn a_first_fix_or_a_step_that_takes_back_another_skips_no_slot() {
    for (back, forward) in [(HOUR, HOUR), (Duration::ZERO, 24 * 365 * 56 * HOUR)] {
        let mut rig = Rig::new(SLEEPERS);
        rig.now.utc = rig.now.utc - back;
        rig.run(3);
        rig.now.utc = rig.now.utc + forward;
        rig.run(4);
        assert_eq!(rig.letters(), "ABABABABAB");
        assert!(rig.event_kinds().any(|what| *what == EventKind::ClockSteppedForward(forward)));
        assert_eq!(rig.status().clock.begins(rig.status().next_slot), rig.now.utc + SLOT);
    }
}

#[test]
fn a_suspend_is_time_that_has_passed_even_after_a_step_back() {
    let mut rig = Rig::new(SLEEPERS);
    rig.now.utc = rig.now.utc - HOUR;
    rig.settle();
    rig.stall(3600);
    rig.settle();
    assert_eq!((rig.committed().len(), rig.committed()[3].start), (6, Slot(3600)));
}

#[test]
fn slots_follow_a_clock_that_drifts_either_way_and_none_is_missed_or_repeated() {
    let drift = Duration::from_millis(10);
    for (ahead, behind, slots) in [(drift, Duration::ZERO, 1010), (Duration::ZERO, drift, 990)] {
        let mut rig = Rig::new(SLEEPERS);
        let start = rig.status().clock.start;
        for _ in 0..1000 {
            rig.now.utc = rig.now.utc + ahead - behind;
            rig.run(1);
        }
        assert_eq!((rig.status().clock.start, rig.status().next_slot), (start, Slot(slots)));
        assert_eq!(rig.letters(), "AB".repeat(600)[..slots as usize + 3]);
    }
}

#[test]
fn a_schedule_from_a_backup_gives_out_no_slot_or_id_that_its_original_had() {
    for (field, clock_lost) in
        [(SLEEPERS, Duration::ZERO), (SLEEPERS, HOUR), (TOWER, Duration::ZERO)]
    {
        let mut rig = Rig::new(field);
        rig.run(5);
        let backup = rig.schedule.clone();
        rig.run(20);
        let last = rig.committed().pop().unwrap();
        (rig.schedule, rig.events, rig.now.utc) = (backup, Vec::new(), rig.now.utc - clock_lost);
        rig.schedule.resume_from_backup(20 * SLOT, CommitmentId(1000), rig.now);
        rig.swap_to_fallback();
        rig.run(10);
        let first = &rig.committed()[0];
        assert!(first.id > last.id && (last.end..last.end + 5).contains(&first.start), "{first:?}");
    }
}

#[test]
fn a_schedule_from_a_backup_waits_out_a_download_that_its_original_may_have_begun() {
    let mut rig = Rig::new(ROAD);
    rig.send(Command::PutJob(job("long", 1.0, &[("west", 10..200, 50), ("west", 900..2000, 800)])));
    let backup = rig.schedule.clone();
    rig.run(20);
    let begun = rig.committed().pop().unwrap();
    (rig.schedule, rig.events) = (backup, Vec::new());
    rig.schedule.resume_from_backup(20 * SLOT, CommitmentId(1000), rig.now);
    rig.swap_to_fallback();
    rig.run(100);
    let again = &rig.committed()[0];
    assert!((begun.end..begun.end + 20).contains(&again.start), "{again:?} after {begun:?}");
}

#[test]
fn a_camera_from_a_backup_may_point_away_from_every_site() {
    let mut rig = Rig::new(
        "kind = 'patrol'\ncameras = [{ id = 'dome', mount = { pan_deg_per_s = 90 } }]\n\
         sites = [{ id = 'a', staleness_cost = 1, pan_deg = 0 }]",
    );
    rig.run(5);
    rig.events.clear();
    rig.schedule.resume_from_backup(SLOT, CommitmentId(1000), rig.now);
    rig.swap_to_fallback();
    rig.run(10);
    // Half a turn takes 2 s, and the look's own slot is the last of them.
    let turn = &rig.committed()[0];
    assert_eq!(SLOT * (turn.end.since(turn.start) as u32 + 1), Duration::from_secs(2));
}
