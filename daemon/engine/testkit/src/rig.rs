//! Drives one schedule as the daemon does, with a map for a store.

use std::collections::BTreeMap;
use std::time::Duration;

use slotd_engine::*;
use slotd_sdk::{Budget, KindName, Slot};

use crate::fixtures::problem;

pub const SLOT: Duration = Duration::from_secs(1);

/// Enough for `exact` to prove the smallest schedules, and too little for the others.
pub const DRAFT: DraftOptions = DraftOptions::draft(Budget::Steps(10), 0);

/// A started strategy, as the engine meets it: requests and replies in bytes.
pub trait Worker {
    fn start(kind: KindName, name: &str, params: &[(&str, &str)]) -> Self;

    /// The name of the strategy that a rig starts with.
    fn fallback(kind: KindName) -> String;

    fn call(&mut self, request: &[u8]) -> Vec<u8>;
}

pub struct Rig<W> {
    pub schedule: Schedule,
    pub events: Vec<Event>,
    pub now: Now,
    pub settings: Settings,
    rows: BTreeMap<RowKey, Vec<u8>>,
    /// How many batches have had rows to store.
    pub writes: usize,
    /// Whether the strategy gets time to improve its drafts.
    pub searches: bool,
    worker: W,
    /// Whether the worker has yet to be sent a snapshot.
    fresh: bool,
}

impl<W: Worker> Rig<W> {
    pub fn new(toml: &str) -> Self {
        Self::with(problem(toml), Settings::default(), false)
    }

    pub fn with(problem: Problem, settings: Settings, reports: bool) -> Self {
        let now = Now { utc: Utc(0) + Duration::from_hours(24 * 20_000), ..Now::default() };
        let worker = W::start(problem.kind(), &W::fallback(problem.kind()), &[]);
        let apply =
            Apply { problem, slot: Some(SLOT), reports: Some(reports), start_delay: Some(SLOT) };
        let schedule = Schedule::create("test", apply, settings.clone(), now).unwrap();
        let mut rig = Self {
            schedule,
            events: Vec::new(),
            now,
            settings,
            rows: BTreeMap::new(),
            writes: 0,
            searches: true,
            worker,
            fresh: true,
        };
        rig.draft();
        rig.settle();
        rig
    }

    pub fn swap(&mut self, name: &str, params: &[(&str, &str)]) {
        self.worker = W::start(self.status().kind, name, params);
        self.fresh = true;
        self.draft();
        self.settle();
    }

    /// Swaps in a new worker with the first strategy, which knows nothing of the schedule.
    pub fn swap_to_fallback(&mut self) {
        self.swap(&W::fallback(self.status().kind), &[]);
    }

    fn draft(&mut self) {
        let request =
            self.schedule.request(DraftOptions { fresh: std::mem::take(&mut self.fresh), ..DRAFT });
        self.schedule.accept(&self.worker.call(&request)).unwrap();
    }

    /// Catches up with the clock, drafts, and stores.
    pub fn settle(&mut self) {
        while !self.schedule.advance(self.now) || self.schedule.wants_draft() {
            if self.schedule.wants_draft() {
                self.draft();
            }
        }
        if self.searches && self.schedule.can_improve() {
            let request = self.schedule.request(DraftOptions { improve: true, ..DRAFT });
            self.schedule.accept(&self.worker.call(&request)).unwrap();
        }
        self.store_output();
    }

    /// Stores what has changed, without a draft.
    pub fn store_output(&mut self) {
        let Output { events, rows } = self.schedule.take_output();
        self.events.extend(events);
        self.store(rows);
    }

    fn store(&mut self, rows: Vec<Row>) {
        self.writes += usize::from(!rows.is_empty());
        for (key, value) in rows {
            match value {
                Some(value) => self.rows.insert(key, value),
                None => self.rows.remove(&key),
            };
        }
    }

    /// Lets time pass with the daemon held up.
    pub fn stall(&mut self, slots: u32) {
        self.now.utc = self.now.utc + SLOT * slots;
        self.now.monotonic += SLOT * slots;
    }

    pub fn run(&mut self, slots: u32) {
        for _ in 0..slots {
            self.stall(1);
            self.settle();
        }
    }

