//! Fits the sensors' turns onto the channels by first fit, for one chain of periods.
//!
//! Every period divides the longest, so one stretch of that length shows each channel for ever.

use slotd_sdk::broadcast::{ChannelIx, Pin, Problem, Sensor, SensorIx};
use slotd_sdk::{Slot, Span};

/// The most slots of a channel that are laid out or searched for a free stretch.
pub(super) const MAX_SLOTS: u64 = 1 << 22;

/// Multiples of this, modulo 1, are spread evenly however many there are.
const GOLDEN_RATIO_FRACTION: f64 = 0.618_033_988_749_895;

/// A sensor that needs a turn.
pub(super) struct TurnNeed {
    pub sensor: SensorIx,
    pub longest_period: u64,
}

/// One way to lay the turns out.
#[derive(Clone, Copy)]
pub(super) struct Attempt<'a> {
    /// The periods to choose from, in rising order.
    pub periods: &'a [u64],
    pub keeps_old_turns: bool,
    /// Spreading turns over channels and phases leaves even room for the other sensors. Packing
    /// them from the front fits more of them.
    pub spreads: bool,
}

/// Returns the longest of the periods that is not above `longest`.
pub(super) fn period_within(periods: &[u64], longest: u64) -> Option<u64> {
    periods.iter().copied().rfind(|&period| period <= longest)
}

/// Returns a turn for each of `needs`, or the first sensor for which there is no room.
pub(super) fn lay_out(
    problem: &Problem,
    needs: &[TurnNeed],
    from: Slot,
    attempt: Attempt,
) -> Result<Vec<(SensorIx, Pin)>, SensorIx> {
    let mut layout = Layout::new(problem, from, attempt);
    let mut turns = Vec::new();

    // All old turns are entered before any new one can take their slots.
    let mut without_turn = Vec::new();
    for need in needs {
        match layout.keep_old_turn(&problem.sensors[need.sensor]) {
            Some(turn) => turns.push((need.sensor, turn)),
            None => {
                let period =
                    period_within(attempt.periods, need.longest_period).ok_or(need.sensor)?;
                without_turn.push((need.sensor, period));
            }
        }
    }
    for (sensor, period) in without_turn {
        let turn = layout.add_turn(&problem.sensors[sensor], period, turns.len()).ok_or(sensor)?;
        turns.push((sensor, turn));
    }

    // The sensors that have nothing reserved must still get their pages.
    let has_nothing_reserved = |sensor: &Sensor| {
        sensor.max_gap.is_none() && sensor.pins.iter().all(|pin| pin.every.is_none())
    };
    let others =
        problem.sensor_indices().filter(|&index| has_nothing_reserved(&problem.sensors[index]));
    match others.max_by_key(|&index| problem.sensors[index].page_slots) {
        Some(longest) if !layout.has_room_for(&problem.sensors[longest]) => Err(longest),
        _ => Ok(turns),
    }
}

struct Layout<'a> {
    problem: &'a Problem,
    from: Slot,
    attempt: Attempt<'a>,
    longest_page: u64,
    channels: Vec<ChannelLayout<'a>>,
    /// How many more phases may be tried. It bounds the time that a hopeless attempt takes.
    tries_left: u64,
}

/// One channel over the longest period.
struct ChannelLayout<'a> {
    is_taken: Vec<bool>,
    taken_slots: u64,
    /// Where the last search for a phase ended.
    last_search: Option<PhaseSearch>,
    pins: Vec<Span>,
    blackouts: &'a [Span],
}

/// When turns are packed, the next turn of the same shape cannot fit before `ended_at` either.
#[derive(Clone, Copy)]
struct PhaseSearch {
    period: u64,
    page_slots: u64,
    ended_at: u64,
}

impl<'a> Layout<'a> {
    fn new(problem: &'a Problem, from: Slot, attempt: Attempt<'a>) -> Self {
        let length = attempt.periods[attempt.periods.len() - 1];
        let longest_page = problem.longest_page();
        let mut channels = Vec::new();
        for channel in (0..problem.channels).map(ChannelIx) {
            channels.push(ChannelLayout {
                is_taken: vec![false; length as usize],
                taken_slots: 0,
                last_search: None,
                pins: Vec::new(),
                blackouts: problem.blackouts(channel),
            });
        }
        for sensor in &problem.sensors {
            for pin in &sensor.pins {
                let busy_slots = problem.busy_slots(sensor.page_slots, pin.channel, longest_page);
                channels[pin.channel].pins.push(pin.span(busy_slots));
            }
        }
        let tries_left = 1_000_000 + 8 * length * problem.channels as u64;
        Self { problem, from, attempt, longest_page, channels, tries_left }
    }

    fn busy_slots(&self, sensor: &Sensor, channel: ChannelIx) -> u64 {
        self.problem.busy_slots(sensor.page_slots, channel, self.longest_page)
    }

    fn keep_old_turn(&mut self, sensor: &Sensor) -> Option<Pin> {
        let turn = sensor.turn?;
        let is_usable = self.attempt.keeps_old_turns
            && turn.every <= sensor.max_gap
            && may_use(sensor, turn.channel);
        (is_usable && self.try_take(sensor, turn).is_ok()).then_some(turn)
    }

