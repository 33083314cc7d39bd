//! What a schedule has lately done, kept in memory for an operator's view.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use slotd_engine::{Commitment, EventKind, Outcome};
use slotd_proto::v1;

const COMMITMENTS: usize = 4096;
const SAMPLES: usize = 240;

/// The time between samples doubles whenever they are too many, until they span a day.
const FIRST_INTERVAL: Duration = Duration::from_secs(1);
const LONGEST_INTERVAL: Duration = Duration::from_mins(6);

pub struct RecentHistory {
    /// The latest commitments, in order of id.
    commitments: VecDeque<PastCommitment>,
    samples: VecDeque<v1::trend::Sample>,
    interval: Duration,
    next_sample: Instant,
}

pub struct PastCommitment {
    pub commitment: Commitment,
    /// There is none while it is open, or if it was merely taken as done.
    pub outcome: Option<Outcome>,
}

impl RecentHistory {
    pub fn new(now: Instant) -> Self {
        Self {
            commitments: VecDeque::new(),
            samples: VecDeque::new(),
            interval: FIRST_INTERVAL,
            next_sample: now,
        }
    }

    pub fn observe(&mut self, event: &EventKind) {
        match event {
            EventKind::Committed(commitment) => {
                if self.commitments.len() == COMMITMENTS {
                    self.commitments.pop_front();
                }
                self.commitments
                    .push_back(PastCommitment { commitment: commitment.clone(), outcome: None });
            }
            EventKind::Ended { commitment, outcome, .. } => {
                let found = self
                    .commitments
                    .binary_search_by_key(&commitment.id, |past| past.commitment.id);
                if let Ok(index) = found {
                    self.commitments[index].outcome = Some(*outcome);
                }
            }
            _ => {}
        }
    }

    pub fn commitments(&self) -> impl DoubleEndedIterator<Item = &PastCommitment> {
        self.commitments.iter()
    }

    /// The commitments that took up their slots, or still will.
    pub fn uncancelled(&self) -> impl Iterator<Item = &PastCommitment> {
        self.commitments.iter().filter(|past| past.outcome != Some(Outcome::Cancelled))
    }

    pub fn wants_sample(&self, now: Instant) -> bool {
        self.next_sample <= now
    }

    pub fn sample(&mut self, schedule: &v1::Schedule, now: Instant) {
        if self.samples.len() == SAMPLES && self.interval == LONGEST_INTERVAL {
            self.samples.pop_front();
        } else if self.samples.len() == SAMPLES {
            self.samples = self.samples.drain(..).step_by(2).collect();
            self.interval = LONGEST_INTERVAL.min(2 * self.interval);
        }
        self.next_sample = now + self.interval;
        self.samples.push_back(v1::trend::Sample {
            time: schedule.read_time,
            slot: schedule.next_slot.saturating_sub(1),
            achieved: schedule.achieved,
            standing: schedule.standing,
            missed_slots: schedule.totals.unwrap_or_default().missed_slots,
        });
    }

    pub fn trend(&self) -> v1::Trend {
        v1::Trend { samples: self.samples.iter().copied().collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trend_thins_out_until_it_spans_a_day_and_then_moves_on() {
        let start = Instant::now();
        let hour = 3600;
        let mut history = RecentHistory::new(start);
        for second in 0..72 * hour {
            let now = start + Duration::from_secs(second);
            if history.wants_sample(now) {
                history.sample(&v1::Schedule { next_slot: second + 1, ..Default::default() }, now);
            }
            if second == hour {
                assert_eq!(history.samples[0].slot, 0);
            }
        }
        assert_eq!((history.samples.len(), history.samples[0].slot / hour), (SAMPLES, 48));
    }
}
