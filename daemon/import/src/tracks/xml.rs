//! GPX 1.0 and 1.1, and SUMO's floating car data.

use std::collections::HashMap;

use quick_xml::events::BytesStart;
use slotd_engine::delivery::Location;
use slotd_wire::count;

use super::log::{self, Fix, Log};
use crate::names::DistinctNames;
use crate::xml::{Xml, attribute, refuse_root, tag};
use crate::{Hints, Moment};

/// A GPX track without a name gets `unnamed`.
pub(super) fn read(
    text: &str,
    unnamed: &str,
    hints: &Hints,
    note: impl Fn(String),
) -> Result<Log, String> {
    let (mut xml, root) = Xml::open(text)?;
    let mut log = Log::new("line");
    let outcome = match root.as_str() {
        "gpx" => gpx(&mut xml, &mut log, unnamed, hints, &note),
        "fcd-export" => fcd(&mut xml, &mut log, hints),
        _ => return Err(refuse_root(&root, "convert the log to GPX or CSV")),
    };
    match outcome {
        Ok(()) => {}
        // A logger that lost its power leaves its elements open, and what it wrote is good.
        Err(_) if xml.is_at_end() && !log.vehicles.is_empty() => {
            note(format!("warning: the file is cut short in line {}", xml.line()));
        }
        Err(reason) => return Err(xml.at_line(&reason)),
    }
    Ok(log)
}

fn gpx(
    xml: &mut Xml,
    log: &mut Log,
    unnamed: &str,
    hints: &Hints,
    note: &impl Fn(String),
) -> Result<(), String> {
    log.has_local_names = true;
    let mut names = DistinctNames::default();
    let mut tracks = 0;
    let mut points = 0;
    let mut untimed = 0;
    let mut joined = 0;
    let outcome = xml.each_child(&["trk", "rte", "wpt"], |xml, element| {
        if tag(element) != "trk" {
            log.pass_over(tag(element));
            return xml.skip();
        }
        let mut track = GpxTrack::default();
        let outcome = track.read(xml, log, hints);
        tracks += 1;
        points += track.points;
        untimed += track.untimed;
        if track.has_segment_for_each_point() {
            joined += 1;
            for (_, fix) in &mut track.fixes {
                fix.segment = 0;
            }
        }
        if !track.fixes.is_empty() {
            let name = names.take(if track.name.is_empty() { unnamed } else { &track.name });
            for (line, fix) in track.fixes {
                log.add(&name, line, Some(fix));
            }
        }
        outcome
    });
    if tracks == 0 && outcome.is_ok() {
        return Err("the GPX has no track (<trk>); routes and waypoints are not a log".into());
    }
    note(format!("{} with {}", count(tracks, "track"), count(points, "point")));
    if joined > 0 {
        let tracks = count(joined, "track");
        note(format!("joined the segments of {tracks}, as most points have one to themselves"));
    }
    if untimed > 0 {
        note(format!("skipped {} without a time", count(untimed, "point")));
    }
    outcome
}

#[derive(Default)]
struct GpxTrack {
    name: String,
    /// Each with its line.
    fixes: Vec<(u64, Fix)>,
    segments: usize,
    points: usize,
    untimed: usize,
}

impl GpxTrack {
    /// Some loggers open a segment for each point, so its end does not mean a break in reception.
    fn has_segment_for_each_point(&self) -> bool {
        let segments = self.fixes.chunk_by(|(_, a), (_, b)| a.segment == b.segment);
        let lone = segments.filter(|fixes| fixes.len() == 1).count();
        lone > 1 && 2 * lone > self.fixes.len()
    }

    fn read(&mut self, xml: &mut Xml, log: &mut Log, hints: &Hints) -> Result<(), String> {
        xml.each_child(&["name", "trkseg"], |xml, element| {
            if tag(element) == "name" {
                self.name = xml.text()?;
                return Ok(());
            }
            self.segments += 1;
            xml.each_child(&["trkpt"], |xml, point| self.read_point(xml, point, log, hints))
        })
    }

