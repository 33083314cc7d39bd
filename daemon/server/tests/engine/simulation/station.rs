//! A daemon made of the real drivers, writer, receipts and cursors, and the clients that use it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use fastrand::Rng;
use futures_util::FutureExt;
use slotd_engine::{Apply, BootId, Command, Now, Refusal, Schedule, Settings, Utc};
use slotd_proto::v1::Receipt;
use slotd_sdk::KindName;
use slotd_server::store::{Claim, Receipts, Reply, Retention, Revision, StoreError, Writer};
use slotd_server::{Driver, Responder};
use slotd_testkit::SLOT;
use tokio::sync::oneshot::error::TryRecvError;
use tokio::sync::oneshot::{self};

use super::disk::Memory;
use super::field;
use super::witness::Witness;
use super::world::{Fake, NOW, REAL_TIME};

/// Short, so that old events are dropped while watches read them.
const RETENTION: Retention = Retention { history: 100, min_free_mb: 1 };

pub struct Station {
    pub disk: Arc<Memory>,
    pub world: Fake,
    pub drivers: BTreeMap<KindName, Driver>,
    pub settings: Settings,
    pub witness: Witness,
    pub requests: Vec<Request>,
    receipts: Receipts,
    /// Where a watch that is seldom read has got to.
    laggard: Revision,
    shown_slots: BTreeMap<KindName, Arc<AtomicU64>>,
}

pub struct Request {
    kind: KindName,
    command: Command,
    waiting: Option<oneshot::Receiver<Result<Receipt, Refusal>>>,
    pub outcome: Option<Result<Receipt, Refusal>>,
}

impl Station {
    pub fn new(mut random: Rng, disk: Arc<Memory>, is_limited: bool) -> Self {
        NOW.set(Now { utc: Utc(0) + Duration::from_hours(24 * 20_000), ..Now::default() });
        REAL_TIME.set(Duration::ZERO);
        let settings = field::settings(&mut random);
        let writer = Writer::new(RETENTION);
        let receipts = Receipts::new(writer.store());
        let world = Fake::new(random, writer);
        let (drivers, witness, requests, laggard, shown_slots) = Default::default();
        let mut station = Self {
            disk,
            world,
            drivers,
            settings,
            witness,
            requests,
            receipts,
            laggard,
            shown_slots,
        };
        station.witness.is_limited = is_limited;
        station.reopen();
        station
    }

    /// The clock that never steps starts over, so the station cannot tell how long it was off.
    pub fn reboot_machine(&mut self) {
        self.witness.reboots.push(REAL_TIME.get());
        let boot = BootId(self.witness.reboots.len() as u64);
        NOW.set(Now { monotonic: Duration::ZERO, boot, ..NOW.get() });
    }

    /// Loses all but what the disk has synced.
    pub fn restart(&mut self) {
        self.world.writer = Writer::new(RETENTION);
        self.receipts = Receipts::new(self.world.writer.store());
        self.reopen();
    }

    /// As after a failed write.
    pub fn reopen(&mut self) {
        self.world.queue.clear();
        self.drivers.clear();
        self.disk.state().drop_unsynced();
        let stored = self.world.writer.open(self.disk.clone(), Revision(0), Ok).unwrap();
        let kept = self.world.writer.cursor().kept();
        assert!(
            kept.newest.0 >= self.witness.history.len() as u64,
            "an event that was shown is lost"
        );
        for kind in KindName::ALL {
            let name = kind.to_string();
            let settings = self.settings.clone();
            let reports = Some(self.world.random.bool());
            let apply = Apply {
                slot: Some(SLOT),
                reports,
                ..Apply::new(field::empty(kind, self.witness.is_limited))
            };
            let schedule = match stored.get(&name) {
                Some(rows) => Schedule::restore(&name, rows, |_| settings, NOW.get()).unwrap(),
                None => Schedule::create(&name, apply, settings, NOW.get()).unwrap(),
            };
            self.world.swap(kind);
            self.drivers.insert(kind, Driver::new(schedule, None));
        }
    }

    /// What each schedule's thread does when it wakes.
    pub fn turn(&mut self) {
        for driver in self.drivers.values_mut() {
            driver.catch_up(&mut self.world);
            driver.flush(&mut self.world, |_, _| Vec::new());
            if driver.schedule.can_improve() && self.world.random.u8(..4) == 0 {
                self.world.ask(&mut driver.schedule, true);
                driver.flush(&mut self.world, |_, _| Vec::new());
            }
        }
    }

