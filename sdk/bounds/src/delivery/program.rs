//! A delivery as an integer program: Tables 4.1 to 4.3.
//!
//! The tables sum, for each slot, all downloads on air in it, which names a download once for each
//! of its slots. Here a variable holds that sum, and changes by the downloads that start and end.
//! The relaxation is the same, and the file does not grow with the downloads' lengths.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use slotd_sdk::Slot;
use slotd_sdk::delivery::{Air, Assignment, JobIx, Problem, Window};

use super::Demand;
use super::radios::{self, Radio};
use crate::lp::{TooLarge, row};

/// The problem's program, in the LP file format.
pub fn program(problem: &Problem) -> Result<impl Display + use<>, TooLarge> {
    let air = Air::new(&problem.network);
    let wishes = Demand::all(problem, &air);
    TooLarge::check(wishes.iter().map(Demand::instances).fold(0, u64::saturating_add))?;
    let used = radios::used(wishes.iter().flat_map(|wish| &wish.windows));
    let mut groups: Vec<_> = used.chunk_by(|a, b| a.0 == b.0).map(<[_]>::to_vec).collect();
    groups.extend(radios::crowds(&air, &used, usize::MAX).unwrap_or_default());
    Ok(fmt::from_fn(move |f| write(f, &wishes, &groups)))
}

/// `groups` are the sets of radios of which only one can be on air.
fn write(f: &mut Formatter<'_>, wishes: &[Demand], groups: &[Vec<Radio>]) -> fmt::Result {
    writeln!(
        f,
        "\\ x_J_A_M_S is 1 if job J gets access point A in mode M from slot S on. J, A and M"
    )?;
    writeln!(
        f,
        "\\ are places in the problem's lists, from 0. on_G_S is how many of group G are on air."
    )?;
    writeln!(f, "Maximize")?;
    let weighted = wishes.iter().flat_map(|wish| variables(wish).map(|name| (wish.weight, name)));
    row(f, "weight", weighted, "")?;

    writeln!(f, "Subject To")?;
    let mut by_radio: BTreeMap<Radio, Vec<_>> = BTreeMap::new();
    for wish in wishes {
        row(
            f,
            format_args!("job_{}", wish.job.0),
            variables(wish).map(|name| (1.0, name)),
            "<= 1",
        )?;
        for window in &wish.windows {
            by_radio.entry((window.ap, window.mode)).or_default().push((wish.job, *window));
        }
    }
    let mut counts = Vec::new();
    for (group, radios) in groups.iter().enumerate() {
        let windows = radios.iter().flat_map(|radio| &by_radio[radio]).copied().collect();
        counts.push(on_air(f, group, windows)?);
    }
    writeln!(f, "Bounds")?;
    for (group, slots) in counts.into_iter().enumerate() {
        slots.into_iter().try_for_each(|slot| writeln!(f, " on_{group}_{slot} <= 1"))?;
    }
    writeln!(f, "Binary")?;
    wishes.iter().flat_map(variables).try_for_each(|name| writeln!(f, " {name}"))?;
    writeln!(f, "End")
}

/// Counts a group's downloads on air in each slot in which one starts, and returns those slots.
fn on_air(
    f: &mut Formatter<'_>,
    group: usize,
    mut unopened: Vec<(JobIx, Window)>,
) -> Result<Vec<Slot>, fmt::Error> {
    unopened.sort_by_key(|(_, window)| std::cmp::Reverse(window.release));
    let (mut open, mut slots) = (Vec::<(JobIx, Window)>::new(), Vec::<Slot>::new());
    loop {
        let last = slots.last().copied();
        let goes_on = last
            .map(|last| last + 1)
            .filter(|&next| open.iter().any(|(_, window)| window.last_start() >= Some(next)));
        let Some(slot) = goes_on.or(unopened.last().map(|(_, window)| window.release)) else {
            return Ok(slots);
        };
        open.extend(std::iter::from_fn(|| unopened.pop_if(|(_, window)| window.release == slot)));
        let mut terms = vec![(-1.0, format!("on_{group}_{slot}"))];
        terms.extend(last.map(|last| (1.0, format!("on_{group}_{last}"))));
        for (job, window) in &open {
            let mut term = |sign, start| terms.push((sign, name(window.at(*job, start))));
            if window.last_start() >= Some(slot) {
                term(1.0, slot);
            }
            let first_end = (window.release + window.length).max(last.unwrap_or(slot) + 1);
            let ends = first_end.0..=slot.min(window.deadline).0;
            ends.for_each(|end| term(-1.0, Slot(end - window.length)));
        }
        row(f, format_args!("group_{group}_{slot}"), terms, "= 0")?;
        open.retain(|(_, window)| window.deadline > slot);
        slots.push(slot);
    }
}

fn variables(wish: &Demand) -> impl Iterator<Item = String> {
    wish.windows.iter().flat_map(|window| {
        (0..radios::starts(window)).map(|later| name(window.at(wish.job, window.release + later)))
    })
}

fn name(Assignment { job, ap, mode, start, .. }: Assignment) -> String {
    format!("x_{}_{}_{}_{start}", job.0, ap.0, mode.0)
}
