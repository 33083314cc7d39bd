//! A patrol problem as a user writes it.

use std::collections::HashMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use slotd_sdk::LONGEST_CYCLE;
use slotd_sdk::patrol::{self as sdk, SiteIx};

use super::{Boost, Importance, Mount, Pin};
use crate::limits::{LAST_SLOT, LONGEST_DELAY, MOST_CAMERAS, MOST_SITES};
use crate::refusal::{self, Checked, at_most, between, each, finite, not_negative, places};
use crate::{Blackout, Refusal, availability};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Problem {
    /// A running schedule has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub horizon: Option<u64>,
    /// For the sites' `importance`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_zone: Option<String>,
    pub sites: Vec<Site>,
    pub cameras: Vec<Camera>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Site {
    pub id: String,
    #[serde(default)]
    pub fixed_cost: f64,
    pub staleness_cost: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_gap: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pan_deg: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tilt_deg: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub importance: Vec<Importance>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub boost: Option<Boost>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pins: Vec<Pin>,
}

/// A camera, given by either `delays` or `mount`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Camera {
    pub id: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub delays: Vec<Vec<u64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mount: Option<Mount>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub move_costs: Option<Vec<Vec<f64>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sees: Option<Vec<String>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub blackouts: Vec<Blackout>,
}

impl Problem {
    /// With the sites' own costs, and without rounds.
    pub(crate) fn resolve(&self, slot: Duration) -> Checked<sdk::Problem> {
        self.horizon.map_or(Ok(()), |horizon| between("horizon", horizon, 1, LONGEST_CYCLE))?;
        at_most("sites", &self.sites, MOST_SITES)?;
        at_most("cameras", &self.cameras, MOST_CAMERAS)?;
        if self.cameras.is_empty() {
            return Err(Refusal::missing("cameras", "list at least one camera"));
        }
        let sites = each("sites", &self.sites, Site::resolve)?;
        let site_places = places("sites", self.sites.iter().map(|site| &site.id))?;
        each("cameras", &self.cameras, |camera| camera.check(self.sites.len()))?;
        places("cameras", self.cameras.iter().map(|camera| &camera.id))?;
        each("sites", &self.sites, |site| self.check_aim(site))?;
        self.zone()?;
        let mut cameras = each("cameras", &self.cameras, |camera| {
            camera.resolve(&self.sites, &site_places, slot)
        })?;
        self.resolve_spans(&mut cameras)?;
        let mut problem = sdk::Problem::new(sites, cameras);
        problem.horizon = self.horizon;
        Ok(problem)
    }

    /// Every mount needs the site's direction, and some camera must be able to point there.
    fn check_aim(&self, site: &Site) -> Checked {
        let mounts = self.cameras.iter().filter_map(|camera| camera.mount.as_ref());
        let mut refusals: Vec<_> = mounts.filter_map(|mount| mount.aim(site).err()).collect();
        let refused = site.pan_deg.is_none() || refusals.len() == self.cameras.len();
        refusals.pop().filter(|_| refused).map_or(Ok(()), Err)
    }
}

impl Site {
    /// Whether both have the same direction.
    pub(super) fn lies_as(&self, other: &Self) -> bool {
        (self.pan_deg, self.tilt_deg) == (other.pan_deg, other.tilt_deg)
    }

    pub(super) fn resolve(&self) -> Checked<sdk::Site> {
        refusal::id(&self.id)?;
        not_negative("fixed_cost", self.fixed_cost)?;
        not_negative("staleness_cost", self.staleness_cost)?;
        self.max_gap.map_or(Ok(()), |gap| between("max_gap", gap, 1, LAST_SLOT))?;
        self.pan_deg.map_or(Ok(()), |angle| finite("pan_deg", angle))?;
        self.tilt_deg.map_or(Ok(()), |angle| between("tilt_deg", angle, -180.0, 180.0))?;
        self.check_importance()?;
        let mut site = sdk::Site::new(&self.id, self.fixed_cost, self.staleness_cost);
        site.max_gap = self.max_gap;
        Ok(site)
    }
}

impl Camera {
    fn check(&self, sites: usize) -> Checked {
        refusal::id(&self.id)?;
        match (&self.mount, self.delays.is_empty()) {
            (Some(mount), true) => mount.check().map_err(|refusal| refusal.within("mount")),
            (Some(_), false) => {
                let rows = format_args!("({} rows)", self.delays.len());
                Err(Refusal::invalid("delays", rows, "give either delays or a mount, not both"))
            }
            (None, true) if sites > 0 => Err(Refusal::missing("delays", "give delays, or a mount")),
            (None, _) => check_matrix("delays", &self.delays, sites, |field, delay| {
                between(field, delay, 0, LONGEST_DELAY)
            }),
        }?;
        let Some(costs) = &self.move_costs else { return Ok(()) };
        check_matrix("move_costs", costs, sites, |field, cost| not_negative(field, cost))
    }

    fn resolve(
        &self,
        sites: &[Site],
        site_places: &HashMap<String, usize>,
        slot: Duration,
    ) -> Checked<sdk::Camera> {
        let mut sees = vec![self.sees.is_none(); sites.len()];
        for (place, id) in self.sees.iter().flatten().enumerate() {
            let unknown =
                || Refusal::invalid(format_args!("sees[{place}]"), id, "use the id of a site");
            sees[*site_places.get(id).ok_or_else(unknown)?] = true;
        }
        let mut camera = sdk::Camera::new(&self.id, self.delays.clone());
        if let Some(mount) = &self.mount {
            let aims: Vec<_> = sites.iter().map(|site| mount.aim(site).ok()).collect();
            let delay =
                |from: Option<_>, to| from.zip(to).map_or(0, |(a, b)| mount.delay(a, b, slot));
            camera.delays =
                aims.iter().map(|&a| aims.iter().map(|&b| delay(a, b)).collect()).collect();
            sees.iter_mut().zip(&aims).for_each(|(sees, aim)| *sees &= aim.is_some());
            if camera.longest_delay() > LONGEST_DELAY {
                let remedy =
                    format!("a move would take over {LONGEST_DELAY} slots; use longer slots");
                return Err(Refusal::invalid("mount.pan_deg_per_s", mount.pan_deg_per_s, remedy));
            }
        }
        camera.blackouts = availability::blackouts(&self.blackouts)?;
        camera.move_costs = self.move_costs.clone();
        let seen = (0..sites.len()).map(SiteIx).filter(|&site| sees[site]);
        camera.sees = sees.contains(&false).then(|| seen.collect());
        Ok(camera)
    }
}

fn check_matrix<T: Copy>(
    field: &str,
    rows: &[Vec<T>],
    sites: usize,
    check: impl Fn(std::fmt::Arguments, T) -> Checked,
) -> Checked {
    let remedy = || format!("give {sites}, one for each site");
    if rows.len() != sites {
        return Err(Refusal::invalid(field, format_args!("({} rows)", rows.len()), remedy()));
    }
    for (i, row) in rows.iter().enumerate() {
        if row.len() != sites {
            let entries = format_args!("({} entries)", row.len());
            return Err(Refusal::invalid(format_args!("{field}[{i}]"), entries, remedy()));
        }
        for (j, &entry) in row.iter().enumerate() {
            check(format_args!("{field}[{i}][{j}]"), entry)?;
        }
    }
    Ok(())
}
