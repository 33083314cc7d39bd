//! Checks a patrol problem, and converts it to the SDK's form.

use std::collections::HashMap;
use std::fmt::Arguments;
use std::time::Duration;

use slotd_sdk::LONGEST_CYCLE;
use slotd_sdk::patrol::{self as sdk, SiteIx};

use super::spec::{Camera, Problem, Site};
use crate::availability;
use crate::caps::{LAST_SLOT, LONGEST_DELAY, MAX_CAMERAS, MAX_SITES};
use crate::refusal::{
    Checked, Refusal, at_most, between, check_each, check_id, each, finite, not_negative,
    unique_ids,
};

impl Problem {
    /// The result has the sites' own costs, whatever the time of day, and no rounds yet.
    pub(crate) fn resolve(&self, slot: Duration) -> Checked<sdk::Problem> {
        if let Some(horizon) = self.horizon {
            between("horizon", horizon, 1, LONGEST_CYCLE)?;
        }
        at_most("sites", &self.sites, MAX_SITES)?;
        at_most("cameras", &self.cameras, MAX_CAMERAS)?;
        if self.cameras.is_empty() {
            return Err(Refusal::missing("cameras", "list at least one camera"));
        }
        let sites = each("sites", &self.sites, Site::resolve)?;
        let site_indices = unique_ids("sites", self.sites.iter().map(|site| &site.id))?;
        check_each("cameras", &self.cameras, |camera| camera.check(self.sites.len()))?;
        unique_ids("cameras", self.cameras.iter().map(|camera| &camera.id))?;
        check_each("sites", &self.sites, |site| self.check_aim(site))?;
        self.zone()?;

        let mut cameras = each("cameras", &self.cameras, |camera| {
            camera.resolve(&self.sites, &site_indices, slot)
        })?;
        self.resolve_pins(&mut cameras)?;
        let mut problem = sdk::Problem::new(sites, cameras);
        problem.horizon = self.horizon;
        Ok(problem)
    }

    /// Every mount needs the site's direction, and some camera must be able to point there.
    fn check_aim(&self, site: &Site) -> Checked {
        let mounts = self.cameras.iter().filter_map(|camera| camera.mount.as_ref());
        let mut refusals: Vec<_> = mounts.filter_map(|mount| mount.aim(site).err()).collect();
        let no_camera_reaches = refusals.len() == self.cameras.len();
        match refusals.pop() {
            Some(refusal) if site.pan_deg.is_none() || no_camera_reaches => Err(refusal),
            _ => Ok(()),
        }
    }
}

impl Site {
    pub(super) fn has_same_direction(&self, other: &Self) -> bool {
        self.pan_deg == other.pan_deg && self.tilt_deg == other.tilt_deg
    }

    pub(super) fn check_angles(&self) -> Checked {
        if let Some(pan_deg) = self.pan_deg {
            finite("pan_deg", pan_deg)?;
        }
        if let Some(tilt_deg) = self.tilt_deg {
            between("tilt_deg", tilt_deg, -180.0, 180.0)?;
        }
        Ok(())
    }

    pub(super) fn resolve(&self) -> Checked<sdk::Site> {
        check_id(&self.id)?;
        not_negative("fixed_cost", self.fixed_cost)?;
        not_negative("staleness_cost", self.staleness_cost)?;
        if let Some(max_gap) = self.max_gap {
            between("max_gap", max_gap, 1, LAST_SLOT)?;
        }
        self.check_angles()?;
        self.check_importance()?;
        let mut site = sdk::Site::new(&self.id, self.fixed_cost, self.staleness_cost);
        site.max_gap = self.max_gap;
        Ok(site)
    }
}

impl Camera {
    fn check(&self, sites: usize) -> Checked {
        check_id(&self.id)?;
        match &self.mount {
            Some(_) if !self.delays.is_empty() => {
                let rows = format_args!("({} rows)", self.delays.len());
                let remedy = "give either delays or a mount, not both";
                return Err(Refusal::invalid("delays", rows, remedy));
            }
            Some(mount) => mount.check().map_err(|refusal| refusal.within("mount"))?,
            None if self.delays.is_empty() && sites > 0 => {
                return Err(Refusal::missing("delays", "give delays, or a mount"));
            }
            None => check_matrix("delays", &self.delays, sites, |field, delay| {
                between(field, delay, 0, LONGEST_DELAY)
            })?,
        }
        if let Some(costs) = &self.move_costs {
            check_matrix("move_costs", costs, sites, |field, cost| not_negative(field, cost))?;
        }
        Ok(())
    }

    fn resolve(
        &self,
        sites: &[Site],
        site_indices: &HashMap<String, usize>,
        slot: Duration,
    ) -> Checked<sdk::Camera> {
        let mut sees = vec![self.sees.is_none(); sites.len()];
        for (entry, id) in self.sees.iter().flatten().enumerate() {
            let Some(&site) = site_indices.get(id) else {
                let field = format_args!("sees[{entry}]");
                return Err(Refusal::invalid(field, id, "use the id of a site"));
            };
            sees[site] = true;
        }

        let mut camera = sdk::Camera::new(&self.id, self.delays.clone());
        if let Some(mount) = &self.mount {
            camera.delays = mount.delay_matrix(sites, slot);
            for (sees_site, site) in sees.iter_mut().zip(sites) {
                *sees_site &= mount.aim(site).is_ok();
            }
            if camera.longest_delay() > LONGEST_DELAY {
                return Err(mount.too_slow(sites, slot).within("mount"));
            }
        }
        camera.blackouts = availability::blackouts(&self.blackouts)?;
        camera.move_costs = self.move_costs.clone();
        if sees.contains(&false) {
            camera.sees = Some((0..sites.len()).map(SiteIx).filter(|&site| sees[site]).collect());
        }
        Ok(camera)
    }
}

/// Checks that a matrix has a row and a column for each site, and then each of its entries.
fn check_matrix<T: Copy>(
    field: &str,
    rows: &[Vec<T>],
    sites: usize,
    check_entry: impl Fn(Arguments, T) -> Checked,
) -> Checked {
    let remedy = format_args!("give {sites}, one for each site");
    if rows.len() != sites {
        return Err(Refusal::invalid(field, format_args!("({} rows)", rows.len()), remedy));
    }
    for (from, row) in rows.iter().enumerate() {
        if row.len() != sites {
            let entries = format_args!("({} entries)", row.len());
            return Err(Refusal::invalid(format_args!("{field}[{from}]"), entries, remedy));
        }
        for (to, &entry) in row.iter().enumerate() {
            check_entry(format_args!("{field}[{from}][{to}]"), entry)?;
        }
    }
    Ok(())
}
