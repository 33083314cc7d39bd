//! Costs that change with the time of day, or for as long as an alarm lasts.

use jiff::Timestamp;
use jiff::civil::Time;
use jiff::tz::{TimeZone, TimeZoneDatabase};
use serde::{Deserialize, Serialize};

use super::{Problem, Site};
use crate::refusal::{Checked, at_most, between, each};
use crate::service::Rates;
use crate::{Refusal, Utc};

/// A factor of 0 would let a site go unvisited, which is a change of the problem.
const FACTORS: (f64, f64) = (1e-6, 1e6);

/// From this local time until the next entry's, the staleness cost is `factor` times the site's own.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Importance {
    pub from: Time,
    pub factor: f64,
}

/// Until then, both costs are `factor` times what they would be.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Boost {
    pub factor: f64,
    pub until: Timestamp,
}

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
        let mut last = None;
        each("importance", &self.importance, |&Importance { from, factor }| {
            if last.replace(from) >= Some(from)
                || (from.second(), from.subsec_nanosecond()) != (0, 0)
            {
                let remedy = "use whole minutes, each later than the one before";
                return Err(Refusal::invalid("from", from.to_string(), remedy));
            }
            between("factor", factor, FACTORS.0, FACTORS.1)
        })?;
        self.boost
            .map_or(Ok(()), |boost| between("boost.factor", boost.factor, FACTORS.0, FACTORS.1))
    }

    /// The last entry holds on past midnight.
    pub(super) fn rates(&self, zone: &TimeZone, time: Utc) -> Rates {
        let importance = self.importance.last().map_or(1.0, |last| {
            let local = zone.to_datetime(timestamp(time)).time();
            self.importance.iter().rfind(|it| it.from <= local).unwrap_or(last).factor
        });
        let boost = self.boost.filter(|boost| time < boost.end()).map_or(1.0, |boost| boost.factor);
        Rates { fixed: boost * self.fixed_cost, per_slot: boost * importance * self.staleness_cost }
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
            Rates { fixed: site.fixed_cost, per_slot: site.staleness_cost } =
                site.rates(&zone, time);
            (site.importance, site.boost) = (Vec::new(), None);
        }
        Ok(())
    }
}

fn timestamp(time: Utc) -> Timestamp {
    Timestamp::from_nanosecond(time.0.into()).unwrap_or_default()
}
