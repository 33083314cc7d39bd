//! One schedule of any kind: how it is made, drafted, stored and read.

mod commands;
mod sight;
mod steps;
mod time;

use std::collections::BTreeMap;
use std::time::Duration;

use slotd_sdk::{Feature, KindName, Slot};

use crate::broadcast::Sensors;
use crate::delivery::Jobs;
use crate::field::Field;
use crate::ledger::{Header, Ledger};
use crate::mirror::{DraftOptions, Fork};
use crate::patrol::Sites;
use crate::refusal::Checked;
use crate::row::{self, Stored};
use crate::starvation::Wait;
use crate::{
    Apply, Clock, Commitment, CommitmentId, CorruptRow, DutyUse, Event, Fault, Now, Problem,
    Refusal, ResolvedProblem, Row, RowKey, Settings, Table, Totals, Utc,
};

/// Time for a worker to start, and for the first commitments to reach the disk.
const START_DELAY: Duration = Duration::from_millis(250);

#[derive(Clone, Debug)]
pub struct Schedule {
    name: String,
    ledger: Ledger,
    field: AnyField,
    /// The slots that the next skip adds. It doubles until a commitment is made in time.
    head_start: u64,
}

#[derive(Clone, Debug)]
enum AnyField {
    Sensors(Box<Sensors>),
    Sites(Box<Sites>),
    Jobs(Box<Jobs>),
}

impl AnyField {
    fn get(&self) -> &dyn Field {
        match self {
            Self::Sensors(sensors) => &**sensors,
            Self::Sites(sites) => &**sites,
            Self::Jobs(jobs) => &**jobs,
        }
    }

