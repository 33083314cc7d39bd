//! Carries each camera's position over to a new problem, in which sites may have gone or moved.

use std::collections::BTreeMap;
use std::time::Duration;

use slotd_sdk::patrol::{self as sdk, CameraIx, CameraState, Position, SiteIx, State};

use super::Sites;
use crate::ledger::Ledger;
use crate::patrol::spec::{Mount, Problem};

/// A camera's state in the indices of a new problem.
pub(super) struct CarriedPosition {
    state: CameraState,
    /// Its delay to each site, if it points at none of them.
    delays: Option<Vec<u64>>,
}

impl CarriedPosition {
    pub fn put(self, state: &mut State, camera: CameraIx) {
        state.cameras[camera] = self.state;
        state.bearings.extend(self.delays.map(|delays| (camera, delays)));
    }
}

/// One camera in a new problem.
struct NewCamera<'a> {
    problem: &'a Problem,
    resolved: &'a sdk::Camera,
    mount: Option<&'a Mount>,
    /// The index that each site has in the old problem, if it was there.
    old_sites: &'a [Option<SiteIx>],
}

impl Sites {
    /// Returns the position of each camera by its id. The old problem must still be installed.
    pub(super) fn carry_positions(
        &self,
        ledger: &Ledger,
        problem: &Problem,
        resolved: &sdk::Problem,
    ) -> BTreeMap<String, CarriedPosition> {
        let old_sites: Vec<_> =
            problem.sites.iter().map(|site| self.by_id.get(&site.id).copied()).collect();
        let mut positions = BTreeMap::new();
        for (written, resolved) in problem.cameras.iter().zip(&resolved.cameras) {
            let mount = written.mount.as_ref();
            let new = NewCamera { problem, resolved, mount, old_sites: &old_sites };
            let position = match self.camera_in_view(&written.id) {
                Some(old) => self.carry_position(old, &new, ledger.header.clock.slot),
                None => CarriedPosition {
                    state: CameraState::new(ledger.header.frontier),
                    delays: None,
                },
            };
            positions.insert(written.id.clone(), position);
        }
        positions
    }

    fn carry_position(&self, old: CameraIx, new: &NewCamera, slot: Duration) -> CarriedPosition {
        let mut state = self.state().cameras[old];
        let Some(last_seen) = self.last_seen.get(&new.resolved.id) else {
            return CarriedPosition { state, delays: None };
        };
        let sites = &new.problem.sites;
        let from_last_seen = new.mount.and_then(|mount| mount.delays_from(last_seen, sites, slot));

        let is_at_last_seen = matches!(state.position, Position::At(_));
        if is_at_last_seen
            && let Some(site) = sites.iter().position(|site| site.id == last_seen.id)
            && (new.mount.is_none()
                || (from_last_seen.is_some() && sites[site].has_same_direction(last_seen)))
        {
            state.position = Position::At(SiteIx(site));
            return CarriedPosition { state, delays: None };
        }

        let delays = match (from_last_seen, new.mount) {
            (Some(exact), _) if is_at_last_seen => exact,
            (_, Some(mount)) => self.carry_delays(old, new, mount.delay_from_anywhere(sites, slot)),
            (_, None) => self.carry_delays(old, new, new.resolved.longest_delay()),
        };
        state.position = Position::Elsewhere { delay: delays.iter().copied().max().unwrap_or(0) };
        CarriedPosition { state, delays: Some(delays) }
    }

    /// The delays of a camera whose direction is not known as an angle. A move that the change has
    /// left alone keeps its delay. Any other gets at least `longest_delay`.
    fn carry_delays(&self, old: CameraIx, new: &NewCamera, longest_delay: u64) -> Vec<u64> {
        let view = self.live().problem();
        let old_delay = |site: SiteIx| self.state().delay(view, old, site);
        let unknown_delay = view.site_indices().map(old_delay).fold(longest_delay, u64::max);
        let mut delays = Vec::new();
        for (site, old_site) in new.old_sites.iter().enumerate() {
            let unchanged =
                old_site.filter(|&old_site| self.has_same_approach(old, old_site, new, site));
            delays.push(unchanged.map_or(unknown_delay, old_delay));
        }
        delays
    }

    /// Whether the moves to a site take as long in the new problem as they did in the old.
    fn has_same_approach(
        &self,
        old: CameraIx,
        old_site: SiteIx,
        new: &NewCamera,
        site: usize,
    ) -> bool {
        if new.mount != self.mount(&new.resolved.id) {
            return false;
        }
        if new.mount.is_some() {
            return new.problem.sites[site].has_same_direction(&self.problem.sites[old_site]);
        }
        let old_delays = &self.live().problem().cameras[old].delays;
        new.old_sites.iter().zip(&new.resolved.delays).all(|(old_from, row)| {
            old_from.is_none_or(|old_from| old_delays[old_from][old_site] == row[site])
        })
    }
}
