//! Reads a camera's XML, which need not be well formed.
//!
//! Cameras paste whatever their users have typed into their replies, in any encoding and without
//! escapes. One such name must not cost the rest of the reply.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};
use oxvif::soap::XmlNode;
use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

/// Elements that lie deeper are passed over, since a tree is dropped by recursion.
const MAX_DEPTH: usize = 64;

/// Returns a nameless element that holds all that could be read. Names lose their prefixes.
pub fn parse(bytes: &[u8]) -> XmlNode {
    let text = escape_stray_brackets(&decode(bytes));
    let mut reader = Reader::from_str(&text);
    let config = reader.config_mut();
    config.allow_dangling_amp = true;
    config.allow_unmatched_ends = true;
    config.check_end_names = false;
    config.expand_empty_elements = true;

    let mut tree = TreeBuilder { root: XmlNode::default(), open: Vec::new() };
    loop {
        match reader.read_event() {
            Ok(Event::Start(tag)) => tree.open_element(&tag),
            Ok(Event::End(tag)) => tree.close_element(tag.local_name().as_ref()),
            Ok(Event::Text(text)) => tree.add_text(&text),
            Ok(Event::CData(text)) => tree.add_text(&text),
            Ok(Event::GeneralRef(name)) => {
                tree.add_text(&unescape_or_keep(&format!("&{};", &*name)));
            }
            Ok(Event::Eof) | Err(_) => return tree.finish(),
            Ok(_) => {}
        }
    }
}

/// Reads a number. NaN and infinity count as absent.
pub fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

/// Returns the text at a path below `parent`, unless it is absent or empty.
pub fn text_at<'a>(parent: &'a XmlNode, path: &[&str]) -> Option<&'a str> {
    Some(parent.path(path)?.text()).filter(|text| !text.is_empty())
}

/// Valid UTF-8 is taken as such whatever the reply declares, since it is seldom so by chance.
fn decode(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let (text, _, _) = declared_encoding(bytes).unwrap_or(UTF_8).decode(bytes);
    text
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let text = String::from_utf8_lossy(bytes);
    let Event::Decl(declaration) = Reader::from_str(text.trim_start()).read_event().ok()? else {
        return None;
    };
    let encoding = Encoding::for_label(declaration.encoding()?.ok()?.as_bytes())?;
    // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
    encoding.is_ascii_compatible().then_some(encoding)
}

/// Escapes each `<` that begins no tag, which would otherwise swallow the tag after it.
fn escape_stray_brackets(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    let mut is_in_cdata = false;
    let mut pieces = text.split('<');
    escaped.extend(pieces.next());
    for piece in pieces {
        is_in_cdata |= piece.starts_with("![CDATA[");
        let is_markup =
            piece.starts_with(|first: char| first.is_alphabetic() || "/?_".contains(first));
        let is_tag = is_markup && piece.contains('>');
        let is_kept = is_tag || is_in_cdata || piece.starts_with("!--");
        escaped.push_str(if is_kept { "<" } else { "&lt;" });
        escaped.push_str(piece);
        is_in_cdata &= !piece.contains("]]>");
    }
    escaped
}

fn unescape_or_keep(text: &str) -> Cow<'_, str> {
    unescape(text).unwrap_or(text.into())
}

struct TreeBuilder {
    root: XmlNode,
    /// The elements that have begun and not ended, outermost first.
    open: Vec<XmlNode>,
}

impl TreeBuilder {
    fn open_element(&mut self, tag: &BytesStart) {
        if self.open.len() == MAX_DEPTH {
            return;
        }
        let mut element =
            XmlNode { local_name: tag.local_name().as_ref().into(), ..XmlNode::default() };
        for attribute in tag.html_attributes().with_checks(false).flatten() {
            if attribute.key.as_namespace_binding().is_none() {
                let name = attribute.key.local_name().as_ref().into();
                element.attrs.insert(name, unescape_or_keep(&attribute.value).into());
            }
        }
        self.open.push(element);
    }

    fn add_text(&mut self, text: &str) {
        if let Some(element) = self.open.last_mut() {
            element.text.get_or_insert_default().push_str(text);
        }
    }

    /// An end tag that matches no open element is passed over.
    fn close_element(&mut self, name: &str) {
        if let Some(depth) = self.open.iter().rposition(|element| element.local_name == name) {
            self.abandon_elements_from(depth + 1);
            self.close_innermost();
        }
    }

    /// Closes elements that have no end tag. Their text may be cut short, and half of one preset's
    /// name could be the whole of another's, so it is dropped.
    fn abandon_elements_from(&mut self, depth: usize) {
        while self.open.len() > depth {
            for element in &mut self.open[depth.saturating_sub(1)..] {
                element.text = None;
            }
            self.close_innermost();
        }
    }

    fn close_innermost(&mut self) {
        let Some(mut element) = self.open.pop() else { return };
        if let Some(text) = &mut element.text {
            // Some cameras pad a name with zero bytes.
            *text =
                text.trim_matches(|edge: char| edge.is_whitespace() || edge.is_control()).into();
        }
        self.open.last_mut().unwrap_or(&mut self.root).children.push(element);
    }

    fn finish(mut self) -> XmlNode {
        self.abandon_elements_from(0);
        self.root
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Lists the names that are read from a list with this one before a plain one.
    fn names(declaration: &str, name: &[u8]) -> Vec<String> {
        let entry = |name: &[u8]| [b"<t:P><t:Name>".as_slice(), name, b"</t:Name></t:P>"].concat();
        let list = [declaration.as_bytes(), b"<List>", &entry(name), &entry(b"next"), b"</List>"];
        let root = parse(&list.concat());
        let entries = root.child("List").unwrap().children_named("P");
        entries.map(|entry| entry.child("Name").unwrap().text().into()).collect()
    }

    #[test]
    fn no_name_costs_the_entry_after_it() {
        let cases: [(&[u8], &str); 11] = [
            (b"R&amp;D &#233;", "R&D é"),
            (b"gate & yard", "gate & yard"),
            (b"a&b;c &#0; &#xZ;", "a&b;c &#0; &#xZ;"),
            (b"x < 5 o'clock", "x < 5 o'clock"),
            (b"a<b", "a<b"),
            (b"<!>", "<!>"),
            (b"<![CDATA[a<b]]>", "a<b"),
            (b"gate<old>", ""),
            (b"gate</old>", "gate"),
            (b"gate\0\0", "gate"),
            (b"entr\xe9e", "entr\u{fffd}e"),
        ];
        for (written, read) in cases {
            assert_eq!(names("", written), [read, "next"]);
        }
    }

    #[test]
    fn a_declared_encoding_counts_unless_the_bytes_are_utf_8() {
        let declaration = "<?xml version='1.0' encoding='ISO-8859-1'?>";
        assert_eq!(names(declaration, b"entr\xe9e")[0], "entrée");
        assert_eq!(names(declaration, "entrée".as_bytes())[0], "entrée");
    }

    #[test]
    fn a_reply_that_is_cut_short_keeps_only_what_is_whole() {
        let root = parse(b"<List><Name>gate 1</Name><Name>gate 1");
        let names: Vec<_> = root.children[0].children.iter().map(XmlNode::text).collect();
        assert_eq!(names, ["gate 1", ""]);
    }

    #[test]
    fn endless_nesting_does_not_overflow_the_stack() {
        let root = parse("<a>".repeat(100_000).as_bytes());
        assert!(root.path(&["a"; MAX_DEPTH]).unwrap().children.is_empty());
    }
}
