//! The plugin's side of the conversation with the host, in safe code.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::Serialize;

use super::messages::{Declaration, Drafted, Reply, Request, Update, encode};
use crate::{Call, Decline, Kind, KindName, Params, Strategy};

/// A strategy type that a plugin offers.
pub struct Entry {
    declare: fn() -> Declaration,
    start: fn(Params) -> Result<Box<dyn AnyStrategy>, Decline>,
}

impl Entry {
    /// The entry for the strategy `S`.
    pub fn of<S: Strategy>() -> Self {
        Self {
            declare: || Declaration { kind: S::Kind::NAME, about: S::about() },
            start: |params| Ok(Box::new(StartedStrategy::<S>::new(params)?)),
        }
    }
}

/// Answers a host's requests, for the strategies of one plugin.
pub struct Session {
    entries: Vec<Entry>,
    started: Option<Box<dyn AnyStrategy>>,
}

impl Session {
    /// A session in which no strategy is started yet.
    pub fn new(entries: Vec<Entry>) -> Self {
        Self { entries, started: None }
    }

    /// The reply to a request. A panic becomes a reply too, as it must not cross the boundary.
    pub fn answer(&mut self, request: &[u8]) -> Vec<u8> {
        match catch_unwind(AssertUnwindSafe(|| self.dispatch(request))) {
            Ok(Ok(answer)) => answer,
            Ok(Err(refusal)) => encode(&refusal),
            Err(panic) => {
                let message = panic_message(panic.as_ref());
                encode(&Refusal::Failed(format!("it panicked: {message}")))
            }
        }
    }

    fn dispatch(&mut self, request: &[u8]) -> Outcome {
        match serde_json::from_slice::<Request>(request)? {
            Request::Describe => {
                let declarations: Vec<_> =
                    self.entries.iter().map(|entry| (entry.declare)()).collect();
                answer(declarations)
            }
            Request::Start { kind, name, params } => self.start(kind, &name, params),
            Request::Plan(task) => self.started()?.plan(task.get()),
            Request::Draft(update) => self.started()?.update(update.get(), Wanted::Draft),
            Request::Improve(update) => self.started()?.update(update.get(), Wanted::BetterDraft),
        }
    }

    fn start(&mut self, kind: KindName, name: &str, params: Params) -> Outcome {
        for entry in &self.entries {
            let declared = (entry.declare)();
            if declared.kind == kind && declared.about.name == name {
                self.started = Some((entry.start)(params)?);
                return answer(());
            }
        }
        Err(Reply::Failed(format!("it has no {kind} {name:?}")))
    }

    fn started(&mut self) -> Result<&mut Box<dyn AnyStrategy>, Refusal> {
        self.started.as_mut().ok_or_else(|| Reply::Failed("no strategy is started".into()))
    }
}

/// The text of a `panic!`, which is a `String` if it was formatted and a `&str` if not.
fn panic_message(panic: &(dyn Any + Send)) -> &str {
    if let Some(message) = panic.downcast_ref::<String>() {
        return message;
    }
    panic.downcast_ref::<&str>().copied().unwrap_or("no message")
}

/// Any reply other than an answer.
type Refusal = Reply<()>;

/// An encoded answer, or the reply to send in its place.
type Outcome = Result<Vec<u8>, Refusal>;

fn answer(answer: impl Serialize) -> Outcome {
    Ok(encode(&Reply::Answer(answer)))
}

impl From<Decline> for Refusal {
    fn from(decline: Decline) -> Self {
        Self::Declined(decline)
    }
}

impl From<serde_json::Error> for Refusal {
    fn from(error: serde_json::Error) -> Self {
        Self::Failed(format!("it cannot read the request: {error}"))
    }
}

/// What the host wants in answer to an [`Update`].
#[derive(Clone, Copy)]
enum Wanted {
    Draft,
    BetterDraft,
}

/// A started strategy of any kind. Requests reach it as JSON, since only it knows their types.
trait AnyStrategy {
    fn plan(&mut self, task: &str) -> Outcome;
    fn update(&mut self, update: &str, wanted: Wanted) -> Outcome;
}

/// A strategy and its copy of the schedule, which the host keeps up to date by sending changes.
struct StartedStrategy<S: Strategy> {
    strategy: S,
    params: Params,
    /// Whether the strategy has seen a snapshot, and so may hold state that a new one outdates.
    has_seen_snapshot: bool,
    live: Option<<S::Kind as Kind>::Live>,
}

impl<S: Strategy> StartedStrategy<S> {
    fn new(params: Params) -> Result<Self, Decline> {
        Ok(Self { strategy: S::new(&params)?, params, has_seen_snapshot: false, live: None })
    }

    fn read_update(&mut self, update: &str) -> Result<Update<S::Kind>, Refusal> {
        match serde_json::from_str(update) {
            Ok(update) => Ok(update),
            // A newer host may send a change that this plugin does not know. The copy is then out
            // of date, and is dropped. If the snapshot cannot be read either, that is a failure.
            Err(_) if self.live.take().is_some() => Err(Reply::NeedsSnapshot),
            Err(error) => Err(error.into()),
        }
    }

    fn load_snapshot(&mut self, mut live: <S::Kind as Kind>::Live) -> Result<(), Decline> {
        S::Kind::reindex(&mut live);
        self.live = Some(live);
        if self.has_seen_snapshot {
            self.strategy = S::new(&self.params)?;
        }
        self.has_seen_snapshot = true;
        Ok(())
    }
}

impl<S: Strategy> AnyStrategy for StartedStrategy<S> {
    fn plan(&mut self, task: &str) -> Outcome {
        let task = serde_json::from_str(task)?;
        answer(self.strategy.plan(&task)?)
    }

    fn update(&mut self, update: &str, wanted: Wanted) -> Outcome {
        let Update { snapshot, changes, from, until, budget, seed } = self.read_update(update)?;
        if let Some(snapshot) = snapshot {
            self.load_snapshot(snapshot)?;
        }
        let Some(live) = &mut self.live else {
            return Err(Reply::Failed("it was sent no snapshot".into()));
        };
        for change in &changes {
            S::Kind::apply(live, change);
        }
        S::Kind::close(live, from);

        let call = Call { live, changes: &changes, from, until, budget, seed };
        let draft = match wanted {
            Wanted::Draft => Some(self.strategy.draft(&call)?),
            Wanted::BetterDraft => self.strategy.improve(&call)?,
        };
        answer(Drafted::<S::Kind> { draft, can_improve: self.strategy.can_improve() })
    }
}
