//! The API's messages for the server's own types. Those for the engine's are in `slotd_wire`.

use slotd_proto::v1;
use slotd_sdk::Slot;
use slotd_wire::{fault, kind};

use crate::plugin::{AvailableStrategy, FileFault};
use crate::quality::PlanQuality;

pub(crate) fn file_fault(file: &FileFault) -> v1::StrategyFault {
    fault(&file.path.display().to_string(), &file.fault)
}

pub fn strategy(strategy: &AvailableStrategy) -> v1::Strategy {
    let params = strategy.about.params.iter().map(|param| v1::strategy::Param {
        name: param.name.clone(),
        help: param.help.clone(),
        default_value: param.default.clone(),
        allowed: param.allowed(),
    });
    v1::Strategy {
        name: strategy.about.name.clone(),
        kind: kind(strategy.kind),
        summary: strategy.about.summary.clone(),
        params: params.collect(),
        features: strategy.about.features.iter().map(ToString::to_string).collect(),
        source: strategy.source(),
    }
}

/// `slot` was the next to begin when the quality was measured.
pub(crate) fn standing(quality: PlanQuality, slot: Slot) -> v1::schedule::Standing {
    let PlanQuality { value, bound, gap, .. } = quality;
    v1::schedule::Standing { planned: value, bound, gap, slot: slot.0 }
}
