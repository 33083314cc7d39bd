//! Writes the LP file format, which CPLEX, Gurobi, HiGHS, SCIP and CBC read.

use std::fmt::{self, Display, Formatter};

/// The most variables that a program is written with. Its file then takes some gigabytes.
const MAX_VARIABLES: u64 = 20_000_000;

/// Long expressions are wrapped, because some readers cut a line at 510 characters.
const TERMS_PER_LINE: usize = 4;

/// The error for a problem whose integer program no solver would take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TooLarge {
    variables: u64,
}

impl TooLarge {
    pub(crate) fn check(variables: u64) -> Result<(), Self> {
        if variables > MAX_VARIABLES { Err(Self { variables }) } else { Ok(()) }
    }
}

impl Display for TooLarge {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let variables = self.variables;
        write!(f, "its program would have {variables} variables, and the most is {MAX_VARIABLES}")
    }
}

impl std::error::Error for TooLarge {}

/// A variable times a coefficient.
pub(crate) struct Term {
    coefficient: f64,
    variable: String,
}

impl Term {
    pub fn new(coefficient: f64, variable: String) -> Self {
        Self { coefficient, variable }
    }

    pub fn plus(variable: String) -> Self {
        Self::new(1.0, variable)
    }

    pub fn minus(variable: String) -> Self {
        Self::new(-1.0, variable)
    }
}

/// Writes the expression that the program minimises or maximises.
pub(crate) fn write_objective(
    f: &mut Formatter<'_>,
    name: &str,
    terms: impl IntoIterator<Item = Term>,
) -> fmt::Result {
    write_constraint(f, name, terms, "")
}

/// Writes `name: terms relation`, with a relation such as `<= 1`.
pub(crate) fn write_constraint(
    f: &mut Formatter<'_>,
    name: impl Display,
    terms: impl IntoIterator<Item = Term>,
    relation: &str,
) -> fmt::Result {
    write!(f, " {name}:")?;
    for (index, Term { coefficient, variable }) in terms.into_iter().enumerate() {
        let separator = if index > 0 && index % TERMS_PER_LINE == 0 { "\n   " } else { " " };
        let sign = if coefficient < 0.0 { '-' } else { '+' };
        let magnitude = coefficient.abs();
        if magnitude == 1.0 {
            write!(f, "{separator}{sign} {variable}")?;
        } else {
            // `Debug` turns to an exponent where `Display` would write hundreds of digits.
            write!(f, "{separator}{sign} {magnitude:?} {variable}")?;
        }
    }
    writeln!(f, " {relation}")
}
