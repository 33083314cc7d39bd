//! A delivery as a time-indexed integer program: Tables 4.1 to 4.3 of the thesis.
//!
//! The tables sum, for each slot, all downloads on air in it, which names a download once for each
//! of its slots. Here a counter variable holds that sum, and changes by the downloads that start
//! and end. The linear relaxation is the same, and the file does not grow with the downloads'
//! lengths.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use slotd_sdk::Slot;
use slotd_sdk::delivery::{Air, Assignment, JobIx, Problem, Window};

use super::cliques::{self, Radio};
use super::demand::Demand;
use crate::lp::{Term, TooLarge, write_constraint, write_objective};

/// The comment at the top of the file.
const LEGEND: &str = "\
\\ x_J_A_M_S is 1 if job J gets access point A in mode M from slot S on. J, A and M
\\ are places in the problem's lists, from 0. on_G_S is how many of group G are on air.";

/// The problem's integer program, in the LP file format.
pub fn program(problem: &Problem) -> Result<impl Display + use<>, TooLarge> {
    let air = Air::new(&problem.network);
    let demands = Demand::all(problem, &air);
    TooLarge::check(Demand::total_instances(&demands))?;

    let radios = cliques::radios_used(&demands);
    let same_ap = radios.chunk_by(|left, right| left.ap == right.ap);
    let mut groups: Vec<_> = same_ap.map(|modes| modes.to_vec()).collect();
    groups.extend(cliques::cover(&air, &radios, usize::MAX).unwrap_or_default());
    Ok(Program { demands, groups })
}

/// What the program is written from.
struct Program {
    demands: Vec<Demand>,
    /// The sets of radios of which only one can be on air: each access point's, and each clique.
    groups: Vec<Vec<Radio>>,
}

/// A window, with the job that has it.
#[derive(Clone, Copy)]
struct JobWindow {
    job: JobIx,
    window: Window,
}

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{LEGEND}")?;
        writeln!(f, "Maximize")?;
        let weights = self.demands.iter().flat_map(|demand| {
            demand.downloads().map(|download| Term::new(demand.weight, download_variable(download)))
        });
        write_objective(f, "weight", weights)?;

        writeln!(f, "Subject To")?;
        for demand in &self.demands {
            let downloads = demand.downloads().map(download_variable).map(Term::plus);
            write_constraint(f, format_args!("job_{}", demand.job.0), downloads, "<= 1")?;
        }
        let windows_by_radio = self.windows_by_radio();
        let mut counted_slots = Vec::new();
        for (group, radios) in self.groups.iter().enumerate() {
            let windows = radios.iter().flat_map(|radio| &windows_by_radio[radio]);
            counted_slots.push(write_counters(f, group, windows.copied().collect())?);
        }

        writeln!(f, "Bounds")?;
        for (group, slots) in counted_slots.into_iter().enumerate() {
            for slot in slots {
                writeln!(f, " {} <= 1", counter_variable(group, slot))?;
            }
        }
        writeln!(f, "Binary")?;
        for download in self.demands.iter().flat_map(Demand::downloads) {
            writeln!(f, " {}", download_variable(download))?;
        }
        writeln!(f, "End")
    }
}

impl Program {
    fn windows_by_radio(&self) -> BTreeMap<Radio, Vec<JobWindow>> {
        let mut by_radio: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for demand in &self.demands {
            for &window in &demand.windows {
                let radio = Radio { ap: window.ap, mode: window.mode };
                by_radio.entry(radio).or_default().push(JobWindow { job: demand.job, window });
            }
        }
        by_radio
    }
}

/// Defines a group's counter in each slot in which one of its downloads can start, since only a
/// start can make two overlap. Returns those slots.
fn write_counters(
    f: &mut Formatter<'_>,
    group: usize,
    mut unopened: Vec<JobWindow>,
) -> Result<Vec<Slot>, fmt::Error> {
    unopened.sort_by_key(|later| Reverse(later.window.release));
    let mut open = Vec::new();
    let mut slots = Vec::new();
    let mut previous = None;
    while let Some(slot) = next_start(previous, &open, &unopened) {
        while let Some(opening) = unopened.pop_if(|next| next.window.release == slot) {
            open.push(opening);
        }
        let terms = counter_terms(group, previous, slot, &open);
        write_constraint(f, format_args!("group_{group}_{slot}"), terms, "= 0")?;
        open.retain(|current| current.window.deadline > slot);
        slots.push(slot);
        previous = Some(slot);
    }
    Ok(slots)
}

/// The first slot after `previous` in which a download can start. The last of `unopened` opens
/// next.
fn next_start(previous: Option<Slot>, open: &[JobWindow], unopened: &[JobWindow]) -> Option<Slot> {
    if let Some(previous) = previous
        && open.iter().any(|current| current.window.last_start() >= Some(previous + 1))
    {
        return Some(previous + 1);
    }
    unopened.last().map(|next| next.window.release)
}

/// The terms that add up to 0 if the counter in `slot` is the `previous` one, plus the downloads
/// that start in `slot`, less those that have ended in between.
fn counter_terms(
    group: usize,
    previous: Option<Slot>,
    slot: Slot,
    open: &[JobWindow],
) -> Vec<Term> {
    let mut terms = vec![Term::minus(counter_variable(group, slot))];
    if let Some(previous) = previous {
        terms.push(Term::plus(counter_variable(group, previous)));
    }
    for &JobWindow { job, window } in open {
        if window.last_start() >= Some(slot) {
            terms.push(Term::plus(download_variable(window.at(job, slot))));
        }
        let first_end = (window.release + window.length).max(previous.unwrap_or(slot) + 1);
        let last_end = slot.min(window.deadline);
        for end in first_end.0..=last_end.0 {
            terms.push(Term::minus(download_variable(window.at(job, Slot(end - window.length)))));
        }
    }
    terms
}

fn download_variable(Assignment { job, ap, mode, start, .. }: Assignment) -> String {
    format!("x_{}_{}_{}_{start}", job.0, ap.0, mode.0)
}

fn counter_variable(group: usize, slot: Slot) -> String {
    format!("on_{group}_{slot}")
}
