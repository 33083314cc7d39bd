//! Chooses the split of the sites and the cameras' rounds together.
//!
//! The first part of the time goes on splits, each of which is judged by a short cooling of the rounds
//! that it changes. The rest goes on the rounds of the best split.

use fastrand::Rng;
use slotd_anneal::{Anneal, Temperatures, accepts};
use slotd_sdk::patrol::{CameraIx, Problem};

use super::beat::{Beat, Share};
use super::split::Splitter;

/// The progress until which new splits are tried, and until which sites are traded.
const STAGES: (f64, f64) = (0.12, 0.55);

/// The steps of a trial for each site, and the most.
const TRIAL_STEPS: (f64, f64) = (1.5, 60.0);

/// The first and the last temperature for trades, as shares of the cost.
const TEMPERATURES: Temperatures = Temperatures { hot: 0.004, cold: 0.0005 };

/// The laps that a round with no looks yet starts from.
const LAPS: usize = 3;

pub struct Team {
    problem: Problem,
    /// For each camera, in the best split.
    pub beats: Vec<Option<Beat>>,
    splitter: Splitter,
    /// The split that trades start from, and each camera's cost in it.
    shares: Vec<Share>,
    costs: Vec<f64>,
    trial: Option<Trial>,
    turn: usize,
    random: Rng,
}

/// The cameras that a split changes, each with the laps that its round starts from.
struct Trial {
    beats: Vec<(CameraIx, Option<Beat>, usize)>,
    steps: usize,
    done: usize,
}

impl Team {
    /// Without `shares` to go on from, it starts from the host's rounds or from a split of its own.
    pub fn new(
        problem: &Problem,
        present: Vec<CameraIx>,
        shares: Option<Vec<Share>>,
        mut random: Rng,
    ) -> Self {
        let splitter = Splitter::new(problem, present, &mut random);
        let of_rounds = problem.rounds.as_ref().map(|rounds| {
            let sites =
                |looks: &Vec<_>| problem.site_indices().filter(|it| looks.contains(it)).collect();
            rounds.looks.iter().map(|it| Share { sites: sites(it), looks: it.clone() }).collect()
        });
        let mut shares =
            shares.or(of_rounds).unwrap_or_else(|| splitter.arcs(problem, &mut random));
        splitter.complete(problem, &mut shares);
        let beats =
            problem.camera_indices().map(|it| Beat::new(problem, it, &shares[it], random.fork()));
        let beats = beats.collect();
        Self {
            problem: problem.clone(),
            beats,
            splitter,
            shares: Vec::new(),
            costs: Vec::new(),
            trial: None,
            turn: 0,
            random,
        }
    }

    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    pub fn cost(&self) -> f64 {
        self.beats.iter().map(cost).sum()
    }

    pub fn best_shares(&self) -> Vec<Share> {
        self.beats.iter().map(share).collect()
    }

    /// `None` if the split that was drawn changes nothing.
    fn begin_trial(&mut self, progress: f64) -> Option<Trial> {
        if self.shares.is_empty() {
            (self.shares, self.costs) = (self.best_shares(), self.beats.iter().map(cost).collect());
        }
        let Self { problem, splitter, random, shares: old, .. } = self;
        let mut shares =
            if progress < STAGES.0 { splitter.arcs(problem, random) } else { old.clone() };
        if progress >= STAGES.0 {
            splitter.trade(problem, &mut shares, random);
        }
        let changed = problem.camera_indices().filter(|&it| shares[it] != old[it]);
        let beats = Vec::from_iter(changed.map(|camera| {
            let laps = if shares[camera].looks.is_empty() { LAPS } else { 1 };
            (camera, Beat::new(problem, camera, &shares[camera], random.fork()), laps)
        }));
        let sites = beats.iter().map(|it| shares[it.0].sites.len()).max()? as f64;
        Some(Trial {
            beats,
            steps: (TRIAL_STEPS.0 * sites).clamp(2.0, TRIAL_STEPS.1) as usize,
            done: 0,
        })
    }

    fn end_trial(&mut self, trial: Trial, progress: f64) {
        let loss: f64 =
            trial.beats.iter().map(|(camera, beat, _)| cost(beat) - self.costs[*camera]).sum();
        let scale = self.costs.iter().map(|cost| cost.abs()).sum::<f64>();
        if !accepts(loss, scale * TEMPERATURES.at(progress / STAGES.1), &mut self.random) {
            return;
        }
        for (camera, beat, _) in &trial.beats {
            (self.shares[*camera], self.costs[*camera]) = (share(beat), cost(beat));
        }
        if self.costs.iter().sum::<f64>() < self.cost() - 1e-9 * scale {
            for camera in self.problem.camera_indices() {
                self.beats[camera] =
                    Beat::new(&self.problem, camera, &self.shares[camera], self.random.fork());
            }
        }
    }
}

impl Anneal for Team {
    fn step(&mut self, progress: f64) {
        let splitting = if self.splitter.has_choice() { STAGES.1 } else { 0.0 };
        if progress >= splitting {
            (self.trial, self.turn) = (None, self.turn + 1);
            self.shares.clear();
            let busy = self.beats.iter().flatten().count().max(1);
            let beat = self.beats.iter_mut().flatten().nth(self.turn % busy);
            return beat
                .into_iter()
                .for_each(|it| it.search.step((progress - splitting) / (1.0 - splitting)));
        }
        let Some(mut trial) = self.trial.take().or_else(|| self.begin_trial(progress)) else {
            return;
        };
        let count = trial.beats.len();
        if let (_, Some(beat), laps) = &mut trial.beats[trial.done % count] {
            beat.search.polish((trial.done / count) as f64 / (trial.steps - 1) as f64, *laps);
        }
        trial.done += 1;
        if trial.done < trial.steps * count {
            self.trial = Some(trial)
        } else {
            self.end_trial(trial, progress)
        }
    }
}

fn cost(beat: &Option<Beat>) -> f64 {
    beat.as_ref().map_or(0.0, Beat::cost)
}

fn share(beat: &Option<Beat>) -> Share {
    beat.as_ref().map(Beat::share).unwrap_or_default()
}
