//! A pinned job is committed as soon as it is put, so strategies plan around it like any commitment.

use slotd_sdk::delivery::{Assignment, Change};

use super::Jobs;
use crate::delivery::record::{JobState, Placement};
use crate::ledger::Ledger;
use crate::mirror::AnyMirror;
use crate::refusal::{Checked, Refusal};

/// A job with a pin in a request.
pub(super) struct PinnedJob {
    pub id: String,
    /// Where the job is in the request, for a refusal to name.
    pub field: String,
}

impl Jobs {
    /// Makes a change and then commits the pins of these jobs, wholly or not at all.
    pub(super) fn change_with_pins(
        &mut self,
        ledger: &mut Ledger,
        pinned: Vec<PinnedJob>,
        change: impl FnOnce(&mut Self, &mut Ledger) -> Checked,
    ) -> Checked {
        // A pin can be judged only after the change, so both are tried on a copy.
        let mut new_jobs = self.clone();
        let mut new_ledger = ledger.clone();
        change(&mut new_jobs, &mut new_ledger)?;
        for PinnedJob { id, field } in pinned {
            new_jobs.commit_pin(&mut new_ledger, &id).map_err(|refusal| refusal.within(field))?;
        }
        *self = new_jobs;
        *ledger = new_ledger;
        Ok(())
    }

    fn commit_pin(&mut self, ledger: &mut Ledger, id: &str) -> Checked {
        let Some(index) = self.find_unfinished(id) else {
            let remedy = "the job is done, or has no window left";
            return Err(Refusal::conflict("pin", format_args!("(of {id:?})"), remedy));
        };
        let request = &self.requests[&index];
        let Some(window) = self.coverage.pinned_window(&request.job, &request.usable)? else {
            return Ok(());
        };
        let job = request.resolved(vec![window]);
        let pin = window.at(index, window.release);

        if let Some(JobState::Committed(placement, commitment)) = self.state(index).cloned() {
            if placement == Placement::new(id, &pin, &self.coverage) {
                return Ok(());
            }
            if placement.start < ledger.header.next_slot {
                return refuse(pin, "the job's download has begun");
            }
            ledger.cancel(commitment, "the job was pinned elsewhere");
            self.change_job(index, Change::Remove(index));
        }
        // After a stall the frontier may still be catching up with the clock.
        let earliest = ledger.header.frontier.max(ledger.header.clock.next_slot(ledger.now.utc));
        if pin.start < earliest {
            return refuse(
                pin,
                &format!("the slots before {earliest} are committed; pin a later one"),
            );
        }
        if self.is_down(pin.ap) {
            return refuse(pin, "its access point is down");
        }

        self.change_job(index, Change::Put(index, job));
        self.check_against_commitments(pin)?;
        self.make_room_for(pin);
        self.commit_download(ledger, pin);
        self.mirror.outdate();
        Ok(())
    }

    fn check_against_commitments(&self, pin: Assignment) -> Checked {
        let committed = self.live().committed_air();
        if let Some(clash) = committed.clashes(pin).next() {
            let other = match self.progress.get(&clash.job) {
                Some(progress) => format!("job {:?}", progress.id),
                None => "a download before it".into(),
            };
            let remedy = format!(
                "it clashes with {other}, which is committed; cancel that, or move the pin"
            );
            return refuse(pin, &remedy);
        }
        if let Some((_, excess)) = committed.excess(pin) {
            let remedy =
                format!("with what is committed, it passes the duty cycle by {excess} slots");
            return refuse(pin, &remedy);
        }
        Ok(())
    }

    /// Drops the tentative downloads that are in the pin's way.
    fn make_room_for(&mut self, pin: Assignment) {
        let clashing =
            self.live().air().clashes(pin).map(|other| other.job).filter(|&job| job != pin.job);
        self.drop_from_draft(clashing.chain([pin.job]).collect());
        // This ends, because the commitments alone leave room for the pin.
        while let Some((period, _)) = self.live().air().excess(pin) {
            let in_period = self.live().draft().values().filter(|drafted| {
                drafted.ap == pin.ap && drafted.start < period.end && period.start < drafted.end
            });
            self.drop_from_draft(in_period.map(|drafted| drafted.job).collect());
        }
    }
}

fn refuse(pin: Assignment, remedy: &str) -> Checked {
    Err(Refusal::conflict("pin.start", pin.start.0, remedy))
}
