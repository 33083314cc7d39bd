//! `m-admission`: the admission rule on one access point after another, in listed order. What the
//! earlier ones hold is final, and an instance that clashes with it is passed over.
//!
//! Without interference it is known to get 1/(3 + 2√2) of the optimum at a `factor` of 1 + √2.
//! Memory grows with the windows, and time at most with the instances.

use slotd_sdk::delivery::{Delivery, Draft};
use slotd_sdk::{About, Call, Decline, Params, Strategy};

use crate::admission::AdmissionRule;

pub struct MAdmission(AdmissionRule);

impl Strategy for MAdmission {
    type Kind = Delivery;

    fn about() -> About {
        let summary = "Fills one access point after another, admitting downloads by their end";
        AdmissionRule::declare(About::new("m-admission", summary))
    }

    fn new(params: &Params) -> Result<Self, Decline> {
        AdmissionRule::new(params).map(Self)
    }

    fn draft(&mut self, call: &Call<Delivery>) -> Result<Draft, Decline> {
        self.0.draft(call, |candidate| candidate.window.ap.0)
    }
}
