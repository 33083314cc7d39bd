//! Finds the encoding of a file that is not Unicode.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8};
use quick_xml::events::Event;
use slotd_wire::file::marked;

/// The encoding that an XML file names in its first line.
pub(crate) fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let Ok(Event::Decl(declaration)) = quick_xml::Reader::from_reader(bytes).read_event() else {
        return None;
    };
    let named = Encoding::for_label(declaration.encoding()?.ok()?.as_bytes());
    named.filter(|named| named.is_ascii_compatible() && *named != UTF_8)
}

/// The likeliest code page, for bytes that are not Unicode. UTF-8 with a stray byte has none, as
/// any code page would spoil its other letters.
pub(crate) fn code_page(bytes: &[u8]) -> Option<&'static Encoding> {
    let mut letters = 0;
    let mut strays = 0;
    for chunk in bytes.utf8_chunks() {
        letters += chunk.valid().bytes().filter(|&byte| byte >= 0xc0).count();
        strays += chunk.invalid().len();
    }
    if marked(bytes).is_some() || strays <= letters {
        return None;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    Some(detector.guess(None, Utf8Detection::Deny))
}

#[cfg(test)]
mod tests {
    use slotd_wire::file::decode;

    use super::*;

    #[test]
    fn a_code_page_is_told_from_utf8_with_a_stray_byte() {
        assert_eq!(code_page(b"id\nK\xfchlraum\nS\xfcdtor\n"), Some(encoding_rs::WINDOWS_1252));
        let spoiled = b"id\nK\xc3\xbchlraum\nS\xfcdtor\n";
        assert_eq!(code_page(spoiled), None);
        assert_eq!(decode(spoiled, UTF_8).unwrap_err(), "line 3 is not valid UTF-8");
    }
}