    /// `ordinal` counts the turns before this one.
    fn add_turn(&mut self, sensor: &Sensor, period: u64, ordinal: usize) -> Option<Pin> {
        let all = (0..self.channels.len()).map(ChannelIx);
        let mut channels: Vec<_> = all.filter(|&channel| may_use(sensor, channel)).collect();
        if self.attempt.spreads {
            channels.sort_by_key(|&channel| self.channels[channel].taken_slots);
        }
        channels.into_iter().find_map(|channel| self.add_turn_on(channel, sensor, period, ordinal))
    }

    fn add_turn_on(
        &mut self,
        channel: ChannelIx,
        sensor: &Sensor,
        period: u64,
        ordinal: usize,
    ) -> Option<Pin> {
        let page_slots = sensor.page_slots;
        let phases = if self.attempt.spreads {
            let first = ((ordinal as f64 * GOLDEN_RATIO_FRACTION).fract() * period as f64) as u64;
            (first..period).chain(0..first)
        } else {
            let last_search = self.channels[channel].last_search;
            let same_shape =
                last_search.filter(|last| last.period == period && last.page_slots == page_slots);
            (same_shape.map_or(0, |last| last.ended_at)..period).chain(0..0)
        };

        let mut hopeless = 0..0;
        for phase in phases {
            self.tries_left = self.tries_left.checked_sub(1)?;
            if hopeless.contains(&phase) {
                continue;
            }
            let start = self.from + (phase + period - self.from.0 % period) % period;
            let turn = Pin::new(channel, start, Some(period));
            if let Err(failing_phases) = self.try_take(sensor, turn) {
                hopeless = phase..phase + failing_phases;
                continue;
            }
            self.channels[channel].last_search =
                Some(PhaseSearch { period, page_slots, ended_at: phase });
            return Some(turn);
        }
        self.channels[channel].last_search =
            Some(PhaseSearch { period, page_slots, ended_at: period });
        None
    }

    /// Enters the turn if it fits. Otherwise it returns how many phases from this one on are sure
    /// to fail, so that a long page is not held against the same slots again and again.
    fn try_take(&mut self, sensor: &Sensor, turn: Pin) -> Result<(), u64> {
        let period = turn.every.unwrap_or(1);
        let phase = turn.start.0 % period;
        let busy_slots = self.busy_slots(sensor, turn.channel);
        let channel = &mut self.channels[turn.channel];
        let starts = (phase..channel.is_taken.len() as u64).step_by(period as usize);
        let slots = starts.flat_map(|start| start as usize..(start + busy_slots) as usize);
        if phase + busy_slots > period || slots.clone().take(1).any(|slot| channel.is_taken[slot]) {
            return Err(1);
        }

        // An old turn's repetitions in the past may lie where a pin or blackout is now.
        let next_start = turn.span(1).next(self.from).map_or(turn.start, |run| run.start);
        let coming = Pin::new(turn.channel, next_start, turn.every);
        if channel.pins.iter().any(|pin| pin.overlaps(&coming.span(busy_slots)))
            || channel
                .blackouts
                .iter()
                .any(|blackout| blackout.overlaps(&coming.span(sensor.page_slots)))
        {
            return Err(1);
        }
        if let Some(taken) = slots.clone().position(|slot| channel.is_taken[slot]) {
            return Err(taken as u64 % busy_slots + 1);
        }
        for slot in slots {
            channel.is_taken[slot] = true;
            channel.taken_slots += 1;
        }
        Ok(())
    }

    fn has_room_for(&self, sensor: &Sensor) -> bool {
        self.channels.iter().enumerate().any(|(index, channel)| {
            channel.has_free_stretch(sensor.page_slots, self.busy_slots(sensor, ChannelIx(index)))
        })
    }
}

/// A sensor with pins stays on their channel.
fn may_use(sensor: &Sensor, channel: ChannelIx) -> bool {
    sensor.pins.iter().all(|pin| pin.channel == channel)
}

impl ChannelLayout<'_> {
    /// Whether the turns, and the pins and blackouts that repeat, leave room for a page again and again.
    fn has_free_stretch(&self, page_slots: u64, busy_slots: u64) -> bool {
        let repeating = |spans: &[Span]| -> Vec<Span> {
            spans.iter().copied().filter(|span| span.every.is_some()).collect()
        };
        let pins = repeating(&self.pins);
        let blackouts = repeating(self.blackouts);

        // The search starts once all of them have begun, and ends when the pattern repeats.
        let first = pins.iter().chain(&blackouts).map(|span| span.start).max().unwrap_or_default();
        let every = pins.iter().chain(&blackouts).find_map(|span| span.every).unwrap_or(1);
        let last = first + (every * self.is_taken.len() as u64).min(every + MAX_SLOTS);
        let mut start = first;
        while start <= last {
            let obstacle_end = end_of_first_within(&pins, start, busy_slots)
                .or_else(|| end_of_first_within(&blackouts, start, page_slots))
                .or_else(|| self.end_of_first_turn_slot(start, busy_slots));
            match obstacle_end {
                Some(end) => start = end,
                None => return true,
            }
        }
        false
    }

    fn end_of_first_turn_slot(&self, start: Slot, slots: u64) -> Option<Slot> {
        if self.taken_slots == 0 {
            return None;
        }
        let is_taken = |slot: &u64| self.is_taken[(slot % self.is_taken.len() as u64) as usize];
        (start.0..start.0 + slots).find(is_taken).map(|slot| Slot(slot + 1))
    }
}

fn end_of_first_within(spans: &[Span], start: Slot, slots: u64) -> Option<Slot> {
    Span::first(spans, start).filter(|run| run.start < start + slots).map(|run| run.end)
}
