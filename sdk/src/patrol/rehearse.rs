//! The patrol side of a rehearsal, which builds a whole plan from a strategy's drafts.

use std::collections::VecDeque;

use super::Patrol;
use super::live::{Change, Draft, Live, State};
use super::problem::{Camera, Plan, Problem, SiteIx};
use super::value::BlackoutMask;
use crate::rehearsal::{Rehearsable, Rehearsal};
use crate::rows::filled_slots;
use crate::{CycleLengths, Decline, Slot, Strategy, Task};

pub(super) fn rehearse<S>(strategy: &mut S, task: &Task<Patrol>) -> Result<Plan, Decline>
where
    S: Strategy<Kind = Patrol>,
{
    let problem = &task.problem;
    let live = Live::new(extended_to_slot_0(problem), State::new(problem));
    let rehearsal = Rehearsal::new(strategy, task, live, problem.cameras.len());
    match problem.horizon {
        Some(horizon) => rehearsal.into_prefix(horizon),
        None => rehearsal.into_cycle(),
    }
}

/// The problem with its repeating blackouts and pins in force from slot 0, because a cycle's first
/// lap must be like all the others.
fn extended_to_slot_0(problem: &Problem) -> Problem {
    let mut problem = problem.clone();
    for camera in &mut problem.cameras {
        let blackouts = camera.blackouts.iter().flat_map(|span| span.extended_to_slot_0());
        camera.blackouts = blackouts.collect();
        for (site, span) in std::mem::take(&mut camera.pins) {
            camera.pins.extend(span.extended_to_slot_0().map(|span| (site, span)));
        }
    }
    problem
}

impl Rehearsable for Patrol {
    type Item = SiteIx;

    const SLOTS_PER_CALL: u64 = 4096;

    fn carry_out(live: &mut Live, draft: Draft, rows: &mut Plan) -> Vec<Change> {
        for look in &draft {
            live.state.look(look);
            rows.put(look.camera.0, look.slot, look.site);
        }
        draft.into_iter().map(Change::Looked).collect()
    }

    fn unserved<'a>(live: &'a Live, rows: &Plan, until: Slot) -> Option<&'a str> {
        let sites = &live.problem().sites;
        // The rows are read rather than the ages, because a draft's last look may be after `until`.
        let mut is_seen = vec![false; sites.len()];
        for row in &rows.slots {
            for &site in row.iter().take(until.0 as usize).flatten() {
                is_seen[site] = true;
            }
        }
        let mut indices = live.problem().site_indices();
        let site = indices.find(|&site| sites[site].needs_visits() && !is_seen[site])?;
        Some(&sites[site].id)
    }

    fn item_count(problem: &Problem) -> usize {
        problem.sites.len()
    }

    fn round_robin_slots(problem: &Problem) -> u64 {
        let longest_delay = problem.cameras.iter().map(Camera::longest_delay).max().unwrap_or(0);
        problem.sites.len() as u64 * (1 + longest_delay)
    }

    fn cycle_lengths(problem: &Problem) -> CycleLengths {
        problem.lengths()
    }

    /// Makes room in each row for the move from its last look back to its first.
    fn join_ends(problem: &Problem, _live: &Live, prefix: &mut Plan) {
        // A longer row would drift against the other cameras, the blackouts and the pins.
        let must_keep_length = problem.cameras.len() > 1 || problem.has_spans();
        for (row, camera) in prefix.slots.iter_mut().zip(&problem.cameras) {
            if must_keep_length {
                drop_looks_for_return_move(camera, row);
            } else {
                add_slots_for_return_move(camera, row);
            }
        }
    }
}

fn add_slots_for_return_move(camera: &Camera, row: &mut Vec<Option<SiteIx>>) {
    let Some((first_slot, first_site)) = filled_slots(row).next() else { return };
    let Some((last_slot, last_site)) = filled_slots(row).next_back() else { return };
    let empty_slots = first_slot + (row.len() - 1 - last_slot);
    let delay = camera.delays[last_site][first_site] as usize;
    row.resize(row.len() + delay.saturating_sub(empty_slots), None);
}

/// Drops looks at the ends of a row until the move from its last look to its first fits.
fn drop_looks_for_return_move(camera: &Camera, row: &mut [Option<SiteIx>]) {
    let length = row.len();
    let blackouts = BlackoutMask::new(camera, length, true);
    let last_pinned =
        camera.pins.iter().flat_map(|(_, span)| span.row_positions(length, true)).max();
    let mut looks: VecDeque<_> = filled_slots(row).collect();

    while let Some(&(first_slot, first_site)) = looks.front()
        && let Some(&(last_slot, last_site)) = looks.back()
    {
        // The move takes the slots just before the first look of the next lap.
        let delay = camera.delays[last_site][first_site] as usize;
        let arrival = first_slot + length;
        let move_slots = arrival - delay.min(length)..arrival;
        let meets_blackout = blackouts.first_covered(move_slots).is_some();
        if last_slot + delay < arrival && !meets_blackout {
            return;
        }
        // Only dropping the first look shifts the move off a blackout. A pinned look must stay.
        if meets_blackout || Some(last_slot) == last_pinned {
            looks.pop_front();
            row[first_slot] = None;
        } else {
            looks.pop_back();
            row[last_slot] = None;
        }
    }
}
