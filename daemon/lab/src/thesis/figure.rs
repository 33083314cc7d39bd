//! The numbers behind a plot.

pub(super) const COST_LABEL: &str = "cost per slot";

/// One of the thesis's figures or tables, as data.
#[derive(Default)]
pub struct Figure {
    pub title: String,
    pub x_label: &'static str,
    pub y_label: &'static str,
    /// Names for the y values 0, 1 and so on, if they stand for things.
    pub y_names: &'static [&'static str],
    /// Whether the points stand alone, with no lines between them.
    pub is_scatter_plot: bool,
    /// There is at least one, and all have series with the same labels.
    pub panels: Vec<Panel>,
}

/// One chart of a figure.
#[derive(Clone, Default)]
pub struct Panel {
    pub title: String,
    pub xs: Vec<f64>,
    pub series: Vec<Series>,
    /// How often the `exact` strategy ran.
    pub exact_runs: usize,
    /// How many runs used up their steps before they had a proof.
    pub unproven_runs: usize,
}

/// One line of a chart.
#[derive(Clone)]
pub struct Series {
    pub label: String,
    /// There is an entry for each of the panel's x values.
    pub ys: Vec<Option<f64>>,
}

impl Figure {
    pub fn new(
        title: &str,
        x_label: &'static str,
        y_label: &'static str,
        panels: Vec<Panel>,
    ) -> Self {
        Self { title: title.into(), x_label, y_label, panels, ..Self::default() }
    }

    /// The name that a y value stands for, if this figure has names for them.
    pub fn y_name(&self, y: f64) -> Option<&'static str> {
        self.y_names.get(y as usize).copied()
    }

    /// A warning for the reader, if some of `exact`'s values may not be optimal.
    pub fn caveat(&self) -> Option<String> {
        let runs: usize = self.panels.iter().map(|panel| panel.exact_runs).sum();
        let unproven: usize = self.panels.iter().map(|panel| panel.unproven_runs).sum();
        if unproven == 0 {
            return None;
        }
        Some(format!("{unproven} of {runs} runs of exact ended without proof"))
    }
}
