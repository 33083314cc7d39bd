//! Works out a camera's delays from its mount and the sites' angles.

use std::time::Duration;

use super::spec::{Mount, Site};
use crate::caps::LONGEST_DELAY;
use crate::clock::whole_slots;
use crate::refusal::{Checked, Refusal, finite, not_negative, positive};

/// A direction within a mount's end stops.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Aim {
    pub pan_deg: f64,
    tilt_deg: f64,
}

impl Mount {
    pub(super) fn check(&self) -> Checked {
        positive("pan_deg_per_s", self.pan_deg_per_s)?;
        if let Some(speed) = self.tilt_deg_per_s {
            positive("tilt_deg_per_s", speed)?;
        }
        not_negative("settle_s", self.settle_s)?;
        for (field, stops) in [("pan_stops", self.pan_stops), ("tilt_stops", self.tilt_stops)] {
            let Some(stops @ [min, max]) = stops else { continue };
            finite(field, min)?;
            finite(field, max)?;
            if min > max {
                let remedy = "give the lower end first; a range across 0° is written [-30, 30]";
                return Err(Refusal::invalid(field, stops, remedy));
            }
        }
        Ok(())
    }

    /// Returns how the mount points at a site, or says which of the site's angles it cannot reach.
    pub(super) fn aim(&self, site: &Site) -> Checked<Aim> {
        let beyond = |field, angle: f64, [min, max]: [f64; 2]| {
            let remedy = format!("it is beyond the camera's end stops; use {min} to {max}");
            Err(Refusal::invalid(field, angle, remedy))
        };
        let Some(mut pan_deg) = site.pan_deg else {
            let remedy = "a camera with a mount needs each site's direction";
            return Err(Refusal::missing("pan_deg", remedy));
        };
        let tilt_deg = site.tilt_deg.unwrap_or(0.0);
        if let Some(stops @ [min, max]) = self.pan_stops
            && !within(pan_deg, stops)
        {
            // The same direction may lie between the stops a whole turn away.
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

    /// The delay of each move between two sites. It is 0 if the mount cannot point at both.
    pub(super) fn delay_matrix(&self, sites: &[Site], slot: Duration) -> Vec<Vec<u64>> {
        let aims: Vec<_> = sites.iter().map(|site| self.aim(site).ok()).collect();
        let delay = |from: Option<Aim>, to: Option<Aim>| match (from, to) {
            (Some(from), Some(to)) => self.delay(from, to, slot),
            _ => 0,
        };
        aims.iter().map(|&from| aims.iter().map(|&to| delay(from, to)).collect()).collect()
    }

    /// Names the field that makes a move between these sites longer than any may be.
    pub(super) fn too_slow(&self, sites: &[Site], slot: Duration) -> Refusal {
        let longest_delay =
            |mount: Mount| mount.delay_matrix(sites, slot).into_iter().flatten().max();
        let unsettled = Mount { settle_s: 0.0, ..self.clone() };
        let pan_only = Mount { tilt_deg_per_s: Some(f64::MAX), ..unsettled.clone() };
        let (field, value) = match self.tilt_deg_per_s {
            _ if longest_delay(unsettled) <= Some(LONGEST_DELAY) => ("settle_s", self.settle_s),
            Some(speed) if longest_delay(pan_only) <= Some(LONGEST_DELAY) => {
                ("tilt_deg_per_s", speed)
            }
            _ => ("pan_deg_per_s", self.pan_deg_per_s),
        };
        let remedy = format!("a move would take over {LONGEST_DELAY} slots; use longer slots");
        Refusal::invalid(field, value, remedy)
    }

    /// The delay of each move from one direction, or `None` if the mount cannot point that way.
    pub(super) fn delays_from(&self, from: &Site, to: &[Site], slot: Duration) -> Option<Vec<u64>> {
        let from = self.aim(from).ok()?;
        let delay = |site| self.aim(site).map_or(0, |to| self.delay(from, to, slot));
        Some(to.iter().map(|site| delay(site).min(LONGEST_DELAY)).collect())
    }

    /// The longest delay from any direction to any of these sites.
    pub(super) fn delay_from_anywhere(&self, to: &[Site], slot: Duration) -> u64 {
        let mut longest = 0;
        for to in to.iter().filter_map(|site| self.aim(site).ok()) {
            // The farthest direction is at an end stop. Without stops it is half a turn away, and
            // straight up or straight down.
            let pans = self.pan_stops.unwrap_or([to.pan_deg + 180.0; 2]);
            let tilts = self.tilt_stops.unwrap_or([-90.0, 90.0]);
            for (pan_deg, tilt_deg) in pans.into_iter().zip(tilts) {
                longest = longest.max(self.delay(Aim { pan_deg, tilt_deg }, to, slot));
            }
        }
        longest.min(LONGEST_DELAY)
    }

    /// The empty slots that a move needs. A move that fits within one slot needs none.
    fn delay(&self, from: Aim, to: Aim, slot: Duration) -> u64 {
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
