//! Limits that cannot all be met.

use std::fmt::{self, Display};

use crate::{Code, Refusal};

/// The most items that a message names.
const NAMED: usize = 12;

/// Items whose limits no plan was found for.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct Conflict {
    pub items: Vec<String>,
    /// Why there is none, if that is proven.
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

    /// The fewest of these items that need more than `capacity` between them, if there are any.
    pub(crate) fn of_loads(mut loads: Vec<(&String, f64)>, capacity: f64) -> Option<Self> {
        loads.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut sum = 0.0;
        let last = loads.iter().position(|(_, load)| {
            sum += load;
            sum > capacity * (1.0 + 1e-9)
        })?;
        let proof = format!(
            "their max_gaps need {:.1}% of the slots that there are",
            100.0 * sum / capacity
        );
        Some(Self::proven(loads[..=last].iter().map(|(id, _)| *id), proof))
    }
}

impl Display for Conflict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut items = Vec::from_iter(self.items.iter().take(NAMED).map(|id| format!("{id:?}")));
        items.extend(
            (self.items.len() > NAMED).then(|| format!("{} more", self.items.len() - NAMED)),
        );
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
