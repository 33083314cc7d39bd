//! Works out a job's windows on a network: from its route, or from the windows that it lists.

use std::collections::BTreeMap;
use std::ops::Range;

use rstar::AABB;
use slotd_sdk::Slot;
use slotd_sdk::delivery::{self as sdk, ApIx, ModeIx};

use super::coverage::{Coverage, longest_range_m};
use super::route::{Leg, add_stay};
use super::spec::{Job, Window};
use crate::caps::{LAST_SLOT, LONGEST_WINDOW, MAX_RANGE_TESTS, MAX_WINDOWS};
use crate::clock::whole_slots;
use crate::refusal::{Checked, Refusal, each};

/// The unbroken times in range, in slots with fractions, for each access point and mode that has any.
type Stays = BTreeMap<(ApIx, ModeIx), Vec<Range<f64>>>;

/// Where and when a job could be served.
#[derive(Clone, Debug, Default)]
pub(super) struct JobWindows {
    pub windows: Vec<sdk::Window>,
    /// Whether its client is ever in range, if only briefly.
    pub in_range: bool,
    /// Whether it had a stay that was long enough, but that began before slot 0.
    pub began_before_slot_0: bool,
    /// Where and when its client can hear other downloads, if interference is at the receiver.
    pub earshot: sdk::Earshot,
}

impl Coverage {
    /// Checks a job, and returns its windows by ids, before the network's [`AirRules`] trim them.
    /// Each window from a route is long enough for the download.
    ///
    /// [`AirRules`]: super::air_rules::AirRules
    pub fn windows(&self, job: &Job) -> Checked<Vec<Window>> {
        self.check_job(job)?;
        let network = self.network();
        let named = self.untrimmed_windows(job)?.windows.into_iter().map(|window| Window {
            ap: network.access_points[window.ap].id.clone(),
            mode: network.modes[window.mode].id.clone(),
            release: window.release,
            deadline: window.deadline,
            length: window.length,
        });
        Ok(named.collect())
    }

    /// Checks a job as it comes in.
    pub(super) fn check_job(&self, job: &Job) -> Checked {
        job.check()?;
        each("windows", &job.windows, |window| self.find_radio(&window.ap, &window.mode))?;
        Ok(())
    }

    /// Returns the windows that strategies get, for a job that was checked when it came in. Windows
    /// on access points or modes that have since been removed are left out.
    pub(super) fn usable_windows(&self, job: &Job) -> Checked<JobWindows> {
        let untrimmed = self.untrimmed_windows(job)?;
        Ok(JobWindows {
            windows: self.air_rules.usable_parts(job, untrimmed.windows)?,
            ..untrimmed
        })
    }

    /// Returns the window that holds just the job's pinned download, if the job has a pin.
    pub(super) fn pinned_window(
        &self,
        job: &Job,
        usable: &JobWindows,
    ) -> Checked<Option<sdk::Window>> {
        let Some(pin) = &job.pin else { return Ok(None) };
        let (ap, mode) =
            self.find_radio(&pin.ap, &pin.mode).map_err(|refusal| refusal.within("pin"))?;
        let holds_pin = |window: &&sdk::Window| {
            (window.ap, window.mode) == (ap, mode)
                && window.release.max(job.arrival) <= pin.start
                && window.last_start() >= Some(pin.start)
        };
        let Some(&sdk::Window { length, .. }) = usable.windows.iter().find(holds_pin) else {
            let remedy = "the download must lie in one of the job's windows, after its arrival, \
                          and clear of margins and blackouts";
            return Err(Refusal::invalid("pin.start", pin.start.0, remedy));
        };
        Ok(Some(sdk::Window::new(ap, mode, pin.start..pin.start + length, length)))
    }

    /// The slots that a download takes.
    pub(super) fn download_slots(&self, size_mbit: f64, rate_mbps: f64) -> u64 {
        whole_slots(size_mbit / (rate_mbps * self.slot.as_secs_f64())).max(1)
    }

