//! What operators do to a delivery schedule: they apply problems, and take access points down.

use std::collections::HashMap;

use slotd_sdk::Slot;
use slotd_sdk::delivery::{Assignment, Change, Draft, JobIx, Live};

use super::Jobs;
use super::pins::PinnedJob;
use crate::commitment::Order;
use crate::delivery::coverage::Coverage;
use crate::delivery::record::{JobRequest, JobState, Placement, Reason};
use crate::delivery::spec::{Network, Problem};
use crate::event::EventKind;
use crate::items::Items;
use crate::ledger::Ledger;
use crate::refusal::{Checked, Refusal, each, unique_ids};

/// Why the mirror is made anew.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rebuild {
    /// Nothing has changed, so every commitment stands.
    Restart,
    NetworkReplaced,
    AirtimePostponed,
}

impl Rebuild {
    fn reason_to_cancel(self) -> &'static str {
        match self {
            Self::Restart | Self::NetworkReplaced => "the network was changed",
            Self::AirtimePostponed => "after a reboot, its duty cycle may have no room for it",
        }
    }
}

impl Jobs {
    /// Replaces the network and puts the problem's jobs, whose slot 0 is `origin`. Other jobs stay.
    pub(crate) fn apply(&mut self, ledger: &mut Ledger, problem: Problem, origin: Slot) -> Checked {
        let mut pinned = Vec::new();
        for (index, job) in problem.jobs.iter().enumerate() {
            if job.pin.is_some() {
                pinned.push(PinnedJob { id: job.id.clone(), field: format!("jobs[{index}]") });
            }
        }
        if pinned.is_empty() {
            return self.apply_unpinned(ledger, problem, origin);
        }
        self.change_with_pins(ledger, pinned, |jobs, ledger| {
            jobs.apply_unpinned(ledger, problem, origin)
        })
    }

    fn apply_unpinned(&mut self, ledger: &mut Ledger, problem: Problem, origin: Slot) -> Checked {
        let slot = ledger.header.clock.slot;
        let coverage = Coverage::new(&problem.network, slot)?;
        let new_jobs =
            problem.jobs.iter().filter(|job| self.find_unfinished(&job.id).is_none()).count();
        if new_jobs > 0 {
            ledger.settings.check_room("jobs", self.requests.len() + new_jobs)?;
        }
        let listed = each("jobs", &problem.jobs, |job| {
            coverage.check_job(job)?;
            self.check_version(job)?;
            JobRequest::new(job.clone().shifted(origin, slot), &coverage)
        })?;
        unique_ids("jobs", problem.jobs.iter().map(|job| &job.id))?;

        if problem.network != self.network.written {
            self.replace_network(ledger, problem.network, coverage, &listed)?;
        }
        for request in listed {
            self.add_or_replace(ledger, request);
        }
        Ok(())
    }

    /// Works out every unfinished job's windows on the new network. A job that is `listed` in the
    /// same problem is replaced at once, because its old form may not fit the new network.
    fn replace_network(
        &mut self,
        ledger: &mut Ledger,
        network: Network,
        coverage: Coverage,
        listed: &[JobRequest],
    ) -> Checked {
        let listed: HashMap<_, _> =
            listed.iter().map(|request| (&request.job.id, request)).collect();
        let mut requests = Vec::new();
        for (&index, JobRequest { job, .. }) in self.requests.iter() {
            let request = match listed.get(&job.id) {
                Some(&replacement) => replacement.clone(),
                None => JobRequest::new(job.clone(), &coverage)
                    .map_err(|refusal| refusal.within(format_args!("jobs[{:?}]", job.id)))?,
            };
            requests.push((index, request));
        }

        // Nothing is refused from here on. The draft is rebuilt from what clients were told, so
        // they are told all of it first.
        self.publish(ledger);
        for (index, request) in requests {
            self.set_request(ledger, index, request);
        }
        ledger.announce(EventKind::NetworkPut(network.clone()));
        let record = self.network.edit();
        record.down.retain(|id| coverage.ap(id).is_some());
        record.written = network;
        self.coverage = coverage;
        self.rebuild_mirror(ledger, Rebuild::NetworkReplaced);
        Ok(())
    }

