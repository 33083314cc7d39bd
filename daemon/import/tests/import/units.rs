//! Headers, rows and columns that change what a column means.

use slotd_engine::delivery::Location;
use slotd_import::{DateOrder, Hints};

use crate::lists::{aims, patrol};
use crate::tables::{hinted, rows, workbook};
use crate::tracks::{PASS, imported, one, options};
use crate::{degrees, read_access_points, read_files, refused, windows};

fn place(file: &str) -> Location {
    read_access_points(file).unwrap().0[0].1
}

/// The pass of [`PASS`], with these cells for its two times.
fn log(header: &str, from: &str, to: &str) -> String {
    format!("{header},lat,lon\n{from},0,0.0009\n{to},0,0.018\n")
}

#[test]
fn a_unit_is_converted_wherever_the_file_names_it() {
    for file in [
        "x (ftUS),y [feet]\n1250,-2500",
        "x_km,Y in cm\n0.381,-76200",
        "id,x,y\n,ft,ft\na,1250,-2500",
        "x,y,unit\n1250,-2500,ft",
        "x,x_unit,y\n1250,feet,-762",
    ] {
        assert_eq!(place(file), Location::Metres([381.0, -762.0]), "{file}");
    }
    let (problem, notes) =
        patrol("id,staleness_cost,lat,lon,Height (feet AGL)\na,1,0,0.001,730.3").unwrap();
    assert_eq!(aims(&problem), [[0.0, 45.0]]);
    notes.has("read \"Height (feet AGL)\" as height_m in feet");
    assert_eq!(
        aims(&patrol("id,staleness_cost,pan (rad),tilt\na,1,1,2").unwrap().0),
        [[57.3, 2.0]]
    );
}

#[test]
fn a_unit_that_cannot_be_converted_is_refused_and_an_unknown_one_is_told() {
    for header in ["max gap (hrs)", "Max gap [weeks]", "max_gap_secs", "max gap in minutes"] {
        refused(rows(format!("id,popularity,{header}\na,1,2")), "and max_gap is in slots");
    }
    refused(
        rows("id,popularity,max_gap,unit\na,1,2,min"),
        "line 2: max_gap = \"2\": it is in minutes",
    );
    let columns = vec![("max_gap".into(), "Limit (s)".into())];
    let chosen = hinted("id,popularity,Limit (s)\na,1,2", Hints { columns, ..Hints::default() });
    chosen.unwrap().1.has("warning: took \"Limit (s)\" to be in slots");
    let (_, notes) = read_access_points("x (chains),y (100 m)\n1,2").unwrap();
    notes.has("took \"x (chains)\" to be in metres").has("took \"y (100 m)\" to be in metres");
    read_access_points("Lat (WGS84),Lon (°)\n1,2").unwrap().1.lacks("warning");
}

#[test]
fn a_hemisphere_counts_in_a_column_of_its_own_and_in_the_header() {
    for file in [
        "lat,N/S,lon,E/W\n33.5,S,70.75,W",
        "lat,lon,lat_ref,lon_ref\n-33.5,70.75,South,West",
        "Latitude (°S),Longitude (deg W)\n33.5,70.75",
        "lat,,lon,\n3330.0000,S,07045.0000,W",
        "lat (ddmm),lon (dddmm.mm)\n-3330,-7045",
        "lat,lon\nS 33°30',W 70°45'",
        "lat,lon,heading\n-33.5,-70.75,E",
    ] {
        assert_eq!(place(file), degrees(-33.5, -70.75), "{file}");
    }
    refused(read_access_points("lat,ns,lon\n-33.5,N,70"), "its sign contradicts the N beside it");
}

#[test]
fn a_count_of_time_is_in_the_unit_that_the_file_names() {
    for (header, from, to) in [
        ("Time (milliseconds)", "10000", "200000"),
        ("time_us", "10000000", "200000000"),
        ("Time [mins]", "0.5", "3.666666667"),
        ("Time (mm:ss)", "58:00", "61:10"),
        ("Time (hhmmss)", "235", "545"),
        ("time,unit", "10,s", "200000,ms"),
        ("Time (seconds of day)", "25210", "25400"),
    ] {
        let (problem, notes) = one(&log(header, from, to)).unwrap();
        assert_eq!(windows(&problem), PASS, "{header}");
        notes.lacks("warning");
    }
}

#[test]
fn a_time_takes_its_date_zone_and_half_of_the_day_from_beside_it() {
    for (header, from, to) in [
        ("Time (UTC+2)", "2026-05-06 15:00:10", "2026-05-06 15:03:20"),
        ("time,tz", "2026-05-06 09:00:10,America/New_York", "2026-05-06 09:03:20,EDT"),
        ("date,time,am_pm", "2026-05-06,1:00:10,PM", "2026-05-06,1:03:20,PM"),
        ("Date (yymmdd),time", "260506,130010", "260506,130320"),
        ("date,Time (s)", "2026-05-06,46810", "2026-05-06,47000"),
        ("Lcl Date,Lcl Time,UTCOfst", "2026-05-06,08:00:10,-05:00", "2026-05-06,08:03:20,-05:00"),
    ] {
        let (problem, notes) = one(&log(header, from, to)).unwrap();
        assert_eq!(windows(&problem), PASS, "{header}");
        notes.has("slot 0 is 2026-05-06T13:00:10Z");
    }
}

