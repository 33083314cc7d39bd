//! Authorisation: what the holder of one token may do to which schedules and items.

use std::fmt::Debug;

use slotd_engine::{CommitmentId, Order, Refusal, Schedule};
use slotd_proto::v1::PutJobRequest;
use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::follow::Items;
use tokio::sync::Semaphore;

use super::denial::Denial;
use super::rate_limiter::RateLimiter;
use super::secret::TokenHash;
use crate::config::{Grant, Role};

/// The most calls of one viewer or device that may wait at once, so that it cannot shut out others.
const MAX_WAITING_CALLS: usize = 1024;

/// The holder of one token. All connections that use the token share this value and its quotas.
///
/// It has no `Debug`, so that the token's hash cannot reach a log.
pub struct Caller {
    pub(super) name: String,
    pub(super) grant: Grant,
    pub(super) token: TokenHash,
    /// Each call holds one permit while it waits for its reply.
    pub calls: Semaphore,
    rate_limiter: RateLimiter,
}

impl Caller {
    pub(super) fn new(
        name: &str,
        grant: Grant,
        token: TokenHash,
        requests_per_second: u32,
    ) -> Self {
        let most_calls = match grant.role {
            Role::Operator => Semaphore::MAX_PERMITS,
            Role::Viewer | Role::Device => MAX_WAITING_CALLS,
        };
        Self {
            name: name.into(),
            grant,
            token,
            calls: Semaphore::new(most_calls),
            rate_limiter: RateLimiter::new(requests_per_second),
        }
    }

    /// Counts one request towards the caller's rate, and fails if it is over.
    pub fn count_request(&self) -> Result<(), Denial> {
        self.rate_limiter.count_request()
    }

    pub(super) fn wrong_role(&self) -> Denial {
        Denial::WrongRole(self.name.clone(), self.grant.role)
    }

    /// The namespace of the caller's request ids. Each device has its own, so that none can use up
    /// or replay the ids of another. All other callers share one.
    pub fn own_ids(&self) -> &str {
        if self.is_device() { &self.name } else { "" }
    }

    /// Checks all that can be checked without the schedule. A report must later also pass
    /// [`may_report`](Self::may_report).
    pub fn may_send(&self, request: &Request) -> Result<(), Refusal> {
        match (self.grant.role, request) {
            (Role::Operator, _) | (Role::Viewer, Request::Follow(_)) => Ok(()),
            (Role::Device, Request::Follow(follow)) => {
                for items in &follow.items {
                    self.device_may_follow(items)?;
                }
                Ok(())
            }
            (Role::Device, Request::PutJob(put)) => self.device_may_put_job(put),
            (Role::Device, Request::CancelJob(cancel)) => {
                self.may_see_job(&cancel.schedule, &cancel.job)
            }
            (Role::Device, Request::ReportOutcome(report)) => {
                self.may_use_schedule(&report.schedule)
            }
            _ => Err(Refusal::denied("request", format_args!("(a change)"), self.wrong_role())),
        }
    }

    /// A device sees only its own jobs, and other roles see all.
    pub fn may_see_job(&self, schedule: &str, job: &str) -> Result<(), Refusal> {
        self.may_use_schedule(schedule)?;
        if self.is_device() && !self.owns_job(job) {
            return Err(self.not_owned("job", job));
        }
        Ok(())
    }

    /// A device reports only on orders for its own items. A commitment that is unknown or has ended
    /// passes here, and is left for the schedule to refuse.
    pub fn may_report(&self, schedule: &Schedule, id: CommitmentId) -> Result<(), Refusal> {
        if self.is_device()
            && let Some(commitment) = schedule.commitment(id)
            && !self.owns_order(&commitment.order)
        {
            return Err(self.not_owned("commitment", id.0));
        }
        Ok(())
    }

    fn device_may_put_job(&self, put: &PutJobRequest) -> Result<(), Refusal> {
        // A pin commits a job at once, ahead of all others, so it is for operators only.
        if put.job.as_ref().is_some_and(|job| job.pin.is_some()) {
            return Err(Refusal::denied("job.pin", format_args!("(a pin)"), self.wrong_role()));
        }
        let id = put.job.as_ref().map_or("", |job| &job.id);
        self.may_see_job(&put.schedule, id)
    }

    fn device_may_follow(&self, items: &Items) -> Result<(), Refusal> {
        self.may_use_schedule(&items.schedule)?;
        if items.everything {
            return Err(self.not_owned("everything", true));
        }
        if let Some(job) = items.jobs.iter().find(|job| !self.owns_job(job)) {
            return Err(self.not_owned("jobs", job));
        }
        self.check_all_listed("sensors", &items.sensors, &self.grant.sensors)?;
        self.check_all_listed("cameras", &items.cameras, &self.grant.cameras)?;
        self.check_all_listed("access_points", &items.access_points, &self.grant.access_points)
    }

    /// Refuses the first of `ids`, which are the request's `field`, that `patterns` do not match.
    fn check_all_listed(
        &self,
        field: &str,
        ids: &[String],
        patterns: &Option<Vec<String>>,
    ) -> Result<(), Refusal> {
        match ids.iter().find(|id| !is_listed(id, patterns)) {
            Some(id) => Err(self.not_owned(field, id)),
            None => Ok(()),
        }
    }

    fn may_use_schedule(&self, schedule: &str) -> Result<(), Refusal> {
        let allowed = &self.grant.schedules;
        if allowed.is_some() && !is_listed(schedule, allowed) {
            return Err(self.not_owned("schedule", schedule));
        }
        Ok(())
    }

    fn is_device(&self) -> bool {
        self.grant.role == Role::Device
    }

    fn owns_job(&self, id: &str) -> bool {
        if self.grant.jobs.is_some() {
            return is_listed(id, &self.grant.jobs);
        }
        // Without a list, the device `bus` owns `bus` and `bus/1`, but not `bus-2`.
        id.strip_prefix(&self.name).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    }

    fn owns_order(&self, order: &Order) -> bool {
        match order {
            Order::Page(page) => is_listed(&page.sensor, &self.grant.sensors),
            Order::Look(order) | Order::Move(order) => {
                is_listed(&order.camera, &self.grant.cameras)
            }
            // Either end of a download may report on it.
            Order::Download(download) => {
                self.owns_job(&download.job) || is_listed(&download.ap, &self.grant.access_points)
            }
        }
    }

    fn not_owned(&self, field: &str, value: impl Debug) -> Refusal {
        let name = &self.name;
        let remedy = format!("it does not belong to the device {name:?}; see its [access] table");
        Refusal::denied(field, value, remedy)
    }
}

/// Whether a list of a grant matches the id. A list that is absent matches nothing.
fn is_listed(id: &str, patterns: &Option<Vec<String>>) -> bool {
    let Some(patterns) = patterns else { return false };
    patterns.iter().any(|pattern| match pattern.strip_suffix('*') {
        Some(prefix) => id.starts_with(prefix),
        None => id == pattern,
    })
}
