//! The checkers for delivery plans and drafts.

use slotd_sdk::delivery::*;
use slotd_sdk::{Kind, Slot, Violation};

const FAR: usize = 0;
const NEAR: usize = 1;

/// Two access points 100 m apart, and jobs of 5 slots that fit either in slots 2 to 20.
fn problem() -> Problem {
    let mut network = Network::default();
    network.interference = Interference::Disk;
    network.access_points =
        vec![AccessPoint::new("west", 0.0, 0.0), AccessPoint::new("east", 60.0, 80.0)];
    network.modes = vec![Mode::new("far", 60.0), Mode::new("near", 40.0)];
    let mut windows = Vec::new();
    for ap in [0, 1] {
        for mode in [FAR, NEAR] {
            windows.push(Window::new(ApIx(ap), ModeIx(mode), Slot(2)..Slot(20), 5));
        }
    }
    let jobs = vec![Job::new("a", 1.5, windows.clone()), Job::new("b", 2.0, windows)];
    Problem::new(network, jobs)
}

fn serve(job: usize, ap: usize, mode: usize, start: u64) -> Assignment {
    Assignment::new(JobIx(job), ApIx(ap), ModeIx(mode), Slot(start)..Slot(start + 5))
}

fn value(problem: &Problem, assignments: &[Assignment]) -> Result<f64, Vec<Violation>> {
    Delivery::value(problem, &Plan { assignments: assignments.into() })
}

fn overlap(job: &str, other: &str) -> Violation {
    Violation::Overlap { job: job.into(), other: other.into(), ap: "west".into() }
}

#[test]
fn downloads_may_touch_but_not_overlap_on_one_access_point() {
    assert_eq!(value(&problem(), &[serve(0, 0, FAR, 7), serve(1, 0, FAR, 2)]), Ok(3.5));
    assert_eq!(
        value(&problem(), &[serve(0, 0, FAR, 6), serve(1, 0, NEAR, 2)]),
        Err(vec![overlap("b", "a")])
    );
}

#[test]
fn access_points_interfere_only_when_closer_than_the_sum_of_their_ranges() {
    let mut problem = problem();
    assert_eq!(value(&problem, &[serve(0, 0, FAR, 2), serve(1, 1, NEAR, 2)]), Ok(3.5));
    let both_far = [serve(0, 0, FAR, 2), serve(1, 1, FAR, 6)];
    assert!(matches!(
        value(&problem, &both_far).unwrap_err()[..],
        [Violation::Interference { .. }]
    ));
    problem.network.interference = Interference::None;
    assert_eq!(value(&problem, &both_far), Ok(3.5));
}

#[test]
fn a_job_is_served_once_inside_a_window_and_for_its_length() {
    let mut short = serve(0, 0, FAR, 2);
    short.end = Slot(6);
    for outside in [serve(0, 0, FAR, 1), serve(0, 0, FAR, 16), serve(0, 9, FAR, 2), short] {
        assert!(matches!(
            value(&problem(), &[outside]).unwrap_err()[..],
            [Violation::OutsideWindows { .. }]
        ));
    }
    let twice = [serve(0, 0, FAR, 2), serve(0, 0, FAR, 15)];
    assert_eq!(value(&problem(), &twice), Err(vec![Violation::ServedTwice { job: "a".into() }]));
}

#[test]
fn online_a_job_cannot_start_before_it_arrives() {
    let mut problem = problem();
    problem.jobs[0].arrival = Slot(3);
    let early =
        |start| early_starts(&problem, &Plan { assignments: vec![serve(0, 0, FAR, start)] }).len();
    assert_eq!(early(2), 1);
    assert_eq!(early(3), 0);
}

#[test]
fn a_draft_is_checked_against_what_it_leaves_in_place_and_cannot_touch_a_commitment() {
    let problem = problem();
    let mut live = Live::new(problem.network);
    let draft = |placed: &[Assignment], dropped: &[usize]| {
        let mut draft = Draft::default();
        draft.placed = placed.into();
        draft.dropped = dropped.iter().copied().map(JobIx).collect();
        draft
    };
    for (index, job) in problem.jobs.into_iter().enumerate() {
        Delivery::apply(&mut live, &Change::Put(JobIx(index), job));
    }
    Delivery::apply(&mut live, &Change::Drafted(draft(&[serve(0, 0, FAR, 5)], &[])));
    let check = |live: &mut Live, draft| Delivery::check(live, &draft, Slot(4)..Slot::NEVER);
    let rival = [serve(1, 0, FAR, 6)];
    assert_eq!(check(&mut live, draft(&rival, &[0])), Ok(()));
    assert_eq!(check(&mut live, draft(&rival, &[])), Err(overlap("b", "a")));
    let closed = Violation::NotOpen { item: "b".into(), slot: Slot(3) };
    assert_eq!(check(&mut live, draft(&[serve(1, 1, NEAR, 3)], &[])), Err(closed));

    Delivery::apply(&mut live, &Change::Committed(serve(0, 0, FAR, 5)));
    assert!(matches!(check(&mut live, draft(&rival, &[0])), Err(Violation::Unknown { .. })));
    assert!(matches!(check(&mut live, draft(&rival, &[])), Err(Violation::Overlap { .. })));
}
