//! A page whose promise was missed still comes on the channel where its sensor listens.

use std::collections::HashMap;

use serde_json::json;
use slotd_engine::{EventKind, Order};
use slotd_sdk::broadcast::Rest;

use crate::bundled::Rig;

#[test]
fn a_late_page_comes_on_its_wake_channel_through_stalls_restarts_and_blackouts() {
    let sensor = |number: u32| {
        let popularity = 0.1 + f64::from(number) / 20.0;
        json!({ "id": number.to_string(), "popularity": popularity, "listen_cost": 5, "reboot_cost": 2 })
    };
    for strategy in ["greedy", "optimize"] {
        let sensors: Vec<_> = (0..20).map(sensor).collect();
        let mut farm = json!({ "kind": "broadcast", "channels": 3, "sensors": sensors });
        let mut rig = Rig::new(&farm.to_string());
        rig.swap(strategy, &[]);
        for resume in [Rig::settle, Rig::restart, Rig::reboot] {
            rig.run(30);
            // The second stall also takes the slots that were held after the first.
            for _ in 0..2 {
                rig.stall(9);
                resume(&mut rig);
            }
        }
        rig.run(30);
        let start = rig.status().committed_until;
        let blackouts = json!([{ "start": start, "end": start + 20 }]);
        farm["channel_limits"] = json!([{ "channel": 1, "blackouts": blackouts }]);
        rig.apply(&farm.to_string());
        rig.run(60);

        let mut wake_channels = HashMap::new();
        let mut waiting = Vec::new();
        let mut late_pages = 0;
        for event in rig.event_kinds() {
            if let EventKind::PromiseMissed { sensor, .. } = event {
                assert!(!waiting.contains(&sensor), "one promise was missed twice");
                waiting.push(sensor);
                late_pages += 1;
            }
            let EventKind::Committed(made) = event else { continue };
            let Order::Page(page) = &made.order else { continue };
            let listens_on = wake_channels.remove(&page.sensor);
            assert!(listens_on.is_none_or(|channel| channel == page.channel), "{made:?}");
            waiting.retain(|&sensor| *sensor != page.sensor);
            if let Rest::Sleep(promise) = page.rest {
                wake_channels.insert(&page.sensor, promise.channel);
            }
        }
        assert!(late_pages > 20 && waiting.is_empty(), "{strategy}: {late_pages}, {waiting:?}");
    }
}
