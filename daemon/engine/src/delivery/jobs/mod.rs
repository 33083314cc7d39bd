//! The jobs of a running schedule.
//!
//! An unfinished job is always in one of three stages. It is *expected* if it was sent before its
//! arrival. It is *open* while strategies may assign it, and it is then in the mirror and in
//! `expiries`. Or it is *committed*.
//!
//! `commands` is what clients do, and `network` is what operators do. `lifecycle` moves a job between
//! the stages, and `downloads` is what time and outcomes do.

mod airtime;
mod commands;
mod diagnosis;
mod downloads;
mod lifecycle;
mod network;
mod pins;
mod scene;
mod stored;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use slotd_sdk::delivery::{ApIx, Delivery, JobIx, Live};
use slotd_sdk::{Feature, Slot};

pub use self::diagnosis::{CompetingJob, JobDiagnosis};
pub use self::scene::Scene;
use super::coverage::Coverage;
use super::record::{JobRequest, JobState, Progress};
use super::spec::{Job, Network, Problem};
use crate::commitment::CommitmentId;
use crate::items::ids_after;
use crate::mirror::Mirror;
use crate::refusal::{Checked, Refusal};
use crate::tracked::{Tracked, TrackedMap};

/// The items of a delivery schedule. A job's index is never used again while the daemon runs.
#[derive(Clone, Debug)]
pub struct Jobs {
    network: Tracked<NetworkRecord>,
    coverage: Coverage,
    mirror: Mirror<Delivery>,

    by_id: BTreeMap<String, JobIx>,
    /// This has every job in `by_id`, finished or not.
    progress: TrackedMap<JobIx, Progress>,
    /// The unfinished jobs.
    requests: TrackedMap<JobIx, JobRequest>,
    /// The finished jobs, oldest first.
    finished: VecDeque<JobIx>,
    /// The last jobs that ended without a download, oldest first, for an operator who asks why.
    /// They are not stored.
    unserved: VecDeque<(JobIx, Arc<Job>)>,
    next_index: usize,

    /// The expected jobs, by arrival.
    expected: SlotQueue,
    /// The open jobs, by their last possible start.
    expiries: SlotQueue,
    /// The jobs in the draft, by start.
    starts: SlotQueue,
    /// The open jobs whose clients may need to be told something.
    unpublished: BTreeSet<JobIx>,
    /// The mirror has each of the ledger's past transmissions as a job under this index.
    past_transmissions: BTreeMap<CommitmentId, JobIx>,
    /// These are cached, because finding them takes a scan and each draft asks for them.
    features: Vec<Feature>,
}

type SlotQueue = BTreeSet<(Slot, JobIx)>;

/// The network as the user wrote it, and the state of its access points.
#[derive(Clone, Debug, Default)]
struct NetworkRecord {
    written: Network,
    /// The ids of the access points that are down.
    down: BTreeSet<String>,
}

impl Default for Jobs {
    fn default() -> Self {
        Self {
            network: Tracked::default(),
            coverage: Coverage::default(),
            mirror: Mirror::new(Live::new(Default::default())),
            by_id: BTreeMap::new(),
            progress: TrackedMap::default(),
            requests: TrackedMap::default(),
            finished: VecDeque::new(),
            unserved: VecDeque::new(),
            next_index: 0,
            expected: SlotQueue::new(),
            expiries: SlotQueue::new(),
            starts: SlotQueue::new(),
            unpublished: BTreeSet::new(),
            past_transmissions: BTreeMap::new(),
            features: Vec::new(),
        }
    }
}

impl Jobs {
    /// Where a job stood at the last [`take_output`](crate::Schedule::take_output).
    pub fn get(&self, id: &str) -> Checked<&JobState> {
        self.state(self.find(id)?).ok_or_else(|| unknown(id))
    }

    /// The jobs whose ids come after `after`, in order.
    pub fn list(&self, after: &str) -> impl Iterator<Item = (&str, &JobState)> {
        ids_after(&self.by_id, after).filter_map(|(id, index)| Some((id, self.state(index)?)))
    }

    pub fn access_points_down(&self) -> impl Iterator<Item = &String> {
        self.network.down.iter()
    }

    pub(crate) fn problem(&self) -> Problem {
        let jobs = self.requests.values().map(|request| request.job.clone()).collect();
        Problem { network: self.network.written.clone(), jobs }
    }

    fn find(&self, id: &str) -> Checked<JobIx> {
        self.by_id.get(id).copied().ok_or_else(|| unknown(id))
    }

    fn find_unfinished(&self, id: &str) -> Option<JobIx> {
        self.by_id.get(id).copied().filter(|index| self.requests.contains_key(index))
    }

    fn take_index(&mut self) -> JobIx {
        self.next_index += 1;
        JobIx(self.next_index - 1)
    }

    fn state(&self, index: JobIx) -> Option<&JobState> {
        self.progress.get(&index)?.state.as_ref()
    }

    pub(crate) fn live(&self) -> &Live {
        self.mirror.live()
    }

    fn is_down(&self, ap: ApIx) -> bool {
        self.network.down.contains(&self.coverage.network().access_points[ap].id)
    }
}

fn unknown(id: &str) -> Refusal {
    Refusal::not_found("job", id, "the schedule has no such job; `slotd get job` lists them")
}
