//! A running patrol: the age of each site and the position of each camera.

use serde::{Deserialize, Serialize};

use super::problem::{CameraIx, Problem, Site, SiteIx};
use crate::Slot;

/// Looks in order of their slot. A move that begins in the open slots may end after them.
pub type Draft = Vec<Look>;

/// One slot in which a camera watches a site. The camera starts to move there right after its last
/// look, or after any blackout between the two.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Look {
    /// The camera that looks.
    pub camera: CameraIx,
    /// The site that it looks at.
    pub site: SiteIx,
    /// The slot in which it looks.
    pub slot: Slot,
}

impl Look {
    /// A look by `camera` at `site` in `slot`.
    pub fn new(camera: CameraIx, site: SiteIx, slot: Slot) -> Self {
        Self { camera, site, slot }
    }
}

/// Where a camera points.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Position {
    /// At a site.
    At(SiteIx),
    /// At no site: it has not looked yet, its site was removed, or a move failed.
    Elsewhere {
        /// The empty slots that it needs to reach any site.
        delay: u64,
    },
}

/// The state of a camera after its committed looks.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CameraState {
    /// Where it points after its last look.
    pub position: Position,
    /// Its first open slot.
    pub free_from: Slot,
}

impl CameraState {
    /// A camera whose first look may be anywhere, from `slot` on.
    pub fn new(slot: Slot) -> Self {
        Self { position: Position::Elsewhere { delay: 0 }, free_from: slot }
    }
}

/// The age of each site and the position of each camera. Clone it to look ahead.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct State {
    /// For each site, the slot after its last look that is not known to have failed.
    pub waiting_since: Vec<Slot>,
    /// For each camera, where it is.
    pub cameras: Vec<CameraState>,
    /// For a camera that is [elsewhere](Position::Elsewhere) in a known direction, its delay to each site.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bearings: Vec<(CameraIx, Vec<u64>)>,
}

impl State {
    /// The state at slot 0, with nothing stale.
    pub fn new(problem: &Problem) -> Self {
        Self {
            waiting_since: vec![Slot(0); problem.sites.len()],
            cameras: vec![CameraState::new(Slot(0)); problem.cameras.len()],
            bearings: Vec::new(),
        }
    }

    /// w: the slots that a site has gone unwatched before `slot`.
    pub fn waited(&self, site: SiteIx, slot: Slot) -> u64 {
        slot.since(self.waiting_since[site])
    }

    /// The empty slots that the camera needs to reach a site.
    pub fn delay(&self, problem: &Problem, camera: CameraIx, site: SiteIx) -> u64 {
        match self.cameras[camera].position {
            Position::At(from) => problem.cameras[camera].delays[from][site],
            Position::Elsewhere { delay } => {
                match self.bearings.iter().find(|(known, _)| *known == camera) {
                    Some((_, delays)) => delays[site],
                    None => delay,
                }
            }
        }
    }

    /// The camera's earliest possible look at a site.
    pub fn earliest(&self, problem: &Problem, camera: CameraIx, site: SiteIx) -> Look {
        let delay = self.delay(problem, camera, site);
        let mut move_start = self.cameras[camera].free_from;
        // Strategies call this in their inner loops, so the common case skips the search.
        if !problem.cameras[camera].blackouts.is_empty() {
            move_start = problem.cameras[camera].earliest_move_start(move_start, delay);
        }
        Look::new(camera, site, move_start + delay)
    }

    /// Takes a look as done, without checking it.
    pub fn look(&mut self, look: &Look) {
        let after = look.slot + 1;
        // Another camera may already have a later look at the same site.
        self.waiting_since[look.site] = self.waiting_since[look.site].max(after);
        self.cameras[look.camera] =
            CameraState { position: Position::At(look.site), free_from: after };
    }

    /// Keeps every camera from using a slot before `from`.
    pub(super) fn close(&mut self, from: Slot) {
        for camera in &mut self.cameras {
            camera.free_from = camera.free_from.max(from);
        }
    }
}

/// One step of a running patrol.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Change {
    /// Sites came, went or moved, or cameras changed. Indices from before no longer hold; ids do.
    Problem(Problem, State),
    /// A site's costs changed.
    Site(SiteIx, Site),
    /// The outcome of a look has changed the slot since which a site has been waiting.
    Waiting(SiteIx, Slot),
    /// A move failed, so a camera is not where it was thought to be.
    Position(CameraIx, Position),
    /// A draft was accepted.
    Drafted(Draft),
    /// A look was committed, with the move that leads to it.
    Looked(Look),
}

/// A running patrol.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Live {
    problem: Problem,
    pub(super) state: State,
    draft: Draft,
}

impl Live {
    /// A patrol in a given state.
    pub fn new(problem: Problem, state: State) -> Self {
        Self { problem, state, draft: Vec::new() }
    }

    /// The sites and cameras as they are now.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Ages and positions after the committed looks.
    pub fn state(&self) -> &State {
        &self.state
    }

    /// What is left of the last draft. A change since then may have made it invalid.
    pub fn draft(&self) -> &[Look] {
        &self.draft
    }

    pub(super) fn close(&mut self, from: Slot) {
        self.state.close(from);
    }

    /// A patrol has no look-up tables, so a deserialized one is complete.
    pub(super) fn reindex(&mut self) {}

    pub(super) fn apply(&mut self, change: &Change) {
        match change {
            Change::Problem(problem, state) => *self = Self::new(problem.clone(), state.clone()),
            Change::Site(index, site) => self.problem.sites[*index] = site.clone(),
            Change::Waiting(site, since) => self.state.waiting_since[*site] = *since,
            Change::Position(camera, position) => {
                self.state.cameras[*camera].position = *position;
                self.state.bearings.retain(|(other, _)| other != camera);
            }
            Change::Drafted(draft) => self.draft = draft.clone(),
            Change::Looked(look) => {
                self.draft.retain(|drafted| drafted != look);
                self.state.look(look);
            }
        }
    }
}
