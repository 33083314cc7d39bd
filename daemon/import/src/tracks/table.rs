//! A log with a row for each fix.

use super::log::{Fix, Log, NOT_AVAILABLE};
use crate::table::time::{DAY_NUMBERS, Written};
use crate::table::{Cell, Column, LAT, LON, Quantity, Source, X, Y, normalize_name};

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
const FIX: Column =
    Column::text(&["fix", "valid", "validity", "fix_type", "fix_quality", "gps_fix"]);

/// What a column of validity says, in the form in which names compare, while there is no fix.
const NO_FIX: [&str; 9] = ["0", "false", "no", "none", "nofix", "notfix", "invalid", "v", "void"];

/// Without a column of vehicles, the file is one vehicle's and has its name.
pub(super) fn read(source: &Source, name: &str) -> Result<Log, String> {
    let date = date_column(source)?;
    let table = source.table([TIME], [VEHICLE, date, FIX, LAT, LON, X, Y])?;
    let ([_, _, _, true, true, _, _] | [_, _, _, _, _, true, true]) = table.has() else {
        return Err(table.lacks_places());
    };
    table.note_columns();
    let mut log = Log::new(source.grid.row_noun());
    log.states_lengths = table.states_unit("x");
    let mut lines_without_vehicle = Vec::new();
    let mut has_clocks = false;
    table.each_skipping_bad(|[time], [vehicle, date, validity, place @ ..]| {
        let fix = read_fix(time, date, validity, place)?;
        has_clocks |= time.text.contains(':');
        if vehicle.text.is_empty() && fix.is_some() {
            lines_without_vehicle.push(time.line);
        }
        log.add(vehicle.text, time.line, fix);
        Ok(())
    })?;

    has_clocks |= table.has_clock_digits();

    // An `id` or a `name` that no two rows share belongs to the row, and not to a vehicle.
    let numbers_rows = table
        .guessed_header("vehicle")
        .is_some_and(|header| ["id", "name"].contains(&normalize_name(header).as_str()))
        && log.vehicles.len() > 1
        && log.vehicles.values().all(|fixes| fixes.len() == 1);
    if numbers_rows || log.vehicles.keys().all(String::is_empty) {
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

/// Returns `None` if the row rightly says that it has no fix.
fn read_fix(
    time: Cell,
    date: Cell,
    validity: Cell,
    place: [Cell; 4],
) -> Result<Option<Fix>, String> {
    let [lat, lon, ..] = place;
    let is_unavailable = [lat, lon].map(|cell| cell.text.parse().ok()) == NOT_AVAILABLE.map(Some);
    let is_invalid =
        !validity.text.is_empty() && NO_FIX.contains(&normalize_name(validity.text).as_str());
    if is_unavailable || is_invalid {
        return Ok(None);
    }
    if let Some(cell) = place.iter().chain([&time]).find(|cell| cell.is_cut_off()) {
        return Err(cell.refuse("the file is cut off here"));
    }
    let Some(place) = Cell::place(place)? else { return Ok(None) };
    Ok(time.optional(|time| time.time(date))?.map(|time| Fix { time, place, segment: 0 }))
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
