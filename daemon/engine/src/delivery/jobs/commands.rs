//! What clients do to a delivery schedule: they put jobs and cancel them.

use super::Jobs;
use super::pins::PinnedJob;
use crate::caps::LONGEST_NOTICE;
use crate::delivery::record::{JobRequest, JobState};
use crate::delivery::spec::Job;
use crate::ledger::Ledger;
use crate::mirror::AnyMirror;
use crate::refusal::{Checked, Refusal};

impl Jobs {
    pub(crate) fn put(&mut self, ledger: &mut Ledger, job: Job) -> Checked {
        if job.pin.is_none() {
            return self.check_and_put(ledger, job);
        }
        let pinned = vec![PinnedJob { id: job.id.clone(), field: "job".into() }];
        self.change_with_pins(ledger, pinned, |jobs, ledger| jobs.check_and_put(ledger, job))
    }

    fn check_and_put(&mut self, ledger: &mut Ledger, job: Job) -> Checked {
        let request = self.checked_request(ledger, job).map_err(|refusal| refusal.within("job"))?;
        let id = &request.job.id;
        if self.find_unfinished(id).is_none() {
            ledger.settings.check_room("jobs", self.requests.len() + 1)?;
        }
        // A client may send a job again before it has heard that the job is done.
        if let Ok(JobState::Done(download)) = self.get(id)
            && !request.job.comes_after(download)
        {
            return Ok(());
        }
        self.add_or_replace(ledger, request);
        Ok(())
    }

    fn checked_request(&self, ledger: &Ledger, job: Job) -> Checked<JobRequest> {
        self.coverage.check_job(&job)?;
        self.check_version(&job)?;
        self.check_route_times(ledger, &job)?;
        JobRequest::new(job, &self.coverage)
    }

    /// Refuses a change that a later one has overtaken.
    pub(super) fn check_version(&self, job: &Job) -> Checked {
        if let Some(version) = job.version
            && let Some(index) = self.by_id.get(&job.id)
            && let Some(known) = self.progress[index].version
            && version < known
        {
            let remedy = format!("version {known} came before it; drop it, or raise its version");
            return Err(Refusal::conflict("version", version, remedy));
        }
        Ok(())
    }

    /// Refuses a route that a wrong clock or a long delay has put at another time.
    fn check_route_times(&self, ledger: &Ledger, job: &Job) -> Checked {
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
        if last.seconds < now_s && self.find_unfinished(&job.id).is_some() {
            let ago = format_args!("(it ended {:.1} s ago)", now_s - last.seconds);
            let remedy = "the job keeps the route that it has; send one for the time to come";
            return Err(Refusal::conflict("route", ago, remedy));
        }
        Ok(())
    }

    /// Cancelling a finished job changes nothing.
    pub(crate) fn cancel(&mut self, ledger: &mut Ledger, id: &str) -> Checked {
        let index = self.find(id)?;
        let cancelled = match self.state(index) {
            Some(&JobState::Committed(_, commitment)) => {
                ledger.cancel(commitment, "the client cancelled its job")
            }
            _ => None,
        };
        if self.requests.contains_key(&index) {
            self.finish(ledger, index, JobState::Cancelled);
            self.mirror.outdate();
        }
        if let Some(commitment) = cancelled {
            self.keep_airtime_of(ledger, commitment.id);
        }
        Ok(())
    }

    pub(crate) fn cancel_all(&mut self, ledger: &mut Ledger) {
        while let Some((&index, _)) = self.requests.first_key_value() {
            self.finish(ledger, index, JobState::Cancelled);
        }
    }
}
