//! Commands, passed on to the schedule's kind.

use slotd_sdk::Slot;

use super::{AnyField, Schedule};
use crate::ledger::Header;
use crate::limits::LONGEST_TEXT_BYTES;
use crate::refusal::{self, Checked};
use crate::{Apply, Command, CommitmentId, Event, EventKind, Outcome, Problem, Refusal};

impl Schedule {
    /// Makes a change. Returns the slot that it counts from.
    pub fn handle(&mut self, command: Command) -> Checked<Slot> {
        let ledger = &mut self.ledger;
        match (command, &mut self.field) {
            (Command::Apply(apply), _) => return self.apply(apply),
            (Command::Report { commitment, done, reason }, _) => {
                self.report(commitment, done, &reason)
            }
            (Command::PutSensor(sensor), AnyField::Sensors(field)) => field.put(ledger, sensor),
            (Command::DeleteSensor(id), AnyField::Sensors(field)) => field.delete(ledger, &id),
            (Command::PutSite(site, delays), AnyField::Sites(field)) => {
                field.put(ledger, site, &delays)
            }
            (Command::DeleteSite(id), AnyField::Sites(field)) => field.delete(ledger, &id),
            (Command::PutCamera(camera), AnyField::Sites(field)) => {
                field.put_camera(ledger, camera)
            }
            (Command::HoldCamera { id, duration }, AnyField::Sites(field)) => {
                field.hold(ledger, &id, duration)
            }
            (Command::ReleaseCamera { id, bearing }, AnyField::Sites(field)) => {
                field.release(ledger, &id, bearing)
            }
            (Command::SetCamera { id, down }, AnyField::Sites(field)) => {
                field.set_camera(ledger, &id, down)
            }
            (Command::PutJob(job), AnyField::Jobs(field)) => field.put(ledger, job),
            (Command::CancelJob(id), AnyField::Jobs(field)) => field.cancel(ledger, &id),
            (Command::SetAccessPoint { id, down }, AnyField::Jobs(field)) => {
                field.set_access_point(ledger, id, down)
            }
            _ => Err(self.wrong_kind()),
        }?;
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
        let delayed = apply.start_delay.map(|delay| clock.next_slot(ledger.now.utc + delay));
        let origin = next_slot.max(delayed.unwrap_or_default());
        let reports = apply.reports.unwrap_or(reports);
        let announced = ledger.events.len();
        match (apply.problem, &mut self.field) {
            (Problem::Broadcast(problem), AnyField::Sensors(field)) => field.apply(ledger, problem),
            (Problem::Patrol(problem), AnyField::Sites(field)) => {
                field.apply_whole(ledger, problem)
            }
            (Problem::Delivery(problem), AnyField::Jobs(field)) => {
                field.apply(ledger, problem, origin)
            }
            _ => return Err(self.wrong_kind()),
        }?;
        ledger.header.reports = reports;
        ledger.announce(EventKind::Applied { kind, origin, reports });
        ledger.events[announced..].rotate_right(1);
        Ok(origin)
    }

    fn report(&mut self, id: CommitmentId, done: bool, reason: &str) -> Checked {
        refusal::short("reason", reason, LONGEST_TEXT_BYTES)?;
        let refuse = |remedy: &str| Err(Refusal::conflict("commitment", id.0, remedy));
        let header = &self.ledger.header;
        match self.ledger.open().get(&id) {
            open if !header.reports && open.is_none_or(|open| !open.report_expected) => {
                refuse("this schedule takes commitments as done; apply it with reports on")
            }
            None if (1..=header.last_commitment).contains(&id.0) => {
                refuse("it has already ended; report once, within report_timeout of its end")
            }
            None => Err(Refusal::not_found("commitment", id.0, "use the id of a commitment")),
            // The next slot is allowed, for a device whose clock is a little ahead.
            Some(open) if done && open.start > header.next_slot => {
                refuse(&format!("it cannot be done before slot {}; report it then", open.start))
            }
            Some(_) => {
                self.settle(id, if done { Outcome::Done } else { Outcome::Failed }, Some(reason));
                Ok(())
            }
        }
    }

    /// Takes back everything that has not ended. The caller then deletes the schedule's rows.
    pub fn delete(mut self) -> Vec<Event> {
        self.ledger.cancel("the schedule was deleted", |_| true);
        if let AnyField::Jobs(jobs) = &mut self.field {
            jobs.cancel_all(&mut self.ledger);
        }
        self.ledger.announce(EventKind::Deleted(self.ledger.header.kind));
        self.ledger.events
    }
}