#[test]
fn a_clocks_digits_are_read_where_the_column_shows_them_and_told_where_it_does_not() {
    assert_eq!(windows(&one(&log("time", "075850.00", "080200.00")).unwrap().0), PASS);
    one(&log("time", "145850", "145950")).unwrap().1.has("it could be a clock's digits");
    one(&log("time", "145880", "145990")).unwrap().1.lacks("clock");

    let mut each_second = "time,lat,lon\n".to_string();
    for second in 0..=190 {
        let lon = 0.0009 + 0.00009 * f64::from(second);
        each_second += &format!("14{:02}{:02},0,{lon}\n", second / 60, second % 60);
    }
    assert_eq!(windows(&one(&each_second).unwrap().0), PASS);
}

#[test]
fn a_workbooks_durations_run_on_past_24_hours() {
    let file = workbook(&[(
        "",
        &[
            &["time", "lat", "lon"],
            &["~0.999305555556", "#0", "#0.0009"],
            &["~1.001504629630", "#0", "#0.018"],
        ],
    )]);
    let (problem, notes) = read_files(&[&file], Hints::default(), |reader, paths| {
        slotd_import::tracks::import(reader, paths, &options())
    })
    .unwrap();
    assert_eq!(windows(&problem), PASS);
    notes.has("between 86340 s and 86530 s");
}

#[test]
fn a_column_of_compass_points_is_a_hemisphere_only_if_the_header_or_the_layout_says_so() {
    for file in ["lat,lon,side\n50,8,West", "lon,lat,dir\n8,50,S", "lon,lat,platform\n8,50,South"] {
        let (access_points, notes) = read_access_points(file).unwrap();
        assert_eq!(access_points[0].1, degrees(50.0, 8.0), "{file}");
        notes.has("warning: did not take").has("_hemisphere");
    }
    read_access_points("lat,N/S,lon,E/O\n50,S,8,O").unwrap().1.has("O may be east or west");
    for file in [
        "lat,lon,lon_hemisphere\n50,8,West",
        "lat,dir,lon,dir\n50,N,8,W",
        "lat,lon,GPSLongitudeRef\n50,8,W",
        "lat,lon,E/W Indicator\n50,8,W",
    ] {
        assert_eq!(place(file), degrees(50.0, -8.0), "{file}");
    }
}

#[test]
fn a_bare_column_of_units_belongs_to_the_numbers_before_it() {
    let (access_points, notes) = read_access_points("x,y,odometer,unit\n3,4,7,km").unwrap();
    assert_eq!(access_points[0].1, Location::Metres([3.0, 4.0]));
    notes.has("warning: did not take \"unit\"").has("head it xy_unit");
    for file in ["x,y,odometer,xy_unit\n3,4,7,km", "x,y,z,unit\n3,4,7,km", "unit,x,y\nkm,3,4"] {
        assert_eq!(place(file), Location::Metres([3000.0, 4000.0]), "{file}");
    }
    for header in ["unit", "angle_unit"] {
        let file = format!("id,staleness_cost,pan,tilt,{header}\na,1,100,-10,gon");
        assert_eq!(aims(&patrol(&file).unwrap().0), [[90.0, -9.0]]);
    }
}

#[test]
fn a_unit_at_the_end_of_a_header_may_have_capitals() {
    let (problem, _) = patrol("id,staleness_cost,lat,lon,height_ftUS\na,1,0,0.001,730.3").unwrap();
    assert_eq!(aims(&problem), [[0.0, 45.0]]);
}

#[test]
fn minutes_and_seconds_count_in_columns_of_their_own() {
    for file in [
        "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n-33,30,0,-0,37,30",
        "lat,min,sec,h,lon,min,sec,h\n33,30,0,S,0,37,30,W",
        "lat,lon,lat_min,lat_max\n-33.5,-0.625,-34,-33",
    ] {
        assert_eq!(place(file), degrees(-33.5, -0.625), "{file}");
    }
    refused(read_access_points("lat,lat_min,lon\n33,75,8"), "below 60 in lat_min");
}

#[test]
fn an_offset_counts_hours_unless_its_header_names_another_unit() {
    let with_offset = |header: &str, offset: &str| {
        let from = format!("2026-05-06 15:00:10,{offset}");
        let to = format!("2026-05-06 15:03:20,{offset}");
        one(&log(&format!("time,{header}"), &from, &to)).unwrap().1
    };
    for (header, offset) in
        [("utc_offset", "2"), ("UTC offset (min)", "120"), ("tz_offset_s", "7200"), ("tz", "02:00")]
    {
        with_offset(header, offset).has("slot 0 is 2026-05-06T13:00:10Z").lacks("warning");
    }
    with_offset("utc_offset", "-3.5").has("slot 0 is 2026-05-06T18:30:10Z");
    with_offset("utc_offset", "120").has("warning: did not take \"utc_offset\" for the time zone");
    with_offset("zone", "2").has("slot 0 is 2026-05-06T15:00:10Z").lacks("warning");
}

