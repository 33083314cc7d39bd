//! Passes each command on to the schedule's kind.

use slotd_sdk::Slot;

use super::{AnyItems, Schedule};
use crate::caps::LONGEST_TEXT_BYTES;
use crate::command::{Apply, Command, Problem};
use crate::commitment::{CommitmentId, Outcome};
use crate::event::{Event, EventKind};
use crate::ledger::Header;
use crate::refusal::{Checked, Refusal, check_length};

impl Schedule {
    /// Makes a change, wholly or not at all. Returns the slot that the change counts from.
    pub fn handle(&mut self, command: Command) -> Checked<Slot> {
        use AnyItems::{Jobs, Sensors, Sites};

        let ledger = &mut self.ledger;
        match (command, &mut self.items) {
            (Command::Apply(apply), _) => return self.apply(apply),
            (Command::Report { commitment, done, reason }, _) => {
                self.report(commitment, done, &reason)?;
            }
            (Command::PutSensor(sensor), Sensors(sensors)) => sensors.put(ledger, sensor)?,
            (Command::DeleteSensor(id), Sensors(sensors)) => sensors.delete(ledger, &id)?,
            (Command::PutSite(site, delays), Sites(sites)) => sites.put(ledger, site, &delays)?,
            (Command::DeleteSite(id), Sites(sites)) => sites.delete(ledger, &id)?,
            (Command::PutCamera(camera), Sites(sites)) => sites.put_camera(ledger, camera)?,
            (Command::HoldCamera { id, duration }, Sites(sites)) => {
                sites.hold(ledger, &id, duration)?;
            }
            (Command::ReleaseCamera { id, bearing }, Sites(sites)) => {
                sites.release(ledger, &id, bearing)?;
            }
            (Command::SetCamera { id, down }, Sites(sites)) => {
                sites.set_camera(ledger, &id, down)?;
            }
            (Command::PutJob(job), Jobs(jobs)) => jobs.put(ledger, job)?,
            (Command::CancelJob(id), Jobs(jobs)) => jobs.cancel(ledger, &id)?,
            (Command::SetAccessPoint { id, down }, Jobs(jobs)) => {
                jobs.set_access_point(ledger, id, down)?;
            }
            _ => return Err(self.wrong_kind()),
        }
        Ok(self.ledger.header.next_slot)
    }

    pub(super) fn apply(&mut self, apply: Apply) -> Checked<Slot> {
        let ledger = &mut self.ledger;
        let Header { kind, clock, next_slot, reports, .. } = ledger.header;
        if let Some(slot) = apply.slot.filter(|&slot| slot != clock.slot) {
            let remedy =
                format!("this schedule has {:?} slots; keep them, or delete it first", clock.slot);
            return Err(Refusal::conflict("slot_length", slot, remedy));
        }
        apply.problem.check_input()?;
        let delayed = apply.start_delay.map(|delay| clock.next_slot(ledger.now.utc + delay));
        let origin = next_slot.max(delayed.unwrap_or_default());
        let reports = apply.reports.unwrap_or(reports);
        let first_event = ledger.events.len();
        match (apply.problem, &mut self.items) {
            (Problem::Broadcast(new), AnyItems::Sensors(sensors)) => sensors.apply(ledger, new)?,
            (Problem::Patrol(new), AnyItems::Sites(sites)) => sites.apply(ledger, new)?,
            (Problem::Delivery(new), AnyItems::Jobs(jobs)) => jobs.apply(ledger, new, origin)?,
            _ => return Err(self.wrong_kind()),
        }
        ledger.header.reports = reports;
        // `Applied` can be announced only now that nothing was refused, but watchers must get it
        // before the events of the items.
        ledger.announce(EventKind::Applied { kind, origin, reports });
        ledger.events[first_event..].rotate_right(1);
        Ok(origin)
    }

    fn report(&mut self, id: CommitmentId, done: bool, reason: &str) -> Checked {
        check_length("reason", reason, LONGEST_TEXT_BYTES)?;
        let refuse = |remedy: &str| Err(Refusal::conflict("commitment", id.0, remedy));
        let header = &self.ledger.header;
        let open = self.ledger.open().get(&id);

        // A commitment that was made before reports were turned off may still be reported.
        if !header.reports && open.is_none_or(|open| !open.report_expected) {
            return refuse("this schedule takes commitments as done; apply it with reports on");
        }
        let Some(open) = open else {
            if (1..=header.last_commitment).contains(&id.0) {
                return refuse(
                    "it has already ended; report once, within report_timeout of its end",
                );
            }
            return Err(Refusal::not_found("commitment", id.0, "use the id of a commitment"));
        };
        // The next slot is allowed, for a device whose clock is a little ahead.
        if done && open.start > header.next_slot {
            let start = open.start;
            return refuse(&format!("it cannot be done before slot {start}; report it then"));
        }
        let outcome = if done { Outcome::Done } else { Outcome::Failed };
        self.end_commitment(id, outcome, Some(reason));
        Ok(())
    }

    /// Takes back everything that has not ended. The caller then deletes the schedule's rows.
    pub fn delete(mut self) -> Vec<Event> {
        self.ledger.cancel_where("the schedule was deleted", |_| true);
        if let AnyItems::Jobs(jobs) = &mut self.items {
            jobs.cancel_all(&mut self.ledger);
        }
        self.ledger.announce(EventKind::Deleted(self.ledger.header.kind));
        self.ledger.events
    }
}
