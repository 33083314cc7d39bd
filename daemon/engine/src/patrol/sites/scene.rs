//! What the dashboard draws of a patrol schedule.

use serde::Serialize;

use super::Sites;
use crate::TimelineEntry;
use crate::ledger::Ledger;

#[derive(Debug, Serialize)]
pub struct Scene {
    cameras: Vec<Camera>,
    sites: Vec<Site>,
}

#[derive(Debug, Serialize)]
struct Camera {
    id: String,
    down: bool,
    held: bool,
}

/// A site with its costs of the moment.
#[derive(Debug, Serialize)]
struct Site {
    id: String,
    pan_deg: Option<f64>,
    age_slots: u64,
    fixed_cost: f64,
    staleness_cost: f64,
    max_gap: Option<u64>,
}

impl Sites {
    pub(crate) fn scene(&self, ledger: &Ledger) -> Scene {
        let cameras = self.problem.cameras.iter().map(|camera| {
            let absence = self.absences.get(&camera.id).copied().unwrap_or_default();
            Camera { id: camera.id.clone(), down: absence.down, held: absence.held_until.is_some() }
        });
        let sites = self.problem.sites.iter().zip(self.services.iter()).zip(&self.rates);
        let sites = sites.map(|((site, service), rates)| Site {
            id: site.id.clone(),
            pan_deg: site.pan_deg,
            age_slots: service.age(ledger.header.next_slot),
            fixed_cost: rates.fixed,
            staleness_cost: rates.per_slot,
            max_gap: site.max_gap,
        });
        Scene { cameras: cameras.collect(), sites: sites.collect() }
    }

    /// Each drafted look, after the move to it.
    pub(crate) fn draft_timeline(&self) -> impl Iterator<Item = TimelineEntry> {
        let mut free_from: Vec<_> =
            self.state().cameras.iter().map(|camera| camera.free_from).collect();
        let looks = self.live().draft().iter().filter(|_| !self.has_no_camera_left());
        looks.flat_map(move |look| {
            let camera = &self.live().problem().cameras[look.camera].id;
            let site = &self.problem.sites[look.site].id;
            let moving = free_from[look.camera]..look.slot;
            let looking = look.slot..look.slot + 1;
            free_from[look.camera] = looking.end;
            let entries = [(moving, "move"), (looking, "look")].into_iter();
            entries
                .filter(|(slots, _)| !slots.is_empty())
                .map(move |(slots, verb)| TimelineEntry::new(camera, site, slots, verb))
        })
    }
}
