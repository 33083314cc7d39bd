//! Steers the cameras from the present ages into their rounds.
//!
//! This is a rollout policy. Each look is the first of the cheapest way to [join](super::join) the
//! round. Staying on the round is always among those ways, so steering does no worse than the
//! round, and starves nothing that the round serves.

use slotd_sdk::patrol::{CameraIx, Draft, Patrol, Position, Problem, SiteIx, State};
use slotd_sdk::{Call, Slot};

use super::camera::TargetRound;
use super::join::JoinCosts;

/// Choosing a join takes time in proportion to looks times sites. So a camera keeps its choice for
/// `1 + looks × sites / WORK_A_LOOK` looks.
const WORK_A_LOOK: usize = 20_000;

/// A long draft simply follows the round after this many choices.
const MAX_CHOICES: usize = 256;

/// The looks that lead the cameras into their rounds.
pub struct SteeredDraft {
    pub draft: Draft,
    /// Whether every camera can join its round without breaking a `max_gap`.
    pub joins_in_time: bool,
}

/// `targets` has an entry for each camera. A camera without a round gets no looks.
pub fn steer(targets: &[Option<TargetRound>], call: &Call<Patrol>) -> SteeredDraft {
    let mut followers: Vec<_> = targets.iter().map(|target| target.map(Follower::new)).collect();
    let problem = call.live.problem();
    let next_site = |state: &State, camera: CameraIx| {
        followers[camera].as_mut()?.next_site(problem, state, camera)
    };
    let draft = call.live.walk(call.until, next_site);
    SteeredDraft {
        draft,
        joins_in_time: followers.iter().flatten().all(|follower| follower.joins_in_time),
    }
}

/// Chooses one camera's looks.
struct Follower<'a> {
    join_costs: JoinCosts<'a>,
    /// The position in the round of the look that comes next.
    position: usize,
    looks_until_choice: usize,
    choices: usize,
    /// Where and when the camera will be free again, unless a pin turns it aside.
    expected: Option<(Position, Slot)>,
    joins_in_time: bool,
}

impl<'a> Follower<'a> {
    fn new(target: TargetRound<'a>) -> Self {
        Self {
            join_costs: JoinCosts::new(target),
            position: 0,
            looks_until_choice: 0,
            choices: 0,
            expected: None,
            joins_in_time: true,
        }
    }

    fn next_site(&mut self, problem: &Problem, state: &State, camera: CameraIx) -> Option<SiteIx> {
        let TargetRound { sites, round, .. } = self.join_costs.target;
        let now = state.cameras[camera];
        let is_as_expected = self.expected == Some((now.position, now.free_from));
        let is_choice_due = self.looks_until_choice == 0 && self.choices < MAX_CHOICES;

        let mut detour = None;
        if !is_as_expected || is_choice_due {
            let join = self.join_costs.cheapest(problem, state, camera)?;
            if self.choices == 0 && join.overrun > 0 {
                self.joins_in_time = false;
            }
            detour = join.detour;
            self.position = join.position;
            self.looks_until_choice = 1 + round.looks.len() * sites.len() / WORK_A_LOOK;
            self.choices += 1;
        }
        self.looks_until_choice = self.looks_until_choice.saturating_sub(1);

        let site = sites[detour.unwrap_or(round.looks[self.position].into())];
        if detour.is_none() {
            self.position = (self.position + 1) % round.looks.len();
        }
        self.expected = Some((Position::At(site), state.earliest(problem, camera, site).slot + 1));
        Some(site)
    }
}
