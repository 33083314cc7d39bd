//! The schedules of one daemon, and the setup that they run under.

use std::collections::BTreeMap;
use std::ops::Bound;
use std::path::PathBuf;
use std::sync::mpsc::{self, SyncSender, TrySendError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use prometheus::{Histogram, Opts};
use slotd_engine::{Apply, Command, Refusal, Schedule};
use slotd_proto::v1;
use slotd_sdk::KindName;
use tokio::sync::{OwnedMutexGuard, oneshot, watch};

use crate::daemon::Threads;
use crate::plugin::FileFault;
use crate::runner::{Answer, Message, Paces, Pulse, Runner, View, histogram};
use crate::setup::Setup;
use crate::store::{Backup, Batch, DataDir, Journal, Revision, StoreError, StoredSchedules};
use crate::time;

/// Past this many waiting messages, a schedule refuses more.
const INBOX: usize = 4096;

/// Each has a thread and a worker process.
const MAX_SCHEDULES: usize = 256;

const LONGEST_NAME_BYTES: usize = 128;

/// Why a message reached no schedule.
#[derive(Debug)]
pub enum Undelivered {
    Refused(Refusal),
    Overloaded,
    /// The store cannot be written, for this reason.
    Suspended(String),
}

impl From<Refusal> for Undelivered {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

/// The setup in effect, and why the one on disk is not, if it is not.
#[derive(Clone)]
pub struct Configured {
    pub setup: Arc<Setup>,
    pub error: Option<String>,
    /// As last found on disk.
    pub plugin_faults: Vec<FileFault>,
}

/// What an operator must see to.
#[derive(Clone, Default)]
pub struct Troubles {
    /// While there is one, no schedule runs.
    pub store: Option<String>,
    pub backup: Option<String>,
}

type Inbox = SyncSender<Message>;

struct Running {
    kind: KindName,
    inbox: Inbox,
    pulse: Arc<Pulse>,
    turn: Arc<tokio::sync::Mutex<()>>,
    thread: JoinHandle<()>,
}

pub struct Station {
    pub config_path: PathBuf,
    pub journal: Journal,
    pub folder: DataDir,
    pub troubles: watch::Sender<Troubles>,
    pub configured: watch::Sender<Configured>,
    pub answer_times: Histogram,
    threads: Threads,
    paces: Paces,
    schedules: Mutex<BTreeMap<String, Running>>,
    /// Held while a schedule is created or deleted or the setup changes, which may take a while.
    changing: Mutex<()>,
    /// Held while a backup is read, as each takes memory.
    backing_up: Mutex<()>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Station {
    pub fn to_message(&self) -> v1::Station {
        let (configured, kept) = (self.configured(), self.journal.kept());
        let troubles = self.troubles.borrow().clone();
        v1::Station {
            version: env!("CARGO_PKG_VERSION").into(),
            revision: kept.newest.0,
            oldest_revision: kept.oldest.0,
            config_path: self.config_path.display().to_string(),
            config_error: configured.error.unwrap_or_default(),
            plugin_faults: configured
                .plugin_faults
                .iter()
                .map(crate::messages::file_fault)
                .collect(),
            store_error: troubles.store.unwrap_or_default(),
            backup_error: troubles.backup.unwrap_or_default(),
            stalled_schedules: self.stalled(),
        }
    }

    /// It has no schedule until it is [resumed](Self::resume).
    pub fn new(
        config_path: PathBuf,
        setup: Setup,
        (folder, journal): (DataDir, Journal),
        threads: Threads,
    ) -> Self {
        let plugin_faults = setup.catalog.faults.clone();
        let configured =
            watch::Sender::new(Configured { setup: Arc::new(setup), error: None, plugin_faults });
        let (troubles, paces, schedules, changing, backing_up) = Default::default();
        Self {
            config_path,
            journal,
            folder,
            troubles,
            configured,
            answer_times: histogram(Opts::new(
                "slotd_answer_seconds",
                "From a change until its answer is on disk.",
            )),
            threads,
            paces,
            schedules,
            changing,
            backing_up,
        }
    }

    pub fn configured(&self) -> Configured {
        self.configured.borrow().clone()
    }

    pub fn setup(&self) -> Arc<Setup> {
        self.configured.borrow().setup.clone()
    }

    /// Opens the store, and runs the schedules that it holds.
    pub fn resume(&self) -> Result<(), StoreError> {
        let (_changing, setup) = (lock(&self.changing), self.setup());
        let restore = |(name, rows): (String, _)| {
            let settings = |kind| setup.terms(&name, kind).settings;
            let restored = Schedule::restore(&name, &rows, settings, time::now());
            restored.map_err(|why| StoreError::Damaged(format!("schedule {name:?}: {why}")))
        };
        let load = |stored: StoredSchedules| stored.into_iter().map(restore).collect();
        let schedules: Vec<_> = self
            .folder
            .open(|disk| self.journal.writer().open(disk, self.folder.marked(), load))?;
        schedules.into_iter().for_each(|schedule| self.start(schedule, None));
        self.troubles.send_modify(|troubles| troubles.store = None);
        Ok(())
    }

    /// Ends every schedule, and waits until the journal has dropped all that they handed in.
    pub fn suspend(&self, reason: String) {
        self.troubles.send_modify(|troubles| troubles.store = Some(reason));
        let _changing = lock(&self.changing);
        self.stop();
    }

    /// Fails while it is suspended, when it cannot tell which schedules there are.
    pub fn check_running(&self) -> Result<(), Undelivered> {
        self.troubles.borrow().store.clone().map(Undelivered::Suspended).map_or(Ok(()), Err)
    }

    /// Records how far the store has got.
    pub fn mark(&self) {
        let newest = self.journal.kept().newest;
        if newest > self.folder.marked() {
            self.folder.mark(newest);
        }
    }

    /// Blocks, but holds up no schedule.
    pub fn backup(&self) -> Result<Backup, StoreError> {
        let _backing_up = lock(&self.backing_up);
        let (time, cut) = (time::now().utc, self.journal.writer().cut());
        cut?.read(time)
    }

    /// Holds off the creation and deletion of schedules, and lists those there are.
    pub fn freeze(&self) -> (MutexGuard<'_, ()>, Vec<(String, KindName, Inbox)>) {
        let frozen = lock(&self.changing);
        let schedules = lock(&self.schedules);
        let listed = schedules
            .iter()
            .map(|(name, running)| (name.clone(), running.kind, running.inbox.clone()));
        (frozen, listed.collect())
    }

    /// The first names that come after `after`, in order.
    pub fn names(&self, after: &str, most: usize) -> Result<Vec<String>, Undelivered> {
        let schedules = lock(&self.schedules);
        self.check_running()?;
        let later = schedules.range::<str, _>((Bound::Excluded(after), Bound::Unbounded));
        Ok(later.take(most).map(|(name, _)| name.clone()).collect())
    }

    pub fn pulses(&self) -> Vec<(String, Arc<Pulse>)> {
        lock(&self.schedules).iter().map(|(name, it)| (name.clone(), it.pulse.clone())).collect()
    }

    /// The schedules whose slots have stopped advancing.
    pub fn stalled(&self) -> Vec<String> {
        self.pulses().into_iter().filter(|it| it.1.is_stalled()).map(|it| it.0).collect()
    }

    pub fn is_well(&self) -> bool {
        self.check_running().is_ok() && self.stalled().is_empty()
    }

    fn start(&self, schedule: Schedule, created: Option<Answer>) {
        let (name, kind) = (schedule.name().to_string(), schedule.status().kind);
        let terms = self.setup().terms(&name, kind);
        let (inbox, messages) = mpsc::sync_channel(INBOX);
        // Locked first, so that the schedule is listed by the time its creator hears of it.
        let mut schedules = lock(&self.schedules);
        let pulse = Arc::new(Pulse::new(&name));
        let shared = (self.journal.clone(), self.paces.clone(), pulse.clone());
        let runner = Runner::new(schedule, terms, shared, created);
        let thread = self.threads.spawn("schedule", move || runner.run(&messages));
        schedules.insert(name, Running { kind, inbox, pulse, turn: Arc::default(), thread });
    }

    pub fn send(&self, name: &str, message: Message) -> Result<(), Undelivered> {
        let schedules = lock(&self.schedules);
        self.check_running()?;
        match schedules.get(name).ok_or_else(|| unknown(name))?.inbox.try_send(message) {
            Ok(()) => Ok(()),
            Err(TrySendError::Full(_)) => Err(Undelivered::Overloaded),
            Err(TrySendError::Disconnected(_)) => Err(unknown(name).into()),
        }
    }

    /// Reads a schedule. The answer comes with the revision that it holds all events up to.
    pub fn read<T: Send + 'static>(
        &self,
        name: &str,
        read: impl FnOnce(&View) -> T + Send + 'static,
    ) -> Result<oneshot::Receiver<(T, Revision)>, Undelivered> {
        let (reply, answer) = oneshot::channel();
        let message = Message::Read(Box::new(move |view| {
            let found = read(view);
            Box::new(move |revision| drop(reply.send((found, revision))))
        }));
        self.send(name, message).map(|()| answer)
    }

    /// Readers that copy much of a schedule take turns, which bounds the memory that they hold.
    pub async fn turn(&self, name: &str) -> Result<OwnedMutexGuard<()>, Undelivered> {
        self.check_running()?;
        let turn = lock(&self.schedules).get(name).ok_or_else(|| unknown(name))?.turn.clone();
        Ok(turn.lock_owned().await)
    }

    /// Creates the schedule, or passes the problem on to it. Blocks.
    pub fn apply(&self, name: String, apply: Apply, answer: Answer) -> Result<(), Undelivered> {
        if name.is_empty() || name.len() > LONGEST_NAME_BYTES || name.contains(char::is_control) {
            let remedy = format!("use 1 to {LONGEST_NAME_BYTES} bytes, with no control character");
            return Err(Refusal::invalid("schedule", name, remedy).into());
        }
        let _changing = lock(&self.changing);
        self.check_running()?;
        if lock(&self.schedules).contains_key(&name) {
            return self
                .send(&name, Message::Change(Box::new(|_| Ok(Command::Apply(apply))), answer));
        }
        if lock(&self.schedules).len() >= MAX_SCHEDULES {
            let remedy = format!(
                "a daemon runs {MAX_SCHEDULES} schedules; delete one, or start another daemon"
            );
            return Err(Refusal::exhausted("schedule", name, remedy).into());
        }
        let settings = self.setup().terms(&name, apply.problem.kind()).settings;
        self.start(Schedule::create(&name, apply, settings, time::now())?, Some(answer));
        Ok(())
    }

    /// Blocks until the schedule's last batch is queued, so that a namesake comes after it.
    pub fn delete(&self, name: &str, answer: Answer) -> Result<(), Undelivered> {
        let _changing = lock(&self.changing);
        self.check_running()?;
        let running = lock(&self.schedules).remove(name).ok_or_else(|| unknown(name))?;
        // If the thread has failed, `Threads` has said so, and the daemon is stopping.
        let _ = running.inbox.send(Message::Delete(answer));
        let _ = running.thread.join();
        Ok(())
    }

    /// Ends every schedule, and waits for the journal to be done with them.
    pub fn stop(&self) {
        let schedules = std::mem::take(&mut *lock(&self.schedules));
        // All inboxes close before the first wait.
        let threads: Vec<_> = schedules.into_values().map(|running| running.thread).collect();
        threads.into_iter().for_each(|thread| drop(thread.join()));
        self.journal.submit_and_wait(Batch::default());
        self.mark();
    }
}

fn unknown(name: &str) -> Refusal {
    Refusal::not_found("schedule", name, "no schedule has this name; `slotd status` lists them")
}
