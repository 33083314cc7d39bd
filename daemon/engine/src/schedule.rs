//! One named schedule: its time, and the dispatch to its kind.

use std::collections::BTreeMap;
use std::time::Duration;

use slotd_sdk::{Budget, Feature, KindName, Slot};

use crate::broadcast::Sensors;
use crate::delivery::Jobs;
use crate::field::Field;
use crate::ledger::{Header, Ledger};
use crate::mirror::Ask;
use crate::patrol::Sites;
use crate::refusal::Checked;
use crate::row::{self, Stored};
use crate::{
    Apply, Clock, Command, Commitment, CommitmentId, Corrupt, Event, Fault, Happening, Now,
    Outcome, Problem, Refusal, Row, RowKey, Settings, Table, Totals, Utc,
};

/// Time for a worker to start, and for the first commitments to reach the disk.
const START_DELAY: Duration = Duration::from_millis(250);

/// A smaller step back only stretches one slot.
const SMALLEST_STEP: Duration = Duration::from_millis(50);

/// The most that is skipped beyond the present, to get ahead of a slow strategy.
const LONGEST_HEAD_START: Duration = Duration::from_secs(10);

#[derive(Clone, Debug)]
pub struct Schedule {
    ledger: Ledger,
    field: AnyField,
    /// The slots that the next skip adds. It doubles until a commitment is made in time.
    head_start: u64,
}

#[derive(Clone, Debug)]
enum AnyField {
    Sensors(Sensors),
    Sites(Sites),
    Jobs(Box<Jobs>),
}

impl AnyField {
    fn get(&self) -> &dyn Field {
        match self {
            Self::Sensors(sensors) => sensors,
            Self::Sites(sites) => sites,
            Self::Jobs(jobs) => &**jobs,
        }
    }

