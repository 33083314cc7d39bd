//! What is in the way of a pinned entry, beyond those that it overlaps on its own line.

use slotd_sdk::Slot;

use super::board::Board;
use super::line::{Entry, Opening};

/// The entries on other lines that clash with it.
pub fn rivals<'a>(board: &'a Board, entry: &Entry) -> impl Iterator<Item = &'a Entry> + use<'a> {
    let (start, end, entry) = (entry.first, entry.first + entry.length, *entry);
    let is_disturbed = move |victim: &Entry, source: &Entry| {
        let job = &board.jobs[victim.job as usize];
        let download = |it: &Entry| board.way(it).at(job.index, it.earliest);
        job.earshot.is_unknown() || job.earshot.is_disturbed(&download(victim), &download(source))
    };
    board.way(&entry).rivals.iter().flat_map(move |&(ap, least_m)| {
        let loud =
            board.lines[ap].during(start..end).filter(move |it| board.way(it).range_m >= least_m);
        loud.filter(move |other| is_disturbed(&entry, other) || is_disturbed(other, &entry))
    })
}

/// The further jobs that must go if its duty cycle is to hold, those worth least for their time first.
/// Their worth is added to the opening's cost. `None` if that comes to `most`.
pub fn over_duty(
    board: &Board,
    entry: &Entry,
    opening: &mut Opening,
    most: f64,
) -> Option<Vec<u32>> {
    let (way, mut surplus) = (board.way(entry), Vec::new());
    let Some(duty) = way.duty else { return Some(surplus) };
    let (entries, period) = (&board.lines[way.ap].entries, duty.period_slots as i64);
    let (earlier, later) = (&entries[..opening.ejected.start], &entries[opening.ejected.end..]);
    let earlier = &earlier[earlier.partition_point(|it| it.end() + period <= entry.first)..];
    let later = later.iter().take_while(|it| it.earliest < entry.end() + period);
    let mut near: Vec<_> = earlier.iter().chain([entry]).chain(later).collect();
    let on_air = |it: &Entry| {
        Slot(it.earliest as u64)..Slot(it.earliest.max(it.end() - board.guard_slots) as u64)
    };
    while let Some((full, excess)) =
        duty.excess(&Vec::from_iter(near.iter().map(|it| on_air(it))), on_air(entry))
    {
        let relief = |it: &Entry| {
            on_air(it).end.min(full.end).since(on_air(it).start.max(full.start)).min(excess)
        };
        let movable = (0..near.len())
            .filter(|&it| near[it].safe_until < entry.safe_until && relief(near[it]) > 0);
        let price = |&place: &usize| near[place].worth / relief(near[place]) as f64;
        let gone = near.remove(movable.min_by(|a, b| price(a).total_cmp(&price(b)))?);
        opening.cost = Some(opening.cost + gone.worth).filter(|&cost| cost < most)?;
        surplus.push(gone.job);
    }
    Some(surplus)
}
