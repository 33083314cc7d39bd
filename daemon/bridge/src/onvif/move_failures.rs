//! Counts the moves that a camera has failed to make, to tell a dead head from one bad preset.
//!
//! It reads no clock: the time is an argument.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::motion::START_TIMEOUT;
use super::target::Target;

/// A camera is suspect after so many failed moves with no real one between them.
const FAILURES_UNTIL_SUSPECT: usize = 3;

/// A target that fails while others work does not count against the camera for this long.
const EXCUSE_TIME: Duration = Duration::from_mins(1);

/// Only so many of the latest targets are kept, so that a site that has left the patrol drops out.
const MAX_KNOWN_TARGETS: usize = 16;

/// How a move has failed.
#[derive(Clone, Copy, PartialEq)]
pub enum MoveFailure {
    /// The command got no answer.
    Unanswered,
    /// The command was refused, or the camera does not have the preset.
    Refused,
    /// The camera took the command, but did not follow it.
    NotFollowed,
}

struct FailedMove {
    target: Target,
    failure: MoveFailure,
    at: Instant,
}

#[derive(Default)]
pub struct MoveFailures {
    /// The failures since the camera last moved, oldest first.
    failed: Vec<FailedMove>,
    /// Each of these is excused until the time beside it.
    excused: Vec<(Target, Instant)>,
    /// The patrol's targets. The one that was last ordered or tried comes last.
    known_targets: VecDeque<Target>,
    /// The camera probably still points there, so a trial there would show no motion.
    last_reached: Option<Target>,
}

impl MoveFailures {
    pub fn remember_target(&mut self, target: &Target) {
        self.known_targets.retain(|known| known != target);
        self.known_targets.push_back(target.clone());
        if self.known_targets.len() > MAX_KNOWN_TARGETS {
            self.known_targets.pop_front();
        }
    }

    pub fn record_failure(&mut self, target: &Target, failure: MoveFailure, now: Instant) {
        self.excused.retain(|(_, until)| now < *until);
        if !self.excused.iter().any(|(excused, _)| excused == target) {
            self.failed.push(FailedMove { target: target.clone(), failure, at: now });
        }
    }

    /// A head that is stuck on one site still reaches that one, so that clears no other's failures.
    pub fn record_reached(&mut self, target: &Target) {
        self.failed.retain(|failed| failed.target != *target);
        self.excused.retain(|(excused, _)| excused != target);
        self.last_reached = Some(target.clone());
    }

    pub fn clear(&mut self) {
        self.failed.clear();
    }

    /// Puts the failures down to their targets, once the camera has been seen to reach another.
    pub fn excuse_failed_targets(&mut self, now: Instant) {
        for failed in self.failed.drain(..) {
            self.excused.push((failed.target, now + EXCUSE_TIME));
        }
    }

    /// With short slots, several looks can fail before a sound camera has even started to turn.
    pub fn is_suspect(&self) -> bool {
        let [first, .., last] = &self.failed[..] else { return false };
        self.failed.len() >= FAILURES_UNTIL_SUSPECT && last.at - first.at >= START_TIMEOUT
    }

    pub fn includes(&self, failure: MoveFailure) -> bool {
        self.failed.iter().any(|failed| failed.failure == failure)
    }

    /// Returns a target that has not failed, by which to tell whether the camera moves at all.
    pub fn untried_target(&self) -> Option<Target> {
        let has_failed = |target| self.failed.iter().any(|failed| &failed.target == target);
        let untried = self.known_targets.iter().filter(|&target| !has_failed(target));
        untried.min_by_key(|&target| self.last_reached.as_ref() == Some(target)).cloned()
    }

    /// Returns each known target in turn. A head that must be seen to move is not sent to where it
    /// stands, if there is anywhere else.
    pub fn next_target(&mut self) -> Option<Target> {
        let elsewhere =
            self.known_targets.iter().find(|&known| self.last_reached.as_ref() != Some(known));
        let must_move = self.includes(MoveFailure::NotFollowed);
        let target = elsewhere.filter(|_| must_move).or(self.known_targets.front())?.clone();
        self.remember_target(&target);
        Some(target)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn preset(name: &str) -> Target {
        Target::Preset(name.into())
    }

    /// Fails a move to `barn` three times, and reaches `gate` without moving after each.
    fn fail_thrice(failures: &mut MoveFailures, start: Instant, interval: Duration) {
        for count in 0..3 {
            let now = start + count * interval;
            failures.record_failure(&preset("barn"), MoveFailure::NotFollowed, now);
            failures.record_reached(&preset("gate"));
        }
    }

    #[test]
    fn a_head_that_stays_on_one_site_is_suspect_once_it_has_had_time_to_start() {
        let start = Instant::now();
        let mut failures = MoveFailures::default();
        fail_thrice(&mut failures, start, Duration::from_millis(100));
        assert!(!failures.is_suspect());
        fail_thrice(&mut failures, start + START_TIMEOUT, Duration::ZERO);
        assert!(failures.is_suspect());
    }

    #[test]
    fn a_trial_goes_where_the_camera_has_not_failed_and_does_not_point() {
        let mut failures = MoveFailures::default();
        for name in ["gate", "barn"] {
            failures.remember_target(&preset(name));
        }
        fail_thrice(&mut failures, Instant::now(), START_TIMEOUT);
        assert_eq!(failures.untried_target(), Some(preset("gate")));
        failures.remember_target(&preset("yard"));
        assert_eq!(failures.untried_target(), Some(preset("yard")));
    }

    #[test]
    fn a_target_is_excused_only_for_a_while() {
        let start = Instant::now();
        let mut failures = MoveFailures::default();
        fail_thrice(&mut failures, start, START_TIMEOUT);
        failures.excuse_failed_targets(start);
        fail_thrice(&mut failures, start, START_TIMEOUT);
        assert!(!failures.is_suspect());
        fail_thrice(&mut failures, start + EXCUSE_TIME, START_TIMEOUT);
        assert!(failures.is_suspect());
    }
}
