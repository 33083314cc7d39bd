//! A whole plan out of a strategy's drafts.

use std::collections::VecDeque;

use super::value::darkness;
use super::{Camera, Change, Live, Patrol, Plan, SiteIx, State};
use crate::rows::Rehearsal;
use crate::{CycleLengths, Decline, Kind, Slot, Strategy, Task};

/// Bounds the memory of one draft.
const SLOTS_A_CALL: u64 = 4096;

pub(super) fn rehearse<S>(strategy: &mut S, task: &Task<Patrol>) -> Result<Plan, Decline>
where
    S: Strategy<Kind = Patrol>,
{
    let problem = &task.problem;
    // A cycle's first lap is like the others.
    let mut early = problem.clone();
    for Camera { blackouts, pins, .. } in &mut early.cameras {
        *blackouts = blackouts.iter().flat_map(|it| it.extended_to_slot_0()).collect();
        *pins = pins
            .iter()
            .flat_map(|&(site, it)| it.extended_to_slot_0().map(move |it| (site, it)))
            .collect();
    }
    let live = Live::new(early, State::new(problem));
    let rows = Plan { slots: vec![Vec::new(); problem.cameras.len()] };
    let mut run = Run { strategy, task, live, changes: Vec::new(), rows, from: Slot(0) };
    match problem.horizon {
        Some(horizon) => run.run(Slot(horizon)).map(|()| run.rows.opening(horizon)),
        None => run.choose_cycle(task.slots),
    }
}

struct Run<'a, S> {
    strategy: &'a mut S,
    task: &'a Task<Patrol>,
    live: Live,
    changes: Vec<Change>,
    rows: Plan,
    from: Slot,
}

impl<S: Strategy<Kind = Patrol>> Rehearsal for Run<'_, S> {
    type Item = SiteIx;

    fn run(&mut self, until: Slot) -> Result<(), Decline> {
        while self.from < until {
            let open = self.from..until.min(self.from + SLOTS_A_CALL);
            let call = self.task.call(&self.live, &self.changes, open.clone());
            let draft = self.strategy.draft(&call)?;
            self.live.check(&draft, open.clone())?;
            for look in &draft {
                self.live.state.look(look);
                self.rows.put(look.camera.0, look.slot, look.site);
            }
            self.changes = draft.into_iter().map(Change::Looked).collect();
            self.from = open.end;
            Patrol::close(&mut self.live, self.from);
        }
        Ok(())
    }

    fn unserved(&self) -> Option<&str> {
        let sites = &self.task.problem.sites;
        let mut seen = vec![false; sites.len()];
        for row in &self.rows.slots {
            row.iter().take(self.from.0 as usize).flatten().for_each(|&site| seen[site] = true);
        }
        let site = sites.iter().zip(seen).find(|(site, seen)| site.needs_visits() && !seen);
        site.map(|(site, _)| site.id.as_str())
    }

    fn lengths(&self) -> CycleLengths {
        self.task.problem.lengths()
    }

    /// The opening, and then any further empty slots that the move back to its start needs. Where
    /// rows must keep their length, looks make room for that move instead.
    fn cycle(&self, length: u64) -> Plan {
        let mut plan = self.rows.opening(length);
        for (row, camera) in plan.slots.iter_mut().zip(&self.task.problem.cameras) {
            if self.task.problem.cameras.len() > 1 || self.task.problem.has_spans() {
                close(camera, row);
                continue;
            }
            let look = |(empty, site): (usize, &Option<SiteIx>)| Some((empty, (*site)?));
            let first = row.iter().enumerate().find_map(look);
            let last = row.iter().rev().enumerate().find_map(look);
            if let (Some((before, first)), Some((after, last))) = (first, last) {
                let missing = (camera.delays[last][first] as usize).saturating_sub(before + after);
                row.resize(row.len() + missing, None);
            }
        }
        plan
    }

    fn cost(&self, cycle: &Plan) -> Option<f64> {
        Patrol::value(&self.task.problem, cycle).ok()
    }
}

/// Drops looks at the ends of a row until the move from its last to its first fits.
fn close(camera: &Camera, row: &mut [Option<SiteIx>]) {
    let (length, is_dark) = (row.len(), darkness(camera, row.len(), true));
    let last_pinned =
        camera.pins.iter().flat_map(|(_, span)| span.row_positions(length, true)).max();
    let mut looks =
        VecDeque::from_iter(row.iter().enumerate().filter_map(|(slot, it)| Some((slot, (*it)?))));
    while let (Some(&(first, to)), Some(&(last, from))) = (looks.front(), looks.back()) {
        let delay = camera.delays[from][to] as usize;
        let mut moving = (1..=delay.min(length)).map(|back| (first + length - back) % length);
        let is_unlit = !is_dark.is_empty() && moving.any(|place| is_dark[place]);
        if last + delay < first + length && !is_unlit {
            return;
        }
        let dropped = if is_unlit || Some(last) == last_pinned {
            looks.pop_front()
        } else {
            looks.pop_back()
        };
        dropped.into_iter().for_each(|(slot, _)| row[slot] = None);
    }
}
