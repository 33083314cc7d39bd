//! The lengths that a repeating plan can have, given its blackouts and pins.

use crate::decline::Decline;
use crate::span::Span;
use crate::units::{LONGEST_CYCLE, gcd};

/// The cycle lengths that suit some spans.
///
/// A cycle that is a multiple of a span's period meets that span in the same slots on each lap, and
/// so sets no more slots aside than it must. It must also be long enough to hold the spans that
/// come only once.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CycleLengths {
    /// No length is below this.
    pub least: u64,
    /// Each length is a multiple of this.
    pub step: u64,
}

impl CycleLengths {
    /// The lengths that suit all of these spans.
    pub fn of(spans: impl Iterator<Item = Span>) -> Self {
        let mut least = 1;
        let mut step = 1;
        for span in spans {
            match span.every {
                Some(every) => step = (step / gcd(step, every)).saturating_mul(every),
                None => least = span.end.0.max(least),
            }
        }
        Self { least, step }
    }

    /// As [`at_least`](Self::at_least), but declines a length above [`LONGEST_CYCLE`].
    pub fn checked(self, slots: u64) -> Result<u64, Decline> {
        let length = self.at_least(slots);
        if length > LONGEST_CYCLE {
            return Err(Decline::new(format!(
                "its blackouts and pins need a cycle of over {LONGEST_CYCLE} slots; \
                 leave out those that come later"
            )));
        }
        Ok(length)
    }

    /// The shortest suitable length that has at least `slots` slots.
    pub fn at_least(self, slots: u64) -> u64 {
        slots.max(self.least).div_ceil(self.step).saturating_mul(self.step)
    }
}
