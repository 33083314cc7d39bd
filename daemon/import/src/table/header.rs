//! Finds a table's header, and each field's column in it.

use std::cmp::Reverse;

use super::Source;
use super::grid::{Page, Row};

/// How far down a header may stand, below titles and comments.
const HEADER_ROWS: usize = 50;

/// Words in a header's brackets that say what its numbers count.
const UNITS: [&str; 22] = [
    "m", "metres", "meters", "km", "cm", "mm", "ft", "feet", "mi", "deg", "degrees", "rad",
    "radians", "slots", "ms", "s", "sec", "seconds", "min", "minutes", "h", "hours",
];

/// A field, by the names that its column goes by: its own first, then the most fitting.
#[derive(Clone, Copy)]
pub(crate) struct Column<'a> {
    names: &'a [&'a str],
    /// `None` for text. Empty for a number in any unit.
    units: Option<&'a [&'a str]>,
}

impl<'a> Column<'a> {
    pub const fn text(names: &'a [&'a str]) -> Self {
        Self { names, units: None }
    }

    pub const fn number(names: &'a [&'a str], units: &'a [&'a str]) -> Self {
        Self { names, units: Some(units) }
    }
}

/// A field as one header has it.
pub(super) struct Found {
    pub field: String,
    pub is_text: bool,
    /// As the header writes it, or else the field's own.
    pub name: String,
    pub place: Option<usize>,
    pub fill: Option<String>,
    /// Why the column cannot be taken as it is.
    doubt: Option<String>,
}

impl Found {
    pub fn is_given(&self) -> bool {
        self.place.is_some() || self.fill.is_some()
    }
}

pub(super) struct Header<'a> {
    pub page: Page<'a>,
    pub row: Row,
    /// The needed ones, then the optional.
    pub columns: Vec<Found>,
}

impl<'a> Header<'a> {
    /// The first row with the most of the columns, the needed ones counting first.
    pub fn find(
        source: &'a Source,
        needed: &[Column],
        optional: &[Column],
    ) -> Result<Self, String> {
        let columns = [needed, optional].concat();
        let fit = |header: &Self| {
            Reverse((header.given_among_first(needed.len()), header.placed_columns()))
        };
        let best_of = |page: Page<'a>| {
            let rows = page.rows().flatten().filter(|row| row.width() > 0).take(HEADER_ROWS);
            rows.map(|row| Self::new(source, page, row, &columns)).min_by_key(fit)
        };
        let mut headers: Vec<_> = pages(source).into_iter().filter_map(best_of).collect();
        headers.sort_by_key(fit);
        let mut headers = headers.into_iter().peekable();
        let best = headers.next().ok_or("it is empty")?;
        for (found, column) in best.columns.iter().zip(needed) {
            if !found.is_given() {
                return Err(best.lacks(column));
            }
        }
        let is_rival = |next: &Self| {
            next.given_among_first(needed.len()) == needed.len() && next.is_like(&best)
        };
        if let Some(rival) = headers.next_if(is_rival)
            && let (Page::Sheet(first, _), Page::Sheet(second, _)) = (best.page, rival.page)
        {
            return Err(format!(
                "the sheets {first:?} and {second:?} both fit; choose one with --sheet"
            ));
        }
        if let Some(doubt) = best.columns.iter().find_map(|found| found.doubt.clone()) {
            return Err(doubt);
        }
        best.mark_hints_used(source);
        Ok(best)
    }

    fn new(source: &Source, page: Page<'a>, row: Row, columns: &[Column]) -> Self {
        let names: Vec<_> =
            (0..row.cells.len()).map(|place| normalize_name(row.cell(place))).collect();
        let columns = columns.iter().map(|column| locate(source, &row, &names, column)).collect();
        Self { page, row, columns }
    }

    /// Whether it has over half as many of the columns, as another sheet of the same list would.
    fn is_like(&self, other: &Self) -> bool {
        2 * self.placed_columns() > other.placed_columns()
    }

    /// Counts the fields that have a column in this row.
    fn placed_columns(&self) -> usize {
        self.columns.iter().filter(|found| found.place.is_some()).count()
    }

    /// Counts those of the first `fields` that have a column or a `--fill`.
    fn given_among_first(&self, fields: usize) -> usize {
        self.columns[..fields].iter().filter(|found| found.is_given()).count()
    }

    fn lacks(&self, column: &Column) -> String {
        let field = column.names[0];
        let names = column.names[..column.names.len().min(3)].join(" or ");
        let fill =
            column.units.map_or(String::new(), |_| format!(", or give --fill {field}=VALUE"));
        format!(
            "the header lacks a column named {names}; name one with --column {field}=HEADER{fill}"
        )
    }

    fn mark_hints_used(&self, source: &Source) {
        for Found { field, name, place, fill, .. } in &self.columns {
            let chosen = hint(&source.reader.hints.columns, field);
            if place.is_some()
                && chosen.is_some_and(|chosen| normalize_name(chosen) == normalize_name(name))
            {
                source.reader.mark_used("--column", field);
            }
            if fill.is_some() {
                source.reader.mark_used("--fill", field);
            }
        }
    }

    /// Lists the columns that are read under another name, and those that are not read.
    pub fn remarks(&self) -> Vec<String> {
        let mut renamed = Vec::new();
        for Found { name, field, .. } in &self.columns {
            if normalize_name(name) != normalize_name(field) {
                renamed.push(format!("{name:?} as {field}"));
            }
        }
        let mut unread = Vec::new();
        for place in 0..self.row.width() {
            let name = self.row.cell(place);
            let is_read = self.columns.iter().any(|found| found.place == Some(place));
            if !is_read && !name.is_empty() {
                unread.push(format!("{name:?}"));
            }
        }
        let mut remarks = Vec::new();
        for (verb, columns) in [("read", renamed), ("passed over", unread)] {
            if !columns.is_empty() {
                remarks.push(format!("{verb} {}", columns.join(", ")));
            }
        }
        remarks
    }
}

