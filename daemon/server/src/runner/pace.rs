//! Keeps the background work of all schedules together within a share of the machine.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// When the work that has been booked so far is paid for.
#[derive(Clone, Default)]
pub struct Pace(Arc<Mutex<Option<Instant>>>);

/// The two kinds of background work.
#[derive(Clone, Default)]
pub struct Paces {
    pub search: Pace,
    pub appraisal: Pace,
}

impl Pace {
    /// Books `work` at a pace of so many `cores`, above 0. Returns when it may begin.
    fn book(&self, work: Duration, cores: f64, now: Instant) -> Instant {
        let mut free = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let turn = free.map_or(now, |free| free.max(now));
        *free = Some(turn + work.div_f64(cores));
        turn
    }
}

/// One schedule's place in the queue. Turns go in order, so each schedule gets its part.
pub struct Turns {
    pace: Pace,
    /// What a turn is booked as, until it is known what it took.
    usual: Duration,
    booked: Option<Instant>,
    rests_until: Option<Instant>,
}

impl Turns {
    pub fn new(pace: Pace, usual: Duration) -> Self {
        Self { pace, usual, booked: None, rests_until: None }
    }

    /// The time to its next turn, which this books if need be.
    pub fn wait(&mut self, cores: f64, now: Instant) -> Duration {
        let turn = *self.booked.get_or_insert_with(|| self.pace.book(self.usual, cores, now));
        self.rests_until.map_or(turn, |rested| rested.max(turn)).saturating_duration_since(now)
    }

    /// Ends a turn that `took` so long. The next comes no sooner than after the `rest`.
    pub fn end(&mut self, took: Duration, rest: Duration, cores: f64, now: Instant) {
        self.pace.book(took.saturating_sub(self.usual), cores, now);
        (self.booked, self.rests_until) = (None, Some(now + rest));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[test]
    fn schedules_share_the_pace_and_a_long_turn_puts_off_the_later_ones() {
        let (pace, now) = (Pace::default(), Instant::now());
        let [mut first, mut second] = [(); 2].map(|()| Turns::new(pace.clone(), SECOND));
        assert_eq!([first.wait(0.25, now), second.wait(0.25, now)], [Duration::ZERO, 4 * SECOND]);
        first.end(3 * SECOND, Duration::ZERO, 0.25, now);
        assert_eq!([first.wait(0.25, now), second.wait(0.25, now)], [16 * SECOND, 4 * SECOND]);
    }

    #[test]
    fn idle_time_is_not_saved_up_and_a_rest_is_kept() {
        let (mut turns, now) = (Turns::new(Pace::default(), SECOND), Instant::now());
        turns.wait(0.5, now);
        let later = now + 60 * SECOND;
        turns.end(SECOND, Duration::ZERO, 0.5, later);
        assert_eq!(turns.wait(0.5, later), Duration::ZERO);
        turns.end(SECOND, Duration::ZERO, 0.5, later);
        assert_eq!(turns.wait(0.5, later), 2 * SECOND);
        turns.end(SECOND, 9 * SECOND, 0.5, later);
        assert_eq!(turns.wait(0.5, later), 9 * SECOND);
    }
}
