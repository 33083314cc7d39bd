//! What was measured, and whether it meets its target.

use std::io;

use serde_json::json;

use crate::output::{json, table};

pub struct Figure {
    name: String,
    value: f64,
    unit: &'static str,
    /// What it is set against, from the same run.
    base: Option<f64>,
    target: Option<Target>,
}

/// For the ratio to the base if there is one, and else for the value.
#[derive(Clone, Copy)]
pub enum Target {
    AtMost(f64),
    AtLeast(f64),
}

impl Figure {
    pub fn new(name: impl Into<String>, value: f64, unit: &'static str) -> Self {
        Self { name: name.into(), value, unit, base: None, target: None }
    }

    pub fn against(self, base: f64) -> Self {
        Self { base: Some(base), ..self }
    }

    pub fn target(self, target: Target) -> Self {
        Self { target: Some(target), ..self }
    }

    fn ratio(&self) -> Option<f64> {
        self.base.map(|base| self.value / base)
    }

    fn is_met(&self) -> Option<bool> {
        let judged = self.ratio().unwrap_or(self.value);
        self.target.map(|target| match target {
            Target::AtMost(most) => judged <= most,
            Target::AtLeast(least) => judged >= least,
        })
    }

    fn row(&self) -> [String; 6] {
        let with_unit = |value: f64| {
            let decimals = if value.fract() == 0.0 || value >= 100.0 { 0 } else { 2 };
            format!("{value:.decimals$} {}", self.unit)
        };
        let limit =
            |limit| if self.base.is_some() { format!("{limit}×") } else { with_unit(limit) };
        let target = self.target.map(|target| match target {
            Target::AtMost(most) => format!("≤ {}", limit(most)),
            Target::AtLeast(least) => format!("≥ {}", limit(least)),
        });
        [
            self.name.clone(),
            with_unit(self.value),
            self.base.map(with_unit).unwrap_or_default(),
            self.ratio().map(|ratio| format!("{ratio:.2}×")).unwrap_or_default(),
            target.unwrap_or_default(),
            self.is_met().map_or("", |met| if met { "yes" } else { "NO" }).into(),
        ]
    }
}

pub fn print(figures: &[Figure], as_json: bool) -> io::Result<()> {
    if !as_json {
        let header = ["MEASURE", "VALUE", "AGAINST", "RATIO", "TARGET", "MET"];
        return table(header, figures.iter().map(Figure::row).collect());
    }
    let figures = figures.iter().map(|it @ Figure { name, value, unit, base, .. }| {
        json!({ "name": name, "value": value, "unit": unit, "against": base, "met": it.is_met() })
    });
    json(&json!({ "figures": Vec::from_iter(figures) }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_is_for_the_ratio_where_there_is_a_base_and_no_number_meets_any() {
        let judged =
            |value, target| Figure::new("", value, "").against(2.0).target(target).is_met();
        assert_eq!([6.0, 6.1].map(|it| judged(it, Target::AtMost(3.0))), [Some(true), Some(false)]);
        assert_eq!(
            [0.5, 0.4].map(|it| judged(it, Target::AtLeast(0.25))),
            [Some(true), Some(false)]
        );
        assert_eq!(judged(f64::NAN, Target::AtMost(3.0)), Some(false));
    }
}
