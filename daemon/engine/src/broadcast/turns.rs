//! Sets pages aside for the sensors that have a `max_gap`.
//!
//! Each gets a turn that repeats. The periods divide each other, so that turns pack without waste;
//! without other limits, pages of one slot always fit if they need half of the slots or less.

use slotd_sdk::broadcast::{ChannelIx, Pin, Problem, Sensor, SensorIx};
use slotd_sdk::{CycleLengths, Slot, Span};

use crate::Conflict;

/// A turn comes at least this often, unless the turns would then be too dense.
const LONGEST_PERIOD: u64 = 1 << 16;

/// The most slots of a channel that are laid out or searched for a hole.
const MOST_SLOTS: u64 = 1 << 22;

/// How many shortest periods are tried.
const BASES: usize = 6;

/// Gives each sensor that needs one a turn from `from` on. Turns that they have stay if they can.
pub(crate) fn arrange_turns(problem: &mut Problem, from: Slot) -> Result<(), Conflict> {
    let needs_one = |it: &Sensor| {
        it.max_gap
            .is_some_and(|gap| it.pins.iter().all(|pin| pin.every.is_none_or(|every| every > gap)))
    };
    problem.sensors.iter_mut().filter(|it| !needs_one(it)).for_each(|it| it.turn = None);
    let mut needy =
        Vec::from_iter(problem.sensor_indices().filter(|&it| needs_one(&problem.sensors[it])));
    needy.sort_by_key(|&it| {
        (problem.sensors[it].max_gap, u64::MAX - problem.sensors[it].page_slots)
    });
    if let Some(conflict) = disproof(problem, from) {
        return Err(conflict);
    }
    let task = Task { problem, needy: &needy, from, longest_page: problem.longest_page() };
    let kept = Vec::from_iter(needy.iter().filter_map(|&it| problem.sensors[it].turn?.every));
    let lap =
        CycleLengths::of(kept.iter().map(|&every| Span::new(from..from + 1, Some(every)))).step;
    let keeping = (!kept.is_empty()).then(|| task.chain(lap, &kept));
    let attempts = keeping.iter().map(|periods| (periods.clone(), true));
    let attempts = attempts.chain(task.chains().into_iter().map(|periods| (periods, false)));
    let mut stuck = needy.first().copied();
    let mut layouts = attempts.flat_map(|(periods, keeps)| {
        [true, false].map(|spreads| (periods.clone(), keeps, spreads))
    });
    let turns = layouts.find_map(|(periods, keeps, spreads)| {
        task.lay(&periods, keeps, spreads).map_err(|it| stuck = Some(it)).ok()
    });
    let Some(turns) = turns else {
        let before = needy.iter().copied().take_while(|&it| Some(it) != stuck);
        return Err(Conflict::unproven(
            stuck.into_iter().chain(before).map(|it| &problem.sensors[it].id),
        ));
    };
    turns.into_iter().for_each(|(sensor, turn)| problem.sensors[sensor].turn = Some(turn));
    Ok(())
}

fn disproof(problem: &Problem, from: Slot) -> Option<Conflict> {
    let limited = || problem.sensors.iter().filter_map(|it| Some((it, it.max_gap?)));
    let loads: Vec<_> =
        limited().map(|(it, gap)| (&it.id, it.page_slots as f64 / gap as f64)).collect();
    let is_full = loads.iter().map(|it| it.1).sum::<f64>() >= problem.capacity() * (1.0 - 1e-12);
    let left_out = problem.sensors.iter().find(|it| is_full && it.max_gap.is_none()).map(|other| {
        let ids = [&other.id].into_iter().chain(loads.iter().map(|it| it.0));
        Conflict::proven(ids, "the others' max_gaps need every slot that there is")
    });
    let dark_everywhere = |run: &std::ops::Range<Slot>| {
        let covers = |it: &Span| {
            it.next(run.start).is_some_and(|it| it.start <= run.start && run.end <= it.end)
        };
        (0..problem.channels)
            .all(|channel| problem.blackouts(ChannelIx(channel)).iter().any(covers))
    };
    let runs = problem.blackouts(ChannelIx(0)).iter().filter_map(|span| span.next(from));
    let dark = runs
        .filter(dark_everywhere)
        .map(|run| run.end.since(run.start.max(from)))
        .max()
        .unwrap_or(0);
    let cut_off: Vec<_> =
        limited().filter(|(it, gap)| dark + it.page_slots > *gap).map(|it| &it.0.id).collect();
    let proof = format!("a blackout of {dark} slots leaves a gap above max_gap");
    let in_the_dark = (!cut_off.is_empty()).then(|| Conflict::proven(cut_off, proof));
    Conflict::of_loads(loads, problem.capacity()).or(left_out).or(in_the_dark)
}

struct Task<'a> {
    problem: &'a Problem,
    /// Tightest first.
    needy: &'a [SensorIx],
    from: Slot,
    longest_page: u64,
}

