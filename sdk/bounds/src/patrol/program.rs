//! A patrol within a horizon as an integer program: Table 3.1, for any delays.

use std::fmt::{self, Display, Formatter};

use slotd_sdk::patrol::Problem;

use crate::lp::{TooLarge, row};

/// The program of the problem's first camera over `horizon` slots, in the LP file format.
pub fn program(problem: &Problem, horizon: u64) -> Result<impl Display, TooLarge> {
    let sites = problem.sites.len() as u64;
    let longest_delay = problem.cameras[0].longest_delay().min(horizon);
    TooLarge::check((sites * horizon).saturating_mul(3 + longest_delay))?;
    Ok(fmt::from_fn(move |f| write(f, problem, horizon)))
}

fn write(f: &mut Formatter<'_>, problem: &Problem, horizon: u64) -> fmt::Result {
    let sites = problem.sites.iter().enumerate();
    let cells = || sites.clone().flat_map(|(i, site)| (0..horizon).map(move |t| (i, site, t)));
    writeln!(f, "\\ x_I_T is 1 if the camera looks at site I in slot T, both counted from 0.")?;
    writeln!(f, "\\ u_I_T is 1 if it does not, and g_I_T is the slots since it last did.")?;
    writeln!(f, "Minimize")?;
    let costs = cells().flat_map(|(i, site, t)| {
        [(site.fixed_cost, format!("u_{i}_{t}")), (site.staleness_cost, format!("g_{i}_{t}"))]
    });
    row(f, "cost", costs.map(|(cost, name)| (cost / horizon as f64, name)), "")?;

    writeln!(f, "Subject To")?;
    for t in (0..horizon).filter(|_| !problem.sites.is_empty()) {
        let looks = sites.clone().map(|(i, _)| (1.0, format!("x_{i}_{t}")));
        row(f, format_args!("camera_{t}"), looks, "<= 1")?;
    }
    for (i, _, t) in cells() {
        writeln!(f, " unwatched_{i}_{t}: x_{i}_{t} + u_{i}_{t} = 1")?;
        let before = t.checked_sub(1).map(|before| (-1.0, format!("g_{i}_{before}")));
        let now = [(1.0, format!("g_{i}_{t}")), ((t + 1) as f64, format!("x_{i}_{t}"))];
        row(f, format_args!("age_{i}_{t}"), now.into_iter().chain(before), ">= 1")?;
        moves(f, problem, i, t..horizon)?;
    }
    writeln!(f, "Binary")?;
    cells().try_for_each(|(i, _, t)| writeln!(f, " x_{i}_{t}"))?;
    writeln!(f, "End")
}

/// After a look at `from` in the first of the `slots`, the next look is not too soon.
fn moves(
    f: &mut Formatter<'_>,
    problem: &Problem,
    from: usize,
    slots: std::ops::Range<u64>,
) -> fmt::Result {
    let (delays, t) = (&problem.cameras[0].delays[from], slots.start);
    let (sites, longest) = (0..delays.len(), delays.iter().copied().max().unwrap_or(0));
    for then in t + 1..slots.end.min(t + 1 + longest) {
        let too_far = sites.clone().filter(|&to| t + delays[to] >= then).map(|to| (1.0, to, then));
        // A look in between makes these two no neighbours.
        let between = (t + 1..then).flat_map(|slot| sites.clone().map(move |to| (-1.0, to, slot)));
        let terms = [(1.0, from, t)].into_iter().chain(too_far).chain(between);
        let terms = terms.map(|(factor, site, slot)| (factor, format!("x_{site}_{slot}")));
        row(f, format_args!("move_{from}_{t}_{then}"), terms, "<= 1")?;
    }
    Ok(())
}