    /// Makes the mirror anew from what clients were last told. Commitments that no longer fit are
    /// cancelled, and tentative assignments that no longer fit are dropped.
    pub(super) fn rebuild_mirror(&mut self, ledger: &mut Ledger, cause: Rebuild) {
        self.mirror.replace(Live::new(self.coverage.network().clone()));
        self.features = self.coverage.network().features();
        self.expected.clear();
        self.expiries.clear();
        self.starts.clear();
        self.past_transmissions.clear();
        ledger.recount_airtime(|ap| self.airtime_memory_slots(ap));
        for transmission in ledger.airtime.in_order() {
            // A commitment that stands for its own air time is entered below.
            let has_commitment = ledger.open().get(&transmission.commitment).is_some_and(|open| {
                open.end == transmission.slots.end && !ledger.has_ended(open.end)
            });
            if !has_commitment {
                self.mirror_transmission(transmission);
            }
        }

        let mut committed = Vec::new();
        let mut uncommitted = Vec::new();
        for &index in self.requests.keys() {
            match self.state(index) {
                // A download that only awaits its report is a past transmission by now.
                Some(JobState::Committed(placement, _)) if ledger.has_ended(placement.end) => {}
                Some(JobState::Committed(placement, id)) => {
                    committed.push((index, placement.clone(), *id));
                }
                _ => uncommitted.push(index),
            }
        }
        // All commitments are entered before any tentative assignment can take their slots. The
        // earliest come first, because their air time may be spent even if they are cancelled.
        committed.sort_by_key(|(_, placement, _)| placement.start);
        for (index, placement, id) in committed {
            let is_postponed = self.past_transmissions.contains_key(&id);
            if is_postponed || !self.restore_commitment(index, &placement, cause) {
                ledger.cancel(id, cause.reason_to_cancel());
                self.keep_airtime_of(ledger, id);
                uncommitted.push(index);
            }
        }
        for index in uncommitted {
            let told = self.state(index).cloned();
            self.admit(ledger, index, None);
            if let Some(JobState::Tentative(placement)) = told {
                self.restore_tentative(index, &placement);
            }
        }
    }

    /// Enters a committed download in the mirror if it still belongs there, and says whether it does.
    fn restore_commitment(&mut self, index: JobIx, placement: &Placement, cause: Rebuild) -> bool {
        self.mirror.apply(Change::Put(index, self.requests[&index].resolved(Vec::new())));
        let rules = &self.coverage.air_rules;
        let kept = placement.assignment(index, &self.coverage).filter(|&download| {
            let is_blacked_out = rules.meets_blackout(download.ap, placement.start..placement.end);
            cause == Rebuild::Restart || (self.has_room_for(download) && !is_blacked_out)
        });
        self.mirror.apply(kept.map_or(Change::Remove(index), Change::Committed));
        kept.is_some()
    }

    fn restore_tentative(&mut self, index: JobIx, placement: &Placement) {
        let mut draft = Draft::default();
        if let Some(download) = placement.assignment(index, &self.coverage)
            && self.live().jobs().get(&index).is_some_and(|job| job.fits(&download))
            && self.has_room_for(download)
        {
            draft.placed.push(download);
        }
        self.redraft(draft);
    }

    fn has_room_for(&self, download: Assignment) -> bool {
        let air = self.live().air();
        air.clashes(download).next().is_none() && air.excess(download).is_none()
    }

    pub(crate) fn set_access_point(
        &mut self,
        ledger: &mut Ledger,
        id: String,
        down: bool,
    ) -> Checked {
        let remedy = "the schedule has no such access point; see GetSnapshot";
        let ap =
            self.coverage.ap(&id).ok_or_else(|| Refusal::not_found("access_point", &id, remedy))?;
        if self.is_down(ap) == down {
            return Ok(());
        }
        if down {
            self.network.edit().down.insert(id.clone());
        } else {
            self.network.edit().down.remove(&id);
        }
        ledger.announce(EventKind::AccessPointState { id: id.clone(), down });

        // Strategies see only the windows on access points that are up.
        let has_window_on_ap = |index: &JobIx| {
            self.requests[index].usable.windows.iter().any(|window| window.ap == ap)
        };
        let affected: Vec<_> =
            self.live().jobs().keys().copied().filter(has_window_on_ap).collect();
        for index in affected {
            self.admit(ledger, index, None);
        }
        if down {
            self.cancel_downloads_on(ledger, &id);
        }
        Ok(())
    }

    fn cancel_downloads_on(&mut self, ledger: &mut Ledger, ap: &str) {
        let lost = ledger.cancel_where(
            "its access point went down",
            |open| matches!(&open.order, Order::Download(order) if order.ap == ap),
        );
        for commitment in &lost {
            if let Some(index) = self.job_of(commitment) {
                self.reopen(ledger, index, JobState::Expired(Reason::AccessPointDown));
            }
        }
        for commitment in &lost {
            self.keep_airtime_of(ledger, commitment.id);
        }
    }
}
