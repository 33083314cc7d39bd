//! Drives one schedule as the daemon does, with a map for a store.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use slotd_engine::*;
use slotd_sdk::{Budget, Slot};
use slotd_server::config::Choice;
use slotd_server::plugin::Library;
use slotd_wire::document::parse_problem;

use crate::bundled;

pub const SLOT: Duration = Duration::from_secs(1);

/// Enough for `exact` to prove the smallest schedules, and too little for the others.
pub const ASK: DraftOptions = DraftOptions::draft(Budget::Steps(10), 0);

pub fn problem(toml: &str) -> Problem {
    parse_problem(Path::new("test"), toml).unwrap()
}

pub struct Rig {
    pub schedule: Schedule,
    pub events: Vec<Event>,
    pub now: Now,
    pub settings: Settings,
    rows: BTreeMap<RowKey, Vec<u8>>,
    /// Whether the strategy gets time to improve its drafts.
    pub searches: bool,
    plugin: &'static Library,
    fresh: bool,
}

impl Rig {
    pub fn new(toml: &str) -> Self {
        Self::with(problem(toml), Settings::default(), false)
    }

    pub fn with(problem: Problem, settings: Settings, reports: bool) -> Self {
        let now =
            Now { utc: Utc(0) + Duration::from_hours(24 * 20_000), monotonic: Duration::ZERO };
        let fallback = Choice::fallback(problem.kind()).name;
        let plugin = bundled::start(problem.kind(), &fallback, &[]);
        let apply =
            Apply { problem, slot: Some(SLOT), reports: Some(reports), start_delay: Some(SLOT) };
        let schedule = Schedule::create("test", apply, settings.clone(), now).unwrap();
        let (events, rows) = Default::default();
        let mut rig =
            Self { schedule, events, now, settings, rows, searches: true, plugin, fresh: true };
        rig.swap(&fallback, &[]);
        rig
    }

    pub fn swap(&mut self, name: &str, params: &[(&str, &str)]) {
        (self.plugin, self.fresh) = (bundled::start(self.status().kind, name, params), true);
        self.draft();
        self.settle();
    }

    fn draft(&mut self) {
        let request =
            self.schedule.request(DraftOptions { fresh: std::mem::take(&mut self.fresh), ..ASK });
        self.schedule.accept(&self.plugin.call(&request)).unwrap();
    }

    /// Catches up with the clock, drafts, and stores.
    pub fn settle(&mut self) {
        while !self.schedule.advance(self.now) || self.schedule.wants_draft() {
            if self.schedule.wants_draft() {
                self.draft();
            }
        }
        if self.searches && self.schedule.can_improve() {
            let request = self.schedule.request(DraftOptions { improve: true, ..ASK });
            self.schedule.accept(&self.plugin.call(&request)).unwrap();
        }
        let Output { events, rows } = self.schedule.take_output();
        self.events.extend(events);
        for (key, value) in rows {
            match value {
                Some(value) => self.rows.insert(key, value),
                None => self.rows.remove(&key),
            };
        }
    }

    /// Lets time pass with the daemon held up.
    pub fn stall(&mut self, slots: u32) {
        self.now =
            Now { utc: self.now.utc + SLOT * slots, monotonic: self.now.monotonic + SLOT * slots };
    }

    pub fn run(&mut self, slots: u32) {
        for _ in 0..slots {
            self.stall(1);
            self.settle();
        }
    }

    /// Has the plugin draft a fork, and take over from there once `meanwhile` has happened, in
    /// which a plugin on another thread stands in for the one before.
    pub fn hand_over(
        &mut self,
        strategy: &str,
        meanwhile: impl FnOnce(&mut Self) + Send,
    ) -> String {
        let (mut copy, fork) = self.schedule.fork();
        self.plugin.call(&copy.request(DraftOptions { fresh: true, ..ASK }));
        std::thread::scope(|scope| {
            scope.spawn(|| {
                self.swap(strategy, &[]);
                meanwhile(self);
            });
        });
        self.schedule.adopt(fork);
        let request = self.schedule.request(ASK);
        self.schedule.accept(&self.plugin.call(&request)).unwrap();
        String::from_utf8(request).unwrap()
    }

    /// Forgets all but the stored rows.
    pub fn restart(&mut self) {
        self.schedule =
            Schedule::restore("test", &self.rows, |_| self.settings.clone(), self.now).unwrap();
        self.fresh = true;
        self.settle();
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

    pub fn happenings(&self) -> impl Iterator<Item = &EventKind> {
        self.events.iter().map(|event| &event.what)
    }

    /// Every commitment so far.
    pub fn committed(&self) -> Vec<Commitment> {
        let made = |what: &EventKind| {
            if let EventKind::Committed(made) = what { Some(made.clone()) } else { None }
        };
        self.happenings().filter_map(made).collect()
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
