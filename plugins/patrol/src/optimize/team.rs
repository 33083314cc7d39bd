//! Chooses the split of the sites and the cameras' rounds together.
//!
//! The first part of the time goes on splits, each of which is judged by a short cooling of the rounds
//! that it changes. The rest goes on the rounds of the best split.

use fastrand::Rng;
use slotd_anneal::{Anneal, Temperatures, accepts};
use slotd_sdk::patrol::{CameraIx, Problem};

use super::camera::{CameraSearch, CameraShare};
use super::split::Splitter;

/// Until this progress, wholly new splits are tried.
const RANDOM_SPLITS_END: f64 = 0.12;

/// From then until this progress, sites are traded between cameras.
const TRADES_END: f64 = 0.55;

/// A split's trial takes this many steps for each site, and at most `MAX_TRIAL_STEPS`.
const TRIAL_STEPS_A_SITE: f64 = 1.5;
const MAX_TRIAL_STEPS: f64 = 60.0;

/// The first and the last temperature for accepting a split, as shares of the cost.
const TEMPERATURES: Temperatures = Temperatures { hot: 0.004, cold: 0.0005 };

/// A camera that has no looks yet starts its trial from this many laps of a tour.
const LAPS_OF_NEW_ROUND: usize = 3;

pub struct TeamSearch {
    problem: Problem,
    /// Each camera's search in the best split. A camera without sites has none.
    pub cameras: Vec<Option<CameraSearch>>,
    splitter: Splitter,
    /// The split that trades start from. It is empty while no splits are being tried.
    shares: Vec<CameraShare>,
    /// Each camera's cost in that split.
    costs: Vec<f64>,
    trial: Option<SplitTrial>,
    /// This counts the steps on the best split's rounds, which go to the cameras in turn.
    round_steps: usize,
    random: Rng,
}

/// A short cooling of the rounds that a new split changes.
struct SplitTrial {
    changed: Vec<ChangedCamera>,
    steps_a_camera: usize,
    steps_done: usize,
}

/// A camera whose sites the trial changes.
struct ChangedCamera {
    index: CameraIx,
    search: Option<CameraSearch>,
    /// The laps that its round starts from.
    laps: usize,
}

impl TeamSearch {
    /// Without `shares` to go on from, it starts from the host's rounds or from a split of its own.
    pub fn new(
        problem: &Problem,
        present: Vec<CameraIx>,
        shares: Option<Vec<CameraShare>>,
        mut random: Rng,
    ) -> Self {
        let splitter = Splitter::new(problem, present, &mut random);
        let mut shares = shares
            .or_else(|| shares_of_host_rounds(problem))
            .unwrap_or_else(|| splitter.random_split(problem, &mut random));
        splitter.assign_remaining(problem, &mut shares);
        Self {
            problem: problem.clone(),
            cameras: start_searches(problem, &shares, &mut random),
            splitter,
            shares: Vec::new(),
            costs: Vec::new(),
            trial: None,
            round_steps: 0,
            random,
        }
    }

    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    pub fn cost(&self) -> f64 {
        self.cameras.iter().map(cost).sum()
    }

    pub fn best_shares(&self) -> Vec<CameraShare> {
        self.cameras.iter().map(best_share).collect()
    }

    fn step_rounds(&mut self, progress: f64) {
        self.trial = None;
        self.shares.clear();
        self.round_steps += 1;
        let busy_cameras = self.cameras.iter().flatten().count().max(1);
        if let Some(camera) = self.cameras.iter_mut().flatten().nth(self.round_steps % busy_cameras)
        {
            camera.search.step(progress);
        }
    }

