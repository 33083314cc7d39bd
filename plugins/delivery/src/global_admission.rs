//! `global-admission`: go through the instances by end, and admit one if its job is not admitted
//! and its weight is above `factor` times that of the admitted instances that it clashes with.
//! Those are dropped, and their jobs may come in again.
//!
//! In a running schedule it plans all open jobs afresh around the commitments, which makes it
//! Centralized-Online. It has no guarantee under interference. Memory grows with the windows, and
//! time at most with the instances.

use slotd_sdk::delivery::{Delivery, Draft};
use slotd_sdk::{About, Call, Decline, Params, Strategy};

use crate::admission::AdmissionRule;
use crate::features::FEATURES;

pub struct GlobalAdmission(AdmissionRule);

impl Strategy for GlobalAdmission {
    type Kind = Delivery;

    fn about() -> About {
        let summary = "Admits downloads by their end, and lets a much heavier one evict others";
        AdmissionRule::declare(About::new("global-admission", summary).features(FEATURES))
    }

    fn new(params: &Params) -> Result<Self, Decline> {
        AdmissionRule::new(params).map(Self)
    }

    fn draft(&mut self, call: &Call<Delivery>) -> Result<Draft, Decline> {
        self.0.draft(call, |_| 0)
    }
}
