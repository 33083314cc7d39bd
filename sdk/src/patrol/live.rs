//! A running patrol: the age of each site and the position of each camera.

use serde::{Deserialize, Serialize};

use super::{CameraIx, Draft, Problem, Site, SiteIx};
use crate::Slot;

/// One slot of one camera on one site. The camera sets off for it right after its last look,
/// or after any blackout between the two.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Look {
    /// Which camera looks.
    pub camera: CameraIx,
    /// At what.
    pub site: SiteIx,
    /// When.
    pub slot: Slot,
}

impl Look {
    /// This look.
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

/// What the committed looks leave a camera with.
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

/// Ages and positions. Clone it to look ahead.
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
            Position::Elsewhere { delay } => self
                .bearings
                .iter()
                .find(|it| it.0 == camera)
                .map_or(delay, |(_, delays)| delays[site]),
        }
    }

    /// The camera's earliest possible look at a site.
    pub fn earliest(&self, problem: &Problem, camera: CameraIx, site: SiteIx) -> Look {
        let (delay, free_from) =
            (self.delay(problem, camera, site), self.cameras[camera].free_from);
        let own = &problem.cameras[camera];
        let earliest_move_start = if own.blackouts.is_empty() {
            free_from
        } else {
            own.earliest_move_start(free_from, delay)
        };
        Look::new(camera, site, earliest_move_start + delay)
    }

    /// Takes a look as done, unchecked.
    pub fn look(&mut self, look: &Look) {
        let after = look.slot + 1;
        self.waiting_since[look.site] = self.waiting_since[look.site].max(after);
        self.cameras[look.camera] =
            CameraState { position: Position::At(look.site), free_from: after };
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
    /// The outcome of a look changed since when a site has waited.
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

    pub(super) fn apply(&mut self, change: &Change) {
        match change {
            Change::Problem(problem, state) => *self = Self::new(problem.clone(), state.clone()),
            Change::Site(index, site) => self.problem.sites[*index] = site.clone(),
            Change::Waiting(site, since) => self.state.waiting_since[*site] = *since,
            Change::Position(camera, position) => {
                self.state.cameras[*camera].position = *position;
                self.state.bearings.retain(|it| it.0 != *camera);
            }
            Change::Drafted(draft) => self.draft = draft.clone(),
            Change::Looked(look) => {
                self.draft.retain(|drafted| drafted != look);
                self.state.look(look);
            }
        }
    }
}
