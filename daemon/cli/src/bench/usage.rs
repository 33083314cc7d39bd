//! What a daemon and its workers use of the machine.

use std::fs;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// Linux gives processor time in these, whatever its own tick.
const TICK: Duration = Duration::from_millis(10);

const MEMORY_INTERVAL: Duration = Duration::from_secs(1);

/// By the daemon's process id.
#[derive(Clone, Copy)]
pub struct Usage(pub u32);

impl Usage {
    /// The sum of a figure in a file of `/proc`.
    fn sum(self, file: &str, figure: fn(&str) -> Option<u64>) -> u64 {
        let threads =
            fs::read_dir(format!("/proc/{}/task", self.0)).into_iter().flatten().flatten();
        let workers = threads.filter_map(|it| fs::read_to_string(it.path().join("children")).ok());
        let ids = format!("{} {}", self.0, workers.collect::<String>());
        let read = |id| figure(&fs::read_to_string(format!("/proc/{id}/{file}")).ok()?);
        ids.split_whitespace().filter_map(read).sum()
    }

    /// The proportional set size, in which shared pages count once.
    pub fn memory_mb(self) -> f64 {
        let kib = self.sum("smaps_rollup", |text| {
            text.split_once("\nPss:")?.1.split_whitespace().next()?.parse().ok()
        });
        kib as f64 * 1024.0 / 1e6
    }

    /// With that of the workers that have ended.
    pub fn processor_time(self) -> Duration {
        let ticks = self.sum("stat", |text| {
            let times = text.rsplit_once(')')?.1.split_whitespace().skip(11).take(4);
            times.map(|ticks| ticks.parse::<u64>().ok()).sum()
        });
        TICK * ticks as u32
    }

    /// What `work` gives, and the memory at each second of it and at its end.
    pub async fn watch_memory<T>(self, work: impl Future<Output = T>) -> (T, Vec<f64>) {
        let (working, over) = mpsc::channel::<()>();
        // Reading it takes milliseconds, which must not hold up the answers that are being timed.
        let sampler = tokio::task::spawn_blocking(move || {
            let mut samples = Vec::new();
            while over.recv_timeout(MEMORY_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                samples.push(self.memory_mb());
            }
            samples.push(self.memory_mb());
            samples
        });
        let result = work.await;
        drop(working);
        (result, sampler.await.unwrap_or_default())
    }
}

pub fn peak(samples: &[f64]) -> f64 {
    samples.iter().copied().fold(f64::NAN, f64::max)
}
