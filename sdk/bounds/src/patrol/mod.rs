//! The least that a patrol can cost: the higher of two Lagrangian bounds.
//!
//! | File | Job |
//! |---|---|
//! | `look_price.rs` | the bound that prices each look and ignores travel, for any cameras |
//! | `travel/` | the bound that counts travel, for one camera without a horizon |
//! | `periods.rs` | [`periods`], the fractional periods for a strategy to aim at |
//! | `cycle.rs` | a patrol as a [`CycleProblem`](crate::cycle::CycleProblem) |
//! | `program.rs` | [`program`], the integer program for an outside solver |

mod cycle;
mod look_price;
mod periods;
mod program;
mod travel;

#[cfg(test)]
mod tests;

pub use periods::periods;
pub use program::program;
use slotd_sdk::patrol::Problem;

/// A cost per slot that no plan goes below. It is infinite if the `max_gap`s leave no plan.
pub fn bound(problem: &Problem) -> f64 {
    let without_travel = look_price::priced_bound(problem);
    if without_travel.bound.is_finite()
        && let Some(with_travel) = travel::bound(problem, without_travel.price)
    {
        return with_travel.max(without_travel.bound);
    }
    without_travel.bound
}
