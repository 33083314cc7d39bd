//! What the engine does with a strategy's bad replies.

use slotd_engine::{Cause, StarvationDetector};
use slotd_testkit::DRAFT;

use crate::stand_in::Rig;

const EVEN: &str =
    "kind = 'broadcast'\nsensors = [{ id = 'A', popularity = 1 }, { id = 'B', popularity = 1 }]";

#[test]
fn valid_drafts_that_never_serve_a_sensor_are_a_fault_that_names_it() {
    let mut rig = Rig::new(EVEN);
    let mut detector = StarvationDetector::default();
    let fault = (0..200).find_map(|_| {
        rig.schedule.request(DRAFT);
        let start = rig.status().committed_until;
        let page = format!(
            r#"{{"answer": {{"draft": [{{"sensor": 0, "channel": 0, "start": {start}}}]}}}}"#
        );
        rig.schedule.accept(page.as_bytes()).unwrap();
        rig.stall(1);
        rig.schedule.advance(rig.now);
        detector.check(&rig.schedule).err()
    });
    let fault = fault.unwrap();
    assert!(
        fault.cause == Cause::Starving && fault.detail.starts_with("\"B\" has had no turn"),
        "{fault}"
    );
}

#[test]
fn a_reply_that_breaks_a_rule_or_is_no_draft_is_a_fault_and_commits_nothing() {
    let page = |sensor, slot| format!(r#"{{"sensor": {sensor}, "channel": 0, "start": {slot}}}"#);
    let draft = |pages: &[String]| format!(r#"{{"answer": {{"draft": [{}]}}}}"#, pages.join(","));
    for (reply, why) in [
        (draft(&[page(0, 0)]), "the slot is committed"),
        (draft(&[page(0, 3), page(1, 3)]), "two pages share a slot"),
        (draft(&[page(7, 3)]), "there is no such sensor"),
        ("{".into(), "it is not JSON"),
    ] {
        let mut rig = Rig::new(EVEN);
        let before = rig.status().totals.committed;
        rig.schedule.request(DRAFT);
        let fault = rig.schedule.accept(reply.as_bytes()).expect_err(why);
        assert_eq!((fault.cause, rig.status().totals.committed), (Cause::Invalid, before), "{why}");
    }
}
