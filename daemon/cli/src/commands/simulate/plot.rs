//! Draws a figure.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;
use slotd_lab::thesis::{Figure, Panel};

use crate::output::number;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const FONT: &str = "sans-serif";
const LEGEND_WIDTH: u32 = 290;
const HEADING_HEIGHT: u32 = 56;

/// Okabe and Ito's colours, which the colour-blind can tell apart, and two greys.
const COLOURS: [RGBColor; 9] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(110, 110, 110),
    RGBColor(180, 180, 180),
];

pub fn svg(figure: &Figure, heading: &str) -> anyhow::Result<String> {
    let (columns, (width, height)) = match figure.panels.len() {
        1 => (1, (640, 440)),
        _ if !figure.y_names.is_empty() => (2, (440, 190)),
        _ => (2, (440, 300)),
    };
    let rows = figure.panels.len().div_ceil(columns);
    let size = (columns as u32 * width + LEGEND_WIDTH, rows as u32 * height + HEADING_HEIGHT);
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        page.fill(&WHITE)?;
        page.draw(&Text::new(format!("{heading}: {}", figure.title), (16, 14), (FONT, 21)))?;
        page.draw(&Text::new(figure.caveat().unwrap_or_default(), (16, 38), (FONT, 15)))?;
        let (_, body) = page.split_vertically(HEADING_HEIGHT);
        let (charts, legend) = body.split_horizontally(size.0 - LEGEND_WIDTH);
        for (panel, area) in figure.panels.iter().zip(charts.split_evenly((rows, columns))) {
            chart(figure, panel, &area)?;
        }
        for (place, series) in figure.panels[0].series.iter().enumerate() {
            let y = 30 + 24 * place as i32;
            legend.draw(&PathElement::new([(6, y), (38, y)], style(place)))?;
            mark(&legend, (22, y), place)?;
            legend.draw(&Text::new(series.label.as_str(), (46, y - 6), (FONT, 16)))?;
        }
        page.present()?;
    }
    Ok(svg)
}

fn chart(figure: &Figure, panel: &Panel, area: &Area) -> anyhow::Result<()> {
    let ys = match figure.y_names.len() {
        0 => span(panel.series.iter().flat_map(|series| &series.ys).flatten().copied()),
        names => -0.5..names as f64 - 0.5,
    };
    let mut chart = ChartBuilder::on(area)
        .caption(&panel.title, (FONT, 17))
        .margin(10)
        .x_label_area_size(42)
        .y_label_area_size(62)
        .build_cartesian_2d(span(panel.xs.iter().copied()), ys)?;
    let y_name = |&y: &f64| figure.y_name(y).map_or_else(|| number(y), String::from);
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(RGBColor(230, 230, 230))
        .label_style((FONT, 15))
        .x_desc(figure.x_label)
        .x_labels(panel.xs.len().min(10) + 1)
        .x_label_formatter(&|&x| number(x))
        .y_desc(figure.y_label)
        .y_labels(if figure.y_names.is_empty() { 9 } else { figure.y_names.len() + 1 })
        .y_label_formatter(&y_name)
        .draw()?;
    let corner = area.get_base_pixel();
    for (place, series) in panel.series.iter().enumerate() {
        let points = panel.xs.iter().zip(&series.ys).filter_map(|(&x, &y)| Some((x, y?)));
        if !figure.is_scatter_plot {
            chart.draw_series(LineSeries::new(points.clone(), style(place)))?;
        }
        for (x, y) in points.map(|point| chart.backend_coord(&point)) {
            mark(area, (x - corner.0, y - corner.1), place)?;
        }
    }
    Ok(())
}

/// The range of the values, with some room at each end.
fn span(values: impl Iterator<Item = f64> + Clone) -> Range<f64> {
    let least = values.clone().fold(f64::MAX, f64::min);
    let most = values.fold(f64::MIN, f64::max);
    let room = if most > least { (most - least) / 25.0 } else { 1.0 };
    least - room..most + room
}

fn style(series: usize) -> ShapeStyle {
    COLOURS[series % COLOURS.len()].stroke_width(2)
}

/// Marks differ in shape and size, so that series that coincide all show.
fn mark(area: &Area, (x, y): (i32, i32), series: usize) -> anyhow::Result<()> {
    let outline = style(series).stroke_width(1);
    match series % 4 {
        0 => area.draw(&Circle::new((x, y), 3, outline.filled())),
        1 => area.draw(&Rectangle::new([(x - 5, y - 5), (x + 5, y + 5)], outline)),
        2 => area.draw(&Cross::new((x, y), 4, style(series))),
        _ => area.draw(&Circle::new((x, y), 6, outline)),
    }?;
    Ok(())
}