/// The ways to read the file, or just the sheet that the user chose.
fn pages<'a>(source: &'a Source) -> Vec<Page<'a>> {
    let pages = source.grid.pages();
    let chosen = &source.reader.hints.sheets;
    let name = |page: &Page<'a>| if let Page::Sheet(name, _) = page { *name } else { "" };
    let is_chosen =
        |page: &&Page<'a>| chosen.iter().any(|sheet| sheet.eq_ignore_ascii_case(name(page)));
    let picked: Vec<_> = pages.iter().filter(is_chosen).copied().collect();
    for page in &picked {
        source.reader.mark_used("--sheet", name(page));
    }
    if picked.is_empty() { pages } else { picked }
}

fn locate(source: &Source, row: &Row, names: &[String], column: &Column) -> Found {
    let hints = &source.reader.hints;
    let field = column.names[0];
    let places = |name: &str| {
        let name = normalize_name(name);
        Vec::from_iter((0..names.len()).filter(|&place| !name.is_empty() && names[place] == name))
    };
    let exact = |name: &str| (0..names.len()).find(|&place| row.cell(place) == name);
    let chosen = hint(&hints.columns, field)
        .and_then(|hinted| exact(hinted).or(places(hinted).first().copied()));
    // A column that the user gave to another field is not this one's.
    let is_free = |name: &&&str| {
        hints.columns.iter().all(|(to, hinted)| {
            normalize_name(hinted) != normalize_name(name)
                || normalize_name(to) == normalize_name(field)
        })
    };
    let named = column.names.iter().filter(is_free).map(|name| places(name));
    let named = named.into_iter().find(|places| !places.is_empty()).unwrap_or_default();
    let place = chosen.or(named.first().copied());
    let name = place.map_or(field, |place| row.cell(place));
    let doubt = match (chosen, &named[..], column.units.unwrap_or_default()) {
        (Some(_), ..) => None,
        (_, [first, second, ..], _) => Some(format!(
            "columns {} and {} are both named {name:?}; rename one",
            first + 1,
            second + 1
        )),
        (_, _, units @ [own, ..]) => {
            unit(name).filter(|found| !units.contains(found)).map(|unit| {
                format!("the column {name:?} is in {unit}, and {field} is in {own}; convert it")
            })
        }
        _ => None,
    };
    Found {
        field: field.into(),
        is_text: column.units.is_none(),
        name: name.into(),
        place,
        fill: hint(&hints.fills, field).map(String::from),
        doubt,
    }
}

fn hint<'a>(hints: &'a [(String, String)], field: &str) -> Option<&'a str> {
    hints
        .iter()
        .rfind(|(name, _)| normalize_name(name) == normalize_name(field))
        .map(|(_, value)| value.as_str())
}

/// Names compare without case, spaces, punctuation or a unit in brackets.
pub(crate) fn normalize_name(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or_default();
    name.to_lowercase().chars().filter(|letter| letter.is_alphanumeric()).collect()
}

pub(super) fn unit(name: &str) -> Option<&'static str> {
    let (_, bracketed) = name.split_once(['(', '['])?;
    let mut words = bracketed.split_whitespace().map(normalize_name);
    words.find_map(|word| UNITS.into_iter().find(|&unit| unit == word))
}
