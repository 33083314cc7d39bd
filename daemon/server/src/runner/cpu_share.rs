//! Keeps the background work of all schedules together within a share of the machine.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The two kinds of background work, each of which has its own pool.
#[derive(Default)]
pub struct BackgroundCpu {
    pub search: CpuPool,
    pub quality: CpuPool,
}

/// A leaky bucket of CPU time. It holds the moment at which all the work reserved so far has drained.
#[derive(Clone, Default)]
pub struct CpuPool(Arc<Mutex<Option<Instant>>>);

impl CpuPool {
    /// Reserves `work` from a pool that drains at the rate of `cores`. Returns when it may begin.
    fn reserve(&self, work: Duration, cores: f64, now: Instant) -> Instant {
        debug_assert!(cores > 0.0);
        let mut drained = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let start = drained.map_or(now, |drained| drained.max(now));
        *drained = Some(start + work.div_f64(cores));
        start
    }
}

/// One schedule's use of a pool. Turns go in the order of their reservations, so each schedule gets
/// its part.
pub struct CpuShare {
    pool: CpuPool,
    /// A turn is reserved as this long. Any more that it takes is charged afterwards.
    usual_time: Duration,
    next_turn: Option<Instant>,
    rests_until: Option<Instant>,
}

impl CpuShare {
    pub fn new(pool: CpuPool, usual_time: Duration) -> Self {
        Self { pool, usual_time, next_turn: None, rests_until: None }
    }

    /// This reserves a turn if the schedule has none.
    pub fn time_until_turn(&mut self, cores: f64, now: Instant) -> Duration {
        let turn =
            *self.next_turn.get_or_insert_with(|| self.pool.reserve(self.usual_time, cores, now));
        self.rests_until.map_or(turn, |rested| rested.max(turn)).saturating_duration_since(now)
    }

    /// Ends a turn that `took` so long. The next comes no sooner than after the `rest`.
    pub fn end_turn(&mut self, took: Duration, rest: Duration, cores: f64, now: Instant) {
        self.pool.reserve(took.saturating_sub(self.usual_time), cores, now);
        self.next_turn = None;
        self.rests_until = Some(now + rest);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[test]
    fn schedules_share_the_pool_and_a_long_turn_puts_off_the_later_ones() {
        let pool = CpuPool::default();
        let now = Instant::now();
        let mut first = CpuShare::new(pool.clone(), SECOND);
        let mut second = CpuShare::new(pool, SECOND);
        assert_eq!(
            [first.time_until_turn(0.25, now), second.time_until_turn(0.25, now)],
            [Duration::ZERO, 4 * SECOND]
        );
        first.end_turn(3 * SECOND, Duration::ZERO, 0.25, now);
        assert_eq!(
            [first.time_until_turn(0.25, now), second.time_until_turn(0.25, now)],
            [16 * SECOND, 4 * SECOND]
        );
    }

    #[test]
    fn idle_time_is_not_saved_up_and_a_rest_is_kept() {
        let mut share = CpuShare::new(CpuPool::default(), SECOND);
        let now = Instant::now();
        share.time_until_turn(0.5, now);
        let later = now + 60 * SECOND;
        share.end_turn(SECOND, Duration::ZERO, 0.5, later);
        assert_eq!(share.time_until_turn(0.5, later), Duration::ZERO);
        share.end_turn(SECOND, Duration::ZERO, 0.5, later);
        assert_eq!(share.time_until_turn(0.5, later), 2 * SECOND);
        share.end_turn(SECOND, 9 * SECOND, 0.5, later);
        assert_eq!(share.time_until_turn(0.5, later), 9 * SECOND);
    }
}
