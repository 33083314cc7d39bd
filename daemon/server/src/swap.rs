//! Moves the running schedules to a new setup, wholly or not at all.
//!
//! Each new strategy first plans a copy of its schedule, while the schedule itself runs on. Only if
//! all of them pass does any schedule switch.

use std::sync::{Arc, mpsc};

use slotd_engine::Refusal;

use crate::config::Config;
use crate::runner::{Message, trial};
use crate::setup::Setup;
use crate::station::{ScheduleHandle, Station};

pub fn swap(station: &Station, old: &Setup, new: &Arc<Setup>) -> Result<(), Refusal> {
    check_needs_no_restart(&old.config, &new.config)?;
    new.check_choices()?;

    // No schedule is created or deleted until this returns, so none can miss the new setup.
    let (_frozen, schedules) = station.freeze();
    for name in new.config.named_schedules() {
        if schedules.iter().all(|schedule| schedule.name != *name) {
            tracing::warn!(
                "[schedules.{name}] has no effect until a schedule of that name is applied"
            );
        }
    }

    let mut orders = Vec::new();
    for schedule in &schedules {
        if let Some(order) = prepare(schedule, old, new)? {
            orders.push((schedule, order));
        }
    }
    for (schedule, order) in orders {
        let _ = schedule.inbox.send(order);
    }
    station.journal.writer().retention = new.config.retention();
    station.active_setup.send_modify(|active| active.setup = new.clone());
    Ok(())
}

fn check_needs_no_restart(old: &Config, new: &Config) -> Result<(), Refusal> {
    let remedy = "this changes only at a restart; restart slotd, or put it back";
    if new.listen != old.listen {
        return Err(Refusal::conflict("listen", new.listen, remedy));
    }
    if new.http != old.http {
        return Err(Refusal::conflict("http", new.http, remedy));
    }
    if new.log_format != old.log_format {
        return Err(Refusal::conflict("log_format", new.log_format, remedy));
    }
    if new.tls.is_some() != old.tls.is_some() {
        return Err(Refusal::conflict("tls", format_args!("(turned on or off)"), remedy));
    }
    if new.data_dir != old.data_dir {
        return Err(Refusal::conflict("data_dir", &new.data_dir, remedy));
    }
    Ok(())
}

/// Tries a schedule's strategy if it is new, and returns the message that makes the schedule switch.
/// There is none if the schedule does not answer, which happens only when the daemon is stopping.
fn prepare(
    schedule: &ScheduleHandle,
    old: &Setup,
    new: &Setup,
) -> Result<Option<Message>, Refusal> {
    let ScheduleHandle { name, kind, inbox } = schedule;
    let setup = new.for_schedule(name, *kind);
    let chosen = setup.chosen.clone()?;
    if old.for_schedule(name, *kind).chosen.as_ref() == Ok(&chosen) {
        return Ok(Some(Message::Configure(Box::new(setup), None)));
    }

    let (reply, forked) = mpsc::channel();
    let _ = inbox.send(Message::Fork(reply));
    let Ok((copy, fork)) = forked.recv() else { return Ok(None) };
    match trial(&chosen, &setup, copy, fork) {
        Ok(candidate) => Ok(Some(Message::Configure(Box::new(setup), Some(candidate)))),
        Err(fault) => {
            let key = new.config.choice(name, *kind).map_or("strategy".into(), |(key, _)| key);
            Err(Refusal::conflict(key, chosen.name(), format!("on schedule {name:?} it {fault}")))
        }
    }
}
