//! A schedule's status as a message.

use slotd_engine::{Cause, Fault, Schedule, Totals};
use slotd_proto::v1::{self, strategy_fault};

use super::availability::duty_use;
use super::patrol::camera_state;
use super::{duration, kind, timestamp};

pub fn schedule(
    schedule: &Schedule,
    running: v1::event::StrategyStarted,
    standing: Option<v1::schedule::Standing>,
) -> v1::Schedule {
    let status = schedule.status();
    let Totals { missed_slots, committed, done, failed, missed, cancelled, .. } = status.totals;
    let Totals { delivered_weight, improvements, reassignments, missed_gaps, .. } = status.totals;
    let absences = schedule.sites().into_iter().flat_map(|sites| sites.absences());
    let down = schedule.jobs().into_iter().flat_map(|jobs| jobs.access_points_down());
    v1::Schedule {
        name: schedule.name().into(),
        kind: kind(status.kind),
        strategy: running.strategy,
        params: running.params,
        fault: running.fault,
        slot_length: Some(duration(status.clock.slot)),
        start_time: timestamp(status.clock.start),
        read_time: timestamp(status.time),
        next_slot: status.next_slot.0,
        committed_until: status.committed_until.0,
        lead: status.lead,
        reports: status.reports,
        items: status.items as u64,
        totals: Some(v1::schedule::Totals {
            missed_slots,
            committed,
            done,
            failed,
            missed,
            cancelled,
            delivered_weight,
            improvements,
            reassignments,
            missed_gaps,
        }),
        duty_uses: schedule.duty_uses().into_iter().map(duty_use).collect(),
        cameras_away: absences.map(|(id, &absence)| camera_state(id, absence)).collect(),
        access_points_down: down.cloned().collect(),
        achieved: schedule.achieved(),
        standing,
    }
}

pub fn fault(strategy: &str, fault: &Fault) -> v1::StrategyFault {
    let cause = match fault.cause {
        Cause::Unavailable => strategy_fault::Cause::Unavailable,
        Cause::Declined => strategy_fault::Cause::Declined,
        Cause::Crashed => strategy_fault::Cause::Crashed,
        Cause::Late => strategy_fault::Cause::Late,
        Cause::Invalid => strategy_fault::Cause::Invalid,
        Cause::Starving => strategy_fault::Cause::Starving,
        Cause::Memory => strategy_fault::Cause::Memory,
    };
    v1::StrategyFault {
        strategy: strategy.into(),
        cause: cause.into(),
        message: format!("{strategy} {fault}"),
    }
}
