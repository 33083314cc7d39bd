//! The column of a log in which the receiver says whether it has a fix.

use std::collections::BTreeSet;

use crate::table::{Column, Source, Table, normalize_name};

const HEADERS: [&str; 6] = ["fix", "valid", "validity", "fix_type", "fix_quality", "gps_fix"];

/// What such a column says, in the form in which names compare, while there is no fix.
const NO_FIX: [&str; 9] = ["0", "false", "no", "none", "nofix", "notfix", "invalid", "v", "void"];

/// No receiver has a higher code for its kind of fix.
const HIGHEST_CODE: u64 = 9;

/// The column to look for. A `status` counts only if it has NMEA's letters.
pub(super) fn column(source: &Source, time: Column) -> Column<'static> {
    let usual = Column::text(&HEADERS);
    let has_only_status = source
        .table([time], [usual, Column::text(&["status"])])
        .is_ok_and(|table| table.has() == [false, true] && is_nmea_status(table.values("status")));
    if has_only_status { Column::text(&["fix", "status"]) } else { usual }
}

#[derive(Default)]
pub(super) struct Validity {
    /// MAVLink and NMEA's GSA write 1 for no fix, and 3 for a full one. In GGA, 1 is a fix.
    one_is_no_fix: bool,
}

impl Validity {
    /// Looks at the whole column, and has the table pass it over if it only numbers the rows.
    pub fn survey<const N: usize, const M: usize>(
        source: &Source,
        table: &mut Table<N, M>,
    ) -> Self {
        let is_bare = table.guessed_header("fix").is_some_and(|name| normalize_name(name) == "fix");
        if is_bare && counts_rows(table.values("fix")) {
            table.pass_over("fix");
        }
        let Some(header) = table.header("fix") else { return Self::default() };
        let name = normalize_name(header);
        if !name.contains("fix") || name.contains("quality") {
            return Self::default();
        }
        let codes: BTreeSet<u64> =
            table.values("fix").filter_map(|text| text.parse().ok()).collect();
        let one_is_no_fix = codes.contains(&3);
        if codes.contains(&1) && !one_is_no_fix && name.contains("type") {
            source.note(format_args!(
                "warning: took {header:?} = 1 for a fix, as no row has a 3; if it means none, as \
                 in MAVLink, remove those rows"
            ));
        }
        Self { one_is_no_fix }
    }

    pub fn says_no_fix(&self, text: &str) -> bool {
        NO_FIX.contains(&normalize_name(text).as_str()) || self.one_is_no_fix && text == "1"
    }
}

/// Whether most of the values are too high for a code, or are one more than the value before.
fn counts_rows(values: impl Iterator<Item = String>) -> bool {
    let numbers: Vec<u64> = values.filter_map(|text| text.parse().ok()).collect();
    let high = numbers.iter().filter(|&&number| number > HIGHEST_CODE).count();
    let steps = numbers.windows(2).filter(|pair| pair[1].checked_sub(pair[0]) == Some(1)).count();
    2 * high.max(steps) > numbers.len()
}

/// Whether nearly all values are RMC's A for valid or V for void, and some are A.
fn is_nmea_status(values: impl Iterator<Item = String>) -> bool {
    let mut valid = 0;
    let mut void = 0;
    let mut others = 0;
    for text in values {
        match text.as_str() {
            "A" => valid += 1,
            "V" => void += 1,
            _ => others += 1,
        }
        // This spares a long log with another kind of status a second reading.
        if others > 100 + valid + void {
            return false;
        }
    }
    valid > 0 && others <= (valid + void) / 100
}