/// One channel over the longest period.
struct Track<'a> {
    taken: Vec<bool>,
    load: u64,
    /// For packing: the period and the length of the last turn, and the slot after it.
    packed: ((u64, u64), u64),
    pins: Vec<Span>,
    blackouts: &'a [Span],
}

impl Task<'_> {
    fn busy_slots(&self, sensor: &Sensor, channel: ChannelIx) -> u64 {
        self.problem.busy_slots(sensor.page_slots, channel, self.longest_page)
    }

    /// The longest period that each needy sensor may have.
    fn gaps(&self) -> impl Iterator<Item = u64> + Clone {
        let slots: u64 = self.needy.iter().map(|&it| self.problem.sensors[it].page_slots).sum();
        let most = ((8.0 * slots as f64 / self.problem.capacity()) as u64)
            .clamp(LONGEST_PERIOD, MOST_SLOTS);
        self.needy.iter().filter_map(move |&it| Some(self.problem.sensors[it].max_gap?.min(most)))
    }

    /// These periods, with the halves and doubles of one that they all divide.
    fn chain(&self, base: u64, others: &[u64]) -> Vec<u64> {
        let longest = self.gaps().max().unwrap_or(1);
        let halves = std::iter::successors(Some(base), |it| (it % 2 == 0).then_some(it / 2));
        let doubles =
            std::iter::successors(Some(base), |it| Some(2 * it).filter(|&it| it <= longest));
        let mut periods = Vec::from_iter(halves.chain(doubles).chain(others.iter().copied()));
        periods.sort_unstable();
        periods.dedup();
        periods
    }

    /// The sets of periods to try, the least wasteful first.
    fn chains(&self) -> Vec<Vec<u64>> {
        let shortest = self.gaps().min().unwrap_or(1);
        let mut bases = Vec::from_iter(
            self.gaps()
                .map(|gap| gap >> (gap / (shortest + 1)).checked_ilog2().map_or(0, |it| it + 1)),
        );
        bases.dedup();
        let sampled = bases.iter().step_by(bases.len().div_ceil(64).max(1));
        let mut chains: Vec<_> = sampled.map(|&base| self.chain(base, &[])).collect();
        let load = |periods: &Vec<u64>| {
            self.gaps().map(|gap| (1 << 40) / within(periods, gap).unwrap_or(1)).sum::<u64>()
        };
        chains.sort_by_cached_key(load);
        chains.dedup();
        chains.truncate(BASES);
        // Turns can miss what repeats only if their period has much in common with its own.
        let pins = self.problem.sensors.iter().flat_map(|it| &it.pins).map(|it| it.every);
        let blackouts = self.problem.channel_limits.iter().flat_map(|it| &it.blackouts);
        let every = pins.chain(blackouts.map(|it| it.every)).flatten().next();
        if let Some(every) = every.filter(|_| !self.needy.is_empty()) {
            let base = (1..=shortest.min(every)).rev().find(|it| every % it == 0).unwrap_or(1);
            let larger = |&it: &u64| {
                (2..=every / it).find(|step| (every / it) % step == 0).map(|step| it * step)
            };
            let periods =
                std::iter::successors(Some(base), larger).take_while(|&it| it <= MOST_SLOTS);
            let periods: Vec<_> = periods.collect();
            chains.insert(0, self.chain(periods[periods.len() - 1], &periods));
        }
        chains.extend(chains.is_empty().then(|| vec![1]));
        chains
    }

    /// Each needy sensor's turn, or the sensor for which there is no room.
    fn lay(
        &self,
        periods: &[u64],
        keeps: bool,
        spreads: bool,
    ) -> Result<Vec<(SensorIx, Pin)>, SensorIx> {
        let (sensors, length) = (&self.problem.sensors, periods[periods.len() - 1]);
        let mut tracks: Vec<_> =
            (0..self.problem.channels).map(|it| self.track(ChannelIx(it), length)).collect();
        let (mut turns, mut new) = (Vec::new(), Vec::new());
        for (&index, gap) in self.needy.iter().zip(self.gaps()) {
            let sensor = &sensors[index];
            let is_usable = |it: &Pin| {
                keeps
                    && it.every <= sensor.max_gap
                    && sensor.pins.iter().all(|pin| pin.channel == it.channel)
            };
            match sensor
                .turn
                .filter(is_usable)
                .filter(|&it| self.take(&mut tracks[it.channel], sensor, it))
            {
                Some(turn) => turns.push((index, turn)),
                None => new.push((index, within(periods, gap).ok_or(index)?)),
            }
        }
        let mut tries_left = 1_000_000 + 8 * length * tracks.len() as u64;
        for (index, period) in new {
            let sensor = &sensors[index];
            let channels = (0..tracks.len()).map(ChannelIx);
            let mut channels = Vec::from_iter(
                channels.filter(|&it| sensor.pins.iter().all(|pin| pin.channel == it)),
            );
            channels.sort_by_key(|&it| if spreads { tracks[it].load } else { 0 });
            let turn = channels.into_iter().find_map(|channel| {
                let (track, shape) = (&mut tracks[channel], (period, sensor.page_slots));
                let scattered =
                    ((turns.len() as f64 * 0.618_033_988_749_895).fract() * period as f64) as u64;
                let first = if spreads {
                    scattered
                } else if track.packed.0 == shape {
                    track.packed.1
                } else {
                    0
                };
                let phases = (first..period).chain(0..if spreads { first } else { 0 });
                let mut phases = phases
                    .take_while(|_| tries_left.checked_sub(1).map(|it| tries_left = it).is_some());
                let at = |phase| {
                    Pin::new(
                        channel,
                        self.from + (phase + period - self.from.0 % period) % period,
                        Some(period),
                    )
                };
                let found = phases.find(|&phase| self.take(track, sensor, at(phase)));
                track.packed = (shape, found.unwrap_or(period));
                found.map(at)
            });
            turns.push((index, turn.ok_or(index)?));
        }
        let is_unbooked = |&it: &SensorIx| {
            sensors[it].max_gap.is_none() && sensors[it].pins.iter().all(|pin| pin.every.is_none())
        };
        let longest = self
            .problem
            .sensor_indices()
            .filter(is_unbooked)
            .max_by_key(|&it| sensors[it].page_slots);
        let has_hole = |sensor: &Sensor| {
            (0..).map(ChannelIx).zip(&tracks).any(|(channel, track)| {
                track.has_hole(sensor.page_slots, self.busy_slots(sensor, channel))
            })
        };
        longest.filter(|&it| !has_hole(&sensors[it])).map_or(Ok(turns), Err)
    }

    fn track(&self, channel: ChannelIx, length: u64) -> Track<'_> {
        let pins = self.problem.sensors.iter().flat_map(|sensor| {
            let own = sensor.pins.iter().filter(|pin| pin.channel == channel);
            own.map(|pin| pin.span(self.busy_slots(sensor, channel)))
        });
        let (taken, blackouts) = (vec![false; length as usize], self.problem.blackouts(channel));
        Track { taken, load: 0, packed: ((0, 0), 0), pins: pins.collect(), blackouts }
    }

    /// Enters the turn, if it fits.
    fn take(&self, track: &mut Track, sensor: &Sensor, turn: Pin) -> bool {
        let (period, busy) = (turn.every.unwrap_or(1), self.busy_slots(sensor, turn.channel));
        let phase = turn.start.0 % period;
        let laps = (phase..track.taken.len() as u64).step_by(period as usize);
        let slots = laps.flat_map(|start| start as usize..(start + busy) as usize);
        let coming = Pin::new(
            turn.channel,
            turn.span(1).next(self.from).map_or(turn.start, |it| it.start),
            turn.every,
        );
        let fits = phase + busy <= period
            && !slots.clone().any(|slot| track.taken[slot])
            && !track.pins.iter().any(|pin| pin.overlaps(&coming.span(busy)))
            && !track.blackouts.iter().any(|dark| dark.overlaps(&coming.span(sensor.page_slots)));
        for slot in slots.take_while(|_| fits) {
            (track.taken[slot], track.load) = (true, track.load + 1);
        }
        fits
    }
}

