//! A pinned job is committed as soon as it is put, so strategies plan around it like any commitment.

use slotd_sdk::delivery::{Assignment, Change, Draft, JobIx};

use super::Jobs;
use crate::delivery::{JobState, Placement};
use crate::ledger::Ledger;
use crate::mirror::Outbox;
use crate::refusal::Checked;
use crate::{Outcome, Refusal};

impl Jobs {
    /// Makes a change and then commits the pins of these jobs, wholly or not at all. Each comes with
    /// its field in the request.
    pub(super) fn with_pins(
        &mut self,
        ledger: &mut Ledger,
        pinned: Vec<(String, String)>,
        change: impl FnOnce(&mut Self, &mut Ledger) -> Checked,
    ) -> Checked {
        if pinned.is_empty() {
            return change(self, ledger);
        }
        let (mut jobs, mut copy) = (self.clone(), ledger.clone());
        change(&mut jobs, &mut copy)?;
        for (field, id) in pinned {
            jobs.pin(&mut copy, &id).map_err(|refusal| refusal.within(field))?;
        }
        (*self, *ledger) = (jobs, copy);
        Ok(())
    }

    fn pin(&mut self, ledger: &mut Ledger, id: &str) -> Checked {
        let over = || {
            Refusal::conflict(
                "pin",
                format_args!("(of {id:?})"),
                "the job is done, or has no window left",
            )
        };
        let index = self.unfinished(id).ok_or_else(over)?;
        let wish = self.wishes[&index].clone();
        let Some(window) = self.coverage.pinned(&wish.job, &wish.chances)? else { return Ok(()) };
        let pin = window.at(index, window.release);
        let refuse = |remedy: String| Err(Refusal::conflict("pin.start", pin.start.0, remedy));
        if let Some(JobState::Committed(placement, commitment)) = self.state(index).cloned() {
            if placement == Placement::new(id, &pin, &self.coverage) {
                return Ok(());
            }
            if placement.start < ledger.header.next_slot {
                return refuse("the job's download has begun".into());
            }
            ledger.settle(commitment, Outcome::Cancelled, Some("the job was pinned elsewhere"));
            self.change(index, Change::Remove(index));
        }
        // After a stall the frontier may still be catching up with the clock.
        let open = ledger.header.frontier.max(ledger.header.clock.next_slot(ledger.now.utc));
        if pin.start < open {
            return refuse(format!("the slots before {open} are committed; pin a later one"));
        }
        if self.is_down(pin.ap) {
            return refuse("its access point is down".into());
        }
        self.change(
            index,
            Change::Put(index, wish.job.resolved(vec![window], wish.chances.earshot)),
        );
        let committed = self.live().committed_air();
        if let Some(other) = committed.clashes(pin).next() {
            let other = self
                .progress
                .get(&other.job)
                .map_or("a download before it".into(), |it| format!("job {:?}", it.id));
            return refuse(format!(
                "it clashes with {other}, which is committed; cancel that, or move the pin"
            ));
        }
        if let Some((_, excess)) = committed.excess(pin) {
            return refuse(format!(
                "with what is committed, it passes the duty cycle by {excess} slots"
            ));
        }
        self.make_room(pin);
        self.commit_one(ledger, pin);
        self.mirror.outdate();
        Ok(())
    }

    /// Drops the tentative downloads that are in its way.
    fn make_room(&mut self, pin: Assignment) {
        let clashing =
            self.live().air().clashes(pin).map(|it| it.job).filter(|&job| job != pin.job);
        self.drop_all(clashing.chain([pin.job]).collect());
        while let Some((period, _)) = self.live().air().excess(pin) {
            let drafted = self.live().draft().values().filter(|it| it.ap == pin.ap);
            let within = drafted.filter(|it| it.start < period.end && period.start < it.end);
            self.drop_all(within.map(|it| it.job).collect());
        }
    }

    pub(super) fn drop_all(&mut self, jobs: Vec<JobIx>) {
        let mut draft = Draft::default();
        draft.dropped = jobs;
        self.redraft(draft);
    }
}
