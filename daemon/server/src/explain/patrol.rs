//! What sets a site's ideal period.

use slotd_bounds::patrol::periods;
use slotd_sdk::patrol::{Problem, SiteIx};
use slotd_wire::count;

use super::period::IdealPeriod;
use super::wording::{Context, rank, round};

/// There is no problem while every camera is away.
pub(super) fn ideal_period(context: &Context, problem: Option<&Problem>) -> IdealPeriod {
    let unseen = |cause: &str| IdealPeriod {
        slots: f64::INFINITY,
        cause: cause.into(),
        reasons: Vec::new(),
    };
    let Some(problem) = problem else { return unseen("every camera is down or held") };
    let Some(index) = problem.site_indices().find(|&site| problem.sites[site].id == context.item)
    else {
        return IdealPeriod::default();
    };
    if !problem.cameras.iter().any(|camera| camera.can_see(index)) {
        return unseen("no camera that is in the patrol can see it");
    }

    let site = &problem.sites[index];
    let by_share = periods(problem).periods[index];
    let period = site.max_gap.map_or(by_share, |max_gap| by_share.min(max_gap as f64));
    let cause = if period == f64::INFINITY {
        "it has no staleness cost, and other sites cost more".into()
    } else if period < by_share {
        "its max_gap sets that".into()
    } else {
        let cameras = count(problem.cameras.len(), "camera");
        format!("that is its share of {cameras} among {}", count(problem.sites.len(), "site"))
    };

    let mut reasons = vec![format!(
        "Its staleness cost is now {}, {}, and its fixed cost {}. Other things being equal, a site \
         with four times the staleness cost gets twice the looks.",
        round(site.staleness_cost),
        rank(site.staleness_cost, problem.sites.iter().map(|other| other.staleness_cost)),
        round(site.fixed_cost)
    )];
    reasons.extend(describe_moves(problem, index));
    if let Some(max_gap) = site.max_gap {
        reasons.push(context.max_gap_sentence(max_gap));
    }
    IdealPeriod { slots: period, cause, reasons }
}

/// Says how long the moves to a site take, unless all of them are free.
fn describe_moves(problem: &Problem, site: SiteIx) -> Option<String> {
    let mut delays = Vec::new();
    for camera in problem.cameras.iter().filter(|camera| camera.can_see(site)) {
        let others = problem.site_indices().filter(|&from| from != site && camera.can_see(from));
        delays.extend(others.map(|from| camera.delays[from][site]));
    }
    let shortest = *delays.iter().min()?;
    let slots = match *delays.iter().max()? {
        0 => return None,
        longest if longest == shortest => count(longest, "empty slot"),
        longest => format!("{shortest} to {longest} empty slots"),
    };
    Some(format!(
        "A move to it needs {slots}. The ideal period leaves moves out, so real ones are longer, or \
         come in runs of looks."
    ))
}
