//! `heaviest-first`: take the jobs by weight, and give each the first free place in its windows.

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
        jobs.sort_by(|a, b| b.1.weight.total_cmp(&a.1.weight));
        let (mut air, mut placed) = (call.live.committed_air(), Vec::new());
        for (&index, job) in jobs {
            let places = job.windows.iter().filter_map(|it| first_free(&air, index, it, call.from));
            if let Some(place) = places.min_by_key(|place| place.end) {
                air.insert(place);
                placed.push(place);
            }
        }
        Ok(call.live.redraft(placed))
    }
}

fn first_free(air: &Air, job: JobIx, window: &Window, from: Slot) -> Option<Assignment> {
    let mut start = window.release.max(from);
    while start <= window.last_start()? {
        match air.clashes(window.at(job, start)).map(|other| other.end).max() {
            Some(end) => start = end,
            None => return Some(window.at(job, start)),
        }
    }
    None
}
