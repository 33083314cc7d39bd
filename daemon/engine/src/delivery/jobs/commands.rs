//! What clients and operators do to a delivery schedule.

use std::collections::HashMap;

use slotd_sdk::Slot;
use slotd_sdk::delivery::{Assignment, Change, Draft, JobIx, Live};

use super::Jobs;
use crate::delivery::record::{JobRequest, Progress};
use crate::delivery::{Coverage, Job, JobState, Problem, Reason};
use crate::field::Field;
use crate::ledger::Ledger;
use crate::limits::LONGEST_NOTICE;
use crate::mirror::{Mirror, Outbox};
use crate::refusal::{Checked, each, places};
use crate::{EventKind, Order, Outcome, Refusal, Table};

impl Jobs {
    /// Replaces the network and puts the problem's jobs. Other jobs stay.
    pub(crate) fn apply(&mut self, ledger: &mut Ledger, problem: Problem, origin: Slot) -> Checked {
        let pinned = problem.jobs.iter().enumerate().filter(|(_, job)| job.pin.is_some());
        let pinned =
            pinned.map(|(place, job)| (format!("jobs[{place}]"), job.id.clone())).collect();
        self.with_pins(ledger, pinned, |jobs, ledger| jobs.replace(ledger, problem, origin))
    }

    fn replace(&mut self, ledger: &mut Ledger, problem: Problem, origin: Slot) -> Checked {
        let slot = ledger.header.clock.slot;
        let coverage = Coverage::new(&problem.network, slot)?;
        let new = problem.jobs.iter().filter(|job| self.unfinished(&job.id).is_none()).count();
        ledger.settings.has_room("jobs", if new > 0 { self.wishes.len() + new } else { 0 })?;
        let listed = each("jobs", &problem.jobs, |job| {
            coverage.check(job)?;
            self.check_order(job)?;
            let job = job.clone().shifted(origin, slot);
            Ok(JobRequest { chances: coverage.chances(&job)?, job })
        })?;
        places("jobs", problem.jobs.iter().map(|job| &job.id))?;

        if problem.network != self.network {
            let replaced: HashMap<_, _> = listed.iter().map(|wish| (&wish.job.id, wish)).collect();
            let wishes = self.wishes.iter().map(|(&index, JobRequest { job, .. })| {
                let anew = || Ok(JobRequest { chances: coverage.chances(job)?, job: job.clone() });
                let wish = replaced.get(&job.id).map_or_else(anew, |&wish| Ok(wish.clone()));
                let named = |refusal: Refusal| refusal.within(format_args!("jobs[{:?}]", job.id));
                Ok((index, wish.map_err(named)?))
            });
            let wishes = wishes.collect::<Checked<Vec<_>>>()?;

            self.publish(ledger);
            wishes.into_iter().for_each(|(index, wish)| self.set_wish(ledger, index, wish));
            self.down.retain(|id| coverage.ap(id).is_some());
            (self.network, self.coverage) = (problem.network, coverage);
            ledger.announce(EventKind::NetworkPut(self.network.clone()));
            self.rebuild(ledger, true);
        }
        ledger.touch(Table::NETWORK, 0);
        listed.into_iter().for_each(|wish| self.store(ledger, wish));
        Ok(())
    }

