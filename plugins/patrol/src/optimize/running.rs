//! `optimize` in a running schedule.

use fastrand::Rng;
use slotd_anneal::BackgroundRuns;
use slotd_sdk::patrol::{CameraIx, Change, Draft, Patrol, Problem, SiteIx};
use slotd_sdk::{Call, Span};

use super::beat::{Beat, Course, Share};
use super::ground::Ground;
use super::round::Round;
use super::steer::steer;
use super::team::Team;

/// The other cameras take over the sites of one whose blackout or pin is longer than this.
const LONG_ABSENCE: u64 = 200;

#[derive(Default)]
pub struct Running {
    team: Option<Team>,
    present: Vec<CameraIx>,
    rounds: BackgroundRuns,
    /// Where there is a `max_gap`, the courses of the last draft. They stand in for better ones that
    /// cannot yet be joined in time.
    followed: Vec<Option<(Vec<SiteIx>, Ground, Round)>>,
}

impl Running {
    /// One that only steers into the team's rounds.
    pub fn of(team: Team) -> Self {
        Self {
            present: team.problem().camera_indices().collect(),
            team: Some(team),
            ..Self::default()
        }
    }

    pub fn draft(&mut self, call: &Call<Patrol>) -> Draft {
        let is_first = self.team.is_none();
        self.follow(call);
        // Nothing has improved on the plain tour yet, and the draft's moves will be committed.
        if let Some(team) = self.team.as_mut().filter(|_| is_first) {
            call.budget.start().spend(0.5, |part| self.rounds.resume(team, part));
        }
        self.steer(call)
    }

    pub fn can_improve(&self) -> bool {
        self.team.is_some() && !self.rounds.are_finished()
    }

    pub fn improve(&mut self, call: &Call<Patrol>) -> Option<Draft> {
        self.follow(call);
        let team = self.team.as_mut()?;
        let before = team.cost();
        self.rounds.resume(team, &mut call.budget.start());
        (team.cost() < before).then(|| self.steer(call))
    }

    fn steer(&mut self, call: &Call<Patrol>) -> Draft {
        let Some(team) = &self.team else { return Draft::new() };
        let best = Vec::from_iter(team.beats.iter().map(|it| it.as_ref().map(Beat::course)));
        let (draft, is_in_time) = steer(&best, call);
        let Some(rounds) = &call.live.problem().rounds else { return draft };
        let is_valid = |draft: &Draft| call.live.check(draft, call.from..call.until).is_ok();
        if is_in_time && is_valid(&draft) {
            let owned = |it: Course| (it.sites.to_vec(), it.ground.clone(), it.round.clone());
            self.followed = best.into_iter().map(|course| course.map(owned)).collect();
            return draft;
        }
        let old = self
            .followed
            .iter()
            .map(|it| it.as_ref().map(|(sites, ground, round)| Course { sites, ground, round }));
        let kept = (!self.followed.is_empty()).then(|| steer(&Vec::from_iter(old), call));
        let kept = kept.filter(|(draft, is_in_time)| *is_in_time && is_valid(draft));
        kept.map_or_else(|| rounds.draft(call.live, call.until), |(draft, _)| draft)
    }

    /// If the sites or the cameras have changed, searches anew from the looks that still apply.
    fn follow(&mut self, call: &Call<Patrol>) {
        let problem = call.live.problem();
        let is_long = |span: Span| {
            span.slots() > LONG_ABSENCE
                && span.next(call.from).is_some_and(|it| it.start <= call.from)
        };
        let is_present =
            |&it: &CameraIx| problem.rounds.is_some() || !problem.cameras[it].spans().any(is_long);
        let present = Vec::from_iter(problem.camera_indices().filter(is_present));
        let has_moved = call.changes.iter().any(|change| matches!(change, Change::Problem(..)));
        let is_reweighted = call.changes.iter().any(|change| matches!(change, Change::Site(..)));
        if self.team.is_some() && !has_moved && !is_reweighted && present == self.present {
            return;
        }
        let ids =
            |problem: &Problem| Vec::from_iter(problem.cameras.iter().map(|it| it.id.clone()));
        let applies = |old: &Team| {
            present == self.present
                && ids(old.problem()) == ids(problem)
                && !(has_moved && problem.rounds.is_some())
        };
        let shares = self.team.take().filter(applies).map(|old| carried(&old, problem));
        if has_moved {
            self.followed.clear();
        }
        let team = || Team::new(problem, present.clone(), shares, Rng::with_seed(call.seed));
        (self.team, self.rounds) =
            ((!problem.sites.is_empty()).then(team), BackgroundRuns::default());
        self.present = present;
    }
}

fn carried(old: &Team, problem: &Problem) -> Vec<Share> {
    let place = |id: &String| problem.sites.iter().position(|site| site.id == *id).map(SiteIx);
    let places: Vec<_> = old.problem().sites.iter().map(|site| place(&site.id)).collect();
    let shares = old.best_shares().into_iter().zip(&problem.cameras).map(|(share, camera)| {
        let now = |sites: Vec<SiteIx>| {
            sites.into_iter().filter_map(|it| places[it].filter(|&it| camera.can_see(it))).collect()
        };
        Share { sites: now(share.sites), looks: now(share.looks) }
    });
    shares.collect()
}
