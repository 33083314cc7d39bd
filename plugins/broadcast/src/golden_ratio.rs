//! `golden-ratio`: lay the sensors' shares end to end on a circle of length 1, and step round it by
//! (√5 − 1)/2 in each slot. The sensor whose share the step lands in is sent.
//!
//! Each sensor gets exactly its share in the long run, and no slot is silent. By the three-distance
//! theorem its gaps have few different lengths. A slot takes O(log n) time for n sensors.

use slotd_sdk::broadcast::{Broadcast, Draft, SensorIx};
use slotd_sdk::{About, Call, Decline, Params, Slot, Strategy};

use crate::lookahead::Lookahead;
use crate::timetable::{Owners, Timetable};
use crate::weighted_wait::WeightedWait;
use crate::weights::Weights;

/// (√5 − 1)/2 in units of 2⁻⁶⁴, so that a late slot is as exact as an early one.
const STEP: u64 = 0x9e37_79b9_7f4a_7c15;

pub struct GoldenRatio {
    weights: Weights,
    lookahead: Lookahead<Timetable<Circle, WeightedWait>>,
}

impl GoldenRatio {
    pub(crate) fn with(weights: Weights) -> Self {
        Self { weights, lookahead: Lookahead::default() }
    }
}

impl Strategy for GoldenRatio {
    type Kind = Broadcast;

    fn about() -> About {
        About::new("golden-ratio", "Spreads each sensor's share of the slots by the golden ratio")
            .param(Weights::param())
    }

    fn new(params: &Params) -> Result<Self, Decline> {
        Weights::new(params).map(Self::with)
    }

    fn draft(&mut self, call: &Call<Broadcast>) -> Result<Draft, Decline> {
        self.lookahead.draft(call, || {
            let weights = self.weights.of(call.live.problem())?;
            let circle = Circle::new(&weights);
            Ok(Timetable::new(Some(circle), WeightedWait::new(call.live, weights)))
        })
    }
}

struct Circle {
    /// Where each share ends, before they are scaled to add up to 1.
    ends: Vec<f64>,
}

impl Circle {
    fn new(weights: &[f64]) -> Self {
        let mut ends = Vec::new();
        let mut end = 0.0;
        for weight in weights {
            end += weight;
            ends.push(end);
        }
        Self { ends }
    }
}

impl Owners for Circle {
    fn owner(&self, slot: Slot) -> Option<SensorIx> {
        let (whole, others) = self.ends.split_last()?;
        let point = (slot + 1).0.wrapping_mul(STEP) as f64 / u64::MAX as f64 * whole;
        Some(SensorIx(others.partition_point(|&end| end <= point)))
    }
}