    fn get_mut(&mut self) -> &mut dyn Field {
        match self {
            Self::Sensors(sensors) => sensors,
            Self::Sites(sites) => sites,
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
    pub fn create(apply: Apply, settings: Settings, now: Now) -> Checked<Self> {
        let slot = apply.slot.unwrap_or(Clock::DEFAULT_SLOT);
        Clock::check_slot(slot)?;
        let header = Header {
            kind: apply.problem.kind(),
            clock: Clock { start: now.utc + apply.start_delay.unwrap_or(START_DELAY), slot },
            reports: false,
            next_slot: Slot(0),
            frontier: Slot(0),
            totals: Totals::default(),
        };
        let field = match header.kind {
            KindName::Broadcast => AnyField::Sensors(Sensors::new(&settings)),
            KindName::Patrol => AnyField::Sites(Sites::default()),
            KindName::Delivery => AnyField::Jobs(Box::default()),
        };
        let mut schedule =
            Self { ledger: Ledger::new(header, settings, now), field, head_start: 0 };
        if let AnyField::Jobs(_) = schedule.field {
            // Even the first arrivals come too late for the slots of the lead.
            schedule.ledger.header.frontier = Slot(schedule.ledger.settings.lead);
        }
        schedule.apply(Apply { start_delay: None, ..apply })?;
        Ok(schedule)
    }

    /// The schedule that `rows` were stored from. `settings` is asked once its kind is known.
    pub fn restore(
        rows: &BTreeMap<RowKey, Vec<u8>>,
        settings: impl FnOnce(KindName) -> Settings,
        now: Now,
    ) -> Result<Self, Corrupt> {
        let stored = Stored(rows);
        let header: Header = stored.get(Table::HEADER.row(0))?;
        let mut ledger = Ledger::restore(&stored, settings(header.kind), now)?;
        let field = match header.kind {
            KindName::Broadcast => AnyField::Sensors(Sensors::restore(&stored, &ledger)?),
            KindName::Patrol => AnyField::Sites(Sites::restore(&stored, &ledger)?),
            KindName::Delivery => AnyField::Jobs(Box::new(Jobs::restore(&stored, &mut ledger)?)),
        };
        let mut schedule = Self { ledger, field, head_start: 0 };
        if header.next_slot > Slot(0) {
            schedule.step_back(header.clock.reaches(header.next_slot).since(now.utc));
        }
        Ok(schedule)
    }

    pub fn configure(&mut self, settings: Settings) {
        if let AnyField::Sensors(sensors) = &mut self.field {
            sensors.configure(&settings);
        }
        self.ledger.settings = settings;
    }

    /// Moves to the present: ends commitments, skips missed slots and commits the draft.
    ///
    /// A driver that is late, but within the lead, is taken through each slot with arrivals in
    /// turn, so that its lateness changes no plan. Returns whether the present was reached.
    pub fn advance(&mut self, now: Now) -> bool {
        let step = now.stepped_back(std::mem::replace(&mut self.ledger.now, now));
        self.step_back(step);

        let Ledger { header, settings, .. } = &mut self.ledger;
        let present = header.clock.next_slot(now.utc).max(header.next_slot);
        // With no lead, a slot is committed as it begins.
        let earliest = if settings.lead == 0 { present - 1 } else { present };
        let arrival = self.field.get().next_arrival().max(header.next_slot);
        header.next_slot = present.min(arrival.max(earliest - settings.lead));
        let until = header.next_slot + settings.lead;

        self.lapse();
        self.skip_missed(earliest);
        let committed = self.ledger.header.totals.committed;
        self.field.get_mut().commit(&mut self.ledger, until);
        if self.ledger.header.totals.committed > committed {
            self.head_start = 0;
        }
        self.ledger.header.next_slot == present
    }

    /// Slot numbers only rise, so when the system clock goes back, the times of all slots do.
    fn step_back(&mut self, step: Duration) {
        if step >= SMALLEST_STEP {
            let clock = &mut self.ledger.header.clock;
            clock.start = clock.start - step;
            self.ledger.announce(Happening::ClockSteppedBack(step));
        }
    }

    fn lapse(&mut self) {
        while let Some((due, id)) = self.ledger.next_to_lapse()
            && due <= self.ledger.header.next_slot
        {
            if self.ledger.open()[&id].report_expected {
                self.settle(id, Outcome::Missed, Some("no outcome was reported in time"));
            } else {
                self.settle(id, Outcome::Done, None);
            }
        }
    }

    fn settle(&mut self, id: CommitmentId, outcome: Outcome, reason: Option<&str>) {
        if let Some(commitment) = self.ledger.settle(id, outcome, reason) {
            self.field.get_mut().settled(&mut self.ledger, &commitment, outcome);
        }
    }

    fn skip_missed(&mut self, earliest: Slot) {
        let header = &mut self.ledger.header;
        let first = self.field.get().next_decision(header.frontier);
        if first >= earliest {
            return;
        }
        header.frontier = earliest + self.head_start;
        self.head_start = (2 * self.head_start).clamp(1, header.clock.slots_in(LONGEST_HEAD_START));
        let count = header.frontier.since(first);
        header.totals.missed_slots += count;
        self.ledger.announce(Happening::SlotsMissed { first, count });
        self.field.get_mut().skip(&mut self.ledger);
    }

    /// When [`advance`](Self::advance) next has something to do.
    pub fn next_wake(&self) -> Option<Utc> {
        let (header, field) = (&self.ledger.header, self.field.get());
        let closing = field.next_decision(header.frontier).min(field.next_expiry());
        let slots = [
            (closing < Slot::NEVER).then(|| closing + 1 - self.ledger.settings.lead),
            Some(field.next_arrival()).filter(|&arrival| arrival < Slot::NEVER),
            self.ledger.next_to_lapse().map(|(due, _)| due),
        ];
        let slot = slots.into_iter().flatten().min()?;
        Some(header.clock.reaches(slot.max(header.next_slot + 1)))
    }

    /// Makes a change. Returns the slot that it counts from.
    pub fn handle(&mut self, command: Command) -> Checked<Slot> {
        let ledger = &mut self.ledger;
        match (command, &mut self.field) {
            (Command::Apply(apply), _) => return self.apply(apply),
            (Command::Report { commitment, done, reason }, _) => {
                self.report(commitment, done, &reason)
            }
            (Command::PutSensor(sensor), AnyField::Sensors(field)) => field.put(ledger, sensor),
            (Command::DeleteSensor(id), AnyField::Sensors(field)) => field.delete(ledger, &id),
            (Command::PutSite(site, delays), AnyField::Sites(field)) => {
                field.put(ledger, site, &delays)
            }
            (Command::DeleteSite(id), AnyField::Sites(field)) => field.delete(ledger, &id),
            (Command::PutCamera(camera), AnyField::Sites(field)) => {
                field.put_camera(ledger, camera)
            }
            (Command::PutJob(job), AnyField::Jobs(field)) => field.put(ledger, job),
            (Command::CancelJob(id), AnyField::Jobs(field)) => field.cancel(ledger, &id),
            (Command::SetAccessPoint { id, down }, AnyField::Jobs(field)) => {
                field.set_access_point(ledger, id, down)
            }
            _ => Err(self.wrong_kind()),
        }?;
        Ok(self.ledger.header.next_slot)
    }

    fn apply(&mut self, apply: Apply) -> Checked<Slot> {
        let ledger = &mut self.ledger;
        let Header { kind, clock, next_slot, reports, .. } = ledger.header;
        if let Some(slot) = apply.slot.filter(|&slot| slot != clock.slot) {
            let remedy =
                format!("this schedule has {:?} slots; keep them, or delete it first", clock.slot);
            return Err(Refusal::conflict("slot_length", slot, remedy));
        }
        let delayed = apply.start_delay.map(|delay| clock.next_slot(ledger.now.utc + delay));
        let origin = next_slot.max(delayed.unwrap_or_default());
        let reports = apply.reports.unwrap_or(reports);
        let announced = ledger.events.len();
        match (apply.problem, &mut self.field) {
            (Problem::Broadcast(problem), AnyField::Sensors(field)) => field.apply(ledger, problem),
            (Problem::Patrol(problem), AnyField::Sites(field)) => field.apply(ledger, problem),
            (Problem::Delivery(problem), AnyField::Jobs(field)) => {
                field.apply(ledger, problem, origin)
            }
            _ => return Err(self.wrong_kind()),
        }?;
        ledger.header.reports = reports;
        ledger.announce(Happening::Applied { kind, origin, reports });
        ledger.events[announced..].rotate_right(1);
        Ok(origin)
    }

    fn report(&mut self, id: CommitmentId, done: bool, reason: &str) -> Checked {
        let refuse = |remedy: &str| Err(Refusal::conflict("commitment", id.0, remedy));
        let header = &self.ledger.header;
        match self.ledger.open().get(&id) {
            open if !header.reports && open.is_none_or(|open| !open.report_expected) => {
                refuse("this schedule takes commitments as done; apply it with reports on")
            }
            None if (1..=header.totals.committed).contains(&id.0) => {
                refuse("it has already ended; report once, within report_timeout of its end")
            }
            None => Err(Refusal::not_found("commitment", id.0, "use the id of a commitment")),
            // The next slot is allowed, for a device whose clock is a little ahead.
            Some(open) if done && open.start > header.next_slot => {
                refuse(&format!("it cannot be done before slot {}; report it then", open.start))
            }
            Some(_) => {
                self.settle(id, if done { Outcome::Done } else { Outcome::Failed }, Some(reason));
                Ok(())
            }
        }
    }

    /// Takes back everything that has not ended. The caller then deletes the schedule's rows.
    pub fn delete(mut self) -> Vec<Event> {
        let next_slot = self.ledger.header.next_slot;
        self.ledger.cancel("the schedule was deleted", |open| open.end >= next_slot);
        if let AnyField::Jobs(jobs) = &mut self.field {
            jobs.cancel_all(&mut self.ledger);
        }
        self.ledger.announce(Happening::Deleted(self.ledger.header.kind));
        self.ledger.events
    }

    /// The features that a strategy needs for this schedule.
    pub fn features(&self) -> Vec<Feature> {
        // A schedule uses none that the fallback lacks, so mostly there is nothing to look for.
        if self.ledger.settings.features.is_empty() {
            Vec::new()
        } else {
            self.field.get().features()
        }
    }

    pub fn wants_draft(&self) -> bool {
        self.field.get().wants_draft(self.ledger.header.frontier)
    }

    /// Asks for a new draft although nothing has changed, as another strategy should.
    pub fn outdate_draft(&mut self) {
        self.field.get_mut().outdate();
    }

    /// The request to send to a plugin. `fresh` says that it has been sent none before.
    pub fn request(&mut self, fresh: bool, budget: Budget, seed: u64) -> Vec<u8> {
        self.field.get_mut().request(&self.ledger, Ask { fresh, budget, seed })
    }

    /// Takes the reply to the last request as the draft, unless it breaks a rule. Nothing else
    /// may be called in between.
    pub fn accept(&mut self, reply: &[u8]) -> Result<(), Fault> {
        self.field.get_mut().accept(reply)
    }

    /// Everything that has changed since the last call.
    pub fn take_output(&mut self) -> Output {
        self.field.get_mut().publish(&mut self.ledger);
        self.take_output_before_draft()
    }

    /// The same, without the news of jobs that the next draft may yet place. It lets commitments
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
            _ => self.field.get().row(key),
        };
        Output { events, rows: dirty.into_iter().map(|key| (key, row(key))).collect() }
    }

    pub fn status(&self) -> Status {
        let Header { kind, clock, reports, next_slot, frontier, totals } = self.ledger.header;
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

    /// The commitments that have not ended, in order of id.
    pub fn commitments(&self) -> impl Iterator<Item = &Commitment> {
        self.ledger.open().values()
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
        let kind = format_args!("(a {} schedule)", self.ledger.header.kind);
        Refusal::conflict(
            "schedule",
            kind,
            "this request is for another kind; name another schedule",
        )
    }
}
