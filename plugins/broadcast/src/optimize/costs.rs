//! One channel's sensors, as the search reads them, and how many pages each should get.

use std::collections::BinaryHeap;

use fastrand::Rng;
use slotd_sdk::broadcast::{ChannelIx, Problem, Sensor};

use super::frame::Frame;

/// What each slot beyond a `max_gap` costs, in the dearest of the sensors' usual gaps.
const OVERRUN: f64 = 10.0;

#[derive(Clone, Copy, PartialEq)]
struct Terms {
    half_popularity: f64,
    listen_cost: f64,
    /// The most energy that a gap can take.
    sleep_cost: f64,
    /// With the silence that a duty cycle needs.
    page_slots: u32,
    max_gap: u32,
}

pub struct Costs {
    /// For each sensor, and then for silence.
    terms: Vec<Terms>,
    /// For each sensor, its gap in the bound.
    pub gaps: Vec<f64>,
    /// What it costs the least and the most popular sensor to have a page one slot out of place.
    pub stiffness: (f64, f64),
    overrun: f64,
    pub frame: Option<Frame>,
}

impl Terms {
    fn all(problem: &Problem) -> Vec<Self> {
        let longest = problem.longest_page();
        let paced = |slots| problem.busy_slots(slots, ChannelIx(0), longest);
        let of = |sensor: &Sensor| Self {
            half_popularity: sensor.popularity / 2.0,
            listen_cost: sensor.listen_cost,
            sleep_cost: sensor.listen_cost * sensor.page_slots as f64 + sensor.reboot_cost,
            page_slots: paced(sensor.page_slots).try_into().unwrap_or(u32::MAX),
            max_gap: sensor.max_gap.and_then(|gap| gap.try_into().ok()).unwrap_or(u32::MAX),
        };
        let silence = Self { page_slots: 1, ..of(&Sensor::new("", 0.0)) };
        problem.sensors.iter().map(of).chain([silence]).collect()
    }
}

impl Costs {
    pub fn new(problem: &Problem) -> Self {
        let gaps = slotd_bounds::broadcast::gaps(problem);
        let usual = problem.sensors.iter().zip(&gaps).map(|(it, &gap)| it.gap_cost(gap as u64));
        let all = problem.sensors.iter().map(|sensor| sensor.popularity);
        let stiffness = (all.clone().fold(f64::MAX, f64::min), all.fold(0.0, f64::max));
        let overrun = OVERRUN * usual.fold(0.0, f64::max);
        Self { terms: Terms::all(problem), gaps, stiffness, overrun, frame: Frame::of(problem) }
    }

    pub fn are_of(&self, problem: &Problem) -> bool {
        self.terms == Terms::all(problem)
    }

    pub fn sensors(&self) -> usize {
        self.gaps.len()
    }

    pub fn page_slots(&self, sensor: u32) -> u32 {
        self.terms[sensor as usize].page_slots
    }

    /// The slots in which each sensor can have one page.
    pub fn shortest_cycle(&self) -> u64 {
        (0..self.sensors() as u32).map(|sensor| u64::from(self.page_slots(sensor))).sum()
    }

    pub fn of_gap(&self, sensor: u32, gap: u32) -> f64 {
        let (terms, slots) = (&self.terms[sensor as usize], f64::from(gap));
        let overrun = self.overrun * f64::from(gap.saturating_sub(terms.max_gap));
        let energy = (terms.listen_cost * slots).min(terms.sleep_cost);
        terms.half_popularity * slots * (slots + 1.0) + energy + overrun
    }

    /// About what it adds to change from one order of the pages to another, for which each sensor
    /// has a gap or two of a random length.
    pub fn of_joining(&self) -> f64 {
        self.terms
            .iter()
            .zip(&self.gaps)
            .map(|(it, gap)| it.half_popularity * gap * gap / 2.0)
            .sum()
    }

    /// The cost of so many pages in a cycle, as evenly spread as can be.
    fn of_pages(&self, sensor: u32, pages: u32, length: u32) -> f64 {
        let (short, long_ones) = (length / pages, length % pages);
        f64::from(pages - long_ones) * self.of_gap(sensor, short)
            + f64::from(long_ones) * self.of_gap(sensor, short + 1)
    }

    /// Shares out a cycle by what each further page gains. Without its `dark` slots, it must have
    /// at least [`shortest_cycle`](Self::shortest_cycle).
    pub fn share(&self, length: u32, dark: u32) -> Shares {
        let pages = self.gaps.iter().map(|gap| ((f64::from(length) / gap) as u32).max(1));
        let mut pages: Vec<_> = pages.collect();
        let slots = |sensor| i64::from(self.page_slots(sensor));
        let taken = (0..).zip(&pages).map(|(sensor, &pages)| slots(sensor) * i64::from(pages));
        let mut spare = i64::from(length - dark) - taken.sum::<i64>();
        for step in [-1, 1] {
            // Floats of one sign sort as their bits do.
            let offer = |sensor: u32, pages: u32| {
                let other = pages.checked_add_signed(step).filter(|&other| other > 0)?;
                let gain =
                    self.of_pages(sensor, pages, length) - self.of_pages(sensor, other, length);
                let rank = (gain.abs() / slots(sensor) as f64).to_bits() as i64;
                (step < 0 || gain > 0.0).then_some((if gain < 0.0 { -rank } else { rank }, sensor))
            };
            let wanted = |spare| if step < 0 { spare < 0 } else { spare > 0 };
            let all = (0..).zip(&pages).take_while(|_| wanted(spare));
            let mut offers: BinaryHeap<_> =
                all.filter_map(|(it, &pages)| offer(it, pages)).collect();
            while let Some((_, sensor)) = offers.pop().filter(|_| wanted(spare)) {
                if step < 0 || slots(sensor) <= spare {
                    pages[sensor as usize] = pages[sensor as usize].wrapping_add_signed(step);
                    spare -= i64::from(step) * slots(sensor);
                    offers.extend(offer(sensor, pages[sensor as usize]));
                }
            }
        }
        let cost: f64 =
            (0..).zip(&pages).map(|(it, &pages)| self.of_pages(it, pages, length)).sum();
        pages.push(spare as u32);
        Shares { pages, mean: cost / f64::from(length) }
    }
}

pub struct Shares {
    /// For each sensor its pages, and then the silent slots.
    pages: Vec<u32>,
    /// The cost per slot if no two pages wanted the same slot.
    pub mean: f64,
}

impl Shares {
    /// An order in which each sensor's pages are about evenly spread.
    pub fn spread(&self, random: &mut Rng) -> impl Iterator<Item = u32> + use<> {
        const GOLDEN: u32 = 0x9e37_79b9;
        let mut by_pages: Vec<_> = (0_u32..).zip(&self.pages).collect();
        by_pages.sort_by_key(|&(_, pages)| pages);
        let (mut times, mut phase) = (Vec::new(), random.u32(..));
        for (sensor, &pages) in by_pages {
            phase = phase.wrapping_add(GOLDEN);
            let time = |page| ((u64::from(page) << 32 | u64::from(phase)) / u64::from(pages)) << 32;
            times.extend((0..pages).map(|page| time(page) | u64::from(sensor)));
        }
        times.sort_unstable();
        times.into_iter().map(|time| time as u32)
    }
}
