//! The one place where a file's bytes become text.

use std::io::{self, Read};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;
use quick_xml::events::Event;

use crate::BadFile;

const LARGEST_FILE_BYTES: u64 = 1 << 30;

/// A packed file may unpack to so many times its size, or else to so many bytes. Tables reach 30 times.
const UNPACKED: (u64, u64) = (200, 64 << 20);

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// Reads UTF-8 or UTF-16, plain or gzipped. The path `-` is standard input.
pub fn read_text(path: &Path) -> Result<String, BadFile> {
    let bytes = read_bytes(path).map_err(|error| BadFile::new(path, error))?;
    decode(&bytes, UTF_8)
        .map_err(|why| BadFile::new(path, format!("{why}; save the file as UTF-8")))
}

pub(crate) fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let bytes = if path == Path::new("-") { read_all(io::stdin()) } else { read_file(path) }?;
    if bytes.starts_with(&GZIP_MAGIC) {
        unpack(MultiGzDecoder::new(&bytes[..]), bytes.len() as u64)
    } else {
        Ok(bytes)
    }
}

pub(crate) fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let file = std::fs::File::open(path)?;
    if file.metadata()?.len() > LARGEST_FILE_BYTES { Err(too_large()) } else { read_all(file) }
}

/// Reads what `packed_bytes` unpack to, whatever size their header claims.
pub(crate) fn unpack(reader: impl Read, packed_bytes: u64) -> io::Result<Vec<u8>> {
    let most = packed_bytes.saturating_mul(UNPACKED.0).max(UNPACKED.1);
    let bytes = read_all(reader.take(most.saturating_add(1)))?;
    if bytes.len() as u64 > most {
        let times = UNPACKED.0;
        return Err(io::Error::other(format!(
            "it unpacks to over {times} times its size; if that is right, unpack it first"
        )));
    }
    Ok(bytes)
}

fn read_all(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = reader.take(LARGEST_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    if read as u64 > LARGEST_FILE_BYTES { Err(too_large()) } else { Ok(bytes) }
}

fn too_large() -> io::Error {
    io::Error::other("it holds more than 1 GiB; split it")
}

/// A byte-order mark, or the zeros of UTF-16, overrule `otherwise`.
pub(crate) fn decode(bytes: &[u8], otherwise: &'static Encoding) -> Result<String, String> {
    let (encoding, mark) = marked(bytes).unwrap_or((otherwise, 0));
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if malformed {
        let line = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or("").split('\n').count();
        return Err(format!("line {line} is not valid {}", encoding.name()));
    }
    // Tools that add a mark do not always look for one first.
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

/// The encoding that the first bytes show, and the length of its mark.
fn marked(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    // Without a byte-order mark, UTF-16 shows in the zero half of a first letter that is ASCII.
    Encoding::for_bom(bytes).or(match bytes {
        [1..=255, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=255, ..] => Some((UTF_16BE, 0)),
        _ => None,
    })
}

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
    let (mut letters, mut strays) = (0, 0);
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
    use super::*;

    #[test]
    fn marks_utf16_and_line_ends_all_give_the_same_text() {
        let utf16 =
            |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        let files: [Vec<u8>; 5] = [
            "\u{feff}id\r\nå\r\n".into(),
            "id\rå\r".into(),
            utf16("\u{feff}id\r\nå\r\n", u16::to_le_bytes),
            utf16("\u{feff}id\nå\n", u16::to_be_bytes),
            utf16("id\nå\n", u16::to_le_bytes),
        ];
        for file in files {
            assert_eq!(decode(&file, UTF_8).unwrap(), "id\nå\n");
        }
    }

    #[test]
    fn a_code_page_is_told_from_utf8_with_a_stray_byte() {
        assert_eq!(code_page(b"id\nK\xfchlraum\nS\xfcdtor\n"), Some(encoding_rs::WINDOWS_1252));
        let spoiled = b"id\nK\xc3\xbchlraum\nS\xfcdtor\n";
        assert_eq!(code_page(spoiled), None);
        assert_eq!(decode(spoiled, UTF_8).unwrap_err(), "line 3 is not valid UTF-8");
    }
}
