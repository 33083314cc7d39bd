//! A log with a row for each fix.

use std::collections::HashSet;

use slotd_engine::delivery::Location;

use super::log::{Fix, Log, NOT_AVAILABLE};
use super::repeated_hour::RepeatedHour;
use super::validity::{self, Validity};
use crate::skipped::first_and_more;
use crate::table::time::{ClockReading, DAY_NUMBERS, Written};
use crate::table::{Cell, Column, Ending, LAT, LON, Quantity, Source, Table, X, Y, normalize_name};

const VEHICLE: Column = Column::text(&[
    "vehicle",
    "vehicle_id",
    "vehicle_ref",
    "bus",
    "bus_id",
    "device_id",
    "device",
    "unit",
    "mmsi",
    "vehicle_vehicle_id",
    "track_id",
    "trip_id",
    "name",
    "id",
]);
const TIME: Column = Column::number(
    &[
        "time",
        "timestamp",
        "date_time",
        "recorded_at_time",
        "gps_time",
        "time_utc",
        "utc",
        "seconds",
        "t",
        "utc_time",
        "local_time",
        "lcl_time",
        "base_date_time",
        "vehicle_timestamp",
    ],
    &[Quantity::Time],
);
const DATE: Column = Column::number(&["date", "day"], &[]);

/// Without a column of vehicles, the file is one vehicle's and has its name.
pub(super) fn read(source: &Source, name: &str) -> Result<Log, String> {
    let date = date_column(source)?;
    let fix_code = validity::column(source, TIME);
    let mut table = source.table([TIME], [VEHICLE, date, fix_code, LAT, LON, X, Y])?;
    let ([_, _, _, true, true, _, _] | [_, _, _, _, _, true, true]) = table.has() else {
        return Err(table.lacks_places());
    };
    let validity = Validity::survey(source, &mut table);
    if numbers_rows(&table) {
        table.pass_over("vehicle");
    }
    let undated_days = pass_over_days_without_dates(&mut table);
    table.note_columns();
    let row_noun = source.grid.row_noun();
    let mut log = Log::new(row_noun);
    log.states_lengths = table.states_unit("x");
    let mut repeated_hour = RepeatedHour::default();
    let mut lines_without_vehicle = Vec::new();
    let mut invalid_lines = Vec::new();
    let mut has_clocks = false;
    table.each_skipping_bad(|[time], [vehicle, date, fix_code, place @ ..]| {
        let line = time.line;
        has_clocks |= time.text.contains(':');
        if validity.says_no_fix(fix_code.text) {
            invalid_lines.push(line);
            return Ok(());
        }
        let Some((reading, place)) = read_fix(source, time, date, place)? else {
            log.add(vehicle.text, line, None);
            return Ok(());
        };
        if vehicle.text.is_empty() {
            lines_without_vehicle.push(line);
        }
        let fix_at = |time| Fix { time, place, segment: 0 };
        match reading {
            ClockReading::Once(time) => log.add(vehicle.text, line, Some(fix_at(time))),
            ClockReading::Twice(passes) => {
                repeated_hour.add(&mut log, vehicle.text, line, fix_at(passes[0]), passes);
            }
        }
        Ok(())
    })?;
    has_clocks |= table.has_clock_digits();

    if let Some((lines, header)) = first_and_more(row_noun, invalid_lines).zip(table.header("fix"))
    {
        source.note(format_args!(
            "skipped {lines}: {header:?} says that it has no fix; rename that column if it \
             means something else"
        ));
    }
    let tally = repeated_hour.settle(&mut log);
    if let Some(warning) = tally.judge("row", source.reader.hints.max_skipped_percent)? {
        source.note(warning);
    }
    if undated_days > 1 && log.fixes().any(|fix| !fix.time.has_date()) {
        source.note(format_args!(
            "warning: all times are taken to be of one day, though the rows name \
             {undated_days}; add a column of dates"
        ));
    }

    if log.vehicles.keys().all(String::is_empty) {
        source.note("assumed one vehicle; --column vehicle=HEADER tells several apart");
        join_as_one_vehicle(&mut log, name);
    } else if log.vehicles.remove("").is_some() {
        log.without_fix.extend(lines_without_vehicle);
        log.without_fix.sort_unstable();
        log.without_fix.dedup();
    }

    let has_fix_in = |hour: f64| log.fixes().any(|fix| (fix.time.0 / 3600.0).floor() == hour);
    if has_clocks && has_fix_in(0.0) && has_fix_in(23.0) {
        source.note("warning: all times are taken to be of one day; across midnight they need a column of dates");
    }
    if !has_clocks && !table.states_unit("time") && counts_days(&log) {
        source
            .note("assumed that the times are a spreadsheet's day numbers, in --time-zone or UTC");
        let zone = source.reader.hints.time_zone.as_ref();
        for fix in log.vehicles.values_mut().flatten() {
            fix.time = Written::of_day_number(fix.time.0).moment(zone)?;
        }
    }
    Ok(log)
}

