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
    /// For a valid plan.
    pub fn new(model: &ResolvedProblem, plan: &Plan, title: String) -> Self {
        let is_used = |mode: &String| matches!(plan, Plan::Assignments(all) if all.iter().any(|it| it.mode == *mode));
        let (lanes, legend, caption): (Vec<_>, Vec<_>, _) = match model {
            ResolvedProblem::Broadcast(it) => (
                it.sensors.iter().map(|it| it.id.clone()).collect(),
                (0..it.channels).map(|it| format!("channel {it}")).collect(),
                "Each sensor's pages, by slot.",
            ),
            ResolvedProblem::Patrol(it) => (
                it.sites.iter().map(|it| it.id.clone()).collect(),
                it.cameras.iter().map(|it| it.id.clone()).collect(),
                "Each site's looks, by slot. Pale bars are the moves to them.",
            ),
            ResolvedProblem::Delivery(it) => (
                it.network.access_points.iter().map(|it| it.id.clone()).collect(),
                it.network.modes.iter().map(|it| it.id.clone()).filter(is_used).collect(),
                "Each access point's downloads, by slot, coloured by mode.",
            ),
        };
        let places = |ids: &[String]| HashMap::<_, _>::from_iter(ids.iter().cloned().zip(0..));
        let (lane_of, colour_of) = (places(&lanes), places(&legend));
        let mut drawing =
            Self { title, caption: caption.into(), lanes, legend, bars: Vec::new(), slots: 1 };
        match plan {
            Plan::Slots(rows) => {
                drawing.add_rows(rows, &lane_of, matches!(model, ResolvedProblem::Patrol(_)))
            }
            Plan::Assignments(all) => drawing.bars.extend(all.iter().map(|it| Bar {
                lane: lane_of[&it.ap],
                colour: colour_of[&it.mode],
                slots: [it.start.0, it.end.0],
                is_move: false,
                label: it.job.clone(),
            })),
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
                    let (slots, is_move) = ([start as u64, end as u64], run[0].is_none());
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

impl Display for Drawing {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let lane_height = (900.0 / self.lanes.len() as f64).clamp(1.0, 28.0);
        let has_names = lane_height >= 12.0;
        let longest =
            self.lanes.iter().map(|id| id.chars().count().min(24)).max().filter(|_| has_names);
        let left = MARGIN + LETTER * longest.map_or(0.0, |it| it as f64 + 1.0);
        let (right, bottom) = (WIDTH - MARGIN, TOP + lane_height * self.lanes.len() as f64);
        let x = |slot: u64| left + (right - left) * slot as f64 / self.slots as f64;
        let (y, height) = (|lane: usize| TOP + lane_height * lane as f64, bottom + 36.0);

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
        let steps = (0..19).flat_map(|power| [1, 2, 5].map(|it| it * 10_u64.pow(power)));
        let step = steps.into_iter().find(|step| self.slots / step <= 20).unwrap_or(self.slots);
        for slot in (0..=self.slots).step_by(step as usize) {
            let (x, below) = (x(slot), bottom + 18.0);
            writeln!(
                f,
                r##"<path d="M{x:.1} {TOP}V{bottom:.1}" stroke="#ddd"/><text x="{x:.1}" y="{below:.1}" text-anchor="middle">{slot}</text>"##
            )?;
        }
        for (lane, id) in self.lanes.iter().enumerate().filter(|_| has_names) {
            let (end, middle) = (left - LETTER, y(lane) + lane_height / 2.0 + 4.0);
            writeln!(
                f,
                r#"<text x="{end}" y="{middle:.1}" text-anchor="end">{}</text>"#,
                escaped(&format!("{id:.24}"))
            )?;
        }
        for Bar { lane, colour: index, slots: [start, end], is_move, label } in &self.bars {
            let (left, top, width) =
                (x(*start), y(*lane) + 0.1 * lane_height, (x(*end) - x(*start) - 0.5).max(0.5));
            let (name, opacity) = (
                escaped(if label.is_empty() { &self.lanes[*lane] } else { label }),
                if *is_move { 0.2 } else { 1.0 },
            );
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
        writeln!(f, "</svg>")
    }
}

fn colour(index: usize) -> &'static str {
    COLOURS[index % COLOURS.len()]
}

fn escaped(text: &str) -> String {
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
