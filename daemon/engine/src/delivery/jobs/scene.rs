//! What the dashboard draws of a delivery schedule.

use serde::Serialize;
use slotd_sdk::delivery::JobIx;

use super::Jobs;
use crate::delivery::record::{JobState, Placement, Reason};
use crate::delivery::spec;
use crate::ledger::Ledger;
use crate::{Order, TimelineEntry};

const MAX_SHOWN: usize = 5000;
const MAX_UNSERVED: usize = 50;

#[derive(Debug, Serialize)]
pub struct Scene {
    access_points: Vec<AccessPoint>,
    modes: Vec<Mode>,
    jobs: Vec<Job>,
    /// The jobs that ended without a download, the newest first.
    unserved: Vec<Job>,
}

#[derive(Debug, Serialize)]
struct AccessPoint {
    id: String,
    x_m: f64,
    y_m: f64,
    down: bool,
}

#[derive(Debug, Serialize)]
struct Mode {
    id: String,
    range_m: f64,
}

#[derive(Debug, Serialize)]
struct Job {
    id: String,
    weight: f64,
    state: &'static str,
    reason: Option<Reason>,
    /// Its position in metres, while it is on its route.
    at: Option<[f32; 2]>,
    /// Its velocity in metres a second.
    velocity: Option<[f32; 2]>,
}

impl Jobs {
    pub(crate) fn scene(&self, ledger: &Ledger) -> Scene {
        let network = self.coverage.network();
        let now_s = ledger.now.utc.since(ledger.header.clock.start).as_secs_f64();
        let access_points = network.access_points.iter().map(|ap| AccessPoint {
            id: ap.id.clone(),
            x_m: ap.x_m,
            y_m: ap.y_m,
            down: self.network.down.contains(&ap.id),
        });
        let modes =
            network.modes.iter().map(|mode| Mode { id: mode.id.clone(), range_m: mode.range_m });
        let unfinished = self
            .requests
            .iter()
            .filter_map(|(&index, request)| self.shown_job(index, &request.job, now_s));
        let unserved = self
            .unserved
            .iter()
            .rev()
            .filter_map(|(index, job)| self.shown_job(*index, job, now_s));
        Scene {
            access_points: access_points.collect(),
            modes: modes.collect(),
            jobs: unfinished.take(MAX_SHOWN).collect(),
            unserved: unserved.take(MAX_UNSERVED).collect(),
        }
    }

    fn shown_job(&self, index: JobIx, job: &spec::Job, now_s: f64) -> Option<Job> {
        let (state, reason) = state_and_reason(self.state(index)?);
        let motion = self.coverage.motion(job, now_s);
        let shorten = |vector: [f64; 2]| vector.map(|part| part as f32);
        Some(Job {
            id: job.id.clone(),
            weight: job.weight(),
            state,
            reason,
            at: motion.as_ref().map(|motion| shorten(motion.position_m)),
            velocity: motion.as_ref().map(|motion| shorten(motion.velocity_mps)),
        })
    }

    pub(crate) fn draft_timeline(&self) -> impl Iterator<Item = TimelineEntry> {
        self.starts.iter().map(|(_, index)| {
            let id = &self.progress[index].id;
            let placement = Placement::new(id, &self.live().draft()[index], &self.coverage);
            TimelineEntry::of(&Order::Download(placement.order), placement.start..placement.end)
        })
    }
}

fn state_and_reason(state: &JobState) -> (&'static str, Option<Reason>) {
    match *state {
        JobState::Expected => ("expected", None),
        JobState::Waiting(reason) => ("waiting", Some(reason)),
        JobState::Tentative(_) => ("tentative", None),
        JobState::Committed(..) => ("committed", None),
        JobState::Done(_) => ("done", None),
        JobState::Failed => ("failed", None),
        JobState::Missed => ("missed", None),
        JobState::Expired(reason) => ("expired", Some(reason)),
        JobState::Cancelled => ("cancelled", None),
    }
}
