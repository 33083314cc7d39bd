//! Builds a whole delivery plan from a strategy's draft.

use super::Delivery;
use super::assignment::Plan;
use super::live::Live;
use crate::{Decline, Slot, Strategy, Task};

/// One draft with every job open is enough, since a delivery draft has no end.
pub(super) fn rehearse<S>(strategy: &mut S, task: &Task<Delivery>) -> Result<Plan, Decline>
where
    S: Strategy<Kind = Delivery>,
{
    let live = Live::of(&task.problem);
    let call = task.call(&live, &[], Slot(0)..Slot::NEVER);
    let mut assignments = strategy.draft(&call)?.placed;
    // The pinned jobs are committed in `live`, so the draft does not name them.
    assignments.extend(task.problem.pins());
    Ok(Plan { assignments })
}