    /// Has a new worker draft a fork, and take over once `meanwhile` has happened under the old one.
    /// It returns the first request that the new worker gets after that.
    pub fn hand_over(&mut self, meanwhile: impl FnOnce(&mut Self)) -> String {
        let kind = self.status().kind;
        let mut successor = W::start(kind, &W::fallback(kind), &[]);
        let (mut copy, fork) = self.schedule.fork();
        successor.call(&copy.request(DraftOptions { fresh: true, ..DRAFT }));
        meanwhile(self);
        self.worker = successor;
        self.schedule.adopt(fork);
        let request = self.schedule.request(DRAFT);
        self.schedule.accept(&self.worker.call(&request)).unwrap();
        String::from_utf8(request).unwrap()
    }

    /// Forgets all but the stored rows.
    pub fn restart(&mut self) {
        self.schedule =
            Schedule::restore("test", &self.rows, |_| self.settings.clone(), self.now).unwrap();
        self.fresh = true;
        self.settle();
    }

    /// Restarts on a machine that has booted since, so that only the system clock tells the time.
    pub fn reboot(&mut self) {
        self.now.monotonic = Duration::ZERO;
        self.now.boot.0 += 1;
        self.restart();
    }

    /// Deletes the schedule, and creates one of the same name from this problem.
    pub fn recreate(&mut self, toml: &str) {
        let spent = self.schedule.spent_airtime();
        let apply =
            Apply { slot: Some(SLOT), start_delay: Some(SLOT), ..Apply::new(problem(toml)) };
        let settings = self.settings.clone();
        self.schedule =
            Schedule::create_after(Some(&spent), "test", apply, settings, self.now).unwrap();
        self.rows.clear();
        self.events.clear();
        self.fresh = true;
        self.settle();
    }

    /// Replaces some text in every stored row, and restarts.
    pub fn restart_with_rows_edited(&mut self, from: &str, to: &str) {
        for row in self.rows.values_mut() {
            *row = String::from_utf8_lossy(row).replace(from, to).into_bytes();
        }
        self.restart();
    }

    /// The next slot, as the daemon tells it to a client.
    pub fn show_slot(&mut self) -> Slot {
        let rows = self.schedule.reserve_slot_numbers();
        self.store(rows);
        self.status().next_slot
    }

    pub fn try_send(&mut self, command: Command) -> Result<Slot, Refusal> {
        let handled = self.schedule.handle(command);
        self.settle();
        handled
    }

    #[track_caller]
    pub fn send(&mut self, command: Command) {
        self.try_send(command).unwrap();
    }

    #[track_caller]
    pub fn apply(&mut self, toml: &str) {
        self.send(Command::Apply(Apply::new(problem(toml))));
    }

    /// The refusal in words, once it is sure that nothing changed.
    #[track_caller]
    pub fn refusal(&mut self, command: Command) -> String {
        let before = (self.rows.clone(), self.events.len(), self.schedule.problem());
        let refusal = self.try_send(command).unwrap_err();
        assert!(before == (self.rows.clone(), self.events.len(), self.schedule.problem()));
        refusal.to_string()
    }

    pub fn report(&mut self, commitment: CommitmentId, done: bool) {
        self.send(Command::Report { commitment, done, reason: String::new() });
    }

    pub fn status(&self) -> Status {
        self.schedule.status()
    }

    pub fn event_kinds(&self) -> impl Iterator<Item = &EventKind> {
        self.events.iter().map(|event| &event.what)
    }

    /// Every commitment so far.
    pub fn committed(&self) -> Vec<Commitment> {
        let made = |what: &EventKind| {
            if let EventKind::Committed(made) = what { Some(made.clone()) } else { None }
        };
        self.event_kinds().filter_map(made).collect()
    }

    /// The first slot of every commitment so far.
    pub fn starts(&self) -> Vec<u64> {
        self.committed().iter().map(|commitment| commitment.start.0).collect()
    }

    /// The committed pages or looks, as a letter for each slot: the item's, or `.` for none.
    pub fn letters(&self) -> String {
        let mut letters = vec!['.'; self.status().committed_until.0 as usize];
        for Commitment { start, order, .. } in self.committed() {
            let id = match order {
                Order::Page(page) => page.sensor,
                Order::Look(look) => look.site,
                _ => continue,
            };
            if let Some(letter) = letters.get_mut(start.0 as usize) {
                *letter = id.chars().next().unwrap();
            }
        }
        letters.into_iter().collect()
    }
}
