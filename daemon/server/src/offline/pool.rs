//! A pool of idle workers. Starting a worker process takes longer than making many a plan.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use slotd_engine::Fault;

use crate::plugin::{Selection, Worker};

/// Workers that have finished a job without a fault. Clones share the same workers.
#[derive(Clone, Default)]
pub struct Pool {
    idle: Arc<Mutex<Vec<Worker>>>,
}

impl Pool {
    /// A worker that runs a new instance of the strategy. It is an idle one if possible.
    pub(super) fn take(&self, strategy: &Selection, timeout: Duration) -> Result<Worker, Fault> {
        match self.take_idle(strategy) {
            Some(worker) => worker.start_strategy(strategy, timeout),
            None => Worker::start(strategy, timeout),
        }
    }

    fn take_idle(&self, strategy: &Selection) -> Option<Worker> {
        let mut idle = self.idle.lock().ok()?;
        let index = idle.iter().position(|worker| worker.has_loaded(strategy))?;
        Some(idle.swap_remove(index))
    }

    /// Keeps a worker for later. One that has had a fault must be dropped instead.
    pub(super) fn put(&self, worker: Worker) {
        if let Ok(mut idle) = self.idle.lock() {
            idle.push(worker);
        }
    }
}
