//! A plan as a timeline in SVG.

use std::collections::HashMap;
use std::fmt::{self, Display, Formatter};

use slotd_engine::{Plan, ResolvedProblem};

use crate::output::{count, printable};

/// A cycle is cut off after so many slots.
const MAX_SLOTS: usize = 2000;

const WIDTH: f64 = 1100.0;
const MARGIN: f64 = 20.0;
const TOP: f64 = 84.0;

/// The width of a letter, roughly.
const LETTER: f64 = 7.0;

/// The first seven are Okabe and Ito's, which stay apart for the colour-blind.
const COLOURS: [&str; 12] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#332288",
    "#882255", "#999933", "#8c564b", "#999999",
];

pub struct Drawing {
    title: String,
    caption: String,
    lanes: Vec<String>,
    /// The channels, cameras or modes, each with a colour.
    legend: Vec<String>,
    bars: Vec<Bar>,
    slots: u64,
}

struct Bar {
    lane: usize,
    colour: usize,
    slots: [u64; 2],
    /// A move is drawn pale, and has no label.
    is_move: bool,
    label: String,
}

impl Drawing {
    /// Lays out a plan, which must be valid.
    pub fn new(model: &ResolvedProblem, plan: &Plan, title: String) -> Self {
        let (lanes, legend, caption) = labels(model, plan);
        let places = |ids: &[String]| HashMap::<_, _>::from_iter(ids.iter().cloned().zip(0..));
        let lane_of = places(&lanes);
        let colour_of = places(&legend);
        let mut drawing =
            Self { title, caption: caption.into(), lanes, legend, bars: Vec::new(), slots: 1 };
        match plan {
            Plan::Slots(rows) => {
                drawing.add_rows(rows, &lane_of, matches!(model, ResolvedProblem::Patrol(_)))
            }
            Plan::Assignments(downloads) => {
                drawing.bars.extend(downloads.iter().map(|download| Bar {
                    lane: lane_of[&download.ap],
                    colour: colour_of[&download.mode],
                    slots: [download.start.0, download.end.0],
                    is_move: false,
                    label: download.job.clone(),
                }))
            }
        }
        drawing.slots = drawing.bars.iter().map(|bar| bar.slots[1]).fold(drawing.slots, u64::max);
        drawing
    }

    /// A row that is shorter than another is repeated.
    fn add_rows(
        &mut self,
        rows: &[Vec<Option<String>>],
        lane_of: &HashMap<String, usize>,
        has_moves: bool,
    ) {
        let longest = rows.iter().map(Vec::len).max().unwrap_or(1);
        if longest > MAX_SLOTS {
            self.caption +=
                &format!(" These are the first {MAX_SLOTS} of {}.", count(longest, "slot"));
        }
        self.slots = longest.clamp(1, MAX_SLOTS) as u64;
        for (colour, row) in rows.iter().enumerate() {
            let shown: Vec<_> = row.iter().cycle().take(self.slots as usize).collect();
            let mut start = 0;
            for run in shown.chunk_by(|a, b| a == b) {
                let end = start + run.len();
                let next =
                    row.iter().cycle().skip(end % row.len()).take(row.len()).flatten().next();
                if let Some(id) = run[0].as_ref().or(next.filter(|_| has_moves)) {
                    let slots = [start as u64, end as u64];
                    let is_move = run[0].is_none();
                    self.bars.push(Bar {
                        lane: lane_of[id],
                        colour,
                        slots,
                        is_move,
                        label: String::new(),
                    });
                }
                start = end;
            }
        }
    }
}

/// Gives the names of the lanes, the names in the legend, and the caption.
fn labels(model: &ResolvedProblem, plan: &Plan) -> (Vec<String>, Vec<String>, &'static str) {
    match model {
        ResolvedProblem::Broadcast(broadcast) => (
            broadcast.sensors.iter().map(|sensor| sensor.id.clone()).collect(),
            (0..broadcast.channels).map(|channel| format!("channel {channel}")).collect(),
            "Each sensor's pages, by slot.",
        ),
        ResolvedProblem::Patrol(patrol) => (
            patrol.sites.iter().map(|site| site.id.clone()).collect(),
            patrol.cameras.iter().map(|camera| camera.id.clone()).collect(),
            "Each site's looks, by slot. Pale bars are the moves to them.",
        ),
        ResolvedProblem::Delivery(delivery) => {
            let is_used = |mode: &String| match plan {
                Plan::Assignments(downloads) => {
                    downloads.iter().any(|download| download.mode == *mode)
                }
                Plan::Slots(_) => false,
            };
            let network = &delivery.network;
            (
                network.access_points.iter().map(|ap| ap.id.clone()).collect(),
                network.modes.iter().map(|mode| mode.id.clone()).filter(is_used).collect(),
                "Each access point's downloads, by slot, coloured by mode.",
            )
        }
    }
}

