//! A running patrol: the age of each site and the position of each camera.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::value::out_of_sight;
use super::{CameraIx, Draft, Problem, Site, SiteIx};
use crate::violation::known;
use crate::{Slot, Violation};

/// One slot of one camera on one site. The camera sets off for it right after its last look.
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
}

impl State {
    /// The state at slot 0, with nothing stale.
    pub fn new(problem: &Problem) -> Self {
        Self {
            waiting_since: vec![Slot(0); problem.sites.len()],
            cameras: vec![CameraState::new(Slot(0)); problem.cameras.len()],
        }
    }

    /// w: the slots that a site has gone unwatched before `slot`.
    pub fn waited(&self, site: SiteIx, slot: Slot) -> u64 {
        slot.since(self.waiting_since[site])
    }

    /// The camera's earliest possible look at a site.
    pub fn earliest(&self, problem: &Problem, camera: CameraIx, site: SiteIx) -> Look {
        let state = &self.cameras[camera];
        let delay = match state.position {
            Position::At(from) => problem.cameras[camera].delays[from][site],
            Position::Elsewhere { delay } => delay,
        };
        Look::new(camera, site, state.free_from + delay)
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
            Change::Position(camera, position) => self.state.cameras[*camera].position = *position,
            Change::Drafted(draft) => self.draft = draft.clone(),
            Change::Looked(look) => {
                self.draft.retain(|drafted| drafted != look);
                self.state.look(look);
            }
        }
    }

    pub(super) fn check(&self, draft: &Draft, open: Range<Slot>) -> Result<(), Violation> {
        let problem = &self.problem;
        let mut cameras = self.state.cameras.iter();
        if draft.is_empty()
            && problem.sites.iter().any(|site| site.needs_visits())
            && cameras.any(|camera| camera.free_from < open.end)
        {
            return Err(Violation::NoLooks { from: open.start, until: open.end });
        }
        let mut state = self.state.clone();
        let mut from = open.start;
        for look in draft {
            let site = &known("site", &problem.sites, look.site.0)?.id;
            let camera = known("camera", &problem.cameras, look.camera.0)?;
            out_of_sight(problem, camera, look.site).map_or(Ok(()), Err)?;
            let (slot, earliest) =
                (look.slot, state.earliest(problem, look.camera, look.site).slot);
            // A look is committed when its move begins, so a distant one would tie the camera up.
            if slot < from || slot > earliest.max(open.end) + open.end.since(open.start) {
                return Err(Violation::NotOpen { item: site.clone(), slot });
            }
            if slot < earliest {
                let (camera, site) = (camera.id.clone(), site.clone());
                return Err(Violation::MoveTooFast { camera, site, slot, earliest });
            }
            state.look(look);
            from = slot;
        }
        Ok(())
    }
}
