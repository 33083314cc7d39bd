//! The flags that say how to read a table.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use jiff::tz::TimeZone;
use slotd_import::{DateOrder, DecimalMark, Encoding, Hints, Reader};

use super::values::pair;
use crate::output::note;

const READING: &str = "Reading files";

/// What a file may not say for itself.
#[derive(clap::Args)]
pub struct Reading {
    /// Read a field from the column with this header
    #[arg(long = "column", help_heading = READING, global = true, value_parser = pair, value_name = "FIELD=HEADER")]
    columns: Vec<(String, String)>,
    /// Give a field this value where a row has none
    #[arg(long = "fill", help_heading = READING, global = true, value_parser = pair, value_name = "FIELD=VALUE")]
    fills: Vec<(String, String)>,
    /// The sheet of a workbook [default: the one with the columns]
    #[arg(long = "sheet", help_heading = READING, global = true, value_name = "NAME")]
    sheets: Vec<String>,
    /// The code page of a file that is not Unicode, such as windows-1250 [default: the likeliest]
    #[arg(long, help_heading = READING, global = true, value_parser = encoding, value_name = "NAME")]
    encoding: Option<&'static Encoding>,
    /// Whether 1.234 and 1,234 are fractions or thousands [default: as the other numbers show]
    #[arg(long, help_heading = READING, global = true, value_name = "MARK", value_parser = PossibleValuesParser::new(["point", "comma"])
        .map(|mark| if mark == "point" { DecimalMark::Point } else { DecimalMark::Comma }))]
    decimal_mark: Option<DecimalMark>,
    /// How to read 03/04/26 [default: as the other dates show]
    #[arg(long, help_heading = READING, global = true, value_name = "ORDER", value_parser = PossibleValuesParser::new(["dmy", "mdy", "ymd"])
        .map(|order| match order.as_str() { "dmy" => DateOrder::DayFirst, "mdy" => DateOrder::MonthFirst, _ => DateOrder::YearFirst }))]
    date_order: Option<DateOrder>,
    /// The zone of times that name none, such as Europe/Berlin [default: UTC]
    #[arg(long, help_heading = READING, global = true, value_parser = time_zone, value_name = "ZONE")]
    time_zone: Option<TimeZone>,
    /// Only `import` has a flag for it, as a bridge reads no logs.
    #[arg(skip)]
    pub max_skipped_percent: Option<f64>,
}

impl Reading {
    /// Prints what the reader has to tell, also if `read` then fails.
    pub fn with<T>(self, read: impl FnOnce(&Reader) -> anyhow::Result<T>) -> anyhow::Result<T> {
        let reader = Reader::new(Hints {
            encoding: self.encoding,
            decimal_mark: self.decimal_mark,
            date_order: self.date_order,
            time_zone: self.time_zone,
            sheets: self.sheets,
            columns: self.columns,
            fills: self.fills,
            max_skipped_percent: self.max_skipped_percent,
        });
        let outcome = read(&reader);
        for line in reader.take_notes() {
            note(line);
        }
        let found = outcome?;
        reader.check_hints_used()?;
        Ok(found)
    }
}

fn encoding(text: &str) -> Result<&'static Encoding, &'static str> {
    let named = Encoding::for_label_no_replacement(text.as_bytes());
    named.ok_or("use a name such as windows-1252, iso-8859-2, macintosh or shift_jis")
}

fn time_zone(text: &str) -> Result<TimeZone, &'static str> {
    TimeZone::get(text).map_err(|_| "use a name such as Europe/Berlin or UTC")
}
