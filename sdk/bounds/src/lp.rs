//! Writes the LP file format, which CPLEX, Gurobi, HiGHS, SCIP and CBC read.

use std::fmt::{self, Display, Formatter};

/// The most variables that a program is written with. It then takes some gigabytes.
const MOST_VARIABLES: u64 = 20_000_000;

/// Some readers cut a line at 510 characters.
const TERMS_A_LINE: usize = 4;

/// A problem whose program no solver would take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TooLarge {
    variables: u64,
}

impl TooLarge {
    pub(crate) fn check(variables: u64) -> Result<(), Self> {
        if variables > MOST_VARIABLES { Err(Self { variables }) } else { Ok(()) }
    }
}

impl Display for TooLarge {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let variables = self.variables;
        write!(f, "its program would have {variables} variables, and the most is {MOST_VARIABLES}")
    }
}

impl std::error::Error for TooLarge {}

/// `name: terms end`, where `end` is a relation such as `<= 1`, or nothing for the objective.
pub(crate) fn row<V: Display>(
    f: &mut Formatter<'_>,
    name: impl Display,
    terms: impl IntoIterator<Item = (f64, V)>,
    end: impl Display,
) -> fmt::Result {
    write!(f, " {name}:")?;
    for (place, (factor, variable)) in terms.into_iter().enumerate() {
        let gap = if place > 0 && place % TERMS_A_LINE == 0 { "\n   " } else { " " };
        let sign = if factor < 0.0 { '-' } else { '+' };
        match factor.abs() {
            1.0 => write!(f, "{gap}{sign} {variable}"),
            // `Debug` turns to an exponent where `Display` would write hundreds of digits.
            factor => write!(f, "{gap}{sign} {factor:?} {variable}"),
        }?;
    }
    writeln!(f, " {end}")
}
