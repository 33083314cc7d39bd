//! The numbers behind a plot.

use slotd_import::inert;

pub const COST: &str = "cost per slot";

#[derive(Default)]
pub struct Figure {
    pub title: String,
    pub x_label: &'static str,
    pub y_label: &'static str,
    /// Names for the y values 0, 1 and so on, if they stand for things.
    pub y_names: &'static [&'static str],
    /// Whether the points are not to be joined by lines.
    pub scattered: bool,
    /// One or more, all with the same series.
    pub panels: Vec<Panel>,
}

#[derive(Clone, Default)]
pub struct Panel {
    pub title: String,
    pub xs: Vec<f64>,
    /// A label, and a y for each x that has one.
    pub series: Vec<(String, Vec<Option<f64>>)>,
    /// How many searches stopped before a proof.
    pub cut_short: usize,
    /// How many searches there were.
    pub searches: usize,
}

impl Figure {
    pub fn new(title: &str, [x_label, y_label]: [&'static str; 2], panels: Vec<Panel>) -> Self {
        Self { title: title.into(), x_label, y_label, panels, ..Self::default() }
    }

    /// What the reader must know of `exact`'s values, if anything, after `lead`.
    pub fn caveat(&self, lead: &str) -> String {
        let searches: usize = self.panels.iter().map(|panel| panel.searches).sum();
        match self.panels.iter().map(|panel| panel.cut_short).sum() {
            0_usize => String::new(),
            cut_short => {
                format!("{lead}{cut_short} of {searches} runs of exact ended without proof")
            }
        }
    }

    /// A row for each x of each panel, and a column for each series.
    pub fn csv(&self) -> anyhow::Result<String> {
        let mut csv = csv::Writer::from_writer(Vec::new());
        let several = self.panels.len() > 1;
        let labels = self.panels[0].series.iter().map(|(label, _)| label.as_str());
        let header = several.then_some("panel").into_iter().chain([self.x_label]).chain(labels);
        csv.write_record(header.map(inert))?;
        let cell = |y: f64| match self.y_names.get(y as usize) {
            Some(name) => inert(name),
            None => crate::output::number(y),
        };
        for panel in &self.panels {
            for (row, x) in panel.xs.iter().enumerate() {
                let ys = panel.series.iter().map(|(_, ys)| ys[row].map(cell).unwrap_or_default());
                let title = several.then(|| inert(&panel.title));
                csv.write_record(title.into_iter().chain([x.to_string()]).chain(ys))?;
            }
        }
        Ok(String::from_utf8(csv.into_inner()?)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_cannot_become_a_formula_and_a_number_stays_one() {
        let series = vec![("=cmd()".into(), vec![Some(-2.0)])];
        let panel = Panel { xs: vec![-1.0], series, ..Panel::default() };
        let csv = Figure::new("", ["x", "y"], vec![panel]).csv().unwrap();
        assert_eq!(csv, "x,'=cmd()\n-1,-2\n");
    }
}
