//! What was measured, and whether it meets its target.

/// One result of the bench.
pub struct Measurement {
    pub name: String,
    pub value: f64,
    /// This is empty for a count.
    pub unit: &'static str,
    /// A value from the same run that this one is set against.
    pub baseline: Option<f64>,
    pub target: Option<Target>,
}

/// What a measurement should be. It applies to the ratio to the baseline if there is one, and
/// otherwise to the value.
#[derive(Clone, Copy)]
pub enum Target {
    AtMost(f64),
    AtLeast(f64),
}

impl Measurement {
    pub(super) fn new(name: impl Into<String>, value: f64, unit: &'static str) -> Self {
        Self { name: name.into(), value, unit, baseline: None, target: None }
    }

    pub(super) fn against(self, baseline: f64) -> Self {
        Self { baseline: Some(baseline), ..self }
    }

    pub(super) fn at_most(self, most: f64) -> Self {
        Self { target: Some(Target::AtMost(most)), ..self }
    }

    pub(super) fn at_least(self, least: f64) -> Self {
        Self { target: Some(Target::AtLeast(least)), ..self }
    }

    pub fn ratio(&self) -> Option<f64> {
        self.baseline.map(|baseline| self.value / baseline)
    }

    /// Whether the target is met, if there is one. A value that is not a number meets none.
    pub fn meets_target(&self) -> Option<bool> {
        let judged = self.ratio().unwrap_or(self.value);
        self.target.map(|target| match target {
            Target::AtMost(most) => judged <= most,
            Target::AtLeast(least) => judged >= least,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_is_for_the_ratio_where_there_is_a_base_and_no_number_meets_any() {
        let against_two = |value| Measurement::new("", value, "").against(2.0);
        assert_eq!(against_two(6.0).at_most(3.0).meets_target(), Some(true));
        assert_eq!(against_two(6.1).at_most(3.0).meets_target(), Some(false));
        assert_eq!(against_two(0.5).at_least(0.25).meets_target(), Some(true));
        assert_eq!(against_two(0.4).at_least(0.25).meets_target(), Some(false));
        assert_eq!(against_two(f64::NAN).at_most(3.0).meets_target(), Some(false));
    }
}
