//! `slotd simulate thesis`

use std::path::PathBuf;

use anyhow::anyhow;
use slotd_engine::Refusal;
use slotd_import::escape_formula;
use slotd_lab::planners::PlannerFactory;
use slotd_lab::thesis::{Context, Figure, experiments};
use slotd_server::plugin::Catalog;

use super::plot;
use crate::output::{number, say};
use crate::progress::ProgressBars;

#[derive(clap::Args)]
pub struct Args {
    /// The folder for the files; it is made if need be
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Only these, as in 3.4 or table-3.5; repeat it [default: all]
    #[arg(long, value_name = "FIGURE")]
    only: Vec<String>,
    /// The random fields behind each point [default: 30 for patrol, 20 for delivery]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..=10_000), value_name = "N")]
    trials: Option<u32>,
    /// The same seed gives the same figures, but for times
    #[arg(long, default_value_t = 0, value_name = "N")]
    seed: u64,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    args.check_figure_numbers()?;
    std::fs::create_dir_all(&args.out).map_err(|error| args.unwritable(error))?;
    let factory = PlannerFactory::new(Catalog::bundled(&std::env::temp_dir())?, args.seed);
    let context = Context { factory, trials: args.trials, progress: &ProgressBars };

    for experiment in experiments() {
        if !experiment.numbers.iter().any(|number| args.wants(number)) {
            continue;
        }
        let figures = (experiment.run)(&context)?;
        for (number, figure) in experiment.numbers.iter().zip(figures) {
            if args.wants(number) {
                args.write(number, &figure)?;
            }
        }
    }
    Ok(())
}

impl Args {
    fn check_figure_numbers(&self) -> Result<(), Refusal> {
        let known: Vec<&str> =
            experiments().flat_map(|experiment| experiment.numbers).copied().collect();
        match self.only.iter().find(|number| !known.contains(&number.as_str())) {
            Some(unknown) => {
                Err(Refusal::invalid("--only", unknown, format!("use one of {}", known.join(", "))))
            }
            None => Ok(()),
        }
    }

    fn wants(&self, number: &str) -> bool {
        self.only.is_empty() || self.only.iter().any(|wanted| wanted == number)
    }

    /// Writes a figure as CSV and as SVG, and lists it.
    fn write(&self, number: &str, figure: &Figure) -> anyhow::Result<()> {
        let (name, heading) = match number.strip_prefix("table-") {
            Some(table) => (number.to_string(), format!("Table {table}")),
            None => (format!("figure-{number}"), format!("Figure {number}")),
        };
        for (extension, text) in [("csv", to_csv(figure)?), ("svg", plot::svg(figure, &heading)?)] {
            let path = self.out.join(format!("{name}.{extension}"));
            std::fs::write(path, text).map_err(|error| self.unwritable(error))?;
        }
        let caveat = figure.caveat().map(|caveat| format!("; {caveat}")).unwrap_or_default();
        Ok(say(format_args!("{name:12} {}{caveat}", figure.title))?)
    }

    fn unwritable(&self, error: std::io::Error) -> anyhow::Error {
        anyhow!("cannot write to {}: {error}", self.out.display())
    }
}

/// Writes a row for each x of each panel, and a column for each series.
fn to_csv(figure: &Figure) -> anyhow::Result<String> {
    let mut csv = csv::Writer::from_writer(Vec::new());
    let has_several_panels = figure.panels.len() > 1;

    let mut header = Vec::from_iter(has_several_panels.then_some("panel"));
    header.push(figure.x_label);
    header.extend(figure.panels[0].series.iter().map(|series| series.label.as_str()));
    csv.write_record(header.into_iter().map(escape_formula))?;

    let cell = |y: f64| figure.y_name(y).map_or_else(|| number(y), escape_formula);
    for panel in &figure.panels {
        for (row, x) in panel.xs.iter().enumerate() {
            let mut record =
                Vec::from_iter(has_several_panels.then(|| escape_formula(&panel.title)));
            record.push(x.to_string());
            record.extend(
                panel.series.iter().map(|series| series.ys[row].map(cell).unwrap_or_default()),
            );
            csv.write_record(record)?;
        }
    }
    Ok(String::from_utf8(csv.into_inner()?)?)
}

#[cfg(test)]
mod tests {
    use slotd_lab::thesis::{Panel, Series};

    use super::*;

    #[test]
    fn a_label_cannot_become_a_formula_and_a_number_stays_one() {
        let series = vec![Series { label: "=cmd()".into(), ys: vec![Some(-2.0)] }];
        let panel = Panel { xs: vec![-1.0], series, ..Panel::default() };
        let figure = Figure { x_label: "x", panels: vec![panel], ..Figure::default() };
        assert_eq!(to_csv(&figure).unwrap(), "x,'=cmd()\n-1,-2\n");
    }
}
