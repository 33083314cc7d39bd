//! One schedule of any kind: how it is made, drafted and stored.
//!
//! `commands` is what clients do to it, `time` and `clock_steps` are what time does, and `read` is
//! what can be asked of it. `succession` is what outlasts its deletion.

mod clock_steps;
mod commands;
mod read;
mod succession;
mod time;

use std::collections::BTreeMap;
use std::time::Duration;

use slotd_sdk::{KindName, Slot};

pub use self::read::{OpenProblem, Status};
pub use self::succession::SpentAirtime;
use crate::broadcast::Sensors;
use crate::clock::{Clock, Now};
use crate::command::Apply;
use crate::delivery::Jobs;
use crate::event::Event;
use crate::fault::Fault;
use crate::items::Items;
use crate::ledger::{Header, Ledger, Totals};
use crate::mirror::{DraftOptions, Fork};
use crate::patrol::Sites;
use crate::refusal::{Checked, Refusal};
use crate::row::{CorruptRow, Row, RowKey, RowWriter, StoredRows, Table};
use crate::settings::Settings;

/// Slot 0 waits this long, for a worker to start and the first commitments to reach the disk.
const START_DELAY: Duration = Duration::from_millis(250);

#[derive(Clone, Debug)]
pub struct Schedule {
    name: String,
    ledger: Ledger,
    items: AnyItems,
    /// How far beyond the present the frontier jumps when slots are next missed. It doubles until a
    /// commitment is made in time, so that a slow strategy gets ahead of the clock at last.
    head_start: u64,
}

#[derive(Clone, Debug)]
enum AnyItems {
    Sensors(Box<Sensors>),
    Sites(Box<Sites>),
    Jobs(Box<Jobs>),
}

impl AnyItems {
    fn get(&self) -> &dyn Items {
        match self {
            Self::Sensors(sensors) => &**sensors,
            Self::Sites(sites) => &**sites,
            Self::Jobs(jobs) => &**jobs,
        }
    }

    fn get_mut(&mut self) -> &mut dyn Items {
        match self {
            Self::Sensors(sensors) => &mut **sensors,
            Self::Sites(sites) => &mut **sites,
            Self::Jobs(jobs) => &mut **jobs,
        }
    }
}

/// What to store in one batch, and only then to show.
#[derive(Debug, Default)]
pub struct Output {
    pub events: Vec<Event>,
    pub rows: Vec<Row>,
}

impl Schedule {
    pub fn create(name: &str, apply: Apply, settings: Settings, now: Now) -> Checked<Self> {
        Self::create_after(None, name, apply, settings, now)
    }

    /// Creates a schedule whose radios have `spent` some air time for a deleted one.
    pub fn create_after(
        spent: Option<&SpentAirtime>,
        name: &str,
        apply: Apply,
        settings: Settings,
        now: Now,
    ) -> Checked<Self> {
        let slot = apply.slot.unwrap_or(Clock::DEFAULT_SLOT);
        Clock::check_slot(slot)?;
        let header = Header {
            kind: apply.problem.kind(),
            clock: Clock::starting(now.utc + apply.start_delay.unwrap_or(START_DELAY), slot),
            reports: false,
            next_slot: Slot(0),
            frontier: Slot(0),
            last_commitment: 0,
            behind: Duration::ZERO,
            clock_reading: Some(now),
            reserved_until: Slot(0),
            totals: Totals::default(),
        };
        let items = match header.kind {
            KindName::Broadcast => AnyItems::Sensors(Box::new(Sensors::new(&settings))),
            KindName::Patrol => AnyItems::Sites(Box::default()),
            KindName::Delivery => AnyItems::Jobs(Box::default()),
        };
        let mut ledger = Ledger::new(header, settings, now);
        if header.kind == KindName::Delivery {
            // Even the first arrivals come too late for the slots of the lead.
            ledger.header.frontier = Slot(ledger.settings.lead);
        }
        if let Some(spent) = spent {
            spent.enter_in(&mut ledger);
        }
        let mut schedule = Self { name: name.into(), ledger, items, head_start: 0 };
        // The delay is in the clock already.
        schedule.apply(Apply { start_delay: None, ..apply })?;
        Ok(schedule)
    }

