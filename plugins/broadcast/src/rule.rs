//! What a slot-by-slot rule must offer to be run in a live schedule.

use slotd_sdk::broadcast::SensorIx;
use slotd_sdk::{Feature, Slot};

use crate::tournament::Tournament;

/// Every feature that a broadcast can have. A rule that can choose any awake sensor supports them
/// all, because its projection keeps to the constraints.
pub const FEATURES: [Feature; 6] = [
    Feature::CHANNELS,
    Feature::PAGE_SLOTS,
    Feature::MAX_GAP,
    Feature::DUTY_CYCLE,
    Feature::BLACKOUTS,
    Feature::PINS,
];

/// A rule that names one sensor at a time. It is asked about slots in rising order.
pub trait Rule {
    /// Chooses whose page to send in a free slot, or leaves the slot silent.
    fn choose(&mut self, slot: Slot) -> Option<SensorIx>;

    /// Records a page, whether or not the rule chose it. `slot` is the page's last.
    fn sent(&mut self, sensor: SensorIx, slot: Slot);

    /// The scores of the sensors that it may choose. One with a promise is out until it is `sent`.
    fn awake(&mut self) -> &mut Tournament;
}
