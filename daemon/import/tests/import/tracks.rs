//! A vehicle that drives east along the equator at 10 m/s, past a radio that is 1,002 m on.

use std::time::Duration;

use jiff::tz::TimeZone;
use slotd_engine::delivery::{LatLon, Location, Problem};
use slotd_import::tracks::{Options, import};
use slotd_import::{DateOrder, Hints, Moment};

use crate::{Notes, radio_at_b, radios, read_files, refused, windows};

/// From a fix 111 m on at 10 s, it is in range from 80.02 s to 99.98 s.
pub const PASS: [(u64, u64, u64); 1] = [(81, 99, 5)];

pub fn options() -> Options {
    let max_silence = Duration::from_mins(5);
    Options { access_points: radio_at_b(), from: None, to: None, max_silence, downloads: radios() }
}

pub fn imported(
    files: &[&str],
    hints: Hints,
    options: &Options,
) -> Result<(Problem, Notes), String> {
    let files: Vec<_> = files.iter().map(|file| file.as_bytes()).collect();
    read_files(&files, hints, |reader, paths| import(reader, paths, options))
}

pub fn one(file: &str) -> Result<(Problem, Notes), String> {
    imported(&[file], Hints::default(), &options())
}

pub fn ids(problem: &Problem) -> Vec<&str> {
    problem.jobs.iter().map(|job| job.id.as_str()).collect()
}

pub fn gpx(version: &str, tracks: &str) -> String {
    format!(
        "<?xml version='1.0'?>\n<gpx version='{version}'><time>2020-01-01T00:00:00Z</time>\n{tracks}</gpx>"
    )
}

const TRACK: &str = "<trk><name>007</name><link><name>x</name></link><trkseg>
    <trkpt lat='0' lon='0.0009'><ele>1</ele><time>2026-03-27T07:00:10Z</time></trkpt>
    <trkpt lat='5' lon='5'/>
    <trkpt lat='0' lon='0.018'><time> 2026-03-27T08:03:20+01:00 </time></trkpt></trkseg></trk>";

const FCD: &str = "<!-- <fcd-export> --><fcd-export>
    <timestep time='10.00'><vehicle id='007' x='0.0009' y='0'/></timestep><timestep time='11'/>
    <timestep time='00:03:20'><vehicle id='007' x='0.018' y='0'/></timestep></fcd-export>";

#[test]
fn each_format_gives_the_same_window() {
    for file in [
        "id,vehicle_id,timestamp,latitude,longitude\n1,007,2026-03-27T07:03:20Z,0,0.018\n2,007,2026-03-27T07:00:10Z,0,0.0009",
        "Bus;Date;Time;Lat;Lng\n007;27/03/2026;7:00:10;0;0,0009\n007;27/03/2026;7:03:20;0;0,018",
        "device,time,lat,lon\n007,1774594810000,0,0.0009\n007,1774595000000,0,0.018",
        "vehicle,time,lat,lon\n007,46108.2917824,0,0.0009\n007,46108.2939815,0,0.018",
        &gpx("1.0", TRACK),
        &gpx("1.1", &TRACK.replace("007", "&#48;<![CDATA[07]]>")),
        FCD,
    ] {
        let (problem, notes) = one(file).unwrap();
        assert_eq!((ids(&problem), windows(&problem)), (vec!["007"], PASS.into()), "{file}");
        notes.has("2 fixes of 1 vehicle");
    }
    one(&gpx("1.0", TRACK))
        .unwrap()
        .1
        .has("1 track with 3 points")
        .has("skipped 1 point without a time");
}

#[test]
fn repeats_are_dropped_and_no_line_crosses_a_silence_or_a_jump() {
    let file = "vehicle,time,lat,lon\nbus,200,0,0.018\nbus,10,0,0.0009\nbus,200,0,0.018\nbus,100,0,0\n\
                bus,900,0,0.0009\nbus,910,0,0.001\nbus,911,0,0.018\n";
    let (problem, notes) = one(file).unwrap();
    assert_eq!((ids(&problem), windows(&problem)), (vec!["bus/1", "bus/2"], PASS.into()));
    notes
        .has("skipped line 5")
        .has("1 repeat and 1 lone fix")
        .has("1 silence")
        .has("1 impossible jump");
}