    fn untrimmed_windows(&self, job: &Job) -> Checked<JobWindows> {
        if let Some(size_mbit) = job.size_mbit {
            return self.windows_along_route(job, size_mbit);
        }
        let known = job.windows.iter().filter_map(|window| {
            let ap = self.ap(&window.ap)?;
            let mode = self.mode(&window.mode)?;
            Some(sdk::Window::new(ap, mode, window.release..window.deadline, window.length))
        });
        let windows: Vec<_> = known.collect();
        Ok(JobWindows { in_range: !windows.is_empty(), windows, ..JobWindows::default() })
    }

    fn windows_along_route(&self, job: &Job, size_mbit: f64) -> Checked<JobWindows> {
        let route = format_args!("({} waypoints)", job.route.len());
        if let Some(lacks) = &self.lacks_for_routes {
            return Err(Refusal::conflict("route", route, format!("the network needs {lacks}")));
        }
        let Some(stays) = self.find_stays(&self.legs(job)?) else {
            let remedy = "it passes too many access points; send a part of it";
            return Err(Refusal::invalid("route", route, remedy));
        };

        let mut found = JobWindows { in_range: !stays.is_empty(), ..JobWindows::default() };
        if self.network().interference == sdk::Interference::Receiver {
            found.earshot = earshot(&stays, self.air_rules.margin_slots(job));
        }
        for ((ap, mode), stays) in stays {
            let rate_mbps = self.network().modes[mode].rate_mbps.unwrap_or_default();
            let length = self.download_slots(size_mbit, rate_mbps);
            // A window has only the slots that lie wholly within the stay.
            for stay in stays {
                let release = whole_slots(stay.start).min(LAST_SLOT);
                let deadline =
                    ((stay.end + 1e-9) as u64).min(release + LONGEST_WINDOW).min(LAST_SLOT);
                let window = sdk::Window::new(ap, mode, Slot(release)..Slot(deadline), length);
                if window.last_start().is_some() {
                    found.windows.push(window);
                } else if stay.start < 0.0 && stay.end - stay.start >= length as f64 {
                    found.began_before_slot_0 = true;
                }
            }
        }
        Ok(found)
    }

    pub(super) fn legs(&self, job: &Job) -> Checked<Vec<Leg>> {
        let points = each("route", &job.route, |waypoint| self.metres(waypoint))?;
        let time = |index: usize| job.route[index].seconds / self.slot.as_secs_f64();
        let leg = |end: usize| Leg {
            from: points[end - 1],
            to: points[end],
            time: time(end - 1)..time(end),
        };
        Ok((1..points.len()).map(leg).collect())
    }

    /// Returns `None` if the stays are too many, or too much work to find.
    fn find_stays(&self, legs: &[Leg]) -> Option<Stays> {
        let modes = &self.network().modes;
        let reach_m = longest_range_m(self.network());
        let mut stays = Stays::new();
        let mut tests_left = MAX_RANGE_TESTS;
        let mut count = 0;
        for leg in legs {
            let south_west = [0, 1].map(|axis| leg.from[axis].min(leg.to[axis]) - reach_m);
            let north_east = [0, 1].map(|axis| leg.from[axis].max(leg.to[axis]) + reach_m);
            for ap in self.ap_tree.locate_in_envelope(AABB::from_corners(south_west, north_east)) {
                tests_left = tests_left.checked_sub(modes.len().max(1))?;
                for (index, mode) in modes.iter().enumerate() {
                    if let Some(stay) = leg.time_within(mode.range_m, *ap.geom()) {
                        let is_new =
                            add_stay(stays.entry((ap.data, ModeIx(index))).or_default(), stay);
                        count += usize::from(is_new);
                    }
                }
                if count > MAX_WINDOWS {
                    return None;
                }
            }
        }
        Some(stays)
    }
}

/// Unlike a window, this has every slot that a stay touches, and the margin widens it.
fn earshot(stays: &Stays, margin_slots: u64) -> sdk::Earshot {
    let mut heard = Vec::new();
    for (&(ap, mode), stays) in stays {
        for stay in stays {
            let start = Slot(stay.start as u64) - margin_slots;
            let end = Slot(whole_slots(stay.end)) + margin_slots;
            heard.push((ap, mode, start..end));
        }
    }
    Some(heard.into_iter().collect()).into()
}
