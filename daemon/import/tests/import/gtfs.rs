//! Small feeds along the equator, where 0.001° is 111.3 m.

use std::io::Write;

use jiff::civil::date;
use slotd_engine::delivery::Problem;
use slotd_import::Reader;
use slotd_import::gtfs::{DayTime, Options, Placement, import};

use crate::{Notes, radio_at_b, radios, windows};

const STOPS: &str = "stop_id,stop_lat,stop_lon\nA,0,0\nB,0,0.009\nC,0,0.018\nstation,,\n";
const CALENDAR: &str = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n\
                        weekdays,1,1,1,1,1,0,0,20260101,20261231\n";
const TRIPS: &str = "trip_id,service_id,shape_id\nbus,weekdays\n";
const TIMES_HEADER: &str =
    "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type\n";

/// A to C, 2,004 m, in 200 s from 07:00, with no time at B.
const TIMES: &str = "bus,7:03:20,7:03:20,C,30\nbus,7:00:00,7:00:00,A,10,0\nbus,,,B,20\n";

/// A Monday from 07:00, with a radio of 100 m at B.
fn options() -> Options {
    Options {
        date: date(2026, 3, 2),
        from: DayTime(7 * 3600),
        to: None,
        access_points: Placement::Listed(radio_at_b()),
        downloads: radios(),
    }
}

/// Imports the basic feed with some files replaced, zipped in a folder as macOS does it.
fn imported(changes: &[(&str, &str)], options: &Options) -> Result<(Problem, Notes), String> {
    let basic = [
        ("stops.txt", STOPS),
        ("calendar.txt", CALENDAR),
        ("trips.txt", TRIPS),
        ("stop_times.txt", TIMES),
        ("shapes.txt", ""),
    ];
    let files: std::collections::BTreeMap<_, _> =
        basic.into_iter().chain(changes.iter().copied()).collect();
    let archive = tempfile::NamedTempFile::new().unwrap();
    let mut zip = zip::ZipWriter::new(archive.as_file());
    for (name, text) in files {
        let header = if name == "stop_times.txt" { TIMES_HEADER } else { "" };
        for (path, text) in [
            (format!("feed/{name}"), format!("{header}{text}")),
            (format!("__MACOSX/feed/._{name}"), "\0".into()),
        ] {
            zip.start_file(path, zip::write::SimpleFileOptions::default()).unwrap();
            zip.write_all(text.replace('\n', "\r\n").as_bytes()).unwrap();
        }
    }
    zip.finish().unwrap();
    let reader = Reader::default();
    let problem = import(&reader, archive.path(), options).map_err(|bad| bad.reason)?;
    Ok((problem, Notes(reader.take_notes())))
}

#[test]
fn a_bus_at_10_metres_a_second_is_in_range_for_the_whole_slots_around_the_radio() {
    let (problem, notes) = imported(&[], &options()).unwrap();
    // In range from 90.02 s to 109.98 s, and 9 Mbit at 2 Mbit/s take 5 slots.
    assert_eq!(windows(&problem), [(91, 109, 5)]);
    notes.has("1 trip on 2026-03-02; 1 run between").has("0 follow a shape");
}

#[test]
fn waiting_at_a_stop_lengthens_the_window() {
    let times = "bus,7:00:00,7:00:00,A,1\nbus,7:01:40,7:02:40,B,2\nbus,7:04:20,7:04:20,C,3\n";
    let (problem, _) = imported(&[("stop_times.txt", times)], &options()).unwrap();
    assert_eq!(windows(&problem), [(91, 169, 5)]);
}

#[test]
fn stops_that_share_a_rounded_time_do_not_make_the_bus_jump() {
    for middle in ["7:00:00", "7:03:20"] {
        let times = format!(
            "bus,7:00:00,7:00:00,A,1\nbus,{middle},{middle},B,2\nbus,7:03:20,7:03:20,C,3\n"
        );
        assert_eq!(
            windows(&imported(&[("stop_times.txt", &times)], &options()).unwrap().0),
            [(91, 109, 5)]
        );
    }
}

#[test]
fn the_hours_cut_a_trip_that_is_under_way() {
    let hours =
        Options { from: "07:01:35".parse().unwrap(), to: "07:01:45".parse().ok(), ..options() };
    assert_eq!(windows(&imported(&[], &hours).unwrap().0), [(0, 10, 5)]);
}

#[test]
fn a_shape_takes_the_bus_round_the_radio_and_back_past_it() {
    let shape = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n\
                 loop,0,0,1\nloop,0.009,0.009,2\nloop,0,0.018,3\nloop,0,0,4\n";
    let times = "bus,7:00:00,7:00:00,A,1\nbus,7:05:00,7:05:00,C,2\nbus,7:08:20,7:08:20,A,3\n";
    let trips = "trip_id,service_id,shape_id\nbus,weekdays,loop\n";
    let files = [("shapes.txt", shape), ("stop_times.txt", times), ("trips.txt", trips)];
    let (problem, notes) = imported(&files, &options()).unwrap();
    assert_eq!(windows(&problem), [(391, 409, 5)]);
    notes.has("1 follow a shape");
}

