//! A range of numbers that a generator draws from, or spreads over its items.

use fastrand::Rng;

/// The numbers from `first` to `last`. It may rise or fall.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub first: f64,
    pub last: f64,
}

impl Interval {
    pub const fn new(first: f64, last: f64) -> Self {
        Self { first, last }
    }

    /// The interval that holds just one number.
    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// The number at this share of the way from the first to the last.
    pub(crate) fn interpolate(self, share: f64) -> f64 {
        self.first + (self.last - self.first) * share
    }

    /// Draws a number, uniformly.
    pub(crate) fn draw(self, random: &mut Rng) -> f64 {
        self.interpolate(random.f64())
    }
}
