//! The broadcast fallback's promises to sleepers, in a running schedule.

use slotd_engine::broadcast::{self, Sensor};
use slotd_engine::{Order, Problem, Settings};
use slotd_sdk::broadcast::{Rest, Wake};
use slotd_testkit::sleeper;

use crate::bundled::Rig;

fn rig(sensors: Vec<Sensor>, settings: Settings) -> Rig {
    Rig::with(
        Problem::Broadcast(broadcast::Problem { sensors, ..Default::default() }),
        settings,
        false,
    )
}

#[test]
fn its_sequence_is_the_same_with_promises_restarts_and_swaps() {
    let field = |wake| {
        (1..=6).map(|n| Sensor { wake, ..sleeper(&n.to_string(), f64::from(n * n)) }).collect()
    };
    let mut undisturbed = rig(field(Wake::OnDemand), Settings::default());
    undisturbed.run(300);
    let mut disturbed = rig(field(Wake::Scheduled), Settings::default());
    for _ in 0..10 {
        disturbed.run(13);
        disturbed.restart();
        disturbed.run(17);
        disturbed.swap("greedy", &[]);
    }
    assert_eq!(disturbed.letters(), undisturbed.letters());
}

#[test]
fn max_sleep_caps_a_promise_and_the_page_still_comes() {
    let settings = Settings { max_sleep: 9, ..Settings::default() };
    let mut rig = rig(vec![sleeper("A", 1.0), sleeper("R", 1e-4)], settings);
    rig.run(130);
    let mut promises = Vec::new();
    for commitment in rig.committed() {
        if let Order::Page(page) = commitment.order
            && let ("R", Rest::Sleep(promise)) = (page.sensor.as_str(), page.rest)
        {
            promises.push((commitment.start.0, promise.wake.0));
        }
    }
    assert_eq!(promises[..3], [(100, 110), (110, 120), (120, 130)]);
}