    /// Makes the mirror anew from what clients were last told. On a new network, the commitments that
    /// no longer fit are cancelled.
    pub(super) fn rebuild(&mut self, ledger: &mut Ledger, is_new_network: bool) {
        self.mirror = Mirror::new(Live::new(self.coverage.network().clone()));
        self.features = self.coverage.network().features();
        (self.expected, self.expiries, self.starts, self.spent) = Default::default();
        ledger.airtime.spent.values().for_each(|spent| self.mirror_spent(spent));
        let unfinished: Vec<_> = self.wishes.keys().copied().collect();
        let (mut open, mut cancelled) = (Vec::new(), Vec::new());
        for index in unfinished {
            let Some(JobState::Committed(placement, id)) = self.state(index).cloned() else {
                open.push(index);
                continue;
            };
            let JobRequest { job, chances } = &self.wishes[&index];
            self.mirror
                .apply(Change::Put(index, job.resolved(Vec::new(), chances.earshot.clone())));
            let has_ended = ledger.has_ended(placement.end);
            let stands = |it: &Assignment| match is_new_network {
                _ if has_ended => {
                    self.afterlife(&placement.order.ap) > 0
                        && self.live().air().clashes(*it).all(|other| other.ap != it.ap)
                }
                true => {
                    self.has_room(*it)
                        && !self.coverage.allowance.is_dark(it.ap, placement.start..placement.end)
                }
                false => true,
            };
            let kept = placement.assignment(index, &self.coverage).filter(stands);
            self.mirror.apply(kept.map_or(Change::Remove(index), Change::Committed));
            if kept.is_none() && !has_ended {
                cancelled.extend(ledger.settle(
                    id,
                    Outcome::Cancelled,
                    Some("the network was changed"),
                ));
                open.push(index);
            }
        }
        cancelled.iter().for_each(|commitment| self.spend(ledger, commitment, false));
        for index in open {
            let told = self.state(index).cloned();
            self.admit(ledger, index, None);
            let Some(JobState::Tentative(placement)) = told else { continue };
            let kept = placement.assignment(index, &self.coverage).filter(|assignment| {
                self.live().jobs().get(&index).is_some_and(|job| job.fits(assignment))
                    && self.has_room(*assignment)
            });
            let mut draft = Draft::default();
            draft.placed.extend(kept);
            self.redraft(draft);
        }
    }

    fn has_room(&self, download: Assignment) -> bool {
        let air = self.live().air();
        air.clashes(download).next().is_none() && air.excess(download).is_none()
    }

    pub(crate) fn put(&mut self, ledger: &mut Ledger, job: Job) -> Checked {
        let pinned = job.pin.iter().map(|_| ("job".into(), job.id.clone())).collect();
        self.with_pins(ledger, pinned, |jobs, ledger| jobs.take_in(ledger, job))
    }

    fn take_in(&mut self, ledger: &mut Ledger, job: Job) -> Checked {
        let checked = self.coverage.check(&job).and_then(|()| {
            self.check_order(&job)?;
            self.check_times(ledger, &job)?;
            self.coverage.chances(&job)
        });
        let chances = checked.map_err(|refusal| refusal.within("job"))?;
        if self.unfinished(&job.id).is_none() {
            ledger.settings.has_room("jobs", self.wishes.len() + 1)?;
        }
        if !matches!(self.get(&job.id), Ok(JobState::Done(served)) if !job.comes_after(served)) {
            self.store(ledger, JobRequest { job, chances });
        }
        Ok(())
    }

    pub(super) fn unfinished(&self, id: &str) -> Option<JobIx> {
        self.by_id.get(id).copied().filter(|index| self.wishes.contains_key(index))
    }

    /// Refuses a change that a later one has overtaken.
    fn check_order(&self, job: &Job) -> Checked {
        let known = self.by_id.get(&job.id).and_then(|index| self.progress[index].version);
        match job.version.zip(known) {
            Some((version, known)) if version < known => {
                let remedy =
                    format!("version {known} came before it; drop it, or raise its version");
                Err(Refusal::conflict("version", version, remedy))
            }
            _ => Ok(()),
        }
    }

    /// Refuses a route that a wrong clock or a long delay has put at another time.
    fn check_times(&self, ledger: &Ledger, job: &Job) -> Checked {
        let (Some(first), Some(last)) = (job.route.first(), job.route.last()) else {
            return Ok(());
        };
        let now_s = ledger.now.utc.since(ledger.header.clock.start).as_secs_f64();
        if first.seconds - now_s > LONGEST_NOTICE.as_secs_f64() {
            let days =
                format_args!("(it begins in {:.0} days)", (first.seconds - now_s) / 86_400.0);
            let remedy = "send it within a year of its start; check both ends' clocks";
            return Err(Refusal::invalid("route", days, remedy));
        }
        if last.seconds < now_s && self.unfinished(&job.id).is_some() {
            let ago = format_args!("(it ended {:.1} s ago)", now_s - last.seconds);
            let remedy = "the job keeps the route that it has; send one for the time to come";
            return Err(Refusal::conflict("route", ago, remedy));
        }
        Ok(())
    }

