//! A log with a row for each fix.

use slotd_engine::delivery::{LatLon, Location};

use super::{Fix, Log};
use crate::Moment;
use crate::access_points::NO_PLACES;
use crate::table::{Cell, Column, LAT, LON, Source, X, Y};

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
    ],
    &[],
);
const DATE: Column = Column::number(&["date", "day"], &[]);

/// What a receiver logs while it has no fix.
const NOWHERE: Location = Location::Degrees(LatLon { lat: 0.0, lon: 0.0 });

/// Without a column of vehicles, the file is one vehicle's and has its name.
pub(super) fn read(source: &Source, name: &str) -> Result<Log, String> {
    let table = source.table([TIME], [VEHICLE, DATE, LAT, LON, X, Y])?;
    let ([has_vehicles, _, true, true, _, _] | [has_vehicles, _, _, _, true, true]) = table.has()
    else {
        return Err(NO_PLACES.into());
    };
    table.note_columns();
    if !has_vehicles {
        source.note("assumed one vehicle; --column vehicle=HEADER tells several apart");
    }
    let mut log = Log::default();
    let mut skipped = Vec::new();
    let mut has_clocks = false;
    table.each(|[time], [vehicle, date, place @ ..]| {
        let place = Cell::place(place)?.filter(|&place| place != NOWHERE);
        has_clocks |= time.text.contains(':');
        let vehicle = if has_vehicles { vehicle.text } else { name };
        match place.zip(time.optional(|time| time.time(date))?) {
            Some((place, time)) if !vehicle.is_empty() => log.add(vehicle, Fix { time, place }),
            _ => skipped.push(time.line),
        }
        Ok(())
    })?;
    source.note_skipped(&skipped, "no vehicle, time or place");
    let has_fix_in = |hour: f64| log.fixes().any(|fix| (fix.time.0 / 3600.0).floor() == hour);
    if has_clocks && has_fix_in(0.0) && has_fix_in(23.0) {
        source.note("warning: all times are taken to be of one day; across midnight they need a column of dates");
    }
    if counts_days(&log) {
        source
            .note("assumed that the times are a spreadsheet's day numbers, in --time-zone or UTC");
        for fix in log.vehicles.values_mut().flatten() {
            fix.time = Moment::of_day_number(fix.time.0, source.reader.hints.time_zone.as_ref())?;
        }
    }
    Ok(log)
}

/// Whether the times are days from 1982 to 2119, and as seconds would be hundreds of fixes in one.
fn counts_days(log: &Log) -> bool {
    let steps = log.vehicles.values().flat_map(|fixes| fixes.windows(2));
    let steps =
        steps.map(|pair| (pair[1].time.0 - pair[0].time.0).abs()).filter(|&step| step > 0.0);
    log.fixes().all(|fix| (30_000.0..80_000.0).contains(&fix.time.0))
        && 2 * steps.clone().filter(|&step| step < 0.005).count() > steps.count()
}
