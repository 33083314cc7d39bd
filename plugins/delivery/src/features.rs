//! What the two most general strategies support.

use slotd_sdk::Feature;

/// Every feature that a delivery can have.
pub const FEATURES: [Feature; 3] = [Feature::DUTY_CYCLE, Feature::PINS, Feature::RECEIVER];