impl Track<'_> {
    /// Whether what repeats leaves room for a page, again and again.
    fn has_hole(&self, page_slots: u64, busy_slots: u64) -> bool {
        let repeating =
            |spans: &[Span]| Vec::from_iter(spans.iter().copied().filter(|it| it.every.is_some()));
        let (pins, blackouts) = (repeating(&self.pins), repeating(self.blackouts));
        let first = pins.iter().chain(&blackouts).map(|it| it.start).max().unwrap_or_default();
        let lap = pins.iter().chain(&blackouts).find_map(|it| it.every).unwrap_or(1);
        let (mut start, last) =
            (first, first + (lap * self.taken.len() as u64).min(lap + MOST_SLOTS));
        while start <= last {
            let slots =
                (start.0..start.0 + busy_slots).take(if self.load > 0 { usize::MAX } else { 0 });
            let mut turns =
                slots.filter(|slot| self.taken[(slot % self.taken.len() as u64) as usize]);
            let end_of = |spans, slots| {
                Span::first(spans, start).filter(|it| it.start < start + slots).map(|it| it.end)
            };
            match end_of(&pins, busy_slots)
                .or(end_of(&blackouts, page_slots))
                .or(turns.next().map(|it| Slot(it + 1)))
            {
                Some(later) => start = later,
                None => return true,
            }
        }
        false
    }
}

/// The longest of the periods that is within the gap.
fn within(periods: &[u64], gap: u64) -> Option<u64> {
    periods.iter().copied().rfind(|&period| period <= gap)
}