#[test]
fn each_run_of_a_frequency_is_a_trip_with_its_own_arrival() {
    let every_ten_minutes = "trip_id,start_time,end_time,headway_secs\nbus,7:00:00,7:30:00,600\n";
    let (problem, notes) = imported(&[("frequencies.txt", every_ten_minutes)], &options()).unwrap();
    let jobs: Vec<_> = problem.jobs.iter().map(|job| (job.id.as_str(), job.arrival.0)).collect();
    assert_eq!(jobs, [("bus@07:00", 0), ("bus@07:10", 540), ("bus@07:20", 1140)]);
    assert_eq!(windows(&problem)[2], (1291, 1309, 5));
    notes.has("3 trips on");
}

#[test]
fn a_trip_past_midnight_belongs_to_its_service_day() {
    let late = [("stop_times.txt", "bus,25:00:00,25:00:00,A,1\nbus,25:03:20,25:03:20,C,2\n")];
    let (problem, _) =
        imported(&late, &Options { from: "25:00".parse().unwrap(), ..options() }).unwrap();
    assert_eq!(windows(&problem), [(91, 109, 5)]);
    let tuesday = Options { date: date(2026, 3, 3), from: DayTime(0), ..options() };
    imported(&late, &tuesday).unwrap().1.has("left out 1 trip of the day before");
}

#[test]
fn calendar_dates_add_and_remove_a_day() {
    let exceptions = [(
        "calendar_dates.txt",
        "service_id,date,exception_type\nweekdays,20260302,2\nweekdays,20260307,1\n",
    )];
    let on = |day| {
        imported(&exceptions, &Options { date: date(2026, 3, day), ..options() })
            .map(|(problem, _)| problem.jobs.len())
    };
    assert_eq!([3, 7].map(on), [Ok(1), Ok(1)]);
    assert_eq!(
        on(2).unwrap_err(),
        "no trip runs on 2026-03-02; the feed covers 2026-01-01 to 2026-12-31"
    );
    assert!(on(8).is_err());
}

#[test]
fn the_busiest_stops_are_those_with_most_calls_and_untimed_trips_are_counted() {
    let trips = "trip_id,service_id\nbus,weekdays\nshuttle,weekdays\nghost,weekdays\n";
    let times = format!("{TIMES}shuttle,7:00:00,7:00:00,C,1\nshuttle,7:02:00,7:02:00,B,2\n");
    let busiest = Options { access_points: Placement::BusiestStops(2), ..options() };
    let (problem, notes) =
        imported(&[("trips.txt", trips), ("stop_times.txt", &times)], &busiest).unwrap();
    let placed: Vec<_> =
        problem.network.access_points.iter().map(|ap| (ap.id.as_str(), ap.x, ap.y)).collect();
    assert_eq!(placed, [("B", Some(0.0), Some(0.0)), ("C", Some(1001.9), Some(0.0))]);
    notes.has("3 trips on").has("skipped 1 trip that");
}

#[test]
fn rows_that_refer_to_nothing_are_reported() {
    let misspelt = "trip_id,start_time,end_time,headway_secs\nbsu,7:00:00,8:00:00,6.0E+02\n";
    let (_, notes) = imported(&[("frequencies.txt", misspelt)], &options()).unwrap();
    notes.has("frequencies.txt has trip_id = \"bsu\", which is not in trips.txt");
    let error =
        imported(&[("trips.txt", "trip_id,service_id\nbus,daily\n")], &options()).unwrap_err();
    assert!(error.ends_with("service_id = \"daily\", which is not in the calendar"), "{error}");
}

#[test]
fn a_bad_table_is_named_by_file_line_and_value() {
    for (file, text, expected) in [
        (
            "stop_times.txt",
            "bus,7h,,A,1",
            "stop_times.txt: line 2: arrival_time = \"7h\": use HH:MM",
        ),
        (
            "stop_times.txt",
            "bus,7:00,,Z,1",
            "stop_times.txt: line 2: stop_id = \"Z\": list it in stops.txt",
        ),
        (
            "stop_times.txt",
            "bus,23:59,,A,1\nbus,0:05,,B,2",
            "stop_times.txt: line 3: the time goes back",
        ),
        (
            "frequencies.txt",
            "trip_id,start_time,end_time,headway_secs\nbus,7:00,8:00,0",
            "frequencies.txt: line 2: headway_secs = \"0\"",
        ),
        ("trips.txt", "trip_id\nbus", "trips.txt: the header lacks a column named service_id"),
        ("stops.txt", "", "it has no stops.txt"),
    ] {
        let error = imported(&[(file, text)], &options()).unwrap_err();
        assert!(error.starts_with(expected), "{error}");
    }
}
