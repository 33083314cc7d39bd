//! What the two most general strategies support.

use slotd_sdk::Feature;

/// Every feature that a patrol can have.
pub const FEATURES: [Feature; 6] = [
    Feature::CAMERAS,
    Feature::SEES,
    Feature::MOVE_COSTS,
    Feature::MAX_GAP,
    Feature::BLACKOUTS,
    Feature::PINS,
];
