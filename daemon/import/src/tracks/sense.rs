//! Checks of sense on the trips of all the logs together.

use slotd_engine::delivery::Location;

use super::trips::Track;
use crate::map::distance_m;
use crate::{Reader, places};

const YEAR_S: f64 = 365.0 * 86_400.0;

/// Milliseconds taken for seconds, or kilometres for metres, bring a fast car below this speed.
const CRAWL_M_PER_S: f64 = 0.05;

/// The trips are in order of their starts.
pub(super) fn check_trips(reader: &Reader, trips: &[(String, Track)]) {
    let warnings = [far_in_place(trips), far_in_time(trips), too_slow(trips)];
    for warning in warnings.into_iter().flatten() {
        reader.note(warning);
    }
}

fn far_in_place(trips: &[(String, Track)]) -> Option<String> {
    let mut places = Vec::new();
    let mut owners = Vec::new();
    for (id, fixes) in trips {
        for &(_, point) in fixes {
            places.push(Location::Metres(point));
            owners.push(id);
        }
    }
    places::warn_of_strays(&places, |index| format!("trip {:?}", owners[index]))
}

fn far_in_time(trips: &[(String, Track)]) -> Option<String> {
    let start_s = |(_, fixes): &(String, Track)| fixes[0].0;
    let pair = trips.windows(2).find(|pair| start_s(&pair[1]) - start_s(&pair[0]) > YEAR_S)?;
    Some(format!(
        "warning: over a year passes between the trips {:?} and {:?}; check their dates, or choose \
         with --from and --to",
        pair[0].0, pair[1].0
    ))
}

fn too_slow(trips: &[(String, Track)]) -> Option<String> {
    let mut top_speed: f64 = 0.0;
    for leg in trips.iter().flat_map(|(_, fixes)| fixes.windows(2)) {
        let (from_s, from) = leg[0];
        let (to_s, to) = leg[1];
        top_speed = top_speed.max(distance_m(from, to) / (to_s - from_s));
    }
    (top_speed > 0.0 && top_speed < CRAWL_M_PER_S).then(|| {
        format!(
            "warning: no vehicle is faster than {CRAWL_M_PER_S} m/s; if the log is not in seconds \
             and metres, end its headers with their units, such as (ms) or (km)"
        )
    })
}
