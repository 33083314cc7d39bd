use slotd_engine::StarvationDetector;
use slotd_sdk::KindName;

use crate::bundled::{self, Rig};

/// Costs so uneven that an item's fair turn comes very seldom.
const UNEVEN: [(KindName, &str); 2] = [
    (
        KindName::Broadcast,
        "kind = 'broadcast'
        sensors = [{ id = 'A', popularity = 500 }, { id = 'B', popularity = 1, listen_cost = 1 },
                   { id = 'C', popularity = 40, listen_cost = 9000, reboot_cost = 1e6 }]",
    ),
    (
        KindName::Patrol,
        "kind = 'patrol'
        sites = [{ id = 'A', fixed_cost = 60, staleness_cost = 9 }, { id = 'B', staleness_cost = 0.5 },
                 { id = 'C', staleness_cost = 0 }, { id = 'D', staleness_cost = 9 }]
        cameras = [{ id = 'c', delays = [[0, 4, 1, 0], [4, 0, 1, 4], [1, 1, 0, 1], [0, 4, 1, 0]] }]",
    ),
];

#[test]
fn no_bundled_strategy_is_taken_for_one_that_starves_however_uneven_the_costs_or_long_a_stall() {
    for (kind, field) in UNEVEN {
        for name in bundled::names(kind).into_iter().filter(|name| name != "exact") {
            let mut rig = Rig::new(field);
            let mut detector = StarvationDetector::default();
            rig.swap(&name, &[]);
            for round in 0..400 {
                rig.stall(if round == 50 { 1_000_000 } else { 2 });
                rig.run(8);
                assert_eq!(detector.check(&rig.schedule), Ok(()), "{name}");
            }
        }
    }
}
