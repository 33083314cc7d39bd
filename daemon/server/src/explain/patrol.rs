use slotd_bounds::patrol::periods;
use slotd_sdk::patrol::{Problem, SiteIx};
use slotd_wire::count;

use super::{Ideal, Setting, rank, round};

pub(super) fn ideal(setting: &Setting, problem: Option<&Problem>) -> Ideal {
    let unseen =
        |cause: &str| Ideal { period: f64::INFINITY, cause: cause.into(), reasons: Vec::new() };
    let Some(problem) = problem else { return unseen("every camera is down or held") };
    let Some(index) = problem.sites.iter().position(|it| it.id == setting.item) else {
        return Ideal::default();
    };
    let (site, cameras) =
        (&problem.sites[index], problem.cameras.iter().filter(|it| it.can_see(SiteIx(index))));
    if cameras.clone().count() == 0 {
        return unseen("no camera that is in the patrol can see it");
    }
    let share = periods(problem).periods[index];
    let period = site.max_gap.map_or(share, |most| share.min(most as f64));
    let cause = match period {
        f64::INFINITY => "it has no staleness cost, and other sites cost more".into(),
        _ if period < share => "its max_gap sets that".into(),
        _ => format!(
            "that is its share of {} among {}",
            count(problem.cameras.len(), "camera"),
            count(problem.sites.len(), "site")
        ),
    };

    let mut reasons = vec![format!(
        "Its staleness cost is now {}, {}, and its fixed cost {}. Other things being equal, a site with four times the staleness cost gets twice the looks.",
        round(site.staleness_cost),
        rank(site.staleness_cost, problem.sites.iter().map(|it| it.staleness_cost)),
        round(site.fixed_cost)
    )];
    let delays = cameras.flat_map(|camera| {
        let others =
            problem.site_indices().filter(move |&from| from.0 != index && camera.can_see(from));
        others.map(move |from| camera.delays[from][index])
    });
    if let Some((least, most)) = delays.clone().min().zip(delays.max().filter(|&most| most > 0)) {
        let slots = if least == most {
            count(most, "empty slot")
        } else {
            format!("{least} to {most} empty slots")
        };
        reasons.push(format!("A move to it needs {slots}. The ideal period leaves moves out, so real ones are longer, or come in runs of looks."));
    }
    reasons
        .extend(site.max_gap.map(|most| format!("Its max_gap is {}.", setting.slots(most as f64))));
    Ideal { period, cause, reasons }
}
