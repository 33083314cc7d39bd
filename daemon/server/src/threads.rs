//! Starts the threads that the daemon cannot do without.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread::{self, JoinHandle};

use tokio::sync::mpsc;

/// If one of these threads panics, the daemon hears of it and stops.
#[derive(Clone)]
pub struct CriticalThreads {
    panicked: mpsc::Sender<&'static str>,
}

impl CriticalThreads {
    /// The receiver gets the name of the first thread that panics.
    pub fn new() -> (Self, mpsc::Receiver<&'static str>) {
        let (panicked, receiver) = mpsc::channel(1);
        (Self { panicked }, receiver)
    }

    pub fn spawn(
        &self,
        name: &'static str,
        work: impl FnOnce() + Send + 'static,
    ) -> JoinHandle<()> {
        let panicked = self.panicked.clone();
        thread::spawn(move || {
            if catch_unwind(AssertUnwindSafe(work)).is_err() {
                // The channel is full only if an earlier panic is being reported.
                let _ = panicked.try_send(name);
            }
        })
    }
}
