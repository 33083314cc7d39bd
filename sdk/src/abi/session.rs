//! The plugin's side of the conversation, in safe code.

use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::Serialize;

use super::{Declaration, Drafted, Reply, Request, Update, encode};
use crate::{Call, Decline, Kind, KindName, Params, Strategy};

/// A strategy type that a plugin offers.
pub struct Entry {
    declare: fn() -> Declaration,
    start: fn(Params) -> Result<Box<dyn Running>, Decline>,
}

impl Entry {
    /// The entry for `S`.
    pub fn of<S: Strategy>() -> Self {
        Self {
            declare: || Declaration { kind: S::Kind::NAME, about: S::about() },
            start: |params| {
                Ok(Box::new(Mirror { strategy: S::new(&params)?, params, live: None, used: false }))
            },
        }
    }
}

/// Answers a host's requests.
pub struct Session {
    entries: Vec<Entry>,
    running: Option<Box<dyn Running>>,
}

impl Session {
    /// A session in which no strategy is started yet.
    pub fn new(entries: Vec<Entry>) -> Self {
        Self { entries, running: None }
    }

    /// The reply to a request. A panic becomes a reply too, as it must not cross the boundary.
    pub fn answer(&mut self, request: &[u8]) -> Vec<u8> {
        let outcome = catch_unwind(AssertUnwindSafe(|| self.dispatch(request)));
        let outcome = outcome.unwrap_or_else(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
            Err(Reply::Failed(format!("it panicked: {text}")))
        });
        outcome.unwrap_or_else(|refusal| encode(&refusal))
    }

    fn dispatch(&mut self, request: &[u8]) -> Outcome {
        match serde_json::from_slice::<Request>(request)? {
            Request::Describe => {
                answer(self.entries.iter().map(|entry| (entry.declare)()).collect::<Vec<_>>())
            }
            Request::Start { kind, name, params } => self.start(kind, &name, params),
            Request::Plan(task) => self.running()?.plan(task.get()),
            Request::Draft(update) => self.running()?.draft(update.get(), false),
            Request::Improve(update) => self.running()?.draft(update.get(), true),
        }
    }

    fn start(&mut self, kind: KindName, name: &str, params: Params) -> Outcome {
        let named = |declared: Declaration| declared.kind == kind && declared.about.name == name;
        let entry = self.entries.iter().find(|entry| named((entry.declare)()));
        let entry = entry.ok_or_else(|| Reply::Failed(format!("it has no {kind} {name:?}")))?;
        self.running = Some((entry.start)(params)?);
        answer(())
    }

    fn running(&mut self) -> Result<&mut Box<dyn Running>, Refusal> {
        self.running.as_mut().ok_or_else(|| Reply::Failed("no strategy is started".into()))
    }
}

type Refusal = Reply<()>;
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

/// A started strategy of any kind.
trait Running {
    fn plan(&mut self, task: &str) -> Outcome;
    fn draft(&mut self, update: &str, improve: bool) -> Outcome;
}

/// A strategy and its copy of the schedule.
struct Mirror<S: Strategy> {
    strategy: S,
    params: Params,
    /// Whether the strategy may hold state from an earlier snapshot.
    used: bool,
    live: Option<<S::Kind as Kind>::Live>,
}

impl<S: Strategy> Running for Mirror<S> {
    fn plan(&mut self, task: &str) -> Outcome {
        answer(self.strategy.plan(&serde_json::from_str(task)?)?)
    }

    fn draft(&mut self, update: &str, improve: bool) -> Outcome {
        let Update::<S::Kind> { snapshot, changes, from, until, budget, seed } =
            serde_json::from_str(update).map_err(|error| match self.live.take() {
                Some(_) => Reply::NeedsSnapshot,
                None => Refusal::from(error),
            })?;
        if let Some(mut live) = snapshot {
            S::Kind::reindex(&mut live);
            self.live = Some(live);
            if std::mem::replace(&mut self.used, true) {
                self.strategy = S::new(&self.params)?;
            }
        }
        let live = self.live.as_mut();
        let live = live.ok_or_else(|| Reply::Failed("it was sent no snapshot".into()))?;
        changes.iter().for_each(|change| S::Kind::apply(live, change));
        S::Kind::close(live, from);
        let call = Call { live, changes: &changes, from, until, budget, seed };
        let draft =
            if improve { self.strategy.improve(&call)? } else { Some(self.strategy.draft(&call)?) };
        answer(Drafted::<S::Kind> { draft, can_improve: self.strategy.can_improve() })
    }
}
