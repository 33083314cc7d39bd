//! The blackouts and pins of one channel, which a cycle's other pages are laid around.

use std::collections::{BTreeMap, VecDeque};

use slotd_sdk::broadcast::{ChannelIx, Problem};
use slotd_sdk::{CycleLengths, Span};

use super::costs::Costs;

/// How many of the next pages are tried in a hole that is too small for the first.
const LOOK_AHEAD: usize = 8;

pub struct Frame {
    pub lengths: CycleLengths,
    /// The starts of each sensor's pinned pages, and the slots that must be silent.
    spans: Vec<(Span, u32)>,
}

impl Frame {
    /// `None` if there are none.
    pub fn of(problem: &Problem) -> Option<Self> {
        let sensors = (0..).zip(&problem.sensors);
        let pins =
            sensors.flat_map(|(it, sensor)| sensor.pins.iter().map(move |pin| (pin.span(1), it)));
        let silence = problem.sensors.len() as u32;
        let dark = problem.blackouts(ChannelIx(0)).iter().map(|&span| (span, silence));
        let spans: Vec<_> = pins.chain(dark).collect();
        (!spans.is_empty()).then(|| Self { lengths: problem.lengths(), spans })
    }

    /// By slot, the turns that are fixed in a cycle of this length.
    pub fn fixed(&self, length: u32) -> BTreeMap<u32, u32> {
        let places = |&(span, sensor): &(Span, u32)| {
            span.row_positions(length as usize, true).map(move |it| (it as u32, sensor))
        };
        self.spans.iter().flat_map(places).collect()
    }
}

/// Lays the turns around the fixed ones, and says of each whether it is fixed. A fixed page, or a
/// silence that fills a hole, takes the place of the next of its kind. `None` if a sensor is left out.
pub fn pour(
    costs: &Costs,
    order: impl Iterator<Item = u32>,
    fixed: &BTreeMap<u32, u32>,
    length: u32,
) -> Option<Vec<(u32, bool)>> {
    let (silence, mut waiting) = (costs.sensors() as u32, VecDeque::from_iter(order));
    let (mut owed, mut is_served) =
        (vec![0_u32; costs.sensors() + 1], vec![false; costs.sensors() + 1]);
    let (mut turns, mut slot) = (Vec::new(), 0);
    while slot < length {
        while let Some(paid) = waiting.pop_front_if(|it| owed[*it as usize] > 0) {
            owed[paid as usize] -= 1;
        }
        let room = fixed.range(slot..).next().map_or(length, |(&start, _)| start) - slot;
        let fitting = waiting.iter().take(LOOK_AHEAD).position(|&it| costs.page_slots(it) <= room);
        let sensor = fitting.and_then(|place| waiting.remove(place)).unwrap_or_else(|| {
            let sensor = fixed.get(&slot).copied().unwrap_or(silence);
            owed[sensor as usize] += u32::from(room > 0 || sensor != silence);
            sensor
        });
        turns.push((sensor, room == 0));
        is_served[sensor as usize] = true;
        slot += costs.page_slots(sensor);
    }
    (slot == length && !is_served[..costs.sensors()].contains(&false)).then_some(turns)
}