/// Where the timeline lies on the page.
struct Frame {
    left: f64,
    bottom: f64,
    lane_height: f64,
    /// Whether the lanes are high enough for text.
    has_names: bool,
    slots: u64,
}

impl Frame {
    fn new(lanes: &[String], slots: u64) -> Self {
        let lane_height = (900.0 / lanes.len() as f64).clamp(1.0, 28.0);
        let has_names = lane_height >= 12.0;
        let longest_name =
            lanes.iter().map(|id| id.chars().count().min(24)).max().filter(|_| has_names);
        let left = MARGIN + LETTER * longest_name.map_or(0.0, |letters| letters as f64 + 1.0);
        let bottom = TOP + lane_height * lanes.len() as f64;
        Self { left, bottom, lane_height, has_names, slots }
    }

    fn x(&self, slot: u64) -> f64 {
        self.left + (WIDTH - MARGIN - self.left) * slot as f64 / self.slots as f64
    }

    fn y(&self, lane: usize) -> f64 {
        TOP + self.lane_height * lane as f64
    }
}

impl Display for Drawing {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let frame = Frame::new(&self.lanes, self.slots);
        let height = frame.bottom + 36.0;
        writeln!(
            f,
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height:.0}" viewBox="0 0 {WIDTH} {height:.0}" font-family="sans-serif" font-size="12" fill="#222">"##
        )?;
        writeln!(f, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
        writeln!(
            f,
            r#"<text x="{MARGIN}" y="28" font-size="16" font-weight="bold">{}</text>"#,
            escaped(&self.title)
        )?;
        writeln!(f, r#"<text x="{MARGIN}" y="48">{}</text>"#, escaped(&self.caption))?;
        self.draw_legend(f)?;
        self.draw_axes(f, &frame)?;
        self.draw_bars(f, &frame)?;
        writeln!(f, "</svg>")
    }
}

impl Drawing {
    fn draw_legend(&self, f: &mut Formatter) -> fmt::Result {
        let mut at = MARGIN;
        for (index, name) in self.legend.iter().enumerate() {
            writeln!(
                f,
                r#"<rect x="{at}" y="60" width="10" height="10" fill="{}"/><text x="{}" y="69">{}</text>"#,
                colour(index),
                at + 14.0,
                escaped(name)
            )?;
            at += 30.0 + LETTER * name.chars().count() as f64;
        }
        Ok(())
    }

    fn draw_axes(&self, f: &mut Formatter, frame: &Frame) -> fmt::Result {
        let Frame { left, bottom, lane_height, has_names, .. } = *frame;
        let steps = (0..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_u64.pow(power)));
        let step = steps.into_iter().find(|step| self.slots / step <= 20).unwrap_or(self.slots);
        for slot in (0..=self.slots).step_by(step as usize) {
            let x = frame.x(slot);
            let below = bottom + 18.0;
            writeln!(
                f,
                r##"<path d="M{x:.1} {TOP}V{bottom:.1}" stroke="#ddd"/><text x="{x:.1}" y="{below:.1}" text-anchor="middle">{slot}</text>"##
            )?;
        }
        for (lane, id) in self.lanes.iter().enumerate().filter(|_| has_names) {
            let end = left - LETTER;
            let middle = frame.y(lane) + lane_height / 2.0 + 4.0;
            writeln!(
                f,
                r#"<text x="{end}" y="{middle:.1}" text-anchor="end">{}</text>"#,
                escaped(&format!("{id:.24}"))
            )?;
        }
        Ok(())
    }

    fn draw_bars(&self, f: &mut Formatter, frame: &Frame) -> fmt::Result {
        let Frame { lane_height, has_names, .. } = *frame;
        for Bar { lane, colour: index, slots: [start, end], is_move, label } in &self.bars {
            let left = frame.x(*start);
            let top = frame.y(*lane) + 0.1 * lane_height;
            let width = (frame.x(*end) - frame.x(*start) - 0.5).max(0.5);
            let name = escaped(if label.is_empty() { &self.lanes[*lane] } else { label });
            let opacity = if *is_move { 0.2 } else { 1.0 };
            writeln!(
                f,
                r#"<rect x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{:.1}" fill="{}" opacity="{opacity}"><title>{name}, slots {start} to {end}</title></rect>"#,
                0.8 * lane_height,
                colour(*index)
            )?;
            if has_names && !label.is_empty() && LETTER * (label.chars().count() as f64) < width {
                writeln!(
                    f,
                    r#"<text x="{:.1}" y="{:.1}" text-anchor="middle" fill="white">{name}</text>"#,
                    left + width / 2.0,
                    top + 0.4 * lane_height + 4.0
                )?;
            }
        }
        Ok(())
    }
}

fn colour(index: usize) -> &'static str {
    COLOURS[index % COLOURS.len()]
}

fn escaped(text: &str) -> String {
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
