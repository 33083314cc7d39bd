//! The holder of one token.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use slotd_engine::{CommitmentId, Order, Refusal, Schedule};
use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::follow::Items;
use tokio::sync::Semaphore;

use super::{Denial, TokenHash};
use crate::config::{Grant, Role};

/// A caller that has been quiet may send this long's requests at once.
const BURST: Duration = Duration::from_secs(1);

/// The most calls of a viewer or a device that may wait at once, so that it cannot shut out others.
const MOST_CALLS: usize = 1024;

pub struct Caller {
    pub(super) name: String,
    pub(super) grant: Grant,
    pub(super) token: TokenHash,
    pub calls: Semaphore,
    requests_a_second: u32,
    /// When its requests so far would have ended at that rate.
    paid_until: Mutex<Instant>,
}

impl Caller {
    pub(super) fn new(name: &str, grant: Grant, token: TokenHash, requests_a_second: u32) -> Self {
        let calls = if grant.role == Role::Operator { Semaphore::MAX_PERMITS } else { MOST_CALLS };
        Self {
            calls: Semaphore::new(calls),
            name: name.into(),
            grant,
            token,
            requests_a_second,
            paid_until: Instant::now().into(),
        }
    }

    pub fn count_request(&self) -> Result<(), Denial> {
        let mut paid_until = self.paid_until.lock().unwrap_or_else(PoisonError::into_inner);
        let now = Instant::now();
        let next = paid_until.max(now) + Duration::from_secs(1) / self.requests_a_second;
        if next > now + BURST {
            return Err(Denial::TooFast(self.requests_a_second));
        }
        *paid_until = next;
        Ok(())
    }

    pub(super) fn wrong_role(&self) -> Denial {
        Denial::WrongRole(self.name.clone(), self.grant.role)
    }

    /// The name under which its request ids count. No device can use up or replay another's.
    pub fn own_ids(&self) -> &str {
        if self.grant.role == Role::Device { &self.name } else { "" }
    }

    /// A report must also pass [`may_report`](Self::may_report).
    pub fn may_send(&self, request: &Request) -> Result<(), Refusal> {
        match (self.grant.role, request) {
            (Role::Operator, _) | (Role::Viewer, Request::Follow(_)) => Ok(()),
            (Role::Device, Request::Follow(follow)) => {
                follow.items.iter().try_for_each(|it| self.may_follow(it))
            }
            (Role::Device, Request::PutJob(put)) => {
                if put.job.as_ref().is_some_and(|job| job.pin.is_some()) {
                    return Err(Refusal::denied(
                        "job.pin",
                        format_args!("(a pin)"),
                        self.wrong_role(),
                    ));
                }
                self.may_see_job(&put.schedule, put.job.as_ref().map_or("", |job| &job.id))
            }
            (Role::Device, Request::CancelJob(it)) => self.may_see_job(&it.schedule, &it.job),
            (Role::Device, Request::ReportOutcome(report)) => self.may_use(&report.schedule),
            _ => Err(Refusal::denied("request", format_args!("(a change)"), self.wrong_role())),
        }
    }

    pub fn may_see_job(&self, schedule: &str, job: &str) -> Result<(), Refusal> {
        self.may_use(schedule)?;
        self.own("job", job, self.grant.role != Role::Device || self.has_job(job))
    }

    /// A commitment that has ended is left to the schedule to refuse.
    pub fn may_report(&self, schedule: &Schedule, id: CommitmentId) -> Result<(), Refusal> {
        let Grant { role, sensors, cameras, access_points, .. } = &self.grant;
        let is_own = schedule.commitment(id).is_none_or(|commitment| match &commitment.order {
            Order::Page(page) => lists(sensors, &page.sensor),
            Order::Look(order) | Order::Move(order) => lists(cameras, &order.camera),
            Order::Download(order) => self.has_job(&order.job) || lists(access_points, &order.ap),
        });
        self.own("commitment", id.0, *role != Role::Device || is_own)
    }

    fn may_follow(&self, items: &Items) -> Result<(), Refusal> {
        self.may_use(&items.schedule)?;
        self.own("everything", true, !items.everything)?;
        items.jobs.iter().try_for_each(|job| self.own("jobs", job, self.has_job(job)))?;
        let others = [
            ("sensors", &items.sensors, &self.grant.sensors),
            ("cameras", &items.cameras, &self.grant.cameras),
            ("access_points", &items.access_points, &self.grant.access_points),
        ];
        others.into_iter().try_for_each(|(field, ids, own)| {
            ids.iter().try_for_each(|id| self.own(field, id, lists(own, id)))
        })
    }

    fn may_use(&self, schedule: &str) -> Result<(), Refusal> {
        let own = &self.grant.schedules;
        self.own("schedule", schedule, own.is_none() || lists(own, schedule))
    }

    fn has_job(&self, id: &str) -> bool {
        let is_named_so =
            id.strip_prefix(&self.name).is_some_and(|it| it.is_empty() || it.starts_with('/'));
        if self.grant.jobs.is_some() { lists(&self.grant.jobs, id) } else { is_named_so }
    }

    fn own(&self, field: &str, value: impl std::fmt::Debug, is_own: bool) -> Result<(), Refusal> {
        if is_own {
            return Ok(());
        }
        Err(Refusal::denied(
            field,
            value,
            format!("it does not belong to the device {:?}; see its [access] table", self.name),
        ))
    }
}

fn lists(patterns: &Option<Vec<String>>, id: &str) -> bool {
    let matches =
        |it: &String| it.strip_suffix('*').map_or(it == id, |start| id.starts_with(start));
    patterns.iter().flatten().any(matches)
}
