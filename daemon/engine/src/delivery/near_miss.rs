//! How close a job without a usable window came to having one.

use super::coverage::{Coverage, longest_range_m};
use super::spec::{Job, Window};

/// The nearest approach is not sought for more legs times access points than this.
const MAX_PAIRS: usize = 1_000_000;

#[derive(Debug, PartialEq)]
pub enum NearMiss {
    /// Its route comes nearest to this access point, and no mode reaches so far.
    Far { ap: String, distance_m: f64, range_m: f64 },
    /// The window that holds the largest share of its download.
    Short(Window),
    /// This window is long enough, but not once margins, blackouts and duty cycles are taken off.
    Trimmed(Window),
}

impl Coverage {
    pub(super) fn near_miss(&self, job: &Job) -> Option<NearMiss> {
        // The smallest of downloads shows each stay that lasts a whole slot.
        let tiny = Job { size_mbit: job.size_mbit.and(Some(f64::MIN_POSITIVE)), ..job.clone() };
        let mut stays = self.windows(&tiny).ok()?;
        for stay in &mut stays {
            let rate_mbps = self.network().modes[self.mode(&stay.mode)?].rate_mbps;
            if let Some((size_mbit, rate_mbps)) = job.size_mbit.zip(rate_mbps) {
                stay.length = self.download_slots(size_mbit, rate_mbps);
            }
        }
        let share = |stay: &Window| stay.deadline.since(stay.release) as f64 / stay.length as f64;
        match stays.into_iter().max_by(|a, b| share(a).total_cmp(&share(b))) {
            Some(best) if share(&best) >= 1.0 => Some(NearMiss::Trimmed(best)),
            Some(best) => Some(NearMiss::Short(best)),
            None => self.nearest(job),
        }
    }

    fn nearest(&self, job: &Job) -> Option<NearMiss> {
        let aps = &self.network().access_points;
        if job.route.len() * aps.len() > MAX_PAIRS {
            return None;
        }
        let legs = self.legs(job).ok()?;
        let approaches =
            legs.iter().flat_map(|leg| aps.iter().map(|ap| (leg.distance_m([ap.x_m, ap.y_m]), ap)));
        let (distance_m, ap) = approaches.min_by(|(a, _), (b, _)| a.total_cmp(b))?;
        let range_m = longest_range_m(self.network());
        (distance_m > range_m).then(|| NearMiss::Far { ap: ap.id.clone(), distance_m, range_m })
    }
}
