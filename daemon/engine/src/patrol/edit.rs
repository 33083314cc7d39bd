//! Changes one site or camera of a problem, and keeps the matrices in step.

use std::collections::BTreeMap;

use super::spec::{Camera, Problem, Site};
use crate::caps::LONGEST_DELAY;
use crate::refusal::{Checked, Refusal, between};

/// The delays between one site and every other, for one camera.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SiteDelays {
    /// It may be empty when there is one camera.
    pub camera: String,
    pub to_site: BTreeMap<String, u64>,
    /// If this is empty, each way back takes as long as the way there.
    pub from_site: BTreeMap<String, u64>,
    /// The cost of a move in either direction, for a camera that has `move_costs`.
    pub move_costs: BTreeMap<String, f64>,
}

impl Problem {
    /// Adds or replaces a site, and returns its index.
    pub(super) fn put_site(&mut self, site: Site, delays: &[SiteDelays]) -> Checked<usize> {
        let known = self.sites.iter().position(|old| old.id == site.id);
        let index = put(&mut self.sites, known, site);
        let is_new = known.is_none();
        self.put_move_costs(index, is_new, delays)?;
        self.put_delays(index, is_new, delays)?;
        Ok(index)
    }

    fn put_move_costs(&mut self, site: usize, is_new: bool, entries: &[SiteDelays]) -> Checked {
        let cameras = self.cameras.len();
        for camera in &mut self.cameras {
            let Some(matrix) = &mut camera.move_costs else { continue };
            let entry = entries.iter().find(|entry| entry.is_for(&camera.id, cameras));
            let no_costs = BTreeMap::new();
            let costs = entry.map_or(&no_costs, |entry| &entry.move_costs);
            if is_new || !costs.is_empty() {
                fill_costs(matrix, costs, &self.sites, site)?;
            }
        }
        Ok(())
    }

    /// A camera with a mount needs no delays, because they follow from the angles.
    fn put_delays(&mut self, site: usize, is_new: bool, entries: &[SiteDelays]) -> Checked {
        let cameras = self.cameras.len();
        let mut by_matrix: Vec<_> =
            self.cameras.iter_mut().filter(|camera| camera.mount.is_none()).collect();
        let mut lacking = Vec::new();
        if is_new {
            for camera in &mut by_matrix {
                grow(&mut camera.delays, self.sites.len());
                if self.sites.len() > 1 {
                    lacking.push(camera.id.clone());
                }
            }
        }

        for (position, entry) in entries.iter().enumerate() {
            let has_only_costs = entry.to_site.is_empty() && !entry.move_costs.is_empty();
            if has_only_costs {
                continue;
            }
            let within_entry =
                |refusal: Refusal| refusal.within(format_args!("delays[{position}]"));
            let Some(camera) =
                by_matrix.iter_mut().find(|camera| entry.is_for(&camera.id, cameras))
            else {
                let remedy = "use the id of a camera that is given by delays";
                return Err(within_entry(Refusal::invalid("camera", &entry.camera, remedy)));
            };
            lacking.retain(|id| *id != camera.id);
            entry.fill(&mut camera.delays, &self.sites, site).map_err(within_entry)?;
        }

        if let Some(camera) = lacking.first() {
            let remedy =
                format!("camera {camera:?} needs the delays between a new site and each other");
            return Err(Refusal::missing("delays", remedy));
        }
        Ok(())
    }

    pub(super) fn delete_site(&mut self, index: usize) {
        let site = self.sites.remove(index);
        for camera in &mut self.cameras {
            if camera.mount.is_none() {
                shrink(&mut camera.delays, index);
            }
            if let Some(costs) = &mut camera.move_costs {
                shrink(costs, index);
            }
            if let Some(sees) = &mut camera.sees {
                sees.retain(|id| *id != site.id);
            }
        }
    }

    /// Adds or replaces a camera, and returns its index.
    pub(super) fn put_camera(&mut self, camera: Camera) -> usize {
        let known = self.cameras.iter().position(|old| old.id == camera.id);
        put(&mut self.cameras, known, camera)
    }
}

fn put<T>(items: &mut Vec<T>, known: Option<usize>, item: T) -> usize {
    match known {
        Some(index) => items[index] = item,
        None => items.push(item),
    }
    known.unwrap_or(items.len() - 1)
}

fn grow<T: Clone + Default>(matrix: &mut Vec<Vec<T>>, sites: usize) {
    matrix.resize(sites, Vec::new());
    for row in matrix {
        row.resize(sites, T::default());
    }
}

fn shrink<T>(matrix: &mut Vec<Vec<T>>, site: usize) {
    matrix.remove(site);
    for row in matrix {
        row.remove(site);
    }
}

fn fill_costs(
    matrix: &mut Vec<Vec<f64>>,
    costs: &BTreeMap<String, f64>,
    sites: &[Site],
    site: usize,
) -> Checked {
    grow(matrix, sites.len());
    for other in (0..sites.len()).filter(|&other| other != site) {
        let id = &sites[other].id;
        let Some(&cost) = costs.get(id) else {
            let remedy = "give a cost for each other site, for each camera with move_costs";
            return Err(Refusal::missing(format_args!("delays.move_costs[{id:?}]"), remedy));
        };
        matrix[site][other] = cost;
        matrix[other][site] = cost;
    }
    Ok(())
}

impl SiteDelays {
    fn is_for(&self, camera: &str, cameras: usize) -> bool {
        self.camera == camera || (cameras == 1 && self.camera.is_empty())
    }

    fn fill(&self, matrix: &mut [Vec<u64>], sites: &[Site], site: usize) -> Checked {
        for (other, delay) in checked_delays("to_site", &self.to_site, sites, site)? {
            matrix[site][other] = delay;
        }
        let from_site = if self.from_site.is_empty() { &self.to_site } else { &self.from_site };
        for (other, delay) in checked_delays("from_site", from_site, sites, site)? {
            matrix[other][site] = delay;
        }
        Ok(())
    }
}

/// Returns each delay with its site's index. Only the delay from `site` to itself may be left out.
fn checked_delays(
    field: &str,
    given: &BTreeMap<String, u64>,
    sites: &[Site],
    site: usize,
) -> Checked<Vec<(usize, u64)>> {
    for (id, delay) in given {
        if sites.iter().all(|known| known.id != *id) {
            return Err(Refusal::invalid(
                format_args!("{field}[{id:?}]"),
                delay,
                "use the id of a site",
            ));
        }
    }
    let mut delays = Vec::new();
    for (other, Site { id, .. }) in sites.iter().enumerate() {
        let field = format_args!("{field}[{id:?}]");
        match given.get(id) {
            Some(&delay) => {
                between(field, delay, 0, LONGEST_DELAY)?;
                delays.push((other, delay));
            }
            None if other == site => {}
            None => return Err(Refusal::missing(field, "give a delay for each other site")),
        }
    }
    Ok(delays)
}
