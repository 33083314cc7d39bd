//! The access points, their modes, and how they interfere.

use serde::{Deserialize, Serialize};

use crate::units::index;
use crate::{Duty, Feature};

index! {
    /// An access point's index in [`Network::access_points`].
    ApIx
}

index! {
    /// A mode's index in [`Network::modes`].
    ModeIx
}

/// The access points and the ways in which they can transmit.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Network {
    /// When different access points clash.
    pub interference: Interference,
    /// The access points, each of which serves one job at a time.
    pub access_points: Vec<AccessPoint>,
    /// The rates and powers at which any access point can transmit.
    pub modes: Vec<Mode>,
    /// The silent slots at the end of each download. Windows and assignments include them.
    #[serde(default)]
    pub guard_slots: u64,
}

impl Network {
    /// The features that a strategy needs for this network.
    pub fn features(&self) -> Vec<Feature> {
        Feature::used([
            (Feature::RECEIVER, self.interference == Interference::Receiver),
            (Feature::DUTY_CYCLE, self.access_points.iter().any(|ap| ap.duty.is_some())),
        ])
    }
}

/// When transmissions from different access points clash.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Interference {
    /// Never.
    #[default]
    None,
    /// When the access points are closer than the sum of their modes' ranges.
    Disk,
    /// As with `Disk`, but only while the client of one is within range of the other.
    Receiver,
}

/// A fixed radio.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AccessPoint {
    /// Its name.
    pub id: String,
    /// Metres east.
    pub x_m: f64,
    /// Metres north.
    pub y_m: f64,
    /// The cap on its time on air.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub duty: Option<Duty>,
}

impl AccessPoint {
    /// An access point at this position.
    pub fn new(id: impl Into<String>, x_m: f64, y_m: f64) -> Self {
        Self { id: id.into(), x_m, y_m, duty: None }
    }
}

/// A rate and a power.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mode {
    /// Its name.
    pub id: String,
    /// C: the data rate, if it is known.
    pub rate_mbps: Option<f64>,
    /// P: the transmit power relative to noise, if it is known.
    pub power: Option<f64>,
    /// How far it is heard, and how far it interferes.
    pub range_m: f64,
}

impl Mode {
    /// A mode of unknown rate and power.
    pub fn new(id: impl Into<String>, range_m: f64) -> Self {
        Self { id: id.into(), rate_mbps: None, power: None, range_m }
    }
}
