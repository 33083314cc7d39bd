//! Released names that have a plainer successor. Each stays, so that older code keeps building.
//!
//! The module that first had a name exports it again from here.

/// The released name of [`CycleProblem`](crate::cycle::CycleProblem). It is a re-export, because
/// that is the only kind of alias through which a trait can be implemented.
#[deprecated(note = "use `CycleProblem`")]
pub use crate::cycle::problem::CycleProblem as Rota;
use crate::delivery::demand::Demand;
use crate::delivery::weight_step::WeightStep;

/// The released name of [`Demand`].
#[deprecated(note = "use `Demand`")]
pub type Wish = Demand;

/// The released name of [`WeightStep`].
#[deprecated(note = "use `WeightStep`")]
pub type Grain = WeightStep;
