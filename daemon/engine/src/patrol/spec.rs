//! A patrol problem as a user writes it.

use jiff::Timestamp;
use jiff::civil::Time;
use serde::{Deserialize, Serialize};
use slotd_sdk::Slot;

use crate::availability::Blackout;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Problem {
    /// The length of a plan that does not repeat. A running schedule has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub horizon: Option<u64>,
    /// The zone of the local times in the sites' `importance`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_zone: Option<String>,
    pub sites: Vec<Site>,
    pub cameras: Vec<Camera>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Site {
    pub id: String,
    #[serde(default)]
    pub fixed_cost: f64,
    pub staleness_cost: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_gap: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pan_deg: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tilt_deg: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub importance: Vec<Importance>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub boost: Option<Boost>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pins: Vec<Pin>,
}

/// A camera, given by either `delays` or `mount`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Camera {
    pub id: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub delays: Vec<Vec<u64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mount: Option<Mount>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub move_costs: Option<Vec<Vec<f64>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sees: Option<Vec<String>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub blackouts: Vec<Blackout>,
}

/// How a camera turns. Pan and tilt move at the same time.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mount {
    pub pan_deg_per_s: f64,
    /// If absent, the camera tilts as fast as it pans.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tilt_deg_per_s: Option<f64>,
    /// The time that the picture needs after any move.
    #[serde(default)]
    pub settle_s: f64,
    /// The end stops in degrees. Without them, the camera wraps at 360° and takes the shorter way round.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pan_stops: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tilt_stops: Option<[f64; 2]>,
}

/// From this local time until the next entry's, the staleness cost is `factor` times the site's own.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Importance {
    pub from: Time,
    pub factor: f64,
}

/// Until it expires, both costs are `factor` times what they would be.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Boost {
    pub factor: f64,
    pub until: Timestamp,
}

/// Slots in which a camera must look at the site. They are counted as a blackout's are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pin {
    /// It may be empty when there is one camera.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub camera: String,
    pub start: Slot,
    pub end: Slot,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub every: Option<u64>,
}
