//! Checks a delivery problem and its jobs, and converts them to the SDK's form.

use std::time::Duration;

use slotd_sdk::delivery as sdk;

use super::coverage::Coverage;
use super::spec::{Job, Problem, Waypoint};
use crate::caps::{LAST_SLOT, LONGEST_WINDOW, MAX_ITEMS, MAX_WAYPOINTS, MAX_WINDOWS};
use crate::refusal::{
    Checked, Refusal, at_most, between, check_each, check_id, each, finite, not_negative, positive,
    unique_ids,
};

impl Problem {
    pub(crate) fn resolve(&self, slot: Duration) -> Checked<sdk::Problem> {
        let coverage = Coverage::new(&self.network, slot)?;
        at_most("jobs", &self.jobs, MAX_ITEMS)?;
        let jobs = each("jobs", &self.jobs, |job| {
            coverage.check_job(job)?;
            let usable = coverage.usable_windows(job)?;
            let pinned = coverage.pinned_window(job, &usable)?;
            let windows = pinned.map_or(usable.windows, |window| vec![window]);
            let mut job = job.resolved(windows, usable.earshot);
            job.is_pinned = pinned.is_some();
            Ok(job)
        })?;
        unique_ids("jobs", self.jobs.iter().map(|job| &job.id))?;
        Ok(sdk::Problem::new(coverage.network().clone(), jobs))
    }
}

impl Job {
    pub(super) fn resolved(&self, windows: Vec<sdk::Window>, earshot: sdk::Earshot) -> sdk::Job {
        let mut job = sdk::Job::new(&self.id, self.weight(), windows);
        job.arrival = self.arrival;
        job.earshot = earshot;
        job
    }

    /// Makes the checks that need no network.
    pub(super) fn check(&self) -> Checked {
        check_id(&self.id)?;
        positive("weight", self.weight())?;
        between("arrival", self.arrival.0, 0, LAST_SLOT)?;
        if let Some(margin_s) = self.margin_s {
            not_negative("margin_s", margin_s)?;
        }
        at_most("windows", &self.windows, MAX_WINDOWS)?;
        at_most("route", &self.route, MAX_WAYPOINTS)?;
        check_each("windows", &self.windows, |window| {
            between("release", window.release.0, 0, LAST_SLOT)?;
            let latest = LAST_SLOT.min(window.release.0 + LONGEST_WINDOW);
            between("deadline", window.deadline.0, window.release.0, latest)?;
            between("length", window.length, 1, LONGEST_WINDOW)
        })?;
        match self.size_mbit {
            Some(size_mbit) => self.check_size_and_route(size_mbit),
            None if self.route.is_empty() => Ok(()),
            None => Err(Refusal::missing("size_mbit", "a job with a route needs a size")),
        }
    }

    fn check_size_and_route(&self, size_mbit: f64) -> Checked {
        if !self.windows.is_empty() {
            let remedy = "give either windows, or a size and a route";
            return Err(Refusal::invalid("size_mbit", size_mbit, remedy));
        }
        if self.route.len() < 2 {
            let route = format_args!("(a list of {})", self.route.len());
            return Err(Refusal::invalid(
                "route",
                route,
                "a job with a size needs at least 2 waypoints",
            ));
        }
        positive("size_mbit", size_mbit)?;

        let mut previous = f64::NEG_INFINITY;
        check_each("route", &self.route, |&Waypoint { seconds, .. }| {
            finite("seconds", seconds)?;
            if seconds < previous {
                let remedy = "it is before the waypoint listed before it; sort the route by time";
                return Err(Refusal::invalid("seconds", seconds, remedy));
            }
            previous = seconds;
            Ok(())
        })
    }
}
