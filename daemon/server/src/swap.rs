//! Moves the running schedules to a new setup, wholly or not at all.
//!
//! Each new strategy first plans a copy of its schedule, while the schedule itself runs on. Only if
//! all of them pass does any schedule switch.

use std::sync::{Arc, mpsc};

use slotd_engine::Refusal;

use crate::config::{Config, Role};
use crate::runner::{Message, trial};
use crate::setup::Setup;
use crate::station::{ScheduleHandle, Station};

pub fn swap(station: &Station, old: &Setup, new: &Arc<Setup>) -> Result<(), Refusal> {
    check_needs_no_restart(&old.config, &new.config)?;
    check_lets_nobody_new_in(&old.config, &new.config)?;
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

/// A file that was cut off while it was being saved is often valid, and lacks only its last keys. So
/// no reload may widen access by leaving a key out.
fn check_lets_nobody_new_in(old: &Config, new: &Config) -> Result<(), Refusal> {
    let dropped = |key: &str, effect: &str, remedy: &str| {
        let remedy = format!(
            "the saved file may be cut short, and without this {effect}; put it back, or {remedy}"
        );
        Err(Refusal::missing(key, remedy))
    };
    if new.access.is_empty() && !old.access.is_empty() {
        return dropped("[access]", "every client would be an operator", "restart slotd");
    }
    if old.needs_client_certificate() && !new.needs_client_certificate() {
        return dropped("tls.client_ca", "no client would need a certificate", "restart slotd");
    }
    for (name, grant) in new.access.iter().filter(|(_, grant)| grant.role == Role::Device) {
        let Some(old_grant) = old.access.get(name) else { continue };
        if old_grant.schedules.is_some() && grant.schedules.is_none() {
            let key = format!("access.{name}.schedules");
            return dropped(&key, "the device could use every schedule", r#"write ["*"]"#);
        }
        if old_grant.jobs.is_some() && grant.jobs.is_none() {
            let key = format!("access.{name}.jobs");
            let remedy = format!(r#"write ["{name}", "{name}/*"]"#);
            return dropped(&key, "the device would own the jobs of its own name", &remedy);
        }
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
