//! Changes one site or camera of a problem, and keeps the matrices in step.

use std::collections::BTreeMap;

use super::{Camera, Problem, Site};
use crate::Refusal;
use crate::limits::LONGEST_DELAY;
use crate::refusal::{Checked, between};

/// The delays between one site and every other, for one camera.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SiteDelays {
    /// May be empty when there is one camera.
    pub camera: String,
    pub to_site: BTreeMap<String, u64>,
    /// The same as `to_site` when empty.
    pub from_site: BTreeMap<String, u64>,
    /// Either way, for a camera with `move_costs`.
    pub move_costs: BTreeMap<String, f64>,
}

impl Problem {
    /// Adds or replaces a site, and returns its place.
    pub(super) fn put_site(&mut self, site: Site, delays: &[SiteDelays]) -> Checked<usize> {
        let old_place = self.sites.iter().position(|old| old.id == site.id);
        let place = put(&mut self.sites, old_place, site);
        let by_matrix = |camera: &&mut Camera| camera.mount.is_none();
        let mut lacking = Vec::new();
        for camera in self.cameras.iter_mut().filter(by_matrix).filter(|_| old_place.is_none()) {
            camera.delays.iter_mut().for_each(|row| row.push(0));
            camera.delays.push(vec![0; place + 1]);
            lacking.extend((place > 0).then(|| camera.id.clone()));
        }
        let only_one = self.cameras.len() == 1;
        for Camera { id, move_costs, .. } in &mut self.cameras {
            let given =
                delays.iter().find(|it| it.camera == *id || only_one && it.camera.is_empty());
            let given = given.map(|it| &it.move_costs).filter(|it| !it.is_empty());
            if let Some(costs) =
                move_costs.as_mut().filter(|_| old_place.is_none() || given.is_some())
            {
                fill_costs(costs, given, &self.sites, place)?;
            }
        }
        let has_delays = |it: &SiteDelays| it.move_costs.is_empty() || !it.to_site.is_empty();
        for (entry, given) in delays.iter().enumerate().filter(|(_, it)| has_delays(it)) {
            let named = |camera: &&mut Camera| {
                camera.id == given.camera || only_one && given.camera.is_empty()
            };
            let Some(camera) = self.cameras.iter_mut().filter(by_matrix).find(named) else {
                let remedy = "use the id of a camera that is given by delays";
                return Err(Refusal::invalid(
                    format_args!("delays[{entry}].camera"),
                    &given.camera,
                    remedy,
                ));
            };
            lacking.retain(|id| *id != camera.id);
            given
                .fill(&mut camera.delays, &self.sites, place)
                .map_err(|refusal| refusal.within(format_args!("delays[{entry}]")))?;
        }
        lacking.first().map_or(Ok(place), |camera| {
            let remedy =
                format!("camera {camera:?} needs the delays between a new site and each other");
            Err(Refusal::missing("delays", remedy))
        })
    }

    pub(super) fn delete_site(&mut self, place: usize) {
        fn shrink<T>(matrix: &mut Vec<Vec<T>>, place: usize) {
            matrix.remove(place);
            for row in matrix {
                row.remove(place);
            }
        }
        let site = self.sites.remove(place);
        for camera in &mut self.cameras {
            if camera.mount.is_none() {
                shrink(&mut camera.delays, place);
            }
            camera.move_costs.iter_mut().for_each(|costs| shrink(costs, place));
            camera.sees.iter_mut().for_each(|sees| sees.retain(|id| *id != site.id));
        }
    }

    /// Adds or replaces a camera, and returns its place.
    pub(super) fn put_camera(&mut self, camera: Camera) -> usize {
        let old_place = self.cameras.iter().position(|old| old.id == camera.id);
        put(&mut self.cameras, old_place, camera)
    }
}

fn put<T>(items: &mut Vec<T>, place: Option<usize>, item: T) -> usize {
    match place {
        Some(place) => items[place] = item,
        None => items.push(item),
    }
    place.unwrap_or(items.len() - 1)
}

fn fill_costs(
    matrix: &mut Vec<Vec<f64>>,
    given: Option<&BTreeMap<String, f64>>,
    sites: &[Site],
    place: usize,
) -> Checked {
    matrix.resize(sites.len(), Vec::new());
    matrix.iter_mut().for_each(|row| row.resize(sites.len(), 0.0));
    for (other, site) in sites.iter().enumerate().filter(|&(other, _)| other != place) {
        let field = format_args!("delays.move_costs[{:?}]", site.id);
        let missing = || {
            Refusal::missing(
                field,
                "give a cost for each other site, for each camera with move_costs",
            )
        };
        let cost = *given.and_then(|costs| costs.get(&site.id)).ok_or_else(missing)?;
        (matrix[place][other], matrix[other][place]) = (cost, cost);
    }
    Ok(())
}

impl SiteDelays {
    fn fill(&self, matrix: &mut [Vec<u64>], sites: &[Site], place: usize) -> Checked {
        let from_site = if self.from_site.is_empty() { &self.to_site } else { &self.from_site };
        for (field, given, outward) in
            [("to_site", &self.to_site, true), ("from_site", from_site, false)]
        {
            if let Some((id, delay)) =
                given.iter().find(|(id, _)| sites.iter().all(|site| site.id != **id))
            {
                return Err(Refusal::invalid(
                    format_args!("{field}[{id:?}]"),
                    delay,
                    "use the id of a site",
                ));
            }
            for (other, site) in sites.iter().enumerate() {
                let field = format_args!("{field}[{:?}]", site.id);
                let (from, to) = if outward { (place, other) } else { (other, place) };
                match given.get(&site.id) {
                    Some(&delay) => {
                        between(field, delay, 0, LONGEST_DELAY)?;
                        matrix[from][to] = delay;
                    }
                    None if other == place => {}
                    None => {
                        return Err(Refusal::missing(field, "give a delay for each other site"));
                    }
                }
            }
        }
        Ok(())
    }
}
