//! The schedules of one daemon, and the setup that they run under.

use std::collections::BTreeMap;
use std::ops::Bound;
use std::path::PathBuf;
use std::sync::mpsc::{self, SyncSender, TrySendError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use slotd_engine::{Apply, Command, Refusal, Schedule};
use slotd_sdk::KindName;

use crate::daemon::Threads;
use crate::plugin::FileFault;
use crate::runner::{Answer, Message, Paces, Runner};
use crate::setup::Setup;
use crate::store::Journal;
use crate::time;

/// Past this many waiting messages, a schedule refuses more.
const INBOX: usize = 4096;

const LONGEST_NAME_BYTES: usize = 128;

/// Why a message reached no schedule.
#[derive(Debug)]
pub enum Undelivered {
    Refused(Refusal),
    Overloaded,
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

type Inbox = SyncSender<Message>;

struct Running {
    kind: KindName,
    inbox: Inbox,
    thread: JoinHandle<()>,
}

pub struct Station {
    pub config_path: PathBuf,
    pub journal: Journal,
    threads: Threads,
    paces: Paces,
    configured: Mutex<Configured>,
    schedules: Mutex<BTreeMap<String, Running>>,
    /// Held while a schedule is created or deleted or the setup changes, which may take a while.
    changing: Mutex<()>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Station {
    pub fn new(config_path: PathBuf, setup: Setup, journal: Journal, threads: Threads) -> Self {
        let plugin_faults = setup.catalog.faults.clone();
        let configured =
            Mutex::new(Configured { setup: Arc::new(setup), error: None, plugin_faults });
        let (paces, schedules, changing) = Default::default();
        Self { config_path, journal, threads, paces, configured, schedules, changing }
    }

    pub fn configured(&self) -> Configured {
        lock(&self.configured).clone()
    }

    pub fn set_configured(&self, configured: Configured) {
        *lock(&self.configured) = configured;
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
    pub fn names(&self, after: &str, most: usize) -> Vec<String> {
        let schedules = lock(&self.schedules);
        let later = schedules.range::<str, _>((Bound::Excluded(after), Bound::Unbounded));
        later.take(most).map(|(name, _)| name.clone()).collect()
    }

    pub fn start(&self, schedule: Schedule, created: Option<Answer>) {
        let (name, kind) = (schedule.name().to_string(), schedule.status().kind);
        let terms = self.configured().setup.terms(&name, kind);
        let (inbox, messages) = mpsc::sync_channel(INBOX);
        // Locked first, so that the schedule is listed by the time its creator hears of it.
        let mut schedules = lock(&self.schedules);
        let runner =
            Runner::new(schedule, terms, (self.journal.clone(), self.paces.clone()), created);
        let thread = self.threads.spawn("schedule", move || {
            runner.run(&messages);
            Ok(())
        });
        schedules.insert(name, Running { kind, inbox, thread });
    }

    pub fn send(&self, name: &str, message: Message) -> Result<(), Undelivered> {
        match lock(&self.schedules).get(name).map(|running| running.inbox.try_send(message)) {
            Some(Ok(())) => Ok(()),
            Some(Err(TrySendError::Full(_))) => Err(Undelivered::Overloaded),
            None | Some(Err(TrySendError::Disconnected(_))) => Err(unknown(name).into()),
        }
    }

    /// Creates the schedule, or passes the problem on to it. Blocks.
    pub fn apply(&self, name: String, apply: Apply, answer: Answer) -> Result<(), Undelivered> {
        if name.is_empty() || name.len() > LONGEST_NAME_BYTES || name.contains(char::is_control) {
            let remedy = format!("use 1 to {LONGEST_NAME_BYTES} bytes, with no control character");
            return Err(Refusal::invalid("schedule", name, remedy).into());
        }
        let _changing = lock(&self.changing);
        if lock(&self.schedules).contains_key(&name) {
            return self
                .send(&name, Message::Change(Box::new(|_| Ok(Command::Apply(apply))), answer));
        }
        let settings = self.configured().setup.terms(&name, apply.problem.kind()).settings;
        self.start(Schedule::create(&name, apply, settings, time::now())?, Some(answer));
        Ok(())
    }

    /// Blocks until the schedule's last batch is queued, so that a namesake comes after it.
    pub fn delete(&self, name: &str, answer: Answer) -> Result<(), Undelivered> {
        let _changing = lock(&self.changing);
        let running = lock(&self.schedules).remove(name).ok_or_else(|| unknown(name))?;
        // If the thread has failed, `Threads` has said so, and the daemon is stopping.
        let _ = running.inbox.send(Message::Delete(answer));
        let _ = running.thread.join();
        Ok(())
    }

    /// Closes each schedule's inbox, and returns the threads, which then end.
    pub fn stop(&self) -> Vec<JoinHandle<()>> {
        let schedules = std::mem::take(&mut *lock(&self.schedules));
        schedules.into_values().map(|running| running.thread).collect()
    }
}

fn unknown(name: &str) -> Refusal {
    Refusal::not_found("schedule", name, "no schedule has this name; `slotd status` lists them")
}
