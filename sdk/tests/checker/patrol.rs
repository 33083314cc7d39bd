//! The checkers for patrol plans and drafts.

use slotd_sdk::patrol::*;
use slotd_sdk::{Kind, Slot, Violation};

use crate::{assert_close, rows};

/// Two sites that are two empty slots apart.
fn two_sites() -> Problem {
    let sites = vec![Site::new("A", 8.0, 1.0), Site::new("B", 2.0, 2.0)];
    Problem::new(sites, vec![Camera::new("one", vec![vec![0, 2], vec![2, 0]])])
}

fn value(problem: &Problem, plan: &[&str]) -> Result<f64, Vec<Violation>> {
    Patrol::value(problem, &rows(SiteIx, plan))
}

fn too_fast(site: &str, slot: u64, earliest: u64) -> Violation {
    Violation::MoveTooFast {
        camera: "one".into(),
        site: site.into(),
        slot: Slot(slot),
        earliest: Slot(earliest),
    }
}

#[test]
fn the_best_cycle_of_two_sites_has_its_known_cost() {
    assert_close(value(&two_sites(), &["AA..BBB.."]).unwrap(), 46.0 / 3.0);
}

#[test]
fn the_move_from_the_end_to_the_start_counts_only_without_a_horizon() {
    let mut problem = two_sites();
    assert_eq!(value(&problem, &["A..B."]), Err(vec![too_fast("A", 5, 6)]));
    problem.horizon = Some(5);
    // A waits 1 to 4 slots; B waits 1 to 3 slots, and then 1.
    assert_close(value(&problem, &["A..B."]).unwrap(), (32.0 + 10.0 + 8.0 + 14.0) / 5.0);
    assert_eq!(
        value(&problem, &["A"]),
        Err(vec![Violation::RowLength { row: 0, found: 1, horizon: 5 }])
    );
}

#[test]
fn only_a_site_that_never_goes_stale_may_be_left_out() {
    let mut problem = two_sites();
    assert_eq!(value(&problem, &["A"]), Err(vec![Violation::NeverServed { item: "B".into() }]));
    problem.sites[1].staleness_cost = 0.0;
    assert_eq!(value(&problem, &["A"]), Ok(2.0));
    problem.horizon = Some(3);
    problem.sites[1].max_gap = Some(3);
    assert_eq!(
        value(&problem, &["AAA"]),
        Err(vec![Violation::GapTooLong { item: "B".into(), gap: 4, max_gap: 3 }])
    );
}

#[test]
fn cameras_share_the_sites_within_their_sight_lines_and_pay_for_moves() {
    let mut problem = two_sites();
    let mut fixed = Camera::new("two", problem.cameras[0].delays.clone());
    fixed.sees = Some(vec![SiteIx(0)]);
    problem.cameras.push(fixed);
    problem.cameras[0].move_costs = Some(vec![vec![0.0, 5.0], vec![7.0, 0.0]]);
    assert_close(value(&problem, &["A..B..", "A"]).unwrap(), (12.0 + 10.0 + 30.0) / 6.0);
    let unseen = Violation::OutOfSight { camera: "two".into(), site: "B".into() };
    assert_eq!(value(&problem, &["A", "BB"]), Err(vec![unseen]));
}

#[test]
fn a_draft_starts_from_where_the_camera_is() {
    let look = |site, slot| Look::new(CameraIx(0), SiteIx(site), Slot(slot));
    let mut state = State::new(&two_sites());
    state.look(&look(0, 9));
    let mut live = Live::new(two_sites(), state);
    let mut check = |draft: &[Look]| Patrol::check(&mut live, &draft.to_vec(), Slot(10)..Slot(20));
    assert_eq!(check(&[look(1, 12), look(0, 15)]), Ok(()));
    assert_eq!(check(&[look(1, 11)]), Err(too_fast("B", 11, 12)));
    assert_eq!(check(&[]), Err(Violation::NoLooks { from: Slot(10), until: Slot(20) }));
    for closed in [9, 1000] {
        assert_eq!(
            check(&[look(0, closed)]),
            Err(Violation::NotOpen { item: "A".into(), slot: Slot(closed) })
        );
    }
}