#[test]
fn a_workbooks_number_format_gives_a_unit() {
    let file = workbook(&[("", &[&["x", "y"], &["'1250", "@7"]])]);
    let (access_points, notes) = read_access_points(file).unwrap();
    assert_eq!(access_points[0].1, Location::Metres([381.0, 7.0]));
    notes.has("read \"x\" in feet").has("warning: took \"y\" to be in metres");
    let file = workbook(&[("", &[&["id", "popularity", "max_gap"], &["a", "#1", "@5"]])]);
    refused(rows(file), "it is in minutes, and max_gap is in slots");
}

#[test]
fn a_percentage_is_divided_only_once() {
    let header = ["id", "popularity", "hear_chance (%)"];
    let file = workbook(&[("", &[&header, &["a", "#1", "%0.5"], &["b", "#1", "#50"]])]);
    let options = slotd_import::sensors::Options { channels: 1, radio: None };
    let (problem, _) = read_files(&[&file], Hints::default(), |reader, paths| {
        slotd_import::sensors::import(reader, &paths[0], &options)
    })
    .unwrap();
    let chances = Vec::from_iter(problem.sensors.iter().map(|sensor| sensor.hear_chance));
    assert_eq!(chances, [Some(0.5); 2]);
}

#[test]
fn a_fraction_under_a_header_with_a_percent_sign_is_taken_as_one_and_told() {
    let file = b"id,popularity,hear_chance (%)\na,1,0.9\nb,1,90";
    let options = slotd_import::sensors::Options { channels: 1, radio: None };
    let (problem, notes) = read_files(&[file], Hints::default(), |reader, paths| {
        slotd_import::sensors::import(reader, &paths[0], &options)
    })
    .unwrap();
    let chances = Vec::from_iter(problem.sensors.iter().map(|sensor| sensor.hear_chance));
    assert_eq!(chances, [Some(0.9); 2]);
    assert!(format!("{notes:?}").contains("as a fraction in 1 row"));
}

#[test]
fn costs_in_two_units_are_told() {
    let notes = |unit: &str| {
        let file = format!("id,popularity,listen_cost (mJ/slot),reboot_cost ({unit})\na,1,2,3");
        hinted(file, Hints::default()).unwrap().1
    };
    notes("J").has("warning: listen_cost is in mJ and reboot_cost in J");
    notes("mJ").lacks("warning");
}

#[test]
fn a_date_may_be_in_three_columns_or_be_a_day_number() {
    for (header, from, to) in [
        ("year,month,day,time", "2026,5,6,13:00:10", "2026,5,6,13:03:20"),
        ("day,month,year,time", "6,May,2026,13:00:10", "6,May,2026,13:03:20"),
        ("date,time", "46148,0.541782407407", "46148,0.543981481481"),
        ("date,time", "46148,13:00:10", "46148,13:03:20"),
    ] {
        let (problem, notes) = one(&log(header, from, to)).unwrap();
        assert_eq!(windows(&problem), PASS, "{from}");
        notes.has("slot 0 is 2026-05-06T13:00:10Z").lacks("warning");
    }
}

#[test]
fn a_day_that_is_no_date_is_passed_over() {
    let (problem, notes) = one(&log("day,time", "Tuesday,7:00:10", "Tuesday,7:03:20")).unwrap();
    assert_eq!(windows(&problem), PASS);
    notes.has("passed over \"day\"").lacks("warning");
    let (_, notes) = one(&log("day,time", "Tuesday,7:00:10", "Friday,7:03:20")).unwrap();
    notes.has("warning: all times are taken to be of one day, though the rows name 2");
}

#[test]
fn a_time_with_a_fraction_after_its_only_colon_is_minutes_and_seconds() {
    let (problem, notes) = one(&log("time", "30:10.0", "33:20.0")).unwrap();
    assert_eq!(windows(&problem), PASS);
    notes.has("warning: took \"30:10.0\" as minutes and seconds");
}

#[test]
fn twelve_digits_that_fit_a_date_and_a_clock_are_not_milliseconds() {
    let file = log("time", "260506130010", "260506130320");
    refused(one(&file), "give --date-order dmy, mdy or ymd");
    let hints = Hints { date_order: Some(DateOrder::YearFirst), ..Hints::default() };
    let (problem, notes) = imported(&[&file], hints, &options()).unwrap();
    assert_eq!(windows(&problem), PASS);
    notes.has("slot 0 is 2026-05-06T13:00:10Z");
    one(&log("time", "202605061300", "202605061303")).unwrap().1.has("2026-05-06T13:00:00Z");
}