/// The column of dates that goes with the column of times. A logger may write both a local and a
/// UTC pair, and the date of one with the time of the other is a day off for some hours.
fn date_column(source: &Source) -> Result<Column<'static>, String> {
    let table = source.table([TIME], [LAT, LON, X, Y])?;
    Ok(match table.guessed_header("time").map(normalize_name).as_deref() {
        Some("utctime" | "timeutc" | "utc") => {
            Column::number(&["date", "utc_date", "date_utc", "day"], &[])
        }
        Some("localtime" | "lcltime") => Column::number(&["date", "local_date", "lcl_date"], &[]),
        _ => DATE,
    })
}

/// An `id` or a `name` that no two rows share belongs to the row, and not to a vehicle.
fn numbers_rows(table: &Table<1, 7>) -> bool {
    let header = table.guessed_header("vehicle").map(normalize_name);
    let mut seen = HashSet::new();
    matches!(header.as_deref(), Some("id" | "name"))
        && table.values("vehicle").all(|id| seen.insert(id))
        && seen.len() > 1
}

/// A `day` such as `Tuesday` or `31` is no date. Returns how many different ones it passed over.
fn pass_over_days_without_dates(table: &mut Table<1, 7>) -> usize {
    let header = table.guessed_header("date").map(normalize_name);
    // A date has three parts, or else at least the five digits of a spreadsheet's day number.
    let could_be_date = |text: String| {
        let parts = text.split(|letter: char| !letter.is_alphanumeric());
        parts.count() >= 3 || text.bytes().filter(u8::is_ascii_digit).count() >= 5
    };
    if header.as_deref() != Some("day")
        || table.is_qualified("date")
        || table.values("date").any(could_be_date)
    {
        return 0;
    }
    let days: HashSet<_> = table.values("date").collect();
    table.pass_over("date");
    days.len()
}

/// Returns `None` if the row has no time or no place.
fn read_fix(
    source: &Source,
    time: Cell,
    date: Cell,
    place: [Cell; 4],
) -> Result<Option<(ClockReading, Location)>, String> {
    let [lat, lon, ..] = place;
    if [lat, lon].map(|cell| cell.text.parse().ok()) == NOT_AVAILABLE.map(Some) {
        return Ok(None);
    }
    for cell in place.iter().chain([&time]) {
        match cell.ending() {
            Ending::Whole => {}
            Ending::PerhapsCutOff => {
                let doubt = cell.refuse("the file may be cut off here; if it is, remove the line");
                source.note(format_args!("warning: {doubt}"));
            }
            Ending::CutOff => {
                return Err(
                    cell.refuse("the file is cut off here; if it is not, end it with a line break")
                );
            }
        }
    }
    let Some(place) = Cell::place(place)? else { return Ok(None) };
    Ok(time.optional(|time| time.time(date))?.map(|reading| (reading, place)))
}

fn join_as_one_vehicle(log: &mut Log, name: &str) {
    let mut fixes: Vec<_> = std::mem::take(&mut log.vehicles).into_values().flatten().collect();
    fixes.sort_by(|a, b| a.time.0.total_cmp(&b.time.0));
    if !fixes.is_empty() {
        log.vehicles.insert(name.into(), fixes);
    }
    log.has_local_names = true;
}

/// Whether the times are days from 1982 to 2119, and as seconds would be hundreds of fixes in one.
fn counts_days(log: &Log) -> bool {
    let steps = log.vehicles.values().flat_map(|fixes| fixes.windows(2));
    let steps =
        steps.map(|pair| (pair[1].time.0 - pair[0].time.0).abs()).filter(|&step| step > 0.0);
    log.fixes().all(|fix| DAY_NUMBERS.contains(&fix.time.0))
        && 2 * steps.clone().filter(|&step| step < 0.005).count() > steps.count()
}
