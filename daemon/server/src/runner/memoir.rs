//! What a schedule has lately done, kept in memory for an operator's view.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use slotd_engine::{Commitment, EventKind, Outcome};
use slotd_proto::v1;

const COMMITMENTS: usize = 4096;
const SAMPLES: usize = 240;

/// The time between samples doubles whenever they are too many, until they span a day.
const INTERVALS: [Duration; 2] = [Duration::from_secs(1), Duration::from_mins(6)];

pub struct RecentHistory {
    /// In order of id, each with its outcome if one was announced.
    commitments: VecDeque<(Commitment, Option<Outcome>)>,
    samples: VecDeque<v1::trend::Sample>,
    interval: Duration,
    next_sample: Instant,
}

impl RecentHistory {
    pub fn new(now: Instant) -> Self {
        let (commitments, samples) = Default::default();
        Self { commitments, samples, interval: INTERVALS[0], next_sample: now }
    }

    pub fn note(&mut self, what: &EventKind) {
        match what {
            EventKind::Committed(commitment) => {
                if self.commitments.len() == COMMITMENTS {
                    self.commitments.pop_front();
                }
                self.commitments.push_back((commitment.clone(), None));
            }
            EventKind::Ended { commitment, outcome, .. } => {
                if let Ok(place) =
                    self.commitments.binary_search_by_key(&commitment.id, |it| it.0.id)
                {
                    self.commitments[place].1 = Some(*outcome);
                }
            }
            _ => {}
        }
    }

    pub fn commitments(&self) -> impl DoubleEndedIterator<Item = &(Commitment, Option<Outcome>)> {
        self.commitments.iter()
    }

    /// Those that took up their slots, or are still to.
    pub fn standing_commitments(&self) -> impl Iterator<Item = &(Commitment, Option<Outcome>)> {
        self.commitments.iter().filter(|it| it.1 != Some(Outcome::Cancelled))
    }

    pub fn wants_sample(&self, now: Instant) -> bool {
        self.next_sample <= now
    }

    pub fn sample(&mut self, schedule: &v1::Schedule, now: Instant) {
        if self.samples.len() == SAMPLES && self.interval == INTERVALS[1] {
            self.samples.pop_front();
        } else if self.samples.len() == SAMPLES {
            self.samples = self.samples.drain(..).step_by(2).collect();
            self.interval = INTERVALS[1].min(2 * self.interval);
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
        let (start, hour) = (Instant::now(), 3600);
        let mut memoir = RecentHistory::new(start);
        for second in 0..72 * hour {
            let now = start + Duration::from_secs(second);
            if memoir.wants_sample(now) {
                memoir.sample(&v1::Schedule { next_slot: second + 1, ..Default::default() }, now);
            }
            if second == hour {
                assert_eq!(memoir.samples[0].slot, 0);
            }
        }
        assert_eq!((memoir.samples.len(), memoir.samples[0].slot / hour), (SAMPLES, 48));
    }
}
