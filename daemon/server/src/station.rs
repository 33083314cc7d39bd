//! The schedules of one daemon, and the setup that they run under.

use std::collections::BTreeMap;
use std::ops::Bound;
use std::path::PathBuf;
use std::sync::mpsc::{self, SyncSender, TrySendError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::JoinHandle;

use prometheus::{Histogram, Opts};
use slotd_engine::{Apply, Refusal, Schedule, SpentAirtime};
use slotd_proto::v1;
use slotd_sdk::KindName;
use tokio::sync::{OwnedMutexGuard, oneshot, watch};

use crate::incident::Incidents;
use crate::plugin::FileFault;
use crate::runner::{
    BackgroundCpu, ChangeRequest, Message, Responder, Runner, ScheduleHealth, View, histogram,
};
use crate::setup::Setup;
use crate::store::{
    Backup, Batch, DataDir, Database, Journal, Reply, Revision, StoreError, StoredSchedules, Writer,
};
use crate::threads::CriticalThreads;
use crate::{log_queue, messages, time};

/// Past this many waiting messages, a schedule refuses more.
const INBOX: usize = 4096;

/// Each schedule has a thread and a worker process.
const MAX_SCHEDULES: usize = 256;

const LONGEST_NAME_BYTES: usize = 128;

/// Why a message reached no schedule.
#[derive(Debug)]
pub enum Undelivered {
    Refused(Refusal),
    /// The schedule's inbox is full.
    Overloaded,
    /// The store cannot be written, for this reason.
    Suspended(String),
}

impl From<Refusal> for Undelivered {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

/// The setup that is in effect.
#[derive(Clone)]
pub struct ActiveSetup {
    pub setup: Arc<Setup>,
    /// Why the config on disk is not the one in effect, if it is not.
    pub error: Option<String>,
    /// The broken plugins that were last found on disk.
    pub plugin_faults: Vec<FileFault>,
}

/// The failures to write that an operator must see to.
#[derive(Clone, Default)]
pub struct StorageErrors {
    /// While there is an error here, no schedule runs.
    pub store: Option<String>,
    pub backup: Option<String>,
}

/// The way to a schedule's thread.
#[derive(Clone)]
pub struct ScheduleHandle {
    pub name: String,
    pub kind: KindName,
    pub inbox: SyncSender<Message>,
}

struct RunningSchedule {
    handle: ScheduleHandle,
    health: Arc<ScheduleHealth>,
    large_reads: Arc<tokio::sync::Mutex<()>>,
    thread: JoinHandle<()>,
}

pub struct Station {
    pub config_path: PathBuf,
    pub journal: Journal,
    pub folder: DataDir,
    pub storage_errors: watch::Sender<StorageErrors>,
    pub active_setup: watch::Sender<ActiveSetup>,
    pub answer_times: Histogram,
    pub incidents: Incidents,
    /// The writer owns the database, and closes it by letting go of it.
    database: Mutex<Weak<Database>>,
    threads: CriticalThreads,
    background_cpu: BackgroundCpu,
    /// Every request takes this lock, so it is never held for long.
    schedules: Mutex<BTreeMap<String, RunningSchedule>>,
    /// This is held while a schedule is created or deleted or the setup changes, which may take a
    /// while. It is always taken before `schedules`.
    changing: Mutex<()>,
    /// The air time of deleted schedules, for as long as a new one of the same name must count it.
    spent_airtime: Mutex<BTreeMap<String, SpentAirtime>>,
    /// This is held while a backup is read, because each backup takes memory.
    backing_up: Mutex<()>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starting and stopping.
impl Station {
    /// It has no schedule until it is [resumed](Self::resume).
    pub fn new(
        config_path: PathBuf,
        setup: Setup,
        folder: DataDir,
        journal: Journal,
        threads: CriticalThreads,
    ) -> Self {
        let plugin_faults = setup.catalog.faults.clone();
        let active_setup = ActiveSetup { setup: Arc::new(setup), error: None, plugin_faults };
        let answer_times =
            Opts::new("slotd_answer_seconds", "From a change until its answer is on disk.");
        Self {
            config_path,
            journal,
            folder,
            storage_errors: watch::Sender::default(),
            active_setup: watch::Sender::new(active_setup),
            answer_times: histogram(answer_times),
            incidents: Incidents::default(),
            database: Mutex::default(),
            threads,
            background_cpu: BackgroundCpu::default(),
            schedules: Mutex::default(),
            changing: Mutex::default(),
            spent_airtime: Mutex::default(),
            backing_up: Mutex::default(),
        }
    }

    /// Opens the store, and runs the schedules that it holds.
    pub fn resume(&self) -> Result<(), StoreError> {
        let _changing = lock(&self.changing);
        let restore = |stored| restore_schedules(stored, &self.setup());
        let database = self.open_store()?;
        *lock(&self.database) = Arc::downgrade(&database);
        let schedules = self.journal.writer().open(database, self.folder.marked(), restore)?;
        for schedule in schedules {
            self.start_schedule(schedule, None);
        }
        self.storage_errors.send_modify(|errors| errors.store = None);
        Ok(())
    }

    /// Opens the store's files, if they hold all that was ever shown and every schedule can be read.
    pub fn open_store(&self) -> Result<Arc<Database>, StoreError> {
        let setup = self.setup();
        let known = self.folder.marked().max(self.journal.kept().newest);
        self.folder.open(|disk| {
            let mut reader = Writer::new(setup.config.retention());
            reader.open(disk, known, |stored| restore_schedules(stored, &setup).map(drop))
        })
    }

    /// The database, while it is open.
    pub fn database(&self) -> Option<Arc<Database>> {
        lock(&self.database).upgrade()
    }

    /// Ends every schedule, closes the store, and refuses requests until it is resumed.
    pub fn suspend(&self, reason: String) {
        self.storage_errors.send_modify(|errors| errors.store = Some(reason.clone()));
        let _changing = lock(&self.changing);
        self.stop();
        self.journal.writer().close(reason);
    }

    /// Ends every schedule, and waits until the journal has committed or dropped all their batches.
    pub fn stop(&self) {
        let schedules = std::mem::take(&mut *lock(&self.schedules));
        // Collecting the threads closes all inboxes, so the schedules end side by side.
        let threads: Vec<_> = schedules.into_values().map(|running| running.thread).collect();
        for thread in threads {
            let _ = thread.join();
        }
        self.journal.submit_and_wait(Batch::default());
        self.mark_revision();
    }

    /// `creator` waits to hear that the schedule is on disk, if the schedule is new.
    fn start_schedule(&self, schedule: Schedule, creator: Option<Responder>) {
        let name = schedule.name().to_string();
        let kind = schedule.status().kind;
        let setup = self.setup().for_schedule(&name, kind);
        let health = Arc::new(ScheduleHealth::new(&name));
        let (inbox, messages) = mpsc::sync_channel(INBOX);

        // The lock comes first, so that the schedule is listed by the time its creator hears of it.
        let mut schedules = lock(&self.schedules);
        let journal = self.journal.clone();
        let runner =
            Runner::new(schedule, setup, journal, &self.background_cpu, health.clone(), creator);
        let thread = self.threads.spawn("schedule", move || runner.run(&messages));
        let handle = ScheduleHandle { name: name.clone(), kind, inbox };
        schedules
            .insert(name, RunningSchedule { handle, health, large_reads: Arc::default(), thread });
    }
}

/// Requests to schedules.
impl Station {
    /// Puts a message in a schedule's inbox. It never waits.
    pub fn send(&self, name: &str, message: Message) -> Result<(), Undelivered> {
        let schedules = lock(&self.schedules);
        self.check_running()?;
        let schedule = schedules.get(name).ok_or_else(|| unknown(name))?;
        match schedule.handle.inbox.try_send(message) {
            Ok(()) => Ok(()),
            Err(TrySendError::Full(_)) => Err(Undelivered::Overloaded),
            Err(TrySendError::Disconnected(_)) => Err(unknown(name).into()),
        }
    }

    /// Runs `read` on a schedule's thread. Its result comes once all that it saw is on disk, with the
    /// revision that it holds all events up to.
    pub fn read<T: Send + 'static>(
        &self,
        name: &str,
        read: impl FnOnce(&View) -> T + Send + 'static,
    ) -> Result<oneshot::Receiver<(T, Revision)>, Undelivered> {
        let (reader, result) = oneshot::channel();
        let message = Message::Read(Box::new(move |view| {
            let found = read(view);
            Reply::callback(move |revision| {
                let _ = reader.send((found, revision));
            })
        }));
        self.send(name, message)?;
        Ok(result)
    }

    /// Readers that copy much of a schedule take turns, which bounds the memory that they hold.
    pub async fn large_read_permit(&self, name: &str) -> Result<OwnedMutexGuard<()>, Undelivered> {
        self.check_running()?;
        let large_reads =
            lock(&self.schedules).get(name).ok_or_else(|| unknown(name))?.large_reads.clone();
        Ok(large_reads.lock_owned().await)
    }

    /// Creates the schedule, or passes the problem on to it. This blocks.
    pub fn apply(&self, name: &str, apply: Apply, responder: Responder) -> Result<(), Undelivered> {
        if name.is_empty() || name.len() > LONGEST_NAME_BYTES || name.contains(char::is_control) {
            let remedy = format!("use 1 to {LONGEST_NAME_BYTES} bytes, with no control character");
            return Err(Refusal::invalid("schedule", name, remedy).into());
        }
        let _changing = lock(&self.changing);
        self.check_running()?;
        if lock(&self.schedules).contains_key(name) {
            return self
                .send(name, Message::Change(Box::new(ChangeRequest::Apply(apply)), responder));
        }
        if lock(&self.schedules).len() >= MAX_SCHEDULES {
            let remedy = format!(
                "a daemon runs {MAX_SCHEDULES} schedules; delete one, or start another daemon"
            );
            return Err(Refusal::exhausted("schedule", name, remedy).into());
        }
        let settings = self.setup().config.settings(name);
        let spent = lock(&self.spent_airtime).get(name).cloned();
        let schedule = Schedule::create_after(spent.as_ref(), name, apply, settings, time::now())?;
        self.start_schedule(schedule, Some(responder));
        Ok(())
    }

    /// This blocks until the schedule's last batch is queued, so that the rows of a new schedule of
    /// the same name come after it.
    pub fn delete(&self, name: &str, responder: Responder) -> Result<(), Undelivered> {
        let _changing = lock(&self.changing);
        self.check_running()?;
        let running = lock(&self.schedules).remove(name).ok_or_else(|| unknown(name))?;
        let (tell, last_airtime) = mpsc::channel();
        // If the thread has panicked, that is reported already, and the daemon is stopping.
        let _ = running.handle.inbox.send(Message::Delete(responder, tell));
        let _ = running.thread.join();

        let mut spent_airtime = lock(&self.spent_airtime);
        spent_airtime.extend(last_airtime.try_recv().map(|spent| (name.to_string(), spent)));
        let now = time::now();
        spent_airtime.retain(|_, spent| spent.counts_at(now));
        Ok(())
    }

    /// Lists the schedules, and holds off their creation and deletion while the guard lives.
    pub fn freeze(&self) -> (MutexGuard<'_, ()>, Vec<ScheduleHandle>) {
        let frozen = lock(&self.changing);
        let handles =
            lock(&self.schedules).values().map(|running| running.handle.clone()).collect();
        (frozen, handles)
    }

    /// The first names that come after `after`, in order.
    pub fn names(&self, after: &str, most: usize) -> Result<Vec<String>, Undelivered> {
        let schedules = lock(&self.schedules);
        self.check_running()?;
        let later = schedules.range::<str, _>((Bound::Excluded(after), Bound::Unbounded));
        Ok(later.take(most).map(|(name, _)| name.clone()).collect())
    }
}

/// The station as a whole.
impl Station {
    pub fn setup(&self) -> Arc<Setup> {
        self.active_setup.borrow().setup.clone()
    }

    /// Fails while the station is suspended, when it cannot even tell which schedules there are.
    pub fn check_running(&self) -> Result<(), Undelivered> {
        match &self.storage_errors.borrow().store {
            Some(reason) => Err(Undelivered::Suspended(reason.clone())),
            None => Ok(()),
        }
    }

    /// Records the newest revision beside the store, so that a store that loses data is noticed.
    pub fn mark_revision(&self) {
        let newest = self.journal.kept().newest;
        if newest > self.folder.marked() {
            self.folder.mark(newest);
        }
    }

    /// This blocks, but holds up no schedule.
    pub fn backup(&self) -> Result<Backup, StoreError> {
        let _backing_up = lock(&self.backing_up);
        let time = time::now().utc;
        let cut = self.journal.writer().cut()?;
        cut.read(time)
    }

    pub fn health_by_schedule(&self) -> Vec<(String, Arc<ScheduleHealth>)> {
        let schedules = lock(&self.schedules);
        schedules.iter().map(|(name, running)| (name.clone(), running.health.clone())).collect()
    }

    /// The schedules whose slots have stopped advancing.
    pub fn stalled(&self) -> Vec<String> {
        let schedules = self.health_by_schedule().into_iter();
        schedules.filter(|(_, health)| health.is_stalled()).map(|(name, _)| name).collect()
    }

    pub fn is_healthy(&self) -> bool {
        self.check_running().is_ok() && self.stalled().is_empty()
    }

    /// What will stop the station or its clients, unless the operator acts.
    pub fn forecasts(&self) -> Vec<String> {
        let setup = self.setup();
        let mut forecasts = setup.access.certificate_warnings();
        forecasts.extend(setup.config.retention().warnings(&setup.config.data_dir));
        forecasts
    }

    /// The forecasts, and the trouble that there has been lately.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.forecasts();
        let Incidents { store, backups, connections } = &self.incidents;
        for incident in [store, backups, connections, &log_queue::LOSS] {
            warnings.extend(incident.recent());
        }
        warnings
    }

    pub fn to_message(&self) -> v1::Station {
        let active = self.active_setup.borrow().clone();
        let errors = self.storage_errors.borrow().clone();
        let kept = self.journal.kept();
        v1::Station {
            version: env!("CARGO_PKG_VERSION").into(),
            revision: kept.newest.0,
            oldest_revision: kept.oldest.0,
            config_path: self.config_path.display().to_string(),
            config_error: active.error.unwrap_or_default(),
            plugin_faults: active.plugin_faults.iter().map(messages::file_fault).collect(),
            store_error: errors.store.unwrap_or_default(),
            backup_error: errors.backup.unwrap_or_default(),
            stalled_schedules: self.stalled(),
            warnings: self.warnings(),
        }
    }
}

fn restore_schedules(stored: StoredSchedules, setup: &Setup) -> Result<Vec<Schedule>, StoreError> {
    let mut schedules = Vec::new();
    for (name, rows) in stored {
        let schedule =
            Schedule::restore(&name, &rows, |_| setup.config.settings(&name), time::now())
                .map_err(|why| StoreError::Damaged(format!("schedule {name:?}: {why}")))?;
        schedules.push(schedule);
    }
    Ok(schedules)
}

fn unknown(name: &str) -> Refusal {
    Refusal::not_found("schedule", name, "no schedule has this name; `slotd status` lists them")
}