    fn read_point(
        &mut self,
        xml: &mut Xml,
        point: &BytesStart,
        log: &mut Log,
        hints: &Hints,
    ) -> Result<(), String> {
        let line = xml.line();
        let mut time = String::new();
        let mut has_fix = true;
        while let Some(child) = xml.child()? {
            let text = xml.text()?;
            match tag(&child) {
                "time" => time = text,
                "fix" => has_fix = !text.eq_ignore_ascii_case("none"),
                other => log.pass_over(other),
            }
        }
        self.points += 1;
        if time.is_empty() {
            self.untimed += 1;
            return Ok(());
        }
        let fix = || {
            if !has_fix {
                return Ok(None);
            }
            let place = log::degrees(number(point, "lat")?, number(point, "lon")?)?;
            // GPX defines its times to be in UTC, so the user's zone does not apply.
            let time = Moment::parse(&time, hints.date_order, None)
                .map_err(|remedy| format!("time = {time:?}: {remedy}"))?;
            Ok(place.map(|place| Fix { time, place, segment: self.segments }))
        };
        match log.tally.count(fix().map_err(|reason: String| format!("line {line}: {reason}"))) {
            Some(Some(fix)) => self.fixes.push((line, fix)),
            Some(None) if !has_fix => log.marked_invalid.push(line),
            Some(None) => log.without_fix.push(line),
            None => {}
        }
        Ok(())
    }
}

fn fcd(xml: &mut Xml, log: &mut Log, hints: &Hints) -> Result<(), String> {
    // SUMO numbers vehicles, persons and containers apart, so each kind may have an id 0.
    let mut names_by_kind: [HashMap<String, String>; 3] = Default::default();
    let kinds = ["vehicle", "person", "container"];
    let mut names = DistinctNames::default();
    xml.each_child(&["timestep"], |xml, step| {
        let time = attribute(step, "time").and_then(|text| simulation_time(&text, hints));
        xml.each_child(&kinds, |xml, mover| {
            let line = xml.line();
            let record = || {
                let place = Location::Metres([number(mover, "x")?, number(mover, "y")?]);
                Ok((attribute(mover, "id")?, Fix { time: time.clone()?, place, segment: 0 }))
            };
            let record = record().map_err(|reason: String| format!("line {line}: {reason}"));
            if let Some((id, fix)) = log.tally.count(record) {
                let kind = kinds.iter().position(|kind| *kind == tag(mover)).unwrap_or_default();
                let name = names_by_kind[kind].entry(id.to_string()).or_insert_with(|| {
                    // All records of a kind have the same attributes, so the first shows them.
                    pass_over_attributes(mover, log);
                    names.take(&id)
                });
                log.add(name, line, Some(fix));
            }
            xml.skip()
        })
    })
}

fn pass_over_attributes(mover: &BytesStart, log: &mut Log) {
    for attribute in mover.attributes().with_checks(false).flatten() {
        let name = attribute.key.local_name().into_inner();
        if !["id", "x", "y"].contains(&name) {
            log.pass_over(name);
        }
    }
}

/// From the second day on, SUMO's readable times are D:HH:MM:SS.
fn simulation_time(text: &str, hints: &Hints) -> Result<Moment, String> {
    let with_days = text.split_once(':').filter(|(_, clock)| clock.matches(':').count() == 2);
    let with_days = with_days.and_then(|(days, clock)| Some((days.parse::<u16>().ok()?, clock)));
    let (days, clock) = with_days.unwrap_or((0, text));
    let time = Moment::parse(clock, hints.date_order, hints.time_zone.as_ref());
    let time = time.map_err(|remedy| format!("time = {text:?}: {remedy}"))?;
    Ok(Moment(time.0 + f64::from(days) * 86_400.0))
}

fn number(element: &BytesStart, name: &str) -> Result<f64, String> {
    let text = attribute(element, name)?;
    // Some loggers follow their owner's locale, and no coordinate here has a thousands mark.
    let number =
        text.trim().replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| format!("{name} = {text:.80?}: use a number"))
}
