//! Costs that change with the time of day, or for as long as an alarm lasts.

use jiff::Timestamp;
use jiff::tz::{TimeZone, TimeZoneDatabase};

use super::spec::{Boost, Importance, Problem, Site};
use crate::clock::Utc;
use crate::refusal::{Checked, Refusal, at_most, between, check_each, each};
use crate::service::CostRates;

/// A factor of 0 would let a site go unvisited, which is a change of the problem.
const MIN_FACTOR: f64 = 1e-6;
const MAX_FACTOR: f64 = 1e6;

impl Boost {
    pub fn new(factor: f64, until: Utc) -> Self {
        Self { factor, until: timestamp(until) }
    }

    pub fn end(&self) -> Utc {
        Utc(self.until.as_nanosecond().clamp(i64::MIN.into(), i64::MAX.into()) as i64)
    }
}

impl Site {
    pub(super) fn check_importance(&self) -> Checked {
        at_most("importance", &self.importance, 24 * 60)?;
        let mut previous = None;
        check_each("importance", &self.importance, |&Importance { from, factor }| {
            let is_whole_minute = from.second() == 0 && from.subsec_nanosecond() == 0;
            if !is_whole_minute || previous.is_some_and(|previous| previous >= from) {
                let remedy = "use whole minutes, each later than the one before";
                return Err(Refusal::invalid("from", from.to_string(), remedy));
            }
            previous = Some(from);
            between("factor", factor, MIN_FACTOR, MAX_FACTOR)
        })?;
        if let Some(boost) = self.boost {
            between("boost.factor", boost.factor, MIN_FACTOR, MAX_FACTOR)?;
        }
        Ok(())
    }

    /// The site's costs at this time.
    pub(super) fn rates(&self, zone: &TimeZone, time: Utc) -> CostRates {
        let mut importance = 1.0;
        if let Some(last) = self.importance.last() {
            let local = zone.to_datetime(timestamp(time)).time();
            // Before the first entry of the day, the last entry of the day before still holds.
            importance =
                self.importance.iter().rfind(|entry| entry.from <= local).unwrap_or(last).factor;
        }
        let boost = self.boost.filter(|boost| time < boost.end()).map_or(1.0, |boost| boost.factor);
        CostRates {
            fixed: boost * self.fixed_cost,
            per_slot: boost * importance * self.staleness_cost,
        }
    }
}

impl Problem {
    pub(super) fn zone(&self) -> Checked<TimeZone> {
        let remedy = "use the name of a time zone, such as \"Europe/Lisbon\" or \"UTC\"";
        match &self.time_zone {
            Some(name) => TimeZoneDatabase::bundled()
                .get(name)
                .map_err(|_| Refusal::invalid("time_zone", name, remedy)),
            None if self.sites.iter().all(|site| site.importance.is_empty()) => Ok(TimeZone::UTC),
            None => {
                Err(Refusal::missing("time_zone", format!("importance is by local time; {remedy}")))
            }
        }
    }

    /// Whether its costs depend on the time.
    pub fn varies(&self) -> bool {
        self.sites.iter().any(|site| site.boost.is_some() || !site.importance.is_empty())
    }

    /// Fixes the costs at what they are at this time.
    pub fn freeze(&mut self, time: Utc) -> Result<(), Refusal> {
        let zone = self.zone()?;
        each("sites", &self.sites, Site::resolve)?;
        for site in &mut self.sites {
            let rates = site.rates(&zone, time);
            site.fixed_cost = rates.fixed;
            site.staleness_cost = rates.per_slot;
            site.importance.clear();
            site.boost = None;
        }
        Ok(())
    }
}

fn timestamp(time: Utc) -> Timestamp {
    Timestamp::from_nanosecond(time.0.into()).unwrap_or_default()
}
