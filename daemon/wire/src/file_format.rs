//! Tells formats that are not text by their first bytes, so that a refusal can name them.

/// Each has the offset of its signature, the signature, and the format's name.
const SIGNATURES: [(usize, &[u8], &str); 20] = [
    (0, b"PK\x03\x04", "a zip archive or a workbook"),
    (0, b"PK\x05\x06", "an empty zip archive"),
    (0, b"\xd0\xcf\x11\xe0", "an xls workbook, or one with a password"),
    (0, b"%PDF-", "a PDF"),
    (0, b"{\\rtf", "an RTF document"),
    (0, b"SQLite format 3", "an SQLite database or a GeoPackage"),
    (0, b"PAR1\x15", "a Parquet file"),
    (0, b"ARROW1\0", "an Arrow file"),
    (0, b"\x89HDF", "an HDF5 or NetCDF file"),
    (0, b"\0\0\x27\x0a", "a shapefile"),
    (8, b".FIT", "a Garmin FIT file"),
    (2, b"\x0a\x031.0", "a GTFS Realtime message"),
    (2, b"\x0a\x032.0", "a GTFS Realtime message"),
    (4, b"1AY&SY", "a bzip2 archive"),
    (0, b"\xfd7zXZ", "an xz archive"),
    (0, b"\x28\xb5\x2f\xfd", "a Zstandard archive"),
    (0, b"7z\xbc\xaf", "a 7z archive"),
    (0, b"Rar!\x1a", "a RAR archive"),
    (0, b"\x89PNG", "a PNG image"),
    (0, b"\xff\xd8\xff", "a JPEG image"),
];

const TAR_SIGNATURE_OFFSET: usize = 257;

/// The name of the format, with its article, if its signature is known.
pub fn by_signature(bytes: &[u8]) -> Option<&'static str> {
    let has = |offset: usize, signature: &[u8]| {
        bytes.get(offset..).is_some_and(|rest| rest.starts_with(signature))
    };
    if has(TAR_SIGNATURE_OFFSET, b"ustar\0") || has(TAR_SIGNATURE_OFFSET, b"ustar  \0") {
        return Some("a tar archive");
    }
    let known = SIGNATURES.iter().find(|(offset, signature, _)| has(*offset, signature));
    known.map(|(_, _, name)| *name)
}
