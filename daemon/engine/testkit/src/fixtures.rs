//! Problems and items that many tests start from.

use std::ops::Range;

use serde_json::{Map, Value, from_value};
use slotd_engine::Problem;
use slotd_engine::broadcast::Sensor;
use slotd_engine::delivery::{Job, Window};
use slotd_sdk::Slot;

/// Reads a problem from JSON or TOML.
pub fn problem(text: &str) -> Problem {
    let mut fields: Map<String, Value> = if text.starts_with('{') {
        serde_json::from_str(text).unwrap()
    } else {
        toml::from_str(text).unwrap()
    };
    let kind = fields.remove("kind").unwrap();
    match kind.as_str() {
        Some("broadcast") => Problem::Broadcast(from_value(fields.into()).unwrap()),
        Some("patrol") => Problem::Patrol(from_value(fields.into()).unwrap()),
        Some("delivery") => Problem::Delivery(from_value(fields.into()).unwrap()),
        _ => panic!("{kind} is no kind"),
    }
}

/// A sensor that sleeps through any gap.
pub fn sleeper(id: &str, popularity: f64) -> Sensor {
    Sensor { id: id.into(), popularity, listen_cost: 1.0, reboot_cost: 0.5, ..Sensor::default() }
}

/// Two access points that are too far apart to interfere, and no jobs.
pub const ROAD: &str = "kind = 'delivery'
interference = 'disk'
origin = { lat = 0, lon = 0 }
access_points = [{ id = 'west', x = 0, y = 0 }, { id = 'east', x = 1000, y = 0 }]
modes = [{ id = 'm', rate = 2, power = 100, range = 50 }]";

/// A job for [`ROAD`]. Each window is an access point, its slots, and the length of the download.
pub fn job(id: &str, weight: f64, windows: &[(&str, Range<u64>, u64)]) -> Job {
    let window = |(ap, slots, length): &(&str, Range<u64>, u64)| Window {
        ap: (*ap).into(),
        mode: "m".into(),
        release: Slot(slots.start),
        deadline: Slot(slots.end),
        length: *length,
    };
    Job {
        id: id.into(),
        weight: Some(weight),
        windows: windows.iter().map(window).collect(),
        ..Job::default()
    }
}
