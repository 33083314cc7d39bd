//! Replays a running schedule's recent past through another strategy, and leaves the schedule alone.

use std::ops::Range;
use std::time::{Duration, Instant};

use anyhow::Context;
use slotd_bridge::Client;
use slotd_engine::Settings;
use slotd_proto::v1;
use slotd_proto::v1::trend::Sample;
use slotd_sdk::KindName;
use slotd_server::offline::{PlanError, Planner, Recording, Replayed, total};
use slotd_wire as wire;

use crate::progress::Progress;

/// A replay begins with fresh items, so it first runs unscored: for as many slots as it then
/// scores, and for at least this many, as far as the history reaches.
const MIN_WARM_UP_SLOTS: u64 = 5000;

/// A stretch of a schedule's past, with all that is needed to replay it.
pub struct History {
    /// The schedule as it was when its history was fetched.
    pub schedule: v1::Schedule,
    /// The slots on which strategies are judged.
    pub scored_slots: Range<u64>,
    /// What the live schedule achieved in those slots: its cost per slot, or the weight delivered.
    pub achieved: f64,
    recording: Recording,
}

/// How one strategy did on a [`History`].
pub struct Replay {
    /// An error means that a daemon would have turned to its fallback.
    pub outcome: Result<Replayed, PlanError>,
    pub elapsed: Duration,
}

impl History {
    /// Asks the daemon for a schedule's past. At most the `last` stretch of it is scored.
    pub async fn fetch(client: &Client, name: &str, last: Duration) -> anyhow::Result<Self> {
        let request = v1::GetTrendRequest { schedule: name.into() };
        let mut samples = client.schedules().get_trend(request).await?.into_inner().samples;
        let snapshot = client.snapshot(name).await?;
        let schedule = snapshot.schedule.clone().unwrap_or_default();
        let events = fetch_events(client, name, snapshot.revision).await?;
        let recording = Recording::new(snapshot, events)?;

        let end = schedule.next_slot.saturating_sub(1);
        let wanted_slots = (last.as_nanos() / wire::slot_length(&schedule).as_nanos()) as u64;
        let earliest = recording.first_slot().max(end.saturating_sub(wanted_slots));

        // What the schedule had achieved is known only at its creation and at each sample of its
        // trend, so the scored slots must start at one of those.
        if recording.is_whole {
            samples.insert(0, Sample::default());
        }
        let start = samples.into_iter().find(|sample| (earliest..end).contains(&sample.slot));
        let start = start.context(
            "no stretch of its slots is on record; try again later, or raise --last or the \
             config's history",
        )?;

        let kind = recording.kind();
        let total_at_start = total(kind, start.achieved, start.slot);
        let total_at_end = total(kind, schedule.achieved, end);
        // This is the number of slots for a cost per slot, and 1 for a delivery's weight.
        let divisor = total(kind, Some(1.0), end - start.slot);
        let achieved = (total_at_end - total_at_start) / divisor;
        Ok(Self { schedule, scored_slots: start.slot..end, achieved, recording })
    }

    pub fn kind(&self) -> KindName {
        self.recording.kind()
    }

    /// Whether the daemon still had the events back to the schedule's creation.
    pub fn is_complete(&self) -> bool {
        self.recording.is_whole
    }

    /// Has a strategy plan the recorded changes. `label` names it in the progress report.
    pub fn replay(
        &self,
        planner: &Planner,
        settings: &Settings,
        label: &str,
        progress: &dyn Progress,
    ) -> Replay {
        let scored = self.scored_slots.clone();
        let warm_up_slots = MIN_WARM_UP_SLOTS.max(scored.end - scored.start);
        let begin = self.recording.first_slot().max(scored.start.saturating_sub(warm_up_slots));

        let began = Instant::now();
        let task = progress.start(label, scored.end - begin);
        let report_slot = |slot: u64| task.set_done(slot.saturating_sub(begin));
        let outcome =
            self.recording.replay(planner, settings.clone(), (begin, scored), report_slot);
        Replay { outcome, elapsed: began.elapsed() }
    }

    /// By how much `value` beats `baseline`, as a share of the baseline. Below 0 it is worse.
    pub fn gain(&self, value: f64, baseline: f64) -> f64 {
        // Two values of 0 are the same, which the division could not tell.
        if value == baseline {
            return 0.0;
        }
        let rise = (value - baseline) / baseline;
        if self.kind() == KindName::Delivery { rise } else { -rise }
    }
}

/// The schedule's events that the daemon still keeps, up to and including `last_revision`.
async fn fetch_events(
    client: &Client,
    schedule: &str,
    last_revision: u64,
) -> anyhow::Result<Vec<v1::Event>> {
    // The last revision may be another schedule's, and a watch of this one alone would then wait
    // for it in vain.
    let watch_all = v1::WatchRequest { from_revision: Some(0), schedule: String::new() };
    let mut stream = client.watch(watch_all).await?;
    let mut events = Vec::new();
    loop {
        let event = stream.message().await?.context("the daemon has stopped")?;
        let revision = event.revision;
        if event.schedule == schedule && revision <= last_revision {
            events.push(event);
        }
        if revision >= last_revision {
            return Ok(events);
        }
    }
}
