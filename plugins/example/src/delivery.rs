//! `heaviest-first`: take the jobs by weight, and give each the download that ends soonest.

use slotd_sdk::delivery::{Air, Assignment, Delivery, Draft, JobIx, Window};
use slotd_sdk::{About, Call, Decline, Params, Slot, Strategy};

pub struct HeaviestFirst;

impl Strategy for HeaviestFirst {
    type Kind = Delivery;

    fn about() -> About {
        About::new("heaviest-first", "Places the heaviest jobs first, each as early as it can")
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self)
    }

    fn draft(&mut self, call: &Call<Delivery>) -> Result<Draft, Decline> {
        let mut jobs: Vec<_> = call.live.jobs().iter().collect();
        jobs.sort_by(|(_, left), (_, right)| right.weight.total_cmp(&left.weight));

        // The draft starts afresh each time, around the downloads that are already committed.
        let mut air = call.live.committed_air();
        let mut assignments = Vec::new();
        for (&index, job) in jobs {
            let candidates =
                job.windows.iter().filter_map(|window| first_free(&air, index, window, call.from));
            if let Some(assignment) = candidates.min_by_key(|candidate| candidate.end) {
                air.insert(assignment);
                assignments.push(assignment);
            }
        }
        Ok(call.live.redraft(assignments))
    }
}

/// The earliest download in the window, from slot `from` on, that clashes with nothing on air.
fn first_free(air: &Air, job: JobIx, window: &Window, from: Slot) -> Option<Assignment> {
    let mut start = window.release.max(from);
    while start <= window.last_start()? {
        let candidate = window.at(job, start);
        match air.clashes(candidate).map(|other| other.end).max() {
            Some(last_clash_end) => start = last_clash_end,
            None => return Some(candidate),
        }
    }
    None
}
