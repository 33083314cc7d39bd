//! The jobs of a running schedule.
//!
//! An unfinished job is in one of three places: `expected`, open in the mirror (and in `expiries`),
//! or committed. `lifecycle` moves it between them; `commands` is what clients and operators do.

mod case;
mod commands;
mod lifecycle;
mod pins;
mod scene;
mod spent;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Bound;
use std::sync::Arc;

use slotd_sdk::delivery::{ApIx, Delivery, JobIx, Live};
use slotd_sdk::{Feature, Slot};

pub use self::case::{CompetingJob, JobDiagnosis};
pub use self::scene::Scene;
use super::record::{JobRequest, Progress};
use super::{Coverage, Job, JobState, Network, Problem};
use crate::ledger::Ledger;
use crate::mirror::Mirror;
use crate::refusal::Checked;
use crate::row::Stored;
use crate::{CommitmentId, CorruptRow, Refusal, Table};

#[derive(Clone, Debug)]
pub struct Jobs {
    network: Network,
    /// The ids of the access points that are down.
    down: BTreeSet<String>,
    coverage: Coverage,
    mirror: Mirror<Delivery>,

    by_id: BTreeMap<String, JobIx>,
    progress: BTreeMap<JobIx, Progress>,
    /// The unfinished jobs.
    wishes: BTreeMap<JobIx, JobRequest>,
    /// The finished jobs, oldest first.
    finished: VecDeque<JobIx>,
    /// The last that ended without a download, oldest first, for an operator who asks why. They
    /// are not stored.
    unserved: VecDeque<(JobIx, Arc<Job>)>,
    next_index: usize,

    /// By arrival.
    expected: BTreeSet<(Slot, JobIx)>,
    /// The open jobs, by their last possible start.
    expiries: BTreeSet<(Slot, JobIx)>,
    /// The draft, by start.
    starts: BTreeSet<(Slot, JobIx)>,
    /// Open jobs whose clients may need to be told something.
    unpublished: BTreeSet<JobIx>,
    /// The numbers under which the mirror has the ledger's air time.
    spent: BTreeMap<CommitmentId, JobIx>,
    /// Kept, as they are asked for with each draft.
    features: Vec<Feature>,
}

impl Default for Jobs {
    fn default() -> Self {
        Self {
            network: Network::default(),
            down: BTreeSet::new(),
            coverage: Coverage::default(),
            mirror: Mirror::new(Live::new(Default::default())),
            by_id: BTreeMap::new(),
            progress: BTreeMap::new(),
            wishes: BTreeMap::new(),
            finished: VecDeque::new(),
            unserved: VecDeque::new(),
            next_index: 0,
            expected: BTreeSet::new(),
            expiries: BTreeSet::new(),
            starts: BTreeSet::new(),
            unpublished: BTreeSet::new(),
            spent: BTreeMap::new(),
            features: Vec::new(),
        }
    }
}

impl Jobs {
    pub(crate) fn restore(stored: &Stored, ledger: &mut Ledger) -> Result<Self, CorruptRow> {
        let key = Table::NETWORK.row(0);
        let (network, down) = stored.get(key)?;
        let coverage = Coverage::new(&network, ledger.header.clock.slot);
        let coverage = coverage.map_err(|why| CorruptRow::new(key, why))?;
        let mut jobs = Self { network, down, coverage, ..Self::default() };
        for index in stored.indices(Table::ITEMS).map(JobIx) {
            let progress: Progress = stored.get(Table::ITEMS.row(index.0))?;
            if progress.state.as_ref().is_some_and(JobState::is_final) {
                jobs.finished.push_back(index);
            } else {
                let key = Table::JOBS.row(index.0);
                let job = stored.get(key)?;
                let chances =
                    jobs.coverage.chances(&job).map_err(|why| CorruptRow::new(key, why))?;
                jobs.wishes.insert(index, JobRequest { job, chances });
            }
            jobs.by_id.insert(progress.id.clone(), index);
            jobs.progress.insert(index, progress);
            jobs.next_index = index.0 + 1;
        }
        jobs.rebuild(ledger, false);
        Ok(jobs)
    }

    /// Where a job stood at the last [`take_output`](crate::Schedule::take_output).
    pub fn get(&self, id: &str) -> Checked<&JobState> {
        self.state(self.find(id)?).ok_or_else(|| unknown(id))
    }

    /// The jobs whose ids come after `after`, in order.
    pub fn list(&self, after: &str) -> impl Iterator<Item = (&str, &JobState)> {
        let later = self.by_id.range::<str, _>((Bound::Excluded(after), Bound::Unbounded));
        later.filter_map(|(id, &index)| Some((id.as_str(), self.state(index)?)))
    }

    pub fn access_points_down(&self) -> impl Iterator<Item = &String> {
        self.down.iter()
    }

    pub(crate) fn problem(&self) -> Problem {
        let jobs = self.wishes.values().map(|wish| wish.job.clone()).collect();
        Problem { network: self.network.clone(), jobs }
    }

    fn find(&self, id: &str) -> Checked<JobIx> {
        self.by_id.get(id).copied().ok_or_else(|| unknown(id))
    }

    fn state(&self, index: JobIx) -> Option<&JobState> {
        self.progress.get(&index)?.state.as_ref()
    }

    pub(crate) fn live(&self) -> &Live {
        self.mirror.live()
    }

    fn is_down(&self, ap: ApIx) -> bool {
        self.down.contains(&self.coverage.network().access_points[ap].id)
    }
}

fn unknown(id: &str) -> Refusal {
    Refusal::not_found("job", id, "the schedule has no such job; `slotd get job` lists them")
}
