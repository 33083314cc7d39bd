//! The search tree. Each node is a relaxation that allows some of the plans.

use slotd_bounds::Descent;
use slotd_bounds::delivery::{Choice, Demand, Relaxation};
use slotd_sdk::Meter;
use slotd_sdk::delivery::Air;

use super::Incumbent;

/// The first stride and the sets of prices to try: at the root, and at a node that starts from its
/// parent's.
const AT_ROOT: (f64, usize) = (Descent::COLD, 300);
const AT_NODE: (f64, usize) = (0.03, 60);

/// Where a job is served matters this much less than whether it is.
const WHERE: f64 = 0.3;

/// When the open nodes hold more than this, the search goes deep instead of wide.
const MOST_WORK: usize = 4_000_000;

/// Improves on the incumbent, and returns a weight that no plan goes above.
pub fn search(wishes: &[Demand], air: &Air, incumbent: &mut Incumbent, meter: &mut Meter) -> f64 {
    let whole: f64 = wishes.iter().map(|wish| wish.weight).sum();
    if whole < incumbent.to_beat() || !meter.step() {
        return incumbent.ceiling(whole);
    }
    let mut open = vec![Relaxation::new(wishes, air)];
    let (mut stride, mut steps) = AT_ROOT;
    while meter.step()
        && let Some(mut node) = next(&mut open, incumbent)
    {
        let to_beat = incumbent.to_beat();
        node.tighten(stride, steps, |bound| bound >= to_beat && meter.step());
        (stride, steps) = AT_NODE;
        if node.bound() >= to_beat {
            incumbent.round(node.choices().collect(), air);
            node.retain_worth(incumbent.to_beat());
        }
        if node.bound() >= incumbent.to_beat() {
            open.extend(branch(node, wishes.len(), air, incumbent).into_iter().flatten());
        }
    }
    incumbent.ceiling(open.iter().map(Relaxation::bound).fold(0.0, f64::max))
}

/// The newest of the nodes that promise most.
fn next(open: &mut Vec<Relaxation>, incumbent: &Incumbent) -> Option<Relaxation> {
    open.retain(|node| node.bound() >= incumbent.to_beat());
    if open.iter().map(Relaxation::work).sum::<usize>() > MOST_WORK {
        return open.pop();
    }
    let promises = open.iter().map(|node| incumbent.ceiling(node.bound()));
    let (place, _) = promises.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(open.remove(place))
}

/// Two nodes that share out this one's plans, the likelier last. None if it has only one plan.
fn branch(
    node: Relaxation,
    wishes: usize,
    air: &Air,
    incumbent: &mut Incumbent,
) -> Option<[Relaxation; 2]> {
    let mut by_wish = vec![Vec::new(); wishes];
    node.choices().for_each(|choice| by_wish[choice.wish].push(choice));
    let splits = by_wish.iter().enumerate().filter(|(_, choices)| !choices.is_empty());
    let splits = splits.filter_map(|(wish, choices)| {
        let (split, doubt) = Split::of(choices, node.requires(wish))?;
        Some((wish, split, doubt * incumbent.weight(wish)))
    });
    let Some((wish, split, _)) = splits.max_by(|a, b| a.2.total_cmp(&b.2)) else {
        incumbent.round(by_wish.concat(), air);
        return None;
    };

    let choices = &by_wish[wish];
    let mut children = [node.clone(), node];
    let (kept, first_share) = match split {
        Split::Whether => {
            children[0].require(wish);
            ([0..choices.len(), 0..0], share(choices))
        }
        Split::Where(at) => ([0..at, at..choices.len()], share(&choices[..at]) / share(choices)),
    };
    for (child, kept) in children.iter_mut().zip(kept) {
        keep_to(child, wish, choices, kept, air);
    }
    if first_share > 0.5 {
        children.reverse();
    }
    Some(children)
}

/// Keeps a wish to some of its choices. If it must then have one, nothing may clash with that.
fn keep_to(
    node: &mut Relaxation,
    wish: usize,
    choices: &[Choice],
    kept: std::ops::Range<usize>,
    air: &Air,
) {
    let mut taken = air.silenced();
    if let ([only], true) = (&choices[kept.clone()], node.requires(wish)) {
        taken.insert(only.download);
    }
    let mut places = 0..;
    node.retain(|choice| match choice.wish == wish {
        true => places.next().is_some_and(|place| kept.contains(&place)),
        false => taken.clashes(choice.download).next().is_none(),
    });
}

enum Split {
    /// The job is served, or it is not.
    Whether,
    /// It keeps to its choices before this one, or to the others.
    Where(usize),
}

impl Split {
    /// The split that the fractional plan is most in doubt about, and by how much.
    fn of(choices: &[Choice], required: bool) -> Option<(Self, f64)> {
        let served = share(choices);
        let whether =
            (!required).then(|| (Self::Whether, served.min(1.0 - served).max(0.0) + 1e-6));
        let mut before = 0.0;
        let cuts = (1..choices.len()).map(|at| {
            before += f64::from(choices[at - 1].share);
            let off_centre = (2 * at).abs_diff(choices.len()) as f64 * 1e-9;
            (Self::Where(at), before.min(served - before) * WHERE - off_centre)
        });
        cuts.chain(whether).max_by(|a, b| a.1.total_cmp(&b.1))
    }
}

fn share(choices: &[Choice]) -> f64 {
    choices.iter().map(|choice| f64::from(choice.share)).sum()
}
