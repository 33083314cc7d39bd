//! Constraints that cannot all be met: `max_gap`s, blackouts, pins and duty cycles.

use std::fmt::{self, Display};

use crate::refusal::{Code, Refusal};

/// The most items that a message names.
const MAX_NAMED: usize = 12;

/// No plan was found that meets the constraints of all these items.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct Conflict {
    pub items: Vec<String>,
    /// Why no such plan exists, if that is proven.
    pub proof: Option<String>,
}

impl Conflict {
    pub(crate) fn unproven<'a>(items: impl IntoIterator<Item = &'a String>) -> Self {
        Self { items: items.into_iter().cloned().collect(), proof: None }
    }

    pub(crate) fn proven<'a>(
        items: impl IntoIterator<Item = &'a String>,
        proof: impl Display,
    ) -> Self {
        Self { proof: Some(proof.to_string()), ..Self::unproven(items) }
    }

    /// Finds the fewest items that together need more than `capacity`. Each item comes with the
    /// share of one channel or camera that its `max_gap` needs.
    pub(crate) fn of_loads(mut loads: Vec<(&String, f64)>, capacity: f64) -> Option<Self> {
        loads.sort_by(|(_, a), (_, b)| b.total_cmp(a));
        let mut total = 0.0;
        for (last, (_, load)) in loads.iter().enumerate() {
            total += load;
            if total > capacity * (1.0 + 1e-9) {
                let percent = 100.0 * total / capacity;
                let proof =
                    format!("their max_gaps need {percent:.1}% of the slots that there are");
                return Some(Self::proven(loads[..=last].iter().map(|(id, _)| *id), proof));
            }
        }
        None
    }
}

impl Display for Conflict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = self.items.iter().take(MAX_NAMED);
        let mut items: Vec<_> = named.map(|id| format!("{id:?}")).collect();
        if self.items.len() > MAX_NAMED {
            items.push(format!("{} more", self.items.len() - MAX_NAMED));
        }
        let items = items.join(", ");
        match &self.proof {
            Some(proof) => write!(f, "it is proven that no plan serves {items}: {proof}"),
            None => write!(
                f,
                "no plan was found that serves {items} within the limits, though one may exist"
            ),
        }
    }
}

impl From<Conflict> for Refusal {
    fn from(conflict: Conflict) -> Self {
        let remedy = format!("{conflict}; loosen a max_gap, a blackout or a pin");
        let code = Code::Infeasible { is_proven: conflict.proof.is_some() };
        Self { code, ..Self::invalid("problem", format_args!("(its limits)"), remedy) }
    }
}
