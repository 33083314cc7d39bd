//! Delimited text as spreadsheets save it.

use std::fmt::Display;
use std::str::FromStr;

use csv::{ReaderBuilder, StringRecord, StringRecordsIntoIter, Trim};
use slotd_engine::delivery::LatLon;

const DELIMITERS: [u8; 4] = *b",;\t|";

/// How far down a header may stand, below titles and empty rows.
const HEADER_ROWS: usize = 20;

/// A column, by the names that it goes by, most fitting first.
pub type Column<'a> = &'a [&'static str];

/// The rows below a header that has `N` needed columns, and may have `M` more.
pub struct Table<'a, const N: usize, const M: usize> {
    text: &'a str,
    rows: StringRecordsIntoIter<&'a [u8]>,
    header: StringRecord,
    needed: [Found; N],
    optional: [Found; M],
}

/// A column's name, and its place if the header has it.
type Found = (&'static str, Option<usize>);

#[derive(Clone, Copy)]
pub struct Cell<'a> {
    pub line: u64,
    /// Trimmed. Empty also where the row stops short, or the column is absent.
    pub text: &'a str,
    name: &'static str,
}

impl<'a, const N: usize, const M: usize> Table<'a, N, M> {
    /// Finds the delimiter and the header row by the columns that must be there.
    pub fn new(text: &'a str, needed: [Column; N], optional: [Column; M]) -> Result<Self, String> {
        let mut fewest_missing = needed.to_vec();
        for delimiter in DELIMITERS {
            let mut reader = ReaderBuilder::new();
            reader.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
            let mut rows = reader.from_reader(text.as_bytes()).into_records();
            for _ in 0..HEADER_ROWS {
                let Some(Ok(header)) = rows.next() else { break };
                let find = |column| find(&header, column);
                let missing: Vec<_> =
                    needed.into_iter().filter(|&column| find(column).1.is_none()).collect();
                if missing.is_empty() {
                    let (needed, optional) =
                        (needed.map(find), optional.map(|column| self::find(&header, column)));
                    return Ok(Self { text, rows, header, needed, optional });
                }
                fewest_missing = std::cmp::min_by_key(fewest_missing, missing, Vec::len);
            }
        }
        let names: Vec<_> = fewest_missing.iter().map(|column| column.join(" or ")).collect();
        Err(format!("the header lacks a column named {}", names.join(", and one named ")))
    }

    /// Whether the header has each optional column.
    pub fn has(&self) -> [bool; M] {
        self.optional.map(|(_, place)| place.is_some())
    }

    /// Visits each row that is not empty.
    pub fn each(
        self,
        mut visit: impl FnMut([Cell; N], [Cell; M]) -> Result<(), String>,
    ) -> Result<(), String> {
        for row in self.rows {
            let row = row.map_err(|error| error.to_string())?;
            let filled = (0..row.len()).rfind(|&place| !row[place].is_empty());
            let (Some(last), Some(position)) = (filled, row.position()) else { continue };
            // The reader puts a row's position before the blank lines that it skipped.
            let blank = self.text.as_bytes()[position.byte() as usize..]
                .iter()
                .take_while(|&&byte| byte == b'\n');
            let line = position.line() + blank.count() as u64;
            if last >= self.header.len() {
                let (cells, columns) = (last + 1, self.header.len());
                return Err(format!(
                    "line {line} has {cells} cells and the header {columns}; quote any cell that holds the delimiter"
                ));
            }
            let cell = |(name, place): Found| Cell {
                line,
                name,
                text: unquoted(place.and_then(|place| row.get(place)).unwrap_or("")),
            };
            visit(self.needed.map(cell), self.optional.map(cell))?;
        }
        Ok(())
    }
}

/// Names compare without case, spaces, punctuation or a unit in brackets.
fn find(header: &StringRecord, column: Column) -> Found {
    let plain = |name: &str| -> String {
        let name = name.split(['(', '[']).next().unwrap_or_default();
        name.to_lowercase().chars().filter(|letter| letter.is_alphanumeric()).collect()
    };
    let place = |name| header.iter().position(|have| plain(have) == plain(name));
    let found = column.iter().map(|&name| (name, place(name))).find(|(_, place)| place.is_some());
    found.unwrap_or((column[0], None))
}

/// A space after the delimiter hides a cell's quotes from the reader.
fn unquoted(cell: &str) -> &str {
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
}

impl Cell<'_> {
    pub fn refuse(self, remedy: impl Display) -> String {
        format!("line {}: {} = {:?}: {remedy}", self.line, self.name, self.text)
    }

    pub fn parse<T: FromStr>(self, remedy: &str) -> Result<T, String> {
        self.text.parse().map_err(|_| self.refuse(remedy))
    }

    /// A whole number, also as a spreadsheet writes one: `1.0` or `1.8E+03`. With three decimals,
    /// as in `1.000`, the point could be a thousands mark, so that is refused.
    pub fn whole(self) -> Result<u32, String> {
        let ambiguous = self.text.split_once('.').is_some_and(|(_, rest)| rest == "000");
        let number = self.text.parse::<f64>().ok().filter(|_| !ambiguous);
        let whole = number.filter(|&number| f64::from(number as u32) == number);
        whole
            .map(|number| number as u32)
            .ok_or_else(|| self.refuse("use a whole number, 0 or more"))
    }

    /// The place with this latitude; `None` if neither cell has a value.
    pub fn place_with(self, lon: Self) -> Result<Option<LatLon>, String> {
        match (self.degrees(90.0)?, lon.degrees(180.0)?) {
            (Some(lat), Some(lon)) => Ok(Some(LatLon { lat, lon })),
            (None, None) => Ok(None),
            (None, _) => Err(self.refuse(format_args!("give it beside {}", lon.name))),
            (_, None) => Err(lon.refuse(format_args!("give it beside {}", self.name))),
        }
    }

    /// In a coordinate, a comma can only be a decimal mark.
    fn degrees(self, limit: f64) -> Result<Option<f64>, String> {
        if ["", "NA", "N/A", "#N/A", "null"].iter().any(|none| self.text.eq_ignore_ascii_case(none))
        {
            return Ok(None);
        }
        let number = self.text.trim_end_matches('°').replace(',', ".").replace('−', "-");
        let degrees = number.parse().ok().filter(|degrees: &f64| degrees.abs() <= limit);
        degrees.map(Some).ok_or_else(|| {
            self.refuse(format_args!("use decimal degrees, from -{limit} to {limit}"))
        })
    }
}