#[test]
fn tables_continue_a_vehicle_across_files_but_gpx_tracks_stay_apart() {
    let halves = ["vehicle,time,lat,lon\nbus,10,0,0.0009", "vehicle,time,lat,lon\nbus,200,0,0.018"];
    assert_eq!(windows(&imported(&halves, Hints::default(), &options()).unwrap().0), PASS);
    let ride = gpx("1.1", TRACK);
    let (problem, _) = imported(&[&ride, &ride], Hints::default(), &options()).unwrap();
    assert_eq!(ids(&problem), ["007", "007 (2)"]);
}

#[test]
fn the_hours_cut_a_trip_and_set_slot_0() {
    let hours = Options { from: Some(Moment(95.0)), to: Some(Moment(105.0)), ..options() };
    assert_eq!(windows(&imported(&[FCD], Hints::default(), &hours).unwrap().0), [(0, 10, 5)]);
}

#[test]
fn a_date_is_read_as_the_others_show_or_as_the_flags_say() {
    let file = "time,lat,lon\n03/04/2026 07:00:10,0,0.0009\n03/04/2026 07:03:20,0,0.018\n";
    refused(
        one(file),
        "line 2: time = \"03/04/2026 07:00:10\": the day or the month could come first",
    );
    let (_, notes) = one(&format!("{file}03/14/2026 07:00,0,1")).unwrap();
    notes.has("slot 0 is 2026-03-04T07:00:10Z").has("assumed that times without a zone are in UTC");
    one("time,lat,lon\n46108.5,0,1\n46108.5001,0,1")
        .unwrap()
        .1
        .has("slot 0 is 2026-03-27T12:00:00Z");
    let time_zone = TimeZone::get("Europe/Berlin").ok();
    let hints = Hints { date_order: Some(DateOrder::DayFirst), time_zone, ..Hints::default() };
    imported(&[file], hints, &options()).unwrap().1.has("slot 0 is 2026-04-03T05:00:10Z");
}

#[test]
fn metres_meet_degrees_only_through_an_origin() {
    let fcd = FCD.replace("0.0009", "100.19").replace("0.018", "2003.75");
    refused(one(&fcd), "--origin is missing");
    let mut placed = options();
    placed.downloads.origin = Some(LatLon { lat: 0.0, lon: 0.0 });
    let flat = Options {
        access_points: vec![("radio".into(), Location::Metres([1001.9, 0.0]))],
        ..options()
    };
    for options in [placed, flat] {
        assert_eq!(windows(&imported(&[&fcd], Hints::default(), &options).unwrap().0), PASS);
    }
}

#[test]
fn a_bad_log_is_named_by_line() {
    let whole = gpx("1.1", TRACK);
    let strict = |file: &str| {
        let hints = Hints { max_skipped_percent: Some(0.0), ..Hints::default() };
        imported(&[file], hints, &options())
    };
    refused(
        strict(&whole.replace("lat='0' lon='0.018'", "lat='95' lon='0'")),
        "line 6: lat = 95.0",
    );
    refused(strict(&whole.replace("07:00:10Z", "soon")), "line 4: time = \"2026-03-27Tsoon\"");
    refused(one(&whole.replace("</link>", "</lnik>")), "line 3: not valid XML");
    refused(one("<gpx>\n<trk>"), "line 2: the file is cut short");
    refused(one("<kml/>"), "it is KML, which is not read here; convert the log to GPX");
    refused(one("time,lat,lon\n1,0,1\n2,0,2"), "check that times are dates or seconds");
}

#[test]
fn a_time_keeps_to_its_header_and_what_is_doubtful_is_told() {
    let log = |header: &str, from: &str, to: &str| {
        format!("{header},lat,lon\n{from},0,0.0009\n{to},0,0.018\n")
    };
    assert_eq!(windows(&one(&log("Time (ms)", "10000", "200000")).unwrap().0), PASS);
    refused(one(&log("date,time", "2026-03-27,10", "2026-03-28,200")), "line 2: time = \"10\"");
    refused(one(&log("time", "-1e25", "1e25")), "line 2: time = \"-1e25\"");
    one(&log("time", "26/03/31 07:00", "26/03/31 07:03")).unwrap().1.has("the year comes last");
    let midnight = log("time", "23:56:00", "23:59:00") + "00:01:00,0,0.02";
    one(&midnight).unwrap().1.has("across midnight they need a column of dates");

    let time_zone = TimeZone::get("Europe/Helsinki").ok();
    let hints = Hints { date_order: Some(DateOrder::MonthFirst), time_zone, ..Hints::default() };
    let cold_start = log("Time (UTC)", "03.04.2026 07:00", "03.04.2026 07:03") + "0,0,1";
    imported(&[&cold_start], hints, &options()).unwrap().1.has("slot 0 is 2026-03-04T07:00:00Z");
}