    /// Rebuilds the schedule that `rows` were stored from. `settings` is called with its kind.
    ///
    /// It stands where it was stopped until it is [advanced](Self::advance).
    pub fn restore(
        name: &str,
        rows: &BTreeMap<RowKey, Vec<u8>>,
        settings: impl FnOnce(KindName) -> Settings,
        now: Now,
    ) -> Result<Self, CorruptRow> {
        let stored = StoredRows(rows);
        let header: Header = stored.get(Table::HEADER.row(0))?;
        let mut ledger = Ledger::restore(&stored, settings(header.kind), now)?;
        let items = match header.kind {
            KindName::Broadcast => AnyItems::Sensors(Box::new(Sensors::restore(&stored, &ledger)?)),
            KindName::Patrol => AnyItems::Sites(Box::new(Sites::restore(&stored, &ledger)?)),
            KindName::Delivery => AnyItems::Jobs(Box::new(Jobs::restore(&stored, &mut ledger)?)),
        };
        Ok(Self { name: name.into(), ledger, items, head_start: 0 })
    }

    pub fn configure(&mut self, settings: Settings) {
        if let AnyItems::Sensors(sensors) = &mut self.items {
            sensors.configure(&settings);
        }
        self.ledger.settings = settings;
    }

    pub fn wants_draft(&self) -> bool {
        self.items.get().wants_draft(self.ledger.header.frontier)
    }

    /// Returns a copy to try another strategy on, and the [`Fork`] with which that strategy's
    /// worker can later [take over](Self::adopt).
    pub fn fork(&mut self) -> (Self, Fork) {
        (self.clone(), self.items.get_mut().mirror_mut().fork())
    }

    /// Goes on with a worker that has seen the fork's copy and no change to it. Its next request
    /// has only the changes since then, so that no slot waits for a snapshot.
    pub fn adopt(&mut self, fork: Fork) {
        self.items.get_mut().mirror_mut().adopt(fork);
    }

    /// Whether the draft is up to date, and its strategy can use more time on it.
    pub fn can_improve(&self) -> bool {
        let items = self.items.get();
        items.count() > 0 && !self.wants_draft() && items.mirror().can_improve()
    }

    /// Encodes the request to send to a plugin.
    pub fn request(&mut self, options: DraftOptions) -> Vec<u8> {
        self.items.get_mut().mirror_mut().request(&self.ledger, options)
    }

    /// Takes the reply to the last request as the draft, unless it breaks a rule. The schedule must
    /// not be changed between the request and this call.
    pub fn accept(&mut self, reply: &[u8]) -> Result<(), Fault> {
        let items = self.items.get_mut();
        items.accept(reply)?;
        if items.mirror().was_improved() {
            self.ledger.header.totals.improvements += 1;
        }
        Ok(())
    }

    /// Returns everything that has changed since the last call.
    pub fn take_output(&mut self) -> Output {
        self.items.get_mut().publish(&mut self.ledger);
        self.take_output_before_draft()
    }

    /// Does the same as [`take_output`](Self::take_output), but holds back the news of jobs that
    /// the next draft may yet assign. Commitments can so go out while a strategy is still at work.
    pub fn take_output_before_draft(&mut self) -> Output {
        self.drain_changes(RowWriter::Collect(Vec::new()))
    }

    /// Returns the rows to store before a client is shown the present slot number, so that it gets
    /// no lower one after a reboot. All other output must have been taken.
    pub fn reserve_slot_numbers(&mut self) -> Vec<Row> {
        debug_assert!(self.ledger.events.is_empty());
        self.ledger.reserve_slot_numbers();
        self.take_output_before_draft().rows
    }

    /// Returns the events alone, for a driver that stores nothing.
    pub fn take_events(&mut self) -> Vec<Event> {
        self.items.get_mut().publish(&mut self.ledger);
        self.drain_changes(RowWriter::Discard).events
    }

    fn drain_changes(&mut self, mut rows: RowWriter) -> Output {
        let items = self.items.get_mut();
        items.write_changes(&mut rows);
        self.ledger.write_changes(&mut rows, items.decides_silence());
        Output { events: std::mem::take(&mut self.ledger.events), rows: rows.finish() }
    }

    fn wrong_kind(&self) -> Refusal {
        let remedy = format!(
            "it is a {} schedule, and this is for another kind; name another",
            self.ledger.header.kind
        );
        Refusal::conflict("schedule", &self.name, remedy)
    }
}
