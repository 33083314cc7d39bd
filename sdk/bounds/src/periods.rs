//! The result of the continuous relaxations of a broadcast and of a patrol.

/// The periods that would be best if they could be fractions of a slot and never collided.
#[derive(Clone, Debug, PartialEq)]
pub struct Periods {
    /// Each item's period τ, in slots. It is infinite for an item that is best left out.
    pub periods: Vec<f64>,
    /// The cost per slot of serving every item at its period.
    pub cost: f64,
}