    fn step_splits(&mut self, progress: f64) {
        let Some(mut trial) = self.trial.take().or_else(|| self.begin_trial(progress)) else {
            return;
        };
        let cameras = trial.changed.len();
        let cooled_by = (trial.steps_done / cameras) as f64 / (trial.steps_a_camera - 1) as f64;
        let changed = &mut trial.changed[trial.steps_done % cameras];
        if let Some(camera) = &mut changed.search {
            camera.search.step_single_cooling(cooled_by, changed.laps);
        }
        trial.steps_done += 1;
        if trial.steps_done < trial.steps_a_camera * cameras {
            self.trial = Some(trial);
        } else {
            self.end_trial(trial, progress);
        }
    }

    /// Draws a split. Returns `None` if it changes nothing.
    fn begin_trial(&mut self, progress: f64) -> Option<SplitTrial> {
        if self.shares.is_empty() {
            self.shares = self.best_shares();
            self.costs = self.cameras.iter().map(cost).collect();
        }
        let Self { problem, splitter, random, .. } = self;
        let shares = if progress < RANDOM_SPLITS_END {
            splitter.random_split(problem, random)
        } else {
            let mut shares = self.shares.clone();
            splitter.trade(problem, &mut shares, random);
            shares
        };

        let mut changed = Vec::new();
        for index in
            problem.camera_indices().filter(|&camera| shares[camera] != self.shares[camera])
        {
            let laps = if shares[index].looks.is_empty() { LAPS_OF_NEW_ROUND } else { 1 };
            let search = CameraSearch::new(problem, index, &shares[index], random.fork());
            changed.push(ChangedCamera { index, search, laps });
        }
        let most_sites = changed.iter().map(|camera| shares[camera.index].sites.len()).max()?;
        let steps_a_camera =
            (TRIAL_STEPS_A_SITE * most_sites as f64).clamp(2.0, MAX_TRIAL_STEPS) as usize;
        Some(SplitTrial { changed, steps_a_camera, steps_done: 0 })
    }

    /// Accepts the trial's split or not, and makes it the best split if it beats that.
    fn end_trial(&mut self, trial: SplitTrial, progress: f64) {
        let loss: f64 = trial
            .changed
            .iter()
            .map(|camera| cost(&camera.search) - self.costs[camera.index])
            .sum();
        let scale: f64 = self.costs.iter().map(|cost| cost.abs()).sum();
        if !accepts(loss, scale * TEMPERATURES.at(progress / TRADES_END), &mut self.random) {
            return;
        }
        for camera in &trial.changed {
            self.shares[camera.index] = best_share(&camera.search);
            self.costs[camera.index] = cost(&camera.search);
        }
        if self.costs.iter().sum::<f64>() < self.cost() - 1e-9 * scale {
            self.cameras = start_searches(&self.problem, &self.shares, &mut self.random);
        }
    }
}

impl Anneal for TeamSearch {
    fn step(&mut self, progress: f64) {
        let splits_end = if self.splitter.has_choice() { TRADES_END } else { 0.0 };
        if progress < splits_end {
            self.step_splits(progress);
        } else {
            self.step_rounds((progress - splits_end) / (1.0 - splits_end));
        }
    }
}

fn shares_of_host_rounds(problem: &Problem) -> Option<Vec<CameraShare>> {
    let shares = problem.rounds.as_ref()?.looks.iter().map(|looks| CameraShare {
        sites: problem.site_indices().filter(|site| looks.contains(site)).collect(),
        looks: looks.clone(),
    });
    Some(shares.collect())
}

fn start_searches(
    problem: &Problem,
    shares: &[CameraShare],
    random: &mut Rng,
) -> Vec<Option<CameraSearch>> {
    let start =
        |camera: CameraIx| CameraSearch::new(problem, camera, &shares[camera.0], random.fork());
    problem.camera_indices().map(start).collect()
}

fn cost(camera: &Option<CameraSearch>) -> f64 {
    camera.as_ref().map_or(0.0, CameraSearch::cost)
}

fn best_share(camera: &Option<CameraSearch>) -> CameraShare {
    camera.as_ref().map(CameraSearch::best_share).unwrap_or_default()
}
