//! The rows of a delivery schedule.

use std::collections::BTreeMap;

use slotd_sdk::delivery::{Change, Delivery, Draft, JobIx, Live};

use super::network::Rebuild;
use super::{Jobs, NetworkRecord};
use crate::delivery::coverage::Coverage;
use crate::delivery::record::{JobRequest, JobState, Progress};
use crate::ledger::Ledger;
use crate::mirror::{ChangedRows, MirroredKind};
use crate::row::{CorruptRow, RowKey, RowWriter, StoredRows, Table};
use crate::tracked::{Tracked, TrackedMap};

const NETWORK: RowKey = Table::NETWORK.row(0);

impl Jobs {
    pub(crate) fn restore(stored: &StoredRows, ledger: &mut Ledger) -> Result<Self, CorruptRow> {
        let (written, down) = stored.get(NETWORK)?;
        let coverage = Coverage::new(&written, ledger.header.clock.slot)
            .map_err(|refusal| CorruptRow::new(NETWORK, refusal))?;
        let network = Tracked::restored(NetworkRecord { written, down });
        let mut jobs = Self { network, coverage, ..Self::default() };

        let mut all_progress = BTreeMap::new();
        let mut requests = BTreeMap::new();
        for index in stored.indices(Table::ITEMS).map(JobIx) {
            let progress: Progress = stored.get(Table::ITEMS.row(index.0))?;
            if progress.state.as_ref().is_some_and(JobState::is_final) {
                jobs.finished.push_back(index);
            } else {
                let key = Table::JOBS.row(index.0);
                let request = JobRequest::new(stored.get(key)?, &jobs.coverage);
                requests.insert(index, request.map_err(|refusal| CorruptRow::new(key, refusal))?);
            }
            jobs.by_id.insert(progress.id.clone(), index);
            all_progress.insert(index, progress);
            jobs.next_index = index.0 + 1;
        }
        jobs.progress = TrackedMap::restored(all_progress);
        jobs.requests = TrackedMap::restored(requests);
        jobs.rebuild_mirror(ledger, Rebuild::Restart);
        Ok(jobs)
    }

    pub(super) fn write_rows(&mut self, rows: &mut RowWriter) {
        if self.network.take_changed() {
            rows.put(NETWORK, (&self.network.written, &self.network.down));
        }
        for (index, progress) in self.progress.take_changed() {
            rows.set(Table::ITEMS.row(index.0), progress);
        }
        for (index, request) in self.requests.take_changed() {
            rows.set(Table::JOBS.row(index.0), request.map(|request| &request.job));
        }
    }
}

/// No row is read from a delivery's mirror. A restart rebuilds it from what clients were last told.
impl MirroredKind for Delivery {
    fn drafted(draft: Draft) -> Change {
        Change::Drafted(draft)
    }

    fn record_change(_: &Live, _: &Change, _: &mut ChangedRows) {}

    fn record_difference(_: &Live, _: &Live, _: &mut ChangedRows) {}
}
