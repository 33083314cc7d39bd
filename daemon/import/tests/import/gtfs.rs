//! Small feeds along the equator, where 0.001° is 111.3 m.

use jiff::civil::date;
use slotd_engine::delivery::Problem;
use slotd_import::Hints;
use slotd_import::gtfs::{DayTime, Options, Placement, import};

use crate::{Notes, degrees, radio_at_b, radios, read_files, refused, windows, zipped};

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

/// Imports the basic feed with some files replaced.
fn imported(changes: &[(&str, &str)], options: &Options) -> Result<(Problem, Notes), String> {
    import_zip(&feed_in("feed", changes), options)
}

fn import_zip(files: &[(String, String)], options: &Options) -> Result<(Problem, Notes), String> {
    read_files(&[&zipped(files)], Hints::default(), |reader, paths| {
        import(reader, &paths[0], options)
    })
}

/// The files of that feed in a folder, as macOS zips them.
fn feed_in(folder: &str, changes: &[(&str, &str)]) -> Vec<(String, String)> {
    let basic = [
        ("stops.txt", STOPS),
        ("calendar.txt", CALENDAR),
        ("trips.txt", TRIPS),
        ("stop_times.txt", TIMES),
        ("shapes.txt", ""),
    ];
    let files: std::collections::BTreeMap<_, _> =
        basic.into_iter().chain(changes.iter().copied()).collect();
    let mut entries = Vec::new();
    for (name, text) in files {
        let header = if name == "stop_times.txt" { TIMES_HEADER } else { "" };
        entries.push((format!("{folder}/{name}"), format!("{header}{text}").replace('\n', "\r\n")));
        entries.push((format!("__MACOSX/{folder}/._{name}"), "\0".into()));
    }
    entries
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

#[test]
fn a_bad_trip_is_skipped_and_counted_up_to_a_share() {
    let with_bad_trips = |rows: &[&str]| {
        let mut trips = TRIPS.to_string();
        let mut times = TIMES.to_string();
        for (number, row) in rows.iter().enumerate() {
            trips += &format!("bad{number},weekdays\n");
            times += &format!("bad{number},8:00,8:00,A,1\nbad{number},{row}\n");
        }
        let stops = format!("{STOPS}Far,20,0\n");
        imported(
            &[("trips.txt", &trips), ("stop_times.txt", &times), ("stops.txt", &stops)],
            &options(),
        )
    };
    for (row, fault) in [
        ("7:59,7:59,B,2", "the time goes back from 08:00 to 07:59; correct the time"),
        ("8h05,,B,2", "arrival_time = \"8h05\""),
        ("8:05,8:05,Z,2", "stop_id = \"Z\""),
        ("8:05,8:05,Far,2", "stop \"Far\" is 2224 km from"),
    ] {
        let (problem, notes) = with_bad_trips(&[row]).unwrap();
        assert_eq!((problem.jobs.len(), windows(&problem)), (1, vec![(91, 109, 5)]));
        notes.has("warning: skipped 1 bad trip of 2").has(fault);
    }
    refused(with_bad_trips(&["7:59,7:59,B,2"; 2]), "2 bad trips of 3 is over 10%");
}

#[test]
fn an_on_demand_trip_is_counted_but_is_not_bad() {
    let trips = format!("{TRIPS}taxi,weekdays\n");
    let times = format!("{TIMES}taxi,,,,1\ntaxi,,,,2\n");
    let (_, notes) =
        imported(&[("trips.txt", &trips), ("stop_times.txt", &times)], &options()).unwrap();
    notes.has("skipped 1 trip that stop_times.txt gives fewer than two times").lacks("warning");
}

#[test]
fn a_vehicle_waits_for_the_next_trip_of_its_block_where_that_starts() {
    let with_next_trip = |block: &str, rows: &str| {
        let trips = format!("trip_id,service_id,block_id\nout,weekdays,7\nback,weekdays,{block}\n");
        let times = format!("out,7:00:00,,A,1\nout,7:01:40,,B,2\n{rows}");
        let (problem, _) =
            imported(&[("trips.txt", &trips), ("stop_times.txt", &times)], &options()).unwrap();
        windows(&problem)[0]
    };
    let from_b = "back,7:10:00,,B,1\nback,7:11:40,,A,2\n";
    assert_eq!(with_next_trip("7", from_b), (91, 600, 5));
    assert_eq!(with_next_trip("8", from_b), (91, 100, 5));
    assert_eq!(with_next_trip("7", &from_b.replace('B', "C")), (91, 100, 5));
    assert_eq!(with_next_trip("7", &from_b.replace("7:1", "17:1")), (91, 100, 5));
}

#[test]
fn departures_without_exact_times_are_told_to_be_guesses() {
    let notes = |exact: &str| {
        let table = format!(
            "trip_id,start_time,end_time,headway_secs,exact_times\nbus,7:00,7:20,600,{exact}\n"
        );
        imported(&[("frequencies.txt", &table)], &options()).unwrap().1
    };
    notes("").has("the departures of 2 trips are guesses");
    notes("1").lacks("guesses");
}

#[test]
fn a_service_day_starts_at_noon_less_12_hours_in_the_agencys_zone() {
    let files = [
        ("agency.txt", "agency_name,agency_timezone\nTrams,America/Denver\n"),
        (
            "calendar_dates.txt",
            "service_id,date,exception_type\nweekdays,20260307,1\nweekdays,20260308,1\n",
        ),
        ("stop_times.txt", "bus,23:20:00,,A,1\nbus,23:23:20,,C,2\n"),
    ];
    // The clocks go forward on that Sunday, so its day begins before Saturday's last bus.
    let sunday = Options { date: date(2026, 3, 8), from: DayTime(0), ..options() };
    let (_, notes) = imported(&files, &sunday).unwrap();
    notes.has("slot 0 is 00:00 of the service day, at 2026-03-07T23:00:00-07:00");
    notes.has("left out 1 trip of the day before");
}

#[test]
fn the_tables_of_two_feeds_are_never_mixed() {
    let holiday = [("calendar_dates.txt", "service_id,date,exception_type\nweekdays,20260302,2\n")];
    let side_by_side = [feed_in("tram", &[]), feed_in("ferry", &holiday)].concat();
    refused(
        import_zip(&side_by_side, &options()),
        "several feeds, in the folders \"ferry\", \"tram\"",
    );
    let nested = [feed_in("tram", &[]), feed_in("tram/old", &holiday)].concat();
    let (problem, notes) = import_zip(&nested, &options()).unwrap();
    assert_eq!(windows(&problem), [(91, 109, 5)]);
    notes.has("passed over those in \"tram/old\"");
    refused(import_zip(&[("tram.zip".into(), String::new())], &options()), "the zips \"tram.zip\"");
}

#[test]
fn unread_columns_and_tables_are_listed() {
    let (_, notes) = imported(&[("frequency.txt", "trip_id\n")], &options()).unwrap();
    notes.has("stop_times.txt: passed over \"pickup_type\"").has("passed over \"frequency.txt\"");
}

#[test]
fn a_stop_or_a_point_of_a_shape_at_zero_is_passed_by() {
    let files = [
        ("stops.txt", "stop_id,stop_lat,stop_lon\nA,0,30\nB,0,0\nC,0,30.018\n"),
        ("trips.txt", "trip_id,service_id,shape_id\nbus,weekdays,s\n"),
        (
            "shapes.txt",
            "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\ns,0,30,1\ns,0,0,2\ns,0,30.018,3\n",
        ),
    ];
    let radio = vec![("radio".into(), degrees(0.0, 30.009))];
    let options = Options { access_points: Placement::Listed(radio), ..options() };
    let (problem, notes) = imported(&files, &options).unwrap();
    assert_eq!(windows(&problem), [(91, 109, 5)]);
    notes
        .has("skipped stop \"B\"")
        .has("skipped 1 point far from the rest")
        .has("1 follow a shape");
}

#[test]
fn a_short_trip_against_its_shape_drives_from_stop_to_stop() {
    let stops = "stop_id,stop_lat,stop_lon\nA,0,0.007\nC,0,0.011\n";
    let times = "bus,7:00:00,7:00:00,C,1\nbus,7:01:00,7:01:00,A,2\n";
    let trips = "trip_id,service_id,shape_id\nbus,weekdays,east\n";
    for segments in [1, 2, 8] {
        let mut shape = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n".to_string();
        for corner in 0..=segments {
            let lon = 0.007 + 0.004 * f64::from(corner) / f64::from(segments);
            shape += &format!("east,0,{lon},{corner}\n");
        }
        let files = [
            ("stops.txt", stops),
            ("stop_times.txt", times),
            ("trips.txt", trips),
            ("shapes.txt", &shape),
        ];
        let (problem, notes) = imported(&files, &options()).unwrap();
        assert_eq!(windows(&problem), [(17, 43, 5)], "{segments} segments");
        notes.has("0 follow a shape");
    }
}

#[test]
fn a_trip_that_takes_no_time_is_named() {
    let trips = format!("{TRIPS}flash,weekdays\n");
    let times = format!("{TIMES}flash,7:01:00,7:01:00,A,1\nflash,7:01:00,7:01:00,C,2\n");
    let (_, notes) =
        imported(&[("trips.txt", &trips), ("stop_times.txt", &times)], &options()).unwrap();
    notes.has("warning: all stops of trip \"flash\" have the same time");
}

#[test]
fn a_trip_that_is_lost_with_its_stop_names_that_stop() {
    let stops = "stop_id,stop_lat,stop_lon\nA,0,0\nB,50,8.009\nC,50,8.018\n";
    refused(imported(&[("stops.txt", stops)], &options()), "stop \"A\" has no usable place");
}

#[test]
fn a_repeated_trip_gets_a_remedy_that_suits_a_feed() {
    let trips = format!("{TRIPS}bus,weekdays\n");
    let (_, notes) = imported(&[("trips.txt", &trips)], &options()).unwrap();
    notes.has("line 2 has the same id; list each trip once").lacks("--column");
}
