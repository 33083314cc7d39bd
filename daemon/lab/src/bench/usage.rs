//! Reads from `/proc` how much memory and processor time a daemon and its workers use.

use std::fs;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// The target for a daemon's peak memory under load.
pub const MAX_MEMORY_MB: f64 = 250.0;

/// Linux gives processor time in these units, whatever its own tick.
const CLOCK_TICK: Duration = Duration::from_millis(10);

const MEMORY_SAMPLE_INTERVAL: Duration = Duration::from_secs(1);

/// Measures a daemon together with its child processes.
#[derive(Clone, Copy)]
pub struct ResourceUsage {
    pub daemon_pid: u32,
}

impl ResourceUsage {
    /// The proportional set size, in which pages that the processes share count once.
    pub fn memory_mb(self) -> f64 {
        self.sum_over_processes("smaps_rollup", parse_pss_kib) as f64 * 1024.0 / 1e6
    }

    /// The processor time so far, with that of the workers that have ended.
    pub fn processor_time(self) -> Duration {
        CLOCK_TICK * self.sum_over_processes("stat", parse_processor_ticks) as u32
    }

    /// Returns what `work` gives, and the memory in MB at each second of it and at its end.
    pub async fn sample_memory_during<T>(self, work: impl Future<Output = T>) -> (T, Vec<f64>) {
        // Nothing is ever sent: dropping the sender tells the sampler to stop.
        let (keep_sampling, stopped) = mpsc::channel::<()>();
        // A reading takes milliseconds, and must not hold up the answers that are being timed.
        let sampler = tokio::task::spawn_blocking(move || {
            let mut samples = Vec::new();
            while stopped.recv_timeout(MEMORY_SAMPLE_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                samples.push(self.memory_mb());
            }
            samples.push(self.memory_mb());
            samples
        });
        let output = work.await;
        drop(keep_sampling);
        (output, sampler.await.unwrap_or_default())
    }

    /// Adds up a number from each process's `file`. A process that has just ended counts as 0.
    fn sum_over_processes(self, file: &str, parse: fn(&str) -> Option<u64>) -> u64 {
        let mut sum = 0;
        for pid in self.pids() {
            if let Ok(text) = fs::read_to_string(format!("/proc/{pid}/{file}")) {
                sum += parse(&text).unwrap_or(0);
            }
        }
        sum
    }

    /// The ids of the daemon and its children, which Linux lists under the thread that started them.
    fn pids(self) -> Vec<String> {
        let mut pids = vec![self.daemon_pid.to_string()];
        let Ok(threads) = fs::read_dir(format!("/proc/{}/task", self.daemon_pid)) else {
            return pids;
        };
        for thread in threads.flatten() {
            if let Ok(children) = fs::read_to_string(thread.path().join("children")) {
                pids.extend(children.split_whitespace().map(String::from));
            }
        }
        pids
    }
}

fn parse_pss_kib(smaps_rollup: &str) -> Option<u64> {
    let (_, after_label) = smaps_rollup.split_once("\nPss:")?;
    after_label.split_whitespace().next()?.parse().ok()
}

/// Adds up `utime`, `stime`, `cutime` and `cstime`, which are fields 14 to 17 in proc_pid_stat(5).
fn parse_processor_ticks(stat: &str) -> Option<u64> {
    // Field 2 is the command's name in brackets, and may hold spaces. Field 3 follows it.
    let (_, after_name) = stat.rsplit_once(')')?;
    let times = after_name.split_whitespace().skip(14 - 3).take(4);
    times.map(|ticks| ticks.parse::<u64>().ok()).sum()
}

/// The largest sample, or NaN if there is none.
pub fn peak(samples: &[f64]) -> f64 {
    samples.iter().copied().fold(f64::NAN, f64::max)
}
