//! `greedy`: send the page with the largest `(1 + w)·q`, where w is the slots that the sensor has
//! waited and q its weight.
//!
//! It serves every sensor, at a rate near its share, and leaves a slot silent only if no page fits. It has no
//! guarantee on cost. A slot takes O(log² n) amortized time for n sensors.

use slotd_sdk::broadcast::{Broadcast, Draft};
use slotd_sdk::{About, Call, Decline, Params, Strategy};

use crate::lookahead::Lookahead;
use crate::rule::FEATURES;
use crate::weighted_wait::WeightedWait;
use crate::weights::Weights;

pub struct Greedy {
    weights: Weights,
    lookahead: Lookahead<WeightedWait>,
}

impl Greedy {
    pub(crate) fn with(weights: Weights) -> Self {
        Self { weights, lookahead: Lookahead::default() }
    }
}

impl Strategy for Greedy {
    type Kind = Broadcast;

    fn about() -> About {
        About::new("greedy", "Sends the page with the largest wait times weight")
            .param(Weights::param())
            .features(FEATURES)
    }

    fn new(params: &Params) -> Result<Self, Decline> {
        Weights::new(params).map(Self::with)
    }

    fn draft(&mut self, call: &Call<Broadcast>) -> Result<Draft, Decline> {
        let live = call.live;
        self.lookahead.draft(call, || Ok(WeightedWait::new(live, self.weights.of(live.problem())?)))
    }
}
