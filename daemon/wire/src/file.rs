//! The one place where a file's bytes become text.

use std::fmt::Display;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;

use crate::file_format;

const LARGEST_FILE_BYTES: u64 = 1 << 30;

/// A packed file may unpack to this many times its size. Real tables reach 30 times.
const MAX_UNPACKED_RATIO: u64 = 200;

/// Any packed file may unpack to this size, however small it is.
const ALWAYS_UNPACKED_BYTES: u64 = 64 << 20;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// A file that cannot be used, with where and why.
#[derive(Debug, thiserror::Error)]
#[error("{}: {reason}", path.display())]
pub struct BadFile {
    pub path: PathBuf,
    pub reason: String,
}

impl BadFile {
    pub fn new(path: &Path, reason: impl Display) -> Self {
        Self { path: path.into(), reason: reason.to_string() }
    }
}

/// Reads UTF-8 or UTF-16, plain or gzipped. The path `-` is standard input.
pub fn read_text(path: &Path) -> Result<String, BadFile> {
    let bytes = read_bytes(path).map_err(|error| BadFile::new(path, error))?;
    if let Some(format) = file_format::by_signature(&bytes) {
        return Err(BadFile::new(path, format!("it is {format}, and text is needed")));
    }
    decode(&bytes, UTF_8)
        .map_err(|why| BadFile::new(path, format!("{why}; save the file as UTF-8")))
}

pub fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let bytes = if path == Path::new("-") { read_all(io::stdin()) } else { read_file(path) }?;
    if bytes.starts_with(&GZIP_MAGIC) {
        unpack(MultiGzDecoder::new(&bytes[..]), bytes.len() as u64).map_err(|error| {
            match error.kind() {
                io::ErrorKind::UnexpectedEof => io::Error::other(
                    "its gzip stream is cut short; fetch it again, or unpack what is there with zcat",
                ),
                _ => error,
            }
        })
    } else {
        Ok(bytes)
    }
}

pub fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let file = std::fs::File::open(path)?;
    if file.metadata()?.len() > LARGEST_FILE_BYTES { Err(too_large()) } else { read_all(file) }
}

/// Reads what `packed_bytes` unpack to, whatever size their header claims.
pub fn unpack(reader: impl Read, packed_bytes: u64) -> io::Result<Vec<u8>> {
    let most = packed_bytes.saturating_mul(MAX_UNPACKED_RATIO).max(ALWAYS_UNPACKED_BYTES);
    let bytes = read_all(reader.take(most.saturating_add(1)))?;
    if bytes.len() as u64 > most {
        return Err(io::Error::other(format!(
            "it unpacks to over {MAX_UNPACKED_RATIO} times its size; if that is right, unpack it first"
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
pub fn decode(bytes: &[u8], otherwise: &'static Encoding) -> Result<String, String> {
    match decode_lossy(bytes, otherwise) {
        (text, None) => Ok(text),
        (_, Some(damage)) => Err(damage),
    }
}

/// Puts U+FFFD for bytes that are not valid, and also returns where the first of them is.
pub fn decode_lossy(bytes: &[u8], otherwise: &'static Encoding) -> (String, Option<String>) {
    let (encoding, mark) = marked(bytes).unwrap_or((otherwise, 0));
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    // Tools that add a mark do not always look for one first.
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    let damage = malformed.then(|| {
        let line = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or("").split('\n').count();
        format!("line {line} is not valid {}", encoding.name())
    });
    (text, damage)
}

/// The encoding that the first bytes show, and the length of its mark.
pub fn marked(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    // Without a byte-order mark, UTF-16 shows in the zero half of a first letter that is ASCII.
    Encoding::for_bom(bytes).or(match bytes {
        [1..=255, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=255, ..] => Some((UTF_16BE, 0)),
        _ => None,
    })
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
}
