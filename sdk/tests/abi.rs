//! The JSON that crosses the boundary. A plugin that was built against it must keep working.

use slotd_sdk::abi::{Entry, Session};
use slotd_sdk::broadcast::{Broadcast, Draft, Page};
use slotd_sdk::{About, Call, Decline, Params, Strategy};

/// Sends the last sensor's page in the first open slot.
struct Last;

impl Strategy for Last {
    type Kind = Broadcast;

    fn about() -> About {
        About::new("last", "")
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self)
    }

    fn draft(&mut self, call: &Call<Broadcast>) -> Result<Draft, Decline> {
        let last = call.live.problem().sensor_indices().last().expect("a sensor");
        Ok(vec![Page::new(last, call.from)])
    }
}

const SENSOR: &str = r#"{"id": "a", "popularity": 1, "listen_cost": 0, "reboot_cost": 0,
    "page_slots": 1, "wake": "scheduled", "field_of_a_later_host": true}"#;
const STATE: &str = r#"{"waiting_since": 0, "resting_since": 0, "rest": "listen"}"#;
const EMPTY: &str = r#"{"problem": {"channels": 1, "sensors": []}, "states": [], "draft": [],
    "limits": {"slip": 0, "max_sleep": 0}, "channels": [{"free_from": 0, "hurried": false}]}"#;

#[test]
fn a_plugin_mirrors_changes_passes_over_new_fields_and_asks_for_a_snapshot_at_a_new_change() {
    let mut session = Session::new(vec![Entry::of::<Last>()]);
    let mut ask = |request: &str| String::from_utf8(session.answer(request.as_bytes())).unwrap();
    assert_eq!(
        ask(r#"{"start": {"kind": "broadcast", "name": "last", "params": {}}}"#),
        r#"{"answer":null}"#
    );
    let mut draft = |snapshot: &str, changes: &str| {
        let terms = r#""from": 7, "until": 9, "budget": {"steps": 1}, "seed": 0"#;
        ask(&format!(r#"{{"draft": {{"snapshot": {snapshot}, "changes": [{changes}], {terms}}}}}"#))
    };
    assert_eq!(draft(EMPTY, ""), r#"{"failed":"it panicked: a sensor"}"#);
    let joined = format!(r#"{{"put": [0, {SENSOR}, {STATE}]}}"#);
    let page = r#"{"answer":{"draft":[{"sensor":0,"channel":0,"start":7,"next":null}],"can_improve":false}}"#;
    assert_eq!(draft("null", &joined), page);
    assert_eq!(draft("null", r#"{"change_of_a_later_host": 1}"#), r#""needs_snapshot""#);
    assert_eq!(draft(EMPTY, &joined), page);
}
