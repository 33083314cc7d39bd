//! GPX 1.0 and 1.1, and SUMO's floating car data.
//!
//! Both are read as a stream: a simulation's output can be far larger than its fixes.

use std::borrow::Cow;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use slotd_engine::delivery::{LatLon, Location};
use slotd_wire::count;

use super::{Fix, Log, unused};
use crate::Moment;
use crate::table::Source;

/// A GPX track without a name gets `name`.
pub(super) fn read(source: &Source, text: &str, name: &str) -> Result<Log, String> {
    let mut xml = Xml(Reader::from_str(text));
    xml.0.config_mut().expand_empty_elements = true;
    let log = xml.child().and_then(|root| match root.as_ref().map(tag) {
        Some("gpx") => gpx(source, &mut xml, name),
        Some("fcd-export") => fcd(source, &mut xml),
        other => Err(format!("<{}> is neither <gpx> nor SUMO's <fcd-export>", other.unwrap_or(""))),
    });
    log.map_err(|reason| {
        let read = text.as_bytes().iter().take(xml.0.buffer_position() as usize);
        format!("line {}: {reason}", 1 + read.filter(|&&byte| byte == b'\n').count())
    })
}

fn gpx(source: &Source, xml: &mut Xml, unnamed: &str) -> Result<Log, String> {
    let mut log = Log { has_local_names: true, ..Log::default() };
    let mut tracks = 0;
    let mut points = 0;
    xml.each_child(&["trk"], |xml, _| {
        let mut name = String::new();
        let mut fixes = Vec::new();
        xml.each_child(&["name", "trkseg"], |xml, element| {
            if tag(element) == "name" {
                return xml.text().map(|text| name = text);
            }
            xml.each_child(&["trkpt"], |xml, point| {
                let place = LatLon { lat: number(point, "lat")?, lon: number(point, "lon")? };
                let place = Location::Degrees(place.check().map_err(|why| why.to_string())?);
                points += 1;
                xml.each_child(&["time"], |xml, _| {
                    let text = xml.text()?;
                    let time = (!text.is_empty()).then(|| moment(source, &text)).transpose()?;
                    fixes.extend(time.map(|time| Fix { time, place }));
                    Ok(())
                })
            })
        })?;
        tracks += 1;
        if !fixes.is_empty() {
            let name = if name.is_empty() { unnamed } else { &name };
            log.vehicles.insert(unused(name, |id| log.vehicles.contains_key(id)), fixes);
        }
        Ok(())
    })?;
    source.note(format_args!("{} with {}", count(tracks, "track"), count(points, "point")));
    if let untimed @ 1.. = usize::saturating_sub(points, log.fixes().count()) {
        source.note(format_args!("skipped {} without a time", count(untimed, "point")));
    }
    Ok(log)
}

fn fcd(source: &Source, xml: &mut Xml) -> Result<Log, String> {
    let mut log = Log::default();
    xml.each_child(&["timestep"], |xml, step| {
        let time = moment(source, &attribute(step, "time")?)?;
        xml.each_child(&["vehicle", "person", "container"], |xml, mover| {
            let place = Location::Metres([number(mover, "x")?, number(mover, "y")?]);
            log.add(&attribute(mover, "id")?, Fix { time, place });
            xml.skip()
        })
    })?;
    Ok(log)
}

fn moment(source: &Source, text: &str) -> Result<Moment, String> {
    let hints = &source.reader.hints;
    Moment::parse(text, hints.date_order, hints.time_zone.as_ref())
        .map_err(|remedy| format!("time = {text:.80?}: {remedy}"))
}

fn tag<'a>(element: &'a BytesStart) -> &'a str {
    element.local_name().into_inner()
}

fn attribute<'a>(element: &'a BytesStart, name: &str) -> Result<Cow<'a, str>, String> {
    let found = element.try_get_attribute(name).map_err(|error| error.to_string())?;
    let found = found.ok_or_else(|| format!("<{}> has no {name}", tag(element)))?;
    found.normalized_value(XmlVersion::Implicit1_0).map_err(|error| error.to_string())
}

fn number(element: &BytesStart, name: &str) -> Result<f64, String> {
    let text = attribute(element, name)?;
    // Some loggers follow their owner's locale, and no coordinate here has a thousands mark.
    let number =
        text.trim().replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| format!("{name} = {text:.80?}: use a number"))
}

/// Stands inside an element, which each method but `child` reads to its end.
struct Xml<'a>(Reader<&'a [u8]>);

impl<'a> Xml<'a> {
    fn event(&mut self) -> Result<Event<'a>, String> {
        match self.0.read_event().map_err(|error| format!("not valid XML: {error}"))? {
            Event::Eof => Err("the file is cut short; close its open elements".into()),
            event => Ok(event),
        }
    }

    /// Enters the next child, if there is one.
    fn child(&mut self) -> Result<Option<BytesStart<'a>>, String> {
        loop {
            match self.event()? {
                Event::Start(child) => return Ok(Some(child)),
                Event::End(_) => return Ok(None),
                _ => {}
            }
        }
    }

    /// Has `read` read each child with one of these tags, and skips the others.
    fn each_child(
        &mut self,
        tags: &[&str],
        mut read: impl FnMut(&mut Self, &BytesStart) -> Result<(), String>,
    ) -> Result<(), String> {
        while let Some(child) = self.child()? {
            if tags.contains(&tag(&child)) { read(self, &child) } else { self.skip() }?;
        }
        Ok(())
    }

    fn skip(&mut self) -> Result<(), String> {
        let mut depth = 1_usize;
        while depth > 0 {
            depth = if self.child()?.is_some() { depth + 1 } else { depth - 1 };
        }
        Ok(())
    }

    fn text(&mut self) -> Result<String, String> {
        let mut text = String::new();
        loop {
            match self.event()? {
                Event::Text(part) => text += &part.xml10_content(),
                Event::CData(part) => text += &part.xml10_content(),
                Event::GeneralRef(name) => {
                    let entity = format!("&{};", name.xml10_content());
                    text +=
                        &quick_xml::escape::unescape(&entity).map_err(|error| error.to_string())?;
                }
                Event::Start(_) => self.skip()?,
                Event::End(_) => return Ok(text.trim().into()),
                _ => {}
            }
        }
    }
}
