//! The arguments that several commands share.

mod destination;
mod effort;
mod plugins;
mod problem;
mod reading;
mod target;
mod values;

pub use self::destination::Destination;
pub use self::effort::Effort;
pub use self::plugins::Plugins;
pub use self::problem::{ProblemFile, TimedFile};
pub use self::reading::Reading;
pub use self::target::Target;
pub use self::values::{numbers, pair, slot_length};
