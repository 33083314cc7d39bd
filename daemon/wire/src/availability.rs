//! Blackouts and duty cycles, which all kinds share.

use slotd_engine::{Blackout, DutyCycle, DutyUse};
use slotd_proto::v1;
use slotd_sdk::Slot;

pub(super) fn blackouts_to_wire(all: &[Blackout]) -> Vec<v1::Blackout> {
    all.iter()
        .map(|blackout| v1::Blackout {
            start: blackout.start.0,
            end: blackout.end.0,
            every: blackout.every,
        })
        .collect()
}

pub(super) fn blackouts_from_wire(all: &[v1::Blackout]) -> Vec<Blackout> {
    all.iter()
        .map(|blackout| Blackout {
            start: Slot(blackout.start),
            end: Slot(blackout.end),
            every: blackout.every,
        })
        .collect()
}

pub(super) fn duty_to_wire(DutyCycle { share, period_s }: DutyCycle) -> v1::DutyCycle {
    v1::DutyCycle { share, period_s }
}

pub(super) fn duty_from_wire(v1::DutyCycle { share, period_s }: v1::DutyCycle) -> DutyCycle {
    DutyCycle { share, period_s }
}

pub(super) fn duty_use(DutyUse { radio, duty, used_slots }: DutyUse) -> v1::DutyUse {
    v1::DutyUse {
        radio,
        used_slots,
        allowed_slots: duty.on_air_slots,
        period_slots: duty.period_slots,
    }
}