    /// A finished job of the same id starts a new life.
    pub(super) fn store(&mut self, ledger: &mut Ledger, wish: JobRequest) {
        let known = self.by_id.get(&wish.job.id).copied();
        let index = match known.filter(|index| self.wishes.contains_key(index)) {
            Some(index) if self.wishes[&index].job == wish.job => return,
            Some(index) => index,
            None => {
                known.into_iter().for_each(|finished| self.forget(ledger, finished));
                self.enrol(&wish.job.id)
            }
        };
        self.set_wish(ledger, index, wish);
        // A commitment stands. The new windows serve if it fails.
        if !matches!(self.state(index), Some(JobState::Committed(..))) {
            self.admit(ledger, index, None);
        }
    }

    fn set_wish(&mut self, ledger: &mut Ledger, index: JobIx, wish: JobRequest) {
        if self.wishes.get(&index).is_none_or(|old| old.job != wish.job) {
            ledger.touch(Table::JOBS, index.0);
            ledger.announce(EventKind::JobPut(wish.job.clone()));
        }
        if let Some(progress) = self.progress.get_mut(&index)
            && progress.version < wish.job.version
        {
            progress.version = wish.job.version;
            ledger.touch(Table::ITEMS, index.0);
        }
        self.unqueue(index);
        self.wishes.insert(index, wish);
    }

    fn enrol(&mut self, id: &str) -> JobIx {
        let index = JobIx(self.next_index);
        self.next_index += 1;
        self.by_id.insert(id.into(), index);
        self.progress.insert(
            index,
            Progress { id: id.into(), state: None, failures: 0, weight: 0.0, version: None },
        );
        index
    }

    /// Cancelling a finished job changes nothing.
    pub(crate) fn cancel(&mut self, ledger: &mut Ledger, id: &str) -> Checked {
        let index = self.find(id)?;
        let cancelled = match self.state(index) {
            Some(&JobState::Committed(_, id)) => {
                ledger.settle(id, Outcome::Cancelled, Some("the client cancelled its job"))
            }
            _ => None,
        };
        if self.wishes.contains_key(&index) {
            self.finish(ledger, index, JobState::Cancelled);
            self.mirror.outdate();
        }
        cancelled.iter().for_each(|commitment| self.spend(ledger, commitment, false));
        Ok(())
    }

    pub(crate) fn cancel_all(&mut self, ledger: &mut Ledger) {
        while let Some((&index, _)) = self.wishes.first_key_value() {
            self.finish(ledger, index, JobState::Cancelled);
        }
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
        let changed = if down { self.down.insert(id.clone()) } else { self.down.remove(&id) };
        if !changed {
            return Ok(());
        }
        ledger.touch(Table::NETWORK, 0);
        ledger.announce(EventKind::AccessPointState { id: id.clone(), down });

        let uses_it =
            |index: &JobIx| self.wishes[index].chances.windows.iter().any(|window| window.ap == ap);
        let affected: Vec<_> = self.live().jobs().keys().copied().filter(uses_it).collect();
        affected.into_iter().for_each(|index| self.admit(ledger, index, None));

        let lost = ledger.cancel("its access point went down", |open| {
            down && matches!(&open.order, Order::Download(order) if order.ap == id)
        });
        for index in
            lost.iter().filter_map(|commitment| self.served_by(commitment)).collect::<Vec<_>>()
        {
            self.reopen(ledger, index, JobState::Expired(Reason::AccessPointDown));
        }
        lost.iter().for_each(|commitment| self.spend(ledger, commitment, false));
        Ok(())
    }
}
