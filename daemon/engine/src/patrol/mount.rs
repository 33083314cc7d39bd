//! Delays from angles.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Site;
use crate::Refusal;
use crate::clock::whole_slots;
use crate::limits::LONGEST_DELAY;
use crate::refusal::{Checked, finite, not_negative, positive};

/// How a camera turns. Pan and tilt move at the same time.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mount {
    pub pan_deg_per_s: f64,
    /// The pan speed when absent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tilt_deg_per_s: Option<f64>,
    /// The time that the picture needs after any move.
    #[serde(default)]
    pub settle_s: f64,
    /// In degrees. When absent, the camera wraps at 360° and takes the shorter way round.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pan_stops: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tilt_stops: Option<[f64; 2]>,
}

/// A direction within a mount's end stops.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Aim {
    pub pan_deg: f64,
    tilt_deg: f64,
}

impl Mount {
    pub(super) fn check(&self) -> Checked {
        positive("pan_deg_per_s", self.pan_deg_per_s)?;
        self.tilt_deg_per_s.map_or(Ok(()), |speed| positive("tilt_deg_per_s", speed))?;
        not_negative("settle_s", self.settle_s)?;
        for (field, stops) in [("pan_stops", self.pan_stops), ("tilt_stops", self.tilt_stops)] {
            let Some(stops @ [min, max]) = stops else { continue };
            finite(field, min).and(finite(field, max))?;
            if min > max {
                let remedy = "give the lower end first; a range across 0° is written [-30, 30]";
                return Err(Refusal::invalid(field, stops, remedy));
            }
        }
        Ok(())
    }

    /// How the mount points at a site, or which of the site's angles it cannot reach.
    pub(super) fn aim(&self, site: &Site) -> Checked<Aim> {
        let beyond = |field, angle: f64, [min, max]: [f64; 2]| {
            let remedy = format!("it is beyond the camera's end stops; use {min} to {max}");
            Err(Refusal::invalid(field, angle, remedy))
        };
        let missing =
            || Refusal::missing("pan_deg", "a camera with a mount needs each site's direction");
        let (mut pan_deg, tilt_deg) =
            (site.pan_deg.ok_or_else(missing)?, site.tilt_deg.unwrap_or(0.0));
        if let Some(stops @ [min, max]) = self.pan_stops.filter(|&stops| !within(pan_deg, stops)) {
            let turned = min + (pan_deg - min).rem_euclid(360.0);
            if turned > max {
                return beyond("pan_deg", pan_deg, stops);
            }
            pan_deg = turned;
        }
        match self.tilt_stops {
            Some(stops) if !within(tilt_deg, stops) => beyond("tilt_deg", tilt_deg, stops),
            _ => Ok(Aim { pan_deg, tilt_deg }),
        }
    }

    /// The empty slots that the longest move from a site needs; `None` if it cannot point there.
    pub(super) fn longest_delay(&self, from: &Site, to: &[Site], slot: Duration) -> Option<u64> {
        self.delays(from, to, slot)?.into_iter().max()
    }

    /// The same for each move; 0 to a site that it cannot point at.
    pub(super) fn delays(&self, from: &Site, to: &[Site], slot: Duration) -> Option<Vec<u64>> {
        let from = self.aim(from).ok()?;
        Some(
            to.iter()
                .map(|site| self.aim(site).map_or(0, |to| self.delay(from, to, slot)))
                .collect(),
        )
    }

    /// The same from any direction. Without tilt stops, that is between straight up and straight down.
    pub(super) fn delay_from_anywhere(&self, to: &[Site], slot: Duration) -> u64 {
        let aims = to.iter().filter_map(|site| self.aim(site).ok());
        let delays = aims.flat_map(|to| {
            let (pans, tilts) = (
                self.pan_stops.unwrap_or([to.pan_deg + 180.0; 2]),
                self.tilt_stops.unwrap_or([-90.0, 90.0]),
            );
            [0, 1].map(|end| self.delay(Aim { pan_deg: pans[end], tilt_deg: tilts[end] }, to, slot))
        });
        delays.max().unwrap_or(0).min(LONGEST_DELAY)
    }

    /// The empty slots that a move needs. What fits within one slot needs none.
    pub(super) fn delay(&self, from: Aim, to: Aim, slot: Duration) -> u64 {
        let mut pan_deg = (from.pan_deg - to.pan_deg).abs();
        if self.pan_stops.is_none() {
            pan_deg = (pan_deg % 360.0).min(360.0 - pan_deg % 360.0);
        }
        let tilt_deg = (from.tilt_deg - to.tilt_deg).abs();
        let tilt_deg_per_s = self.tilt_deg_per_s.unwrap_or(self.pan_deg_per_s);
        let slew_s = (pan_deg / self.pan_deg_per_s).max(tilt_deg / tilt_deg_per_s);
        if slew_s == 0.0 {
            return 0;
        }
        whole_slots((slew_s + self.settle_s) / slot.as_secs_f64()).saturating_sub(1)
    }
}

fn within(angle: f64, [min, max]: [f64; 2]) -> bool {
    (min..=max).contains(&angle)
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    fn site(pan_deg: f64, tilt_deg: f64) -> Site {
        Site { pan_deg: Some(pan_deg), tilt_deg: Some(tilt_deg), ..Site::default() }
    }

    fn mount(pan_deg_per_s: f64) -> Mount {
        Mount { pan_deg_per_s, ..Mount::default() }
    }

    fn delay(mount: &Mount, from: Site, to: Site) -> u64 {
        mount.delay(mount.aim(&from).unwrap(), mount.aim(&to).unwrap(), SECOND)
    }

    #[test]
    fn sites_30_degrees_apart_at_45_a_slot_need_an_empty_slot_unless_neighbours() {
        let from_first = |pan| delay(&mount(45.0), site(0.0, 0.0), site(pan, 0.0));
        assert_eq!([0.0, 30.0, 60.0, 90.0, 91.0].map(from_first), [0, 0, 1, 1, 2]);
    }

    #[test]
    fn end_stops_force_the_long_way_round() {
        let stopped = Mount { pan_stops: Some([0.0, 355.0]), ..mount(10.0) };
        assert_eq!(delay(&mount(10.0), site(350.0, 0.0), site(10.0, 0.0)), 1);
        assert_eq!(delay(&stopped, site(350.0, 0.0), site(10.0, 0.0)), 33);
    }

    #[test]
    fn a_bearing_is_turned_to_lie_between_the_stops() {
        let stopped = Mount { pan_stops: Some([-90.0, 90.0]), ..mount(10.0) };
        assert_eq!(stopped.aim(&site(350.0, 0.0)).unwrap().pan_deg, -10.0);
        assert_eq!(stopped.aim(&site(180.0, 0.0)).err().unwrap().field, "pan_deg");
    }

    #[test]
    fn the_slower_axis_decides_and_only_a_real_move_needs_to_settle() {
        let slow_tilt = Mount { tilt_deg_per_s: Some(5.0), settle_s: 1.5, ..mount(90.0) };
        assert_eq!(delay(&slow_tilt, site(0.0, 0.0), site(90.0, -20.0)), 5);
        assert_eq!(delay(&slow_tilt, site(0.0, 0.0), site(360.0, 0.0)), 0);
    }
}
