//! Reads XML as a stream, since a simulation's output can be far larger than its fixes.

use std::borrow::Cow;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::content::not_read;

/// Stands inside an element, which each method but `child` reads to its end.
pub(crate) struct Xml<'a> {
    reader: Reader<&'a [u8]>,
    text: &'a str,
    /// A position in the text and its line. Counting on from there keeps the work linear.
    counted: (usize, u64),
    last_event_start: usize,
}

impl<'a> Xml<'a> {
    /// Enters the root element, and returns its tag.
    pub fn open(text: &'a str) -> Result<(Self, String), String> {
        let mut xml =
            Self { reader: Reader::from_str(text), text, counted: (0, 1), last_event_start: 0 };
        xml.reader.config_mut().expand_empty_elements = true;
        // Loggers copy a name such as "A & B" into the file without escaping it.
        xml.reader.config_mut().allow_dangling_amp = true;
        let root = xml.child().map_err(|reason| xml.at_line(&reason))?;
        let root = root.as_ref().map_or("", tag).to_string();
        Ok((xml, root))
    }

    /// The line that has been reached.
    pub fn line(&mut self) -> u64 {
        let (from, line) = self.counted;
        let to = (self.reader.buffer_position() as usize).clamp(from, self.text.len());
        let breaks = self.text.as_bytes()[from..to].iter().filter(|&&byte| byte == b'\n').count();
        self.counted = (to, line + breaks as u64);
        self.counted.1
    }

    pub fn at_line(&mut self, reason: &str) -> String {
        format!("line {}: {reason}", self.line())
    }

    /// After an error, this tells a file that was cut short from one that is wrong further up.
    pub fn is_at_end(&self) -> bool {
        let unread = self.text.as_bytes().get(self.last_event_start..).unwrap_or_default();
        unread.iter().filter(|&&byte| byte == b'<').count() <= 1
    }

    fn event(&mut self) -> Result<Event<'a>, String> {
        self.last_event_start = self.reader.buffer_position() as usize;
        match self.reader.read_event().map_err(|error| format!("not valid XML: {error}"))? {
            Event::Eof => Err("the file is cut short; close its open elements".into()),
            event => Ok(event),
        }
    }

    /// Enters the next child, if there is one.
    pub fn child(&mut self) -> Result<Option<BytesStart<'a>>, String> {
        loop {
            match self.event()? {
                Event::Start(child) => return Ok(Some(child)),
                Event::End(_) => return Ok(None),
                _ => {}
            }
        }
    }

    /// Has `read` read each child with one of these tags, and skips the others.
    pub fn each_child(
        &mut self,
        tags: &[&str],
        mut read: impl FnMut(&mut Self, &BytesStart) -> Result<(), String>,
    ) -> Result<(), String> {
        while let Some(child) = self.child()? {
            if tags.contains(&tag(&child)) { read(self, &child) } else { self.skip() }?;
        }
        Ok(())
    }

    /// Offers each element below this one to `read`, which either reads it to its end and returns
    /// true, or returns false to be offered its children.
    pub fn each_descendant(
        &mut self,
        mut read: impl FnMut(&mut Self, &BytesStart) -> Result<bool, String>,
    ) -> Result<(), String> {
        let mut depth = 1_usize;
        while depth > 0 {
            match self.child()? {
                Some(child) => depth += usize::from(!read(self, &child)?),
                None => depth -= 1,
            }
        }
        Ok(())
    }

    pub fn skip(&mut self) -> Result<(), String> {
        self.each_descendant(|_, _| Ok(false))
    }

    pub fn text(&mut self) -> Result<String, String> {
        let mut text = String::new();
        loop {
            match self.event()? {
                Event::Text(part) => text += &part.xml10_content(),
                Event::CData(part) => text += &part.xml10_content(),
                Event::GeneralRef(name) => {
                    // Descriptions often have HTML's entities, which are kept as they are written.
                    let entity = format!("&{};", name.xml10_content());
                    text += quick_xml::escape::unescape(&entity).as_deref().unwrap_or(&entity);
                }
                Event::Start(_) => self.skip()?,
                Event::End(_) => return Ok(text.trim().into()),
                _ => {}
            }
        }
    }
}

pub(crate) fn tag<'a>(element: &'a BytesStart) -> &'a str {
    element.local_name().into_inner()
}

pub(crate) fn attribute<'a>(element: &'a BytesStart, name: &str) -> Result<Cow<'a, str>, String> {
    let found = element.try_get_attribute(name).map_err(|error| error.to_string())?;
    let found = found.ok_or_else(|| format!("<{}> has no {name}", tag(element)))?;
    found.normalized_value(XmlVersion::Implicit1_0).map_err(|error| error.to_string())
}

/// Refuses a document by the format that its root element shows.
pub(crate) fn refuse_root(root: &str, remedy: &str) -> String {
    let format = match root.to_lowercase().as_str() {
        "kml" => "KML",
        "trainingcenterdatabase" => "Garmin TCX",
        "osm" => "OpenStreetMap XML",
        "html" => "an HTML page",
        "workbook" => "an Excel 2003 XML workbook",
        "siri" => "SIRI XML",
        "featurecollection" => "GML",
        "fcd-export" => "SUMO's floating car data",
        _ => &format!("XML with the root <{root}>"),
    };
    not_read(format, remedy)
}