    fn get_mut(&mut self) -> &mut dyn Field {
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

/// What is left to plan, as a strategy sees it.
pub enum OpenProblem {
    /// Sensors or sites, for ever.
    Cycle(ResolvedProblem),
    /// The open jobs with their draft, and the first open slot.
    Jobs(Box<slotd_sdk::delivery::Live>, Slot),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Status {
    pub kind: KindName,
    pub clock: Clock,
    pub time: Utc,
    pub next_slot: Slot,
    pub committed_until: Slot,
    pub lead: u64,
    pub reports: bool,
    pub items: usize,
    pub totals: Totals,
}

impl Schedule {
    pub fn create(name: &str, apply: Apply, settings: Settings, now: Now) -> Checked<Self> {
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
            totals: Totals::default(),
        };
        let field = match header.kind {
            KindName::Broadcast => AnyField::Sensors(Box::new(Sensors::new(&settings))),
            KindName::Patrol => AnyField::Sites(Box::default()),
            KindName::Delivery => AnyField::Jobs(Box::default()),
        };
        let mut schedule = Self {
            name: name.into(),
            ledger: Ledger::new(header, settings, now),
            field,
            head_start: 0,
        };
        if let AnyField::Jobs(_) = schedule.field {
            // Even the first arrivals come too late for the slots of the lead.
            schedule.ledger.header.frontier = Slot(schedule.ledger.settings.lead);
        }
        schedule.apply(Apply { start_delay: None, ..apply })?;
        Ok(schedule)
    }

    /// The schedule that `rows` were stored from. `settings` is asked once its kind is known.
    pub fn restore(
        name: &str,
        rows: &BTreeMap<RowKey, Vec<u8>>,
        settings: impl FnOnce(KindName) -> Settings,
        now: Now,
    ) -> Result<Self, CorruptRow> {
        let stored = Stored(rows);
        let header: Header = stored.get(Table::HEADER.row(0))?;
        let mut ledger = Ledger::restore(&stored, settings(header.kind), now)?;
        let field = match header.kind {
            KindName::Broadcast => AnyField::Sensors(Box::new(Sensors::restore(&stored, &ledger)?)),
            KindName::Patrol => AnyField::Sites(Box::new(Sites::restore(&stored, &ledger)?)),
            KindName::Delivery => AnyField::Jobs(Box::new(Jobs::restore(&stored, &mut ledger)?)),
        };
        let mut schedule = Self { name: name.into(), ledger, field, head_start: 0 };
        schedule.follow_clock_at_start();
        Ok(schedule)
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn configure(&mut self, settings: Settings) {
        if let AnyField::Sensors(sensors) = &mut self.field {
            sensors.configure(&settings);
        }
        self.ledger.settings = settings;
    }

    /// The features that a strategy needs for this schedule.
    pub fn features(&self) -> Vec<Feature> {
        self.field.get().features()
    }

    /// For each channel or access point that has a duty cycle.
    pub fn duty_uses(&self) -> Vec<DutyUse> {
        self.field.get().duty_uses(&self.ledger)
    }

    pub fn wants_draft(&self) -> bool {
        self.field.get().wants_draft(self.ledger.header.frontier)
    }

    /// A copy to try another strategy on, and what lets its worker [take over](Self::adopt).
    pub fn fork(&mut self) -> (Self, Fork) {
        (self.clone(), self.field.get_mut().outbox().fork())
    }

    /// Goes on with a worker that has seen the fork's copy and no change to it. Its next request
    /// has only the changes since then, so that no slot waits for a snapshot.
    pub fn adopt(&mut self, fork: Fork) {
        self.field.get_mut().outbox().adopt(fork);
    }

    /// Whether the draft is up to date, and its strategy can use more time on it.
    pub fn can_improve(&mut self) -> bool {
        self.field.get().items() > 0
            && !self.wants_draft()
            && self.field.get_mut().outbox().can_improve()
    }

    /// The request to send to a plugin.
    pub fn request(&mut self, ask: DraftOptions) -> Vec<u8> {
        self.field.get_mut().outbox().request(&self.ledger, ask)
    }

    /// Takes the reply to the last request as the draft, unless it breaks a rule. Nothing else
    /// may be called in between.
    pub fn accept(&mut self, reply: &[u8]) -> Result<(), Fault> {
        let field = self.field.get_mut();
        field.accept(reply)?;
        if field.outbox().was_improved() {
            self.ledger.header.totals.improvements += 1;
            self.ledger.touch(Table::HEADER, 0);
        }
        Ok(())
    }

    /// Everything that has changed since the last call.
    pub fn take_output(&mut self) -> Output {
        self.field.get_mut().publish(&mut self.ledger);
        self.take_output_before_draft()
    }

    /// The events alone, for a driver that stores nothing.
    pub fn take_events(&mut self) -> Vec<Event> {
        self.field.get_mut().publish(&mut self.ledger);
        self.ledger.dirty.clear();
        std::mem::take(&mut self.ledger.events)
    }

    /// The same as [`take_output`](Self::take_output), without the news of jobs that the next draft may yet place. It lets commitments
    /// go out while a strategy is still at work.
    pub fn take_output_before_draft(&mut self) -> Output {
        let events = std::mem::take(&mut self.ledger.events);
        let mut dirty = std::mem::take(&mut self.ledger.dirty);
        if !events.is_empty() || !dirty.is_empty() {
            dirty.insert(Table::HEADER.row(0));
        }
        let row = |key: RowKey| match key.table {
            Table::HEADER => row::encode(&self.ledger.header),
            Table::COMMITMENTS => {
                self.ledger.open().get(&CommitmentId(key.index)).and_then(row::encode)
            }
            Table::AIRTIME => {
                self.ledger.airtime.spent.get(&CommitmentId(key.index)).and_then(row::encode)
            }
            _ => self.field.get().row(key),
        };
        Output { events, rows: dirty.into_iter().map(|key| (key, row(key))).collect() }
    }

    pub fn status(&self) -> Status {
        let Header { kind, clock, reports, next_slot, frontier, totals, .. } = self.ledger.header;
        let (time, lead, items) =
            (self.ledger.now.utc, self.ledger.settings.lead, self.field.get().items());
        Status {
            kind,
            clock,
            time,
            next_slot,
            committed_until: frontier,
            lead,
            reports,
            items,
            totals,
        }
    }

    /// The weight delivered, or else the cost per slot, over its life. It takes a pass over the items.
    pub fn achieved(&self) -> Option<f64> {
        let (Header { kind, totals, .. }, present) = (&self.ledger.header, self.ledger.present());
        match kind {
            KindName::Delivery => Some(totals.delivered_weight),
            _ if present == Slot(0) => None,
            _ => Some((totals.cost + self.field.get().owed(present)) / present.0 as f64),
        }
    }

    pub(crate) fn waits(&self) -> Vec<Wait<'_>> {
        self.field.get().waits()
    }

    /// It takes a copy of the items.
    pub fn open_problem(&self) -> OpenProblem {
        match &self.field {
            AnyField::Sensors(it) => {
                OpenProblem::Cycle(ResolvedProblem::Broadcast(it.open_problem()))
            }
            AnyField::Sites(it) => OpenProblem::Cycle(ResolvedProblem::Patrol(it.open_problem())),
            AnyField::Jobs(it) => {
                OpenProblem::Jobs(it.live().clone().into(), self.ledger.header.frontier)
            }
        }
    }

    /// The commitments that have not ended, in order of id.
    pub fn commitments(&self) -> impl Iterator<Item = &Commitment> {
        self.ledger.open().values()
    }

    /// One that has not ended.
    pub fn commitment(&self, id: CommitmentId) -> Option<&Commitment> {
        self.ledger.open().get(&id)
    }

    pub fn sensors(&self) -> Checked<&Sensors> {
        if let AnyField::Sensors(sensors) = &self.field {
            Ok(sensors)
        } else {
            Err(self.wrong_kind())
        }
    }

    pub fn sites(&self) -> Checked<&Sites> {
        if let AnyField::Sites(sites) = &self.field { Ok(sites) } else { Err(self.wrong_kind()) }
    }

    pub fn jobs(&self) -> Checked<&Jobs> {
        if let AnyField::Jobs(jobs) = &self.field { Ok(jobs) } else { Err(self.wrong_kind()) }
    }

    /// The items as they are now, with the jobs that are not finished.
    pub fn problem(&self) -> Problem {
        match &self.field {
            AnyField::Sensors(sensors) => Problem::Broadcast(sensors.problem()),
            AnyField::Sites(sites) => Problem::Patrol(sites.problem().clone()),
            AnyField::Jobs(jobs) => Problem::Delivery(jobs.problem()),
        }
    }

    fn wrong_kind(&self) -> Refusal {
        let remedy = format!(
            "it is a {} schedule, and this is for another kind; name another",
            self.ledger.header.kind
        );
        Refusal::conflict("schedule", &self.name, remedy)
    }
}
