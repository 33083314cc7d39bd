//! `greedy`: send the page with the largest `(1 + w)·q`, where w is the slots that the sensor has
//! waited and q its weight.
//!
//! It serves every sensor, at a rate near its share, and leaves a slot silent only if no page fits. It has no
//! guarantee on cost. A slot takes O(log² n) amortized time for n sensors.

use slotd_sdk::broadcast::{Broadcast, Draft};
use slotd_sdk::{About, Call, Decline, Params, Strategy};

use crate::lookahead::Lookahead;
use crate::scores::Scores;
use crate::weights::Weights;

pub struct Greedy {
    weights: Weights,
    lookahead: Lookahead<Scores>,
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
            .features(crate::FEATURES)
    }

    fn new(params: &Params) -> Result<Self, Decline> {
        Weights::new(params).map(Self::with)
    }

    fn draft(&mut self, call: &Call<Broadcast>) -> Result<Draft, Decline> {
        let live = call.live;
        self.lookahead.draft(call, || Ok(Scores::new(live, self.weights.of(live.problem())?)))
    }
}
