//! Runs independent searches side by side (parallel multi-start).

use std::{panic, thread};

use fastrand::Rng;
use slotd_sdk::{Budget, Meter};

/// A budget in steps is spent on this many threads on any machine, so that a seed fixes the plan.
const THREADS_FOR_STEPS: usize = 2;

/// Runs `search` on a thread for each core, and returns the results in the order of the threads.
///
/// `meter` is what is left of `budget`. Each thread gets its number, its own copy of the meter, and
/// random numbers of its own. A panic in a thread is passed on to the caller.
pub fn on_all_cores<T: Send>(
    budget: Budget,
    meter: &Meter,
    seed: u64,
    search: impl Fn(usize, &mut Meter, Rng) -> T + Sync,
) -> Vec<T> {
    let thread_count = match budget {
        Budget::Time(_) => thread::available_parallelism().map_or(1, usize::from),
        Budget::Steps(_) => THREADS_FOR_STEPS,
    };
    let mut seeds = Rng::with_seed(seed);
    let search = &search;
    thread::scope(|scope| {
        let mut threads = Vec::new();
        for number in 0..thread_count {
            let random = seeds.fork();
            threads.push(scope.spawn(move || search(number, &mut meter.clone(), random)));
        }
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload)))
            .collect()
    })
}
