//! Commitments on their way to the disk. No device has them yet, so a slow disk misses slots too.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::mpsc::{self, Receiver};

use slotd_engine::{Clock, CommitmentId, Event, EventKind, Now, Schedule, Utc};

use crate::store::Reply;

#[derive(Default)]
pub struct Unsynced(VecDeque<Waiting>);

struct Waiting {
    commitments: RangeInclusive<CommitmentId>,
    /// The end of the first slot that any of them has.
    deadline: Utc,
    /// This gets the time at which they reached the disk.
    synced: Receiver<Utc>,
}

impl Unsynced {
    /// Notes the commitments among these events. The reply must go in their batch.
    pub fn track(&mut self, events: &[Event], clock: &Clock, now: fn() -> Now) -> Option<Reply> {
        let mut made = events.iter().filter_map(|event| match &event.what {
            EventKind::Committed(commitment) => Some(commitment),
            _ => None,
        });
        let deadline = clock.begins(made.clone().map(|commitment| commitment.start).min()? + 1);
        let commitments = made.clone().next()?.id..=made.next_back()?.id;
        let (tell, synced) = mpsc::channel();
        self.0.push_back(Waiting { commitments, deadline, synced });
        Some(Reply::callback(move |_| {
            // A schedule that has been deleted no longer asks.
            let _ = tell.send(now().utc);
        }))
    }

    pub fn is_overdue(&self, now: Utc) -> bool {
        self.0.iter().any(|waiting| waiting.deadline <= now)
    }

    /// Tells the schedule what has reached the disk. While anything is overdue at `now` it waits,
    /// so that the schedule sees a stall instead of piling up orders for slots that pass.
    pub fn report_synced(&mut self, schedule: &mut Schedule, now: Utc) {
        while let Some(oldest) = self.0.front() {
            let synced = if self.is_overdue(now) {
                oldest.synced.recv().ok()
            } else {
                oldest.synced.try_recv().ok()
            };
            let Some(time) = synced else { return };
            schedule.stored(oldest.commitments.clone(), time);
            self.0.pop_front();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;
    use std::time::Duration;

    use slotd_engine::{Apply, DraftOptions, Settings};
    use slotd_sdk::Budget;
    use slotd_wire::document::parse_problem;

    use super::*;
    use crate::store::Revision;

    #[test]
    fn an_overdue_batch_is_waited_for_and_its_slot_is_missed() {
        let problem = parse_problem(
            Path::new("test"),
            "kind = 'broadcast'\nsensors = [{ id = 'a', popularity = 1 }]",
        );
        // It starts in 1970, so the real time at which the disk answers is far too late.
        let apply = Apply::new(problem.unwrap());
        let then = Now::default();
        let mut schedule = Schedule::create("test", apply, Settings::default(), then).unwrap();
        schedule.request(DraftOptions::draft(Budget::Steps(1), 0));
        schedule
            .accept(br#"{"answer": {"draft": [{"sensor": 0, "channel": 0, "start": 0}]}}"#)
            .unwrap();
        schedule.advance(then);
        let mut unsynced = Unsynced::default();
        let reply = unsynced
            .track(&schedule.take_output().events, &schedule.status().clock, crate::time::now)
            .unwrap();

        unsynced.report_synced(&mut schedule, then.utc);
        assert_eq!(schedule.status().totals.missed_slots, 0);
        std::thread::spawn(|| reply.send(Revision(1)));
        unsynced.report_synced(&mut schedule, then.utc + Duration::from_secs(1));
        assert_eq!(schedule.status().totals.missed_slots, 1);
    }
}
