use serde::Serialize;

use super::Jobs;
use crate::delivery::{JobState, Placement, Reason};
use crate::ledger::Ledger;
use crate::{Order, TimelineEntry};

const MOST_SHOWN: usize = 5000;
const MOST_UNSERVED: usize = 50;

#[derive(Debug, Serialize)]
pub struct Scene {
    access_points: Vec<AccessPoint>,
    modes: Vec<Mode>,
    jobs: Vec<Job>,
    /// The newest first.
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
    /// In metres, while it is on its route.
    at: Option<[f32; 2]>,
    /// In metres a second.
    velocity: Option<[f32; 2]>,
}

impl Jobs {
    pub(crate) fn scene(&self, ledger: &Ledger) -> Scene {
        let (network, now_s) = (
            self.coverage.network(),
            ledger.now.utc.since(ledger.header.clock.start).as_secs_f64(),
        );
        let access_points = network.access_points.iter().map(|ap| AccessPoint {
            id: ap.id.clone(),
            x_m: ap.x_m,
            y_m: ap.y_m,
            down: self.down.contains(&ap.id),
        });
        let shown = |(index, job): (_, &crate::delivery::Job)| {
            let (state, reason) = words(self.state(index)?);
            let motion = self.coverage.motion(job, now_s);
            let [at, velocity] = [0, 1].map(|part| motion.map(|it| it[part].map(|it| it as f32)));
            Some(Job { id: job.id.clone(), weight: job.weight(), state, reason, at, velocity })
        };
        let unfinished = self.wishes.iter().map(|(&index, wish)| (index, &wish.job));
        let unserved = self.unserved.iter().rev().map(|(index, job)| (*index, &**job));
        Scene {
            access_points: access_points.collect(),
            modes: network
                .modes
                .iter()
                .map(|it| Mode { id: it.id.clone(), range_m: it.range_m })
                .collect(),
            jobs: unfinished.filter_map(shown).take(MOST_SHOWN).collect(),
            unserved: unserved.filter_map(shown).take(MOST_UNSERVED).collect(),
        }
    }

    pub(crate) fn bookings(&self) -> impl Iterator<Item = TimelineEntry> {
        self.starts.iter().map(|(_, index)| {
            let Placement { order, start, end } = Placement::new(
                &self.progress[index].id,
                &self.live().draft()[index],
                &self.coverage,
            );
            TimelineEntry::of(&Order::Download(order), start..end)
        })
    }
}

fn words(state: &JobState) -> (&'static str, Option<Reason>) {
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
