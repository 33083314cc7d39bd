//! The rules' time and memory on long windows and on many jobs.
//!
//! `parked` has windows of thousands of slots. Stretching time tenfold gives it ten times the
//! instances, so compare its rows: memory must not follow.

use std::collections::BTreeMap;

use divan::{AllocProfiler, Bencher};
use fastrand::Rng;
use slotd_plugin_delivery::{GlobalAdmission, MAdmission, TwoPhase};
use slotd_sdk::delivery::*;
use slotd_sdk::{Budget, Slot, Strategy, Task};

#[global_allocator]
static ALLOCATOR: AllocProfiler = AllocProfiler::system();

fn main() {
    divan::main();
}

fn problem(
    access_points: usize,
    jobs: usize,
    windows: impl Fn(&mut Rng) -> Vec<Window>,
) -> Problem {
    let mut network = Network::default();
    network.access_points = vec![AccessPoint::new("ap", 0.0, 0.0); access_points];
    network.modes = vec![Mode::new("mode", 0.0); 3];
    let random = &mut Rng::with_seed(1);
    let job = |_| Job::new("job", random.u8(1..=10).into(), windows(random));
    Problem::new(network, (0..jobs).map(job).collect())
}

/// Counts instances as items.
fn run<S: Strategy<Kind = Delivery>>(bencher: Bencher, problem: Problem) {
    let windows = problem.jobs.iter().flat_map(|job| &job.windows);
    let starts =
        windows.filter_map(|window| Some((window.last_start()? + 1).since(window.release)));
    let instances: u64 = starts.sum();
    let task = Task::new(problem, Budget::Steps(1));
    let params = S::about().resolve(&BTreeMap::new()).unwrap();
    bencher.counter(instances).bench(|| S::new(&params).unwrap().plan(&task).unwrap().plan);
}

/// 1,000 clients that stay by one access point: 4.5 million instances, times `stretch`.
#[divan::bench(types = [GlobalAdmission, MAdmission, TwoPhase], args = [1, 10], sample_count = 5)]
fn parked<S: Strategy<Kind = Delivery>>(bencher: Bencher, stretch: u64) {
    let window = |random: &mut Rng| {
        let [release, slack, length] = [0..20_000, 0..9000, 1..100]
            .map(|slots| random.u64(slots.start * stretch..slots.end * stretch));
        vec![Window::new(ApIx(0), ModeIx(0), Slot(release)..Slot(release + slack + length), length)]
    };
    run::<S>(bencher, problem(1, 1000, window));
}

/// Clients that each pass two access points, of which there is one for every 50.
#[divan::bench(types = [GlobalAdmission, MAdmission, TwoPhase], args = [5000, 50_000], sample_count = 10)]
fn city<S: Strategy<Kind = Delivery>>(bencher: Bencher, jobs: usize) {
    let windows = |random: &mut Rng| {
        let start = random.u64(..300);
        let size = random.u64(4..16);
        let passes = [0, 30].map(|later| (ApIx(random.usize(..jobs / 50)), start + later));
        let windows = passes.into_iter().flat_map(|(ap, release)| {
            (0..3).map(move |mode| {
                let slots = Slot(release + 3 * mode)..Slot(release + 22 - 3 * mode);
                Window::new(ap, ModeIx(mode as usize), slots, size.div_ceil(mode + 1))
            })
        });
        windows.collect()
    };
    run::<S>(bencher, problem(jobs / 50, jobs, windows));
}
