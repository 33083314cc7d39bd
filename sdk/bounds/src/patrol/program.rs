//! A patrol within a horizon as a time-indexed integer program: Table 3.1 of the thesis, extended
//! to any delays.

use std::fmt::{self, Display, Formatter};

use slotd_sdk::patrol::Problem;

use crate::lp::{Term, TooLarge, write_constraint, write_objective};

/// The comment at the top of the file.
const LEGEND: &str = "\
\\ x_I_T is 1 if the camera looks at site I in slot T, both counted from 0.
\\ u_I_T is 1 if it does not, and g_I_T is the slots since it last did.";

/// The integer program of the problem's first camera over `horizon` slots, in the LP file format.
pub fn program(problem: &Problem, horizon: u64) -> Result<impl Display, TooLarge> {
    let sites = problem.sites.len() as u64;
    let longest_delay = problem.cameras[0].longest_delay().min(horizon);
    // Each site and slot has three variables, and a move constraint for each slot of delay.
    TooLarge::check((sites * horizon).saturating_mul(3 + longest_delay))?;
    Ok(Program { problem, horizon })
}

/// What the program is written from.
struct Program<'a> {
    problem: &'a Problem,
    horizon: u64,
}

/// A site in a slot, which has one variable of each kind.
#[derive(Clone, Copy)]
struct Cell {
    site: usize,
    slot: u64,
}

impl Cell {
    fn look(self) -> String {
        format!("x_{self}")
    }

    fn unwatched(self) -> String {
        format!("u_{self}")
    }

    fn age(self) -> String {
        format!("g_{self}")
    }
}

/// This is how the names of variables and constraints end.
impl Display for Cell {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}", self.site, self.slot)
    }
}

impl Display for Program<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{LEGEND}")?;
        writeln!(f, "Minimize")?;
        write_objective(f, "cost", self.cells().flat_map(|cell| self.cost_terms(cell)))?;

        writeln!(f, "Subject To")?;
        if !self.problem.sites.is_empty() {
            for slot in 0..self.horizon {
                let looks = self.cells_in(slot).map(Cell::look).map(Term::plus);
                write_constraint(f, format_args!("camera_{slot}"), looks, "<= 1")?;
            }
        }
        for cell in self.cells() {
            writeln!(f, " unwatched_{cell}: {} + {} = 1", cell.look(), cell.unwatched())?;
            write_age_constraint(f, cell)?;
            self.write_move_constraints(f, cell)?;
        }

        writeln!(f, "Binary")?;
        for cell in self.cells() {
            writeln!(f, " {}", cell.look())?;
        }
        writeln!(f, "End")
    }
}

impl Program<'_> {
    /// Every cell, by site and then by slot.
    fn cells(&self) -> impl Iterator<Item = Cell> {
        let sites = 0..self.problem.sites.len();
        sites.flat_map(|site| (0..self.horizon).map(move |slot| Cell { site, slot }))
    }

    fn cells_in(&self, slot: u64) -> impl Iterator<Item = Cell> {
        (0..self.problem.sites.len()).map(move |site| Cell { site, slot })
    }

    fn cost_terms(&self, cell: Cell) -> [Term; 2] {
        let site = &self.problem.sites[cell.site];
        let slots = self.horizon as f64;
        [
            Term::new(site.fixed_cost / slots, cell.unwatched()),
            Term::new(site.staleness_cost / slots, cell.age()),
        ]
    }

    /// After a look in the cell `from`, the next look must leave the delay that its move needs.
    fn write_move_constraints(&self, f: &mut Formatter<'_>, from: Cell) -> fmt::Result {
        let delays = &self.problem.cameras[0].delays[from.site];
        let longest_delay = delays.iter().copied().max().unwrap_or(0);
        let next_slot = from.slot + 1;
        for later_slot in next_slot..self.horizon.min(next_slot + longest_delay) {
            let mut terms = vec![Term::plus(from.look())];
            for to in self.cells_in(later_slot) {
                let is_too_soon = from.slot + delays[to.site] >= later_slot;
                if is_too_soon {
                    terms.push(Term::plus(to.look()));
                }
            }
            // A delay binds only consecutive looks, so any look in between lifts the constraint.
            for slot in next_slot..later_slot {
                terms.extend(self.cells_in(slot).map(Cell::look).map(Term::minus));
            }
            write_constraint(f, format_args!("move_{from}_{later_slot}"), terms, "<= 1")?;
        }
        Ok(())
    }
}

/// A site's age grows by 1 in each slot without a look. It cannot be above `slot + 1`, so a look
/// with that coefficient lets it fall to 0.
fn write_age_constraint(f: &mut Formatter<'_>, cell: Cell) -> fmt::Result {
    let mut terms = vec![Term::plus(cell.age()), Term::new((cell.slot + 1) as f64, cell.look())];
    if cell.slot > 0 {
        let previous = Cell { slot: cell.slot - 1, ..cell };
        terms.push(Term::minus(previous.age()));
    }
    write_constraint(f, format_args!("age_{cell}"), terms, ">= 1")
}