    /// Reads a schedule's slot number, which must not be below any that a client has been shown.
    pub fn read_slot(&mut self, kind: KindName) {
        let driver = self.drivers.get_mut(&kind).unwrap();
        driver.catch_up(&mut self.world);
        let shown = self.shown_slots.entry(kind).or_default().clone();
        driver.flush(&mut self.world, |schedule, _| {
            let slot = schedule.status().next_slot.0;
            vec![Reply::callback(move |_| {
                assert!(shown.swap(slot, Ordering::Relaxed) <= slot, "a client saw slots go back");
            })]
        });
    }

    pub fn request(&mut self, kind: KindName, command: Command) {
        self.requests.push(Request { kind, command, waiting: None, outcome: None });
        self.send(self.requests.len() - 1);
    }

    /// Sends a request, however often it has been sent before, unless it was refused.
    pub fn send(&mut self, number: usize) {
        let request = &mut self.requests[number];
        let name = request.kind.to_string();
        let id = number.to_string();
        match self.receipts.claim([&name, "", &id], &[]).now_or_never() {
            _ if matches!(request.outcome, Some(Err(_))) => {}
            None | Some(Err(StoreError::Closed)) => {}
            Some(Ok(Claim::First(ticket))) => {
                assert!(request.outcome.is_none(), "an acknowledged request is forgotten");
                let (reply, waiting) = oneshot::channel();
                let responder = Responder {
                    ticket: Some(ticket),
                    job: None,
                    client: reply,
                    queue_permit: None,
                };
                let driver = self.drivers.get_mut(&request.kind).unwrap();
                driver.change(Ok(request.command.clone()), responder);
                request.waiting = Some(waiting);
            }
            Some(Ok(Claim::Repeat(receipt))) => {
                assert_eq!(*request.outcome.get_or_insert(Ok(receipt.clone())), Ok(receipt));
            }
            Some(Ok(Claim::Taken) | Err(_)) => panic!("request {number} has no answer"),
        }
    }

    /// Takes in what clients can now see, and checks it.
    pub fn check(&mut self) {
        let mut watch =
            self.world.writer.cursor().at(Revision(self.witness.history.len() as u64 + 1));
        while watch.next() <= watch.kept().newest {
            let Ok(events) = watch.read() else { return };
            for it in events.expect("a watch that is up to date misses nothing").iter() {
                self.witness.see(it, &self.world.timings);
            }
        }
        for (number, request) in self.requests.iter_mut().enumerate() {
            match request.waiting.as_mut().map(oneshot::Receiver::try_recv) {
                Some(Ok(outcome)) => (request.outcome, request.waiting) = (Some(outcome), None),
                Some(Err(TryRecvError::Closed)) => request.waiting = None,
                Some(Err(TryRecvError::Empty)) | None => {}
            }
            let applied = self.witness.applied.get(&number);
            match &request.outcome {
                Some(Ok(receipt)) => {
                    let is_sure =
                        matches!(request.command, Command::PutSensor(_) | Command::PutSite(..));
                    let is_kept =
                        applied.map_or(!is_sure, |&revision| revision <= receipt.revision);
                    assert!(
                        is_kept && receipt.revision < watch.next().0,
                        "an acknowledged request is lost"
                    );
                }
                Some(Err(_)) => assert!(applied.is_none(), "a refused request was applied"),
                None => {}
            }
        }
        if self.world.queue.is_empty() && self.world.writer.failure().is_none() {
            for driver in self.drivers.values() {
                self.witness.compare(&driver.schedule);
            }
        }
    }

    /// A watch that resumes gets what was shown before, or is told that it is too late.
    pub fn resume_watch(&mut self) {
        let mut watch = self.world.writer.cursor().at(self.laggard);
        match watch.read() {
            Ok(Some(events)) if !events.is_empty() => {
                let first =
                    if self.laggard == Revision(0) { events[0].revision } else { self.laggard.0 };
                let shown = self.witness.history.iter().skip(first as usize - 1);
                assert!(events.iter().zip(shown).all(|(a, b)| a == b), "the history has changed");
                self.laggard = Revision(first + self.world.random.u64(1..=events.len() as u64));
            }
            Ok(None) => {
                assert!(std::mem::take(&mut self.laggard) < watch.kept().oldest, "a gap in a watch")
            }
            Ok(Some(_)) | Err(StoreError::Closed) => {}
            Err(error) => panic!("{error}"),
        }
    }
}
