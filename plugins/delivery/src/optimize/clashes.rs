//! What is in the way of an entry with a fixed start, beyond those that it overlaps on its own timeline.

use slotd_sdk::Slot;

use super::plan::WorkingPlan;
use super::timeline::{Ejection, Entry, LocalJob};

/// The entries on other access points that interfere with this one.
pub fn interfering<'a>(
    plan: &'a WorkingPlan,
    entry: &Entry,
) -> impl Iterator<Item = &'a Entry> + use<'a> {
    let entry = *entry;
    let start = entry.first_start;
    let end = start + entry.length;
    let is_disturbed = move |victim: &Entry, source: &Entry| {
        let job = plan.job(victim.job);
        let download = |entry: &Entry| plan.option_of(entry).at(job.index, entry.earliest);
        job.earshot.is_unknown() || job.earshot.is_disturbed(&download(victim), &download(source))
    };
    plan.option_of(&entry).interferers.iter().flat_map(move |interferer| {
        let overlapping = plan.timelines[interferer.ap].during(start..end);
        let in_range = overlapping
            .filter(move |other| plan.option_of(other).range_m >= interferer.min_range_m);
        in_range.filter(move |other| is_disturbed(&entry, other) || is_disturbed(other, &entry))
    })
}

/// Returns the further jobs that must go if the entry's duty cycle is to hold, and adds their scores
/// to the ejection's cost. Returns `None` if that cost reaches `max_cost`, or too few may go.
pub fn eject_for_duty(
    plan: &WorkingPlan,
    entry: &Entry,
    ejection: &mut Ejection,
    max_cost: f64,
) -> Option<Vec<LocalJob>> {
    let option = plan.option_of(entry);
    let mut ejected = Vec::new();
    let Some(duty) = option.duty else { return Some(ejected) };

    // Only the entries within a period of the new one can share a period with it.
    let period = duty.period_slots as i64;
    let entries = &plan.timelines[option.ap].entries;
    let earlier = &entries[..ejection.positions.start];
    let earlier =
        &earlier[earlier.partition_point(|other| other.end() + period <= entry.first_start)..];
    let later = entries[ejection.positions.end..]
        .iter()
        .take_while(|other| other.earliest < entry.end() + period);
    let mut near: Vec<_> = earlier.iter().chain([entry]).chain(later).collect();

    let on_air = |entry: &Entry| {
        let end = entry.earliest.max(entry.end() - plan.guard_slots);
        Slot(entry.earliest as u64)..Slot(end as u64)
    };
    loop {
        let transmissions: Vec<_> = near.iter().map(|other| on_air(other)).collect();
        let Some((full_period, excess)) = duty.excess(&transmissions, on_air(entry)) else {
            return Some(ejected);
        };
        // The entry that goes is the one with the lowest score for each slot of the excess that it frees.
        let slots_freed = |other: &Entry| {
            let slots = on_air(other);
            slots.end.min(full_period.end).since(slots.start.max(full_period.start)).min(excess)
        };
        let price = |&position: &usize| near[position].score / slots_freed(near[position]) as f64;
        let helpful = (0..near.len())
            .filter(|&position| entry.may_eject(near[position]) && slots_freed(near[position]) > 0);
        let gone = near.remove(helpful.min_by(|a, b| price(a).total_cmp(&price(b)))?);
        ejection.cost += gone.score;
        if ejection.cost >= max_cost {
            return None;
        }
        ejected.push(gone.job);
    }
}
