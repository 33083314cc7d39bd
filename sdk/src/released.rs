//! Released names that have a plainer successor. Each stays, so that older plugins keep building.

use crate::patrol::Camera;
use crate::{CycleLengths, Duty, Slot, Span};

/// The released name of [`CycleLengths`].
#[deprecated(note = "use `CycleLengths`")]
pub type Lengths = CycleLengths;

impl Camera {
    /// The released name of [`Camera::earliest_move_start`].
    #[deprecated(note = "use `earliest_move_start`")]
    pub fn sets_off(&self, from: Slot, delay: u64) -> Slot {
        self.earliest_move_start(from, delay)
    }
}

impl Duty {
    /// The released name of [`Duty::slots_with_silence`].
    #[deprecated(note = "use `slots_with_silence`")]
    pub fn paced(&self, page_slots: u64, longest: u64) -> u64 {
        self.slots_with_silence(page_slots, longest)
    }
}

impl Span {
    /// The released name of [`Span::extended_to_slot_0`].
    #[deprecated(note = "use `extended_to_slot_0`")]
    pub fn as_from_slot_0(self) -> impl Iterator<Item = Self> {
        self.extended_to_slot_0()
    }

    /// The released name of [`Span::overlaps`].
    #[deprecated(note = "use `overlaps`")]
    pub fn meets(&self, other: &Self) -> bool {
        self.overlaps(other)
    }

    /// The released name of [`Span::row_positions`].
    #[deprecated(note = "use `row_positions`")]
    pub fn places(self, length: usize, repeats: bool) -> impl Iterator<Item = usize> {
        self.row_positions(length, repeats)
    }
}
