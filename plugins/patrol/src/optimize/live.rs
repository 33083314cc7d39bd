//! `optimize` in a running schedule: the cameras steer into the best rounds so far, while the search
//! goes on in the background.

use fastrand::Rng;
use slotd_anneal::BackgroundRuns;
use slotd_sdk::patrol::{CameraIx, Change, Draft, Patrol, Problem, SiteIx};
use slotd_sdk::{Call, Slot, Span};

use super::camera::{CameraSearch, CameraShare, TargetRound};
use super::costs::Costs;
use super::round::Round;
use super::steer::{SteeredDraft, steer};
use super::team::TeamSearch;

/// The other cameras take over the sites of one whose blackout or pin is longer than this.
const LONG_ABSENCE: u64 = 200;

/// The share of the first draft's budget that goes on the search.
const FIRST_SEARCH_SHARE: f64 = 0.5;

#[derive(Default)]
pub struct LiveOptimizer {
    /// There is no search while there are no sites.
    team: Option<TeamSearch>,
    /// The cameras that the search shares the sites among.
    present: Vec<CameraIx>,
    runs: BackgroundRuns,
    /// Each camera's round in the last draft, if there is a `max_gap`. These stand in for better
    /// rounds that cannot yet be joined in time.
    followed: Vec<Option<FollowedRound>>,
}

/// A copy of a [`TargetRound`] that outlives the search's best.
struct FollowedRound {
    sites: Vec<SiteIx>,
    costs: Costs,
    round: Round,
}

impl FollowedRound {
    fn new(target: TargetRound) -> Self {
        Self {
            sites: target.sites.to_vec(),
            costs: target.costs.clone(),
            round: target.round.clone(),
        }
    }

    fn target(&self) -> TargetRound<'_> {
        TargetRound { sites: &self.sites, costs: &self.costs, round: &self.round }
    }
}

impl LiveOptimizer {
    /// Makes an optimizer that steers into the rounds of a finished search.
    pub fn following(team: TeamSearch) -> Self {
        Self {
            present: team.problem().camera_indices().collect(),
            team: Some(team),
            ..Self::default()
        }
    }

    pub fn draft(&mut self, call: &Call<Patrol>) -> Draft {
        let is_first = self.team.is_none();
        self.observe_changes(call);
        // Nothing has improved on the plain tour yet, and the draft's moves will be committed.
        if is_first && let Some(team) = &mut self.team {
            call.budget.start().spend(FIRST_SEARCH_SHARE, |share| self.runs.resume(team, share));
        }
        self.steer(call)
    }

    pub fn can_improve(&self) -> bool {
        self.team.is_some() && !self.runs.are_finished()
    }

    pub fn improve(&mut self, call: &Call<Patrol>) -> Option<Draft> {
        self.observe_changes(call);
        let team = self.team.as_mut()?;
        let cost_before = team.cost();
        self.runs.resume(team, &mut call.budget.start());
        if team.cost() < cost_before { Some(self.steer(call)) } else { None }
    }

    fn steer(&mut self, call: &Call<Patrol>) -> Draft {
        let Some(team) = &self.team else { return Draft::new() };
        let best: Vec<_> =
            team.cameras.iter().map(|camera| camera.as_ref().map(CameraSearch::target)).collect();
        let steered = steer(&best, call);
        let Some(host_rounds) = &call.live.problem().rounds else { return steered.draft };

        // Every `max_gap` must hold. So it tries the best rounds, then those that it was following,
        // and last the host's, which always keep the gaps.
        let is_safe = |steered: &SteeredDraft| {
            steered.joins_in_time && call.live.check(&steered.draft, call.from..call.until).is_ok()
        };
        if is_safe(&steered) {
            self.followed = best.into_iter().map(|target| target.map(FollowedRound::new)).collect();
            return steered.draft;
        }
        if !self.followed.is_empty() {
            let followed: Vec<_> = self
                .followed
                .iter()
                .map(|round| round.as_ref().map(FollowedRound::target))
                .collect();
            let steered = steer(&followed, call);
            if is_safe(&steered) {
                return steered.draft;
            }
        }
        host_rounds.draft(call.live, call.until)
    }

    /// If the sites or the cameras have changed, this starts a new search from the looks that still apply.
    fn observe_changes(&mut self, call: &Call<Patrol>) {
        let problem = call.live.problem();
        let present = present_cameras(problem, call.from);
        let has_new_problem =
            call.changes.iter().any(|change| matches!(change, Change::Problem(..)));
        let has_new_costs = call.changes.iter().any(|change| matches!(change, Change::Site(..)));
        if self.team.is_some() && !has_new_problem && !has_new_costs && present == self.present {
            return;
        }

        // With a new problem come new rounds from the host, which are a safer start than the old looks.
        let has_new_host_rounds = has_new_problem && problem.rounds.is_some();
        let mut shares = None;
        if let Some(old) = self.team.take()
            && present == self.present
            && has_same_cameras(old.problem(), problem)
            && !has_new_host_rounds
        {
            shares = Some(carry_shares(&old, problem));
        }
        if has_new_problem {
            self.followed.clear();
        }
        if !problem.sites.is_empty() {
            self.team =
                Some(TeamSearch::new(problem, present.clone(), shares, Rng::with_seed(call.seed)));
        }
        self.runs = BackgroundRuns::default();
        self.present = present;
    }
}

/// With a `max_gap`, the host's rounds allow for every blackout and pin, so no camera counts as away.
fn present_cameras(problem: &Problem, slot: Slot) -> Vec<CameraIx> {
    let is_long_absence = |span: Span| {
        span.slots() > LONG_ABSENCE && span.next(slot).is_some_and(|run| run.start <= slot)
    };
    let is_present = |&camera: &CameraIx| {
        problem.rounds.is_some() || !problem.cameras[camera].spans().any(is_long_absence)
    };
    problem.camera_indices().filter(is_present).collect()
}

fn has_same_cameras(old: &Problem, new: &Problem) -> bool {
    old.cameras.iter().map(|camera| &camera.id).eq(new.cameras.iter().map(|camera| &camera.id))
}

/// Translates the old search's shares by the sites' ids. A site that is gone, or that its camera no
/// longer sees, drops out.
fn carry_shares(old: &TeamSearch, problem: &Problem) -> Vec<CameraShare> {
    let find = |id: &String| problem.sites.iter().position(|site| site.id == *id).map(SiteIx);
    let new_indices: Vec<_> = old.problem().sites.iter().map(|site| find(&site.id)).collect();
    let shares = old.best_shares().into_iter().zip(&problem.cameras).map(|(share, camera)| {
        let translate = |sites: Vec<SiteIx>| {
            let kept = sites.into_iter().filter_map(|site| new_indices[site]);
            kept.filter(|&site| camera.can_see(site)).collect()
        };
        CameraShare { sites: translate(share.sites), looks: translate(share.looks) }
    });
    shares.collect()
}
