//! The clock, the plugins and the journal that the schedules are given.

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use fastrand::Rng;
use slotd_engine::{Cause, DraftOptions, Event, Now, Schedule};
use slotd_proto::v1::event::Change;
use slotd_sdk::KindName;
use slotd_server::Environment;
use slotd_server::config::Choice;
use slotd_server::plugin::Library;
use slotd_server::store::{Batch, Writer};
use slotd_testkit::{DRAFT, SLOT};

use super::real_time::Timing;
use crate::{bundled, mangle};

thread_local! {
    pub static NOW: Cell<Now> = Cell::default();
    /// The time since the run began, which no clock of the station can tell.
    pub static REAL_TIME: Cell<Duration> = Cell::default();
}

pub fn pass(time: Duration) {
    let now = NOW.get();
    NOW.set(Now { utc: now.utc + time, monotonic: now.monotonic + time, ..now });
    REAL_TIME.set(REAL_TIME.get() + time);
}

pub struct Fake {
    pub random: Rng,
    /// Whether plugins and the disk may be slow, and plugins wrong.
    pub is_faulty: bool,
    pub writer: Writer,
    /// What waits for the disk.
    pub queue: Vec<Batch>,
    /// When each commitment really happens, by its schedule and id.
    pub timings: HashMap<(String, u64), Timing>,
    /// Each kind's plugin, and whether it has yet to see the schedule.
    plugins: BTreeMap<KindName, (&'static Library, bool)>,
    /// The strategies that are not yet known to handle their schedule's features.
    untried: BTreeMap<KindName, String>,
}

impl Fake {
    pub fn new(random: Rng, writer: Writer) -> Self {
        Self {
            random,
            is_faulty: true,
            writer,
            queue: Vec::new(),
            timings: HashMap::new(),
            plugins: BTreeMap::new(),
            untried: BTreeMap::new(),
        }
    }

    pub fn swap(&mut self, kind: KindName) {
        let any = self.random.choice(bundled::names(kind)).unwrap();
        let name = if self.random.u8(..3) == 0 { "optimize".into() } else { any };
        self.untried.insert(kind, name.clone());
        self.plugins.insert(kind, (bundled::start(kind, &name, &[]), true));
    }

    pub fn fall_back(&mut self, kind: KindName) {
        self.plugins.insert(kind, (bundled::start(kind, &Choice::fallback(kind).name, &[]), true));
    }

    pub fn sync(&mut self) {
        self.writer.commit(std::mem::take(&mut self.queue));
    }

    /// Commits the first few batches, as a journal does that is behind.
    pub fn sync_some(&mut self) {
        let some = self.random.usize(..=self.queue.len());
        self.writer.commit(self.queue.drain(..some).collect());
    }

    pub fn ask(&mut self, schedule: &mut Schedule, improve: bool) -> bool {
        let kind = schedule.status().kind;
        if self
            .untried
            .remove(&kind)
            .is_some_and(|name| !bundled::handles(kind, &name, &schedule.features()))
        {
            self.fall_back(kind);
        }
        let reply = self.call(schedule, improve);
        let fault = if self.is_faulty { self.random.u8(..40) } else { u8::MAX };
        match fault {
            // Damage that leaves the draft valid is taken, so the plugin must start afresh too.
            0..3 => drop(schedule.accept(&mangle::json(&reply, &mut self.random))),
            3 => pass(SLOT * self.random.u32(..6)),
            _ => match schedule.accept(&reply) {
                Ok(()) => return true,
                Err(fault) => assert_eq!(fault.cause, Cause::Declined, "{fault}"),
            },
        }
        self.fall_back(kind);
        if fault == 0 && self.random.bool() {
            return !schedule.wants_draft();
        }
        let reply = self.call(schedule, false);
        schedule.accept(&reply).expect("the fallback plans whatever it is left with");
        true
    }

    fn call(&mut self, schedule: &mut Schedule, improve: bool) -> Vec<u8> {
        let (plugin, fresh) = self.plugins.get_mut(&schedule.status().kind).unwrap();
        let fresh = std::mem::take(fresh);
        plugin.call(&schedule.request(DraftOptions { fresh, improve: improve && !fresh, ..DRAFT }))
    }
}

impl Environment for Fake {
    fn now() -> Now {
        NOW.get()
    }

    fn draft(&mut self, schedule: &mut Schedule) -> bool {
        self.ask(schedule, false)
    }

    fn observe(&mut self, _: &[Event]) {}

    fn take_events(&mut self) -> Vec<Change> {
        Vec::new()
    }

    fn submit(&mut self, batch: Batch) {
        for event in &batch.events {
            if let Some(Change::Committed(made)) = &event.change {
                let timing = Timing::of(made, NOW.get(), REAL_TIME.get());
                self.timings.insert((event.schedule.clone(), made.id), timing);
            }
        }
        self.queue.push(batch);
    }

    fn before_waiting_for_disk(&mut self) {
        self.sync();
    }
}
