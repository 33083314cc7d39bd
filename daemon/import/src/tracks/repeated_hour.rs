//! Settles the times in the hour that the clocks repeat in autumn, by the order of the rows.

use std::collections::BTreeMap;

use super::log::{Fix, Log};
use crate::Moment;
use crate::skipped::Tally;

/// A fix that the log holds with the earlier of its two possible times.
struct Repeat {
    /// Among its vehicle's fixes.
    index: usize,
    line: u64,
    passes: [Moment; 2],
}

#[derive(Default)]
pub(super) struct RepeatedHour(BTreeMap<String, Vec<Repeat>>);

impl RepeatedHour {
    /// Adds a fix to the log, and remembers that it has two possible times.
    pub fn add(&mut self, log: &mut Log, vehicle: &str, line: u64, fix: Fix, passes: [Moment; 2]) {
        let held = |log: &Log| log.vehicles.get(vehicle).map_or(0, Vec::len);
        let index = held(log);
        log.add(vehicle, line, Some(fix));
        if held(log) > index {
            self.0.entry(vehicle.into()).or_default().push(Repeat { index, line, passes });
        }
    }

    /// Gives each fix its time. One that the order leaves open is dropped, and counted as bad.
    pub fn settle(self, log: &mut Log) -> Tally {
        let mut tally = Tally::default();
        for (vehicle, fixes) in &mut log.vehicles {
            let repeats = self.0.get(vehicle).map_or(&[][..], Vec::as_slice);
            let is_descending = !repeats.is_empty() && is_descending(fixes);
            let mut open_lines = BTreeMap::new();
            for run in repeats.chunk_by(|a, b| a.index + 1 == b.index) {
                if !settle_run(fixes, run, is_descending) {
                    open_lines.extend(run.iter().map(|repeat| (repeat.index, repeat.line)));
                }
            }
            let mut index = 0;
            fixes.retain(|_| {
                let fault = open_lines.get(&index).map(|line| {
                    format!(
                        "{} {line}: a change of the clocks repeats its time, and the order of the \
                         rows does not tell which is meant; give it an offset",
                        log.row_noun
                    )
                });
                index += 1;
                tally.count(fault.map_or(Ok(()), Err)).is_some()
            });
        }
        log.vehicles.retain(|_, fixes| !fixes.is_empty());
        tally
    }
}

/// Some exports put the newest row first.
fn is_descending(fixes: &[Fix]) -> bool {
    let falls = fixes.windows(2).filter(|pair| pair[1].time < pair[0].time).count();
    2 * falls > fixes.windows(2).len()
}

/// Settles neighbouring rows of one vehicle, and returns whether it could.
fn settle_run(fixes: &mut [Fix], run: &[Repeat], is_descending: bool) -> bool {
    let mut before = run[0].index.checked_sub(1).map(|index| fixes[index].time);
    let mut after = fixes.get(run[run.len() - 1].index + 1).map(|fix| fix.time);
    let mut run: Vec<_> = run.iter().collect();
    if is_descending {
        run.reverse();
        std::mem::swap(&mut before, &mut after);
    }
    let Some(first_pass) = rows_in_first_pass(&run, before, after) else { return false };
    for repeat in &run[first_pass..] {
        fixes[repeat.index].time = repeat.passes[1];
    }
    true
}

/// The second pass begins where the clock steps back. If it never does, all rows are in the one
/// pass that goes on from the fix `before` them, or leads to the fix `after` them.
fn rows_in_first_pass(
    run: &[&Repeat],
    before: Option<Moment>,
    after: Option<Moment>,
) -> Option<usize> {
    let [start, repeated_start] = run.first()?.passes;
    let [_, repeated_end] = run.last()?.passes;
    // A smaller step back is only a row out of order.
    let half_change_s = (repeated_start.0 - start.0) / 2.0;
    let steps_back =
        |&index: &usize| run[index - 1].passes[0].0 - run[index].passes[0].0 > half_change_s;
    let steps: Vec<_> = (1..run.len()).filter(steps_back).collect();
    let is_soon = |from: Moment, to: Moment| (0.0..half_change_s).contains(&(to.0 - from.0));
    let goes_on = before.is_some_and(|before| is_soon(before, start));
    let leads_on = after.is_some_and(|after| is_soon(repeated_end, after));
    match steps[..] {
        [step] => Some(step),
        [] if goes_on && !leads_on => Some(run.len()),
        [] if leads_on && !goes_on => Some(0),
        _ => None,
    }
}
