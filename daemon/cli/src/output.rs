//! Writing for people and for programs.

use std::fmt::Display;
use std::io::{self, Write};

use serde::Serialize;
pub use slotd_wire::{count, printable};

/// One line of the result, on stdout.
pub fn say(line: impl Display) -> io::Result<()> {
    writeln!(io::stdout(), "{}", printable(&line.to_string()))
}

/// One line about the work, on stderr.
pub fn note(line: impl Display) {
    // A note that cannot be written is no reason to stop.
    let _ = writeln!(io::stderr(), "{}", printable(&line.to_string()));
}

/// One line of JSON on stdout.
pub fn json(value: &impl Serialize) -> io::Result<()> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    write_json(&mut out, value).and_then(|()| out.flush())
}

pub fn write_json(mut out: impl Write, value: &impl Serialize) -> io::Result<()> {
    value.serialize(&mut serde_json::Serializer::with_formatter(&mut out, Escaping))?;
    writeln!(out)
}

/// JSON lets DEL and the C1 controls stand as they are, but a terminal acts on them.
struct Escaping;

impl serde_json::ser::Formatter for Escaping {
    fn write_string_fragment<W: Write + ?Sized>(
        &mut self,
        out: &mut W,
        mut text: &str,
    ) -> io::Result<()> {
        while let Some((place, control)) =
            text.char_indices().find(|(_, letter)| letter.is_control())
        {
            write!(out, "{}\\u{:04x}", &text[..place], u32::from(control))?;
            text = &text[place + control.len_utf8()..];
        }
        out.write_all(text.as_bytes())
    }
}

/// Rows in aligned columns.
pub fn table<const COLUMNS: usize>(
    header: [&str; COLUMNS],
    rows: Vec<[String; COLUMNS]>,
) -> io::Result<()> {
    columns([header.map(String::from)].into_iter().chain(rows).map(Vec::from).collect())
}

/// The same, for rows of any one length.
pub fn columns(mut rows: Vec<Vec<String>>) -> io::Result<()> {
    for cell in rows.iter_mut().flatten() {
        *cell = printable(cell);
    }
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<_> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    for row in &rows {
        let cells = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  "));
        say(cells.collect::<String>().trim_end())?;
    }
    Ok(())
}

/// The text of a cell, or a dash where there is none.
pub fn or_dash(cell: Option<String>) -> String {
    cell.unwrap_or_else(|| "-".into())
}

/// A number with up to six digits after its first, and no trailing zeros.
pub fn number(value: f64) -> String {
    format!("{value:.6e}").parse::<f64>().unwrap_or(value).to_string()
}

/// A share in percent, with enough digits that only 0 reads as 0.
pub fn percent(share: f64) -> String {
    match (100.0 * share).abs() {
        0.0 => "0%".into(),
        f64::INFINITY => "unbounded".into(),
        ..0.01 => format!("{}%", number(format!("{:.0e}", 100.0 * share).parse().unwrap_or(0.0))),
        _ => format!("{:.2}%", 100.0 * share),
    }
}
