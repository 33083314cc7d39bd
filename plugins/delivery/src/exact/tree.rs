//! Best-first branch and bound. Each node is a Lagrangian relaxation that allows some of the plans.

use std::ops::Range;

use slotd_bounds::Descent;
use slotd_bounds::delivery::{Choice, Demand, Relaxation};
use slotd_sdk::Meter;
use slotd_sdk::delivery::Air;

use super::incumbent::Incumbent;

/// How long a node's prices are tuned.
struct Effort {
    first_stride: f64,
    steps: usize,
}

const AT_ROOT: Effort = Effort { first_stride: Descent::COLD, steps: 300 };

/// Any other node starts from its parent's prices, which are nearly right.
const AT_NODE: Effort = Effort { first_stride: 0.03, steps: 60 };

/// Doubt about where a job is served counts this much beside doubt about whether it is.
const WHERE_WEIGHT: f64 = 0.3;

/// When the open nodes hold more than this, the search goes deep instead of wide.
const MAX_WORK: usize = 4_000_000;

/// Improves on the incumbent, and returns a weight that no plan goes above.
pub fn search(demands: &[Demand], air: &Air, incumbent: &mut Incumbent, meter: &mut Meter) -> f64 {
    let whole: f64 = demands.iter().map(|demand| demand.weight).sum();
    if whole < incumbent.to_beat() || !meter.step() {
        return incumbent.ceiling(whole);
    }
    let mut open = vec![Relaxation::new(demands, air)];
    let mut effort = AT_ROOT;
    while meter.step()
        && let Some(mut node) = pop_most_promising(&mut open, incumbent)
    {
        let to_beat = incumbent.to_beat();
        node.tighten(effort.first_stride, effort.steps, |bound| bound >= to_beat && meter.step());
        effort = AT_NODE;
        if node.bound() >= to_beat {
            incumbent.round(node.choices().collect(), air);
            // Reduced-cost fixing drops the downloads that no better plan can have.
            node.retain_worth(incumbent.to_beat());
        }
        if node.bound() >= incumbent.to_beat() {
            open.extend(branch(node, demands.len(), air, incumbent).into_iter().flatten());
        }
    }
    incumbent.ceiling(open.iter().map(Relaxation::bound).fold(0.0, f64::max))
}

/// Returns the newest of the nodes with the highest bound.
fn pop_most_promising(open: &mut Vec<Relaxation>, incumbent: &Incumbent) -> Option<Relaxation> {
    open.retain(|node| node.bound() >= incumbent.to_beat());
    if open.iter().map(Relaxation::work).sum::<usize>() > MAX_WORK {
        return open.pop();
    }
    let bounds = open.iter().map(|node| incumbent.ceiling(node.bound()));
    let (position, _) = bounds.enumerate().max_by(|(_, a), (_, b)| a.total_cmp(b))?;
    Some(open.remove(position))
}

/// Returns two nodes that share out this one's plans, the likelier last. A node with only one plan
/// has no children.
fn branch(
    node: Relaxation,
    demands: usize,
    air: &Air,
    incumbent: &mut Incumbent,
) -> Option<[Relaxation; 2]> {
    let mut by_demand = vec![Vec::new(); demands];
    for choice in node.choices() {
        by_demand[choice.demand()].push(choice);
    }
    let splits = by_demand.iter().enumerate().filter(|(_, choices)| !choices.is_empty());
    let splits = splits.filter_map(|(demand, choices)| {
        let (split, doubt) = Split::of(choices, node.requires(demand))?;
        Some((demand, split, doubt * incumbent.weight(demand)))
    });
    let Some((demand, split, _)) = splits.max_by(|(.., a), (.., b)| a.total_cmp(b)) else {
        incumbent.round(by_demand.concat(), air);
        return None;
    };

    let choices = &by_demand[demand];
    let mut children = [node.clone(), node];
    let (kept, first_share) = match split {
        Split::Whether => {
            children[0].require(demand);
            ([0..choices.len(), 0..0], share(choices))
        }
        Split::Where(at) => ([0..at, at..choices.len()], share(&choices[..at]) / share(choices)),
    };
    for (child, kept) in children.iter_mut().zip(kept) {
        keep_to(child, demand, choices, kept, air);
    }
    if first_share > 0.5 {
        children.reverse();
    }
    Some(children)
}

/// Keeps a demand to some of its choices. If it must then have one, nothing may clash with that.
fn keep_to(
    node: &mut Relaxation,
    demand: usize,
    choices: &[Choice],
    kept: Range<usize>,
    air: &Air,
) {
    let mut taken = air.silenced();
    if let [only] = &choices[kept.clone()]
        && node.requires(demand)
    {
        taken.insert(only.download);
    }
    let mut own_choices_seen = 0;
    node.retain(|choice| {
        if choice.demand() != demand {
            return taken.clashes(choice.download).next().is_none();
        }
        own_choices_seen += 1;
        kept.contains(&(own_choices_seen - 1))
    });
}

enum Split {
    /// The job is served, or it is not.
    Whether,
    /// It keeps to its choices before this one, or to the others.
    Where(usize),
}

impl Split {
    /// Returns the split that the fractional plan is most in doubt about, and by how much.
    fn of(choices: &[Choice], required: bool) -> Option<(Self, f64)> {
        let served = share(choices);
        let whether =
            (!required).then(|| (Self::Whether, served.min(1.0 - served).max(0.0) + 1e-6));
        let mut before = 0.0;
        let cuts = (1..choices.len()).map(|at| {
            before += f64::from(choices[at - 1].share);
            let off_centre = (2 * at).abs_diff(choices.len()) as f64 * 1e-9;
            (Self::Where(at), before.min(served - before) * WHERE_WEIGHT - off_centre)
        });
        cuts.chain(whether).max_by(|(_, a), (_, b)| a.total_cmp(b))
    }
}

fn share(choices: &[Choice]) -> f64 {
    choices.iter().map(|choice| f64::from(choice.share)).sum()
}
