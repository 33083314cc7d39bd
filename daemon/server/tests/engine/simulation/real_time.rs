//! Checks the pace of the slots and the duty cycles against the time that really passes.

use std::collections::BTreeMap;
use std::time::Duration;

use slotd_engine::{BootId, Now};
use slotd_proto::v1::Commitment;
use slotd_testkit::SLOT;
use slotd_wire as wire;

use super::field::DUTY;

/// A few steps of the clock that are too small to be followed may add up to this.
const TOLERANCE_S: f64 = 0.1;

/// When a commitment is made and carried out, in real seconds since the run began.
#[derive(Clone, Copy)]
pub struct Timing {
    boot: BootId,
    made_s: f64,
    start_s: f64,
    end_s: f64,
    slot_0_s: f64,
}

impl Timing {
    pub fn of(made: &Commitment, now: Now, real_time: Duration) -> Self {
        let made_s = real_time.as_secs_f64();
        let real_s = |time| made_s + (wire::utc(time).0 - now.utc.0) as f64 / 1e9;
        let start_s = real_s(made.start_time);
        let slot_0_s = start_s - made.start_slot as f64 * SLOT.as_secs_f64();
        Self { boot: now.boot, made_s, start_s, end_s: real_s(made.end_time), slot_0_s }
    }

    /// A reboot may move the slots, so an order that had not begun by then has no known time.
    fn is_certain(&self, reboots: &[Duration]) -> bool {
        reboots.get(self.boot.0 as usize).is_none_or(|reboot| self.start_s <= reboot.as_secs_f64())
    }
}

/// What one schedule has ordered.
#[derive(Default)]
pub struct RealTime {
    last: Option<Timing>,
    /// The commitments of the radio that has a duty cycle, by id.
    on_air: BTreeMap<u64, Timing>,
}

impl RealTime {
    /// Returns whether the machine has rebooted since the last commitment.
    pub fn check_pace(&mut self, timing: Timing, may_skip: bool) -> bool {
        let Some(last) = self.last.replace(timing) else { return false };
        let is_steady = (timing.slot_0_s - last.slot_0_s).abs() <= TOLERANCE_S;
        let has_rebooted = timing.boot != last.boot;
        assert!(is_steady || has_rebooted || may_skip, "the slots left their pace");
        has_rebooted
    }

    /// `reboots` has the real time at which each boot ended.
    pub fn check_duty_cycle(&mut self, made: &Commitment, timing: Timing, reboots: &[Duration]) {
        let period_s = DUTY.1 as f64 * SLOT.as_secs_f64();
        let allowed_s = DUTY.0 as f64 * SLOT.as_secs_f64();
        self.on_air.insert(made.id, timing);
        self.on_air
            .retain(|_, other| other.is_certain(reboots) && other.end_s + period_s > timing.made_s);
        for first in self.on_air.values() {
            let mut used_s = 0.0;
            for other in self.on_air.values() {
                let end_s = other.end_s.min(first.start_s + period_s);
                used_s += (end_s - other.start_s.max(first.start_s)).max(0.0);
            }
            assert!(
                used_s <= allowed_s + TOLERANCE_S,
                "past the duty cycle in real time: {made:?}"
            );
        }
    }

    /// Takes back a commitment that never went on air.
    pub fn withdraw(&mut self, id: u64) {
        self.on_air.remove(&id);
    }
}
