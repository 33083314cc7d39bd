//! What loggers really write: NMEA, bad rows, and breaks in reception.

use jiff::tz::TimeZone;
use slotd_import::Hints;

use crate::tracks::{PASS, gpx, ids, imported, one, options};
use crate::{refused, windows};

/// Gives each sentence its `$`, its checksum and its line.
fn nmea(sentences: &[&str]) -> String {
    let whole =
        |body: &&str| format!("${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte));
    sentences.iter().map(whole).collect()
}

fn point(lon: f64, time: &str, more: &str) -> String {
    format!("<trkpt lat='0' lon='{lon}'><time>2026-05-06T{time}</time>{more}</trkpt>")
}

fn track(points: &[String]) -> String {
    gpx("1.1", &format!("<trk><trkseg>{}</trkseg></trk>", points.join("\n")))
}

#[test]
fn nmea_gives_the_same_window_across_midnight() {
    let log = nmea(&[
        "GNRMC,,V,,,,,,,,,,N",
        "GNGGA,235900.00,0000.0000,N,00000.0540,E,1,08,1.0,5.0,M,,M,,",
        "GPGSV,1,1,00",
        "GNRMC,000210.00,A,0000.0000,N,00001.0800,E,19.4,90.0,070526,,,A",
        "GNGLL,0000.0000,N,00001.0800,E,000210.00,A,A",
    ]);
    let (problem, notes) = one(&log).unwrap();
    assert_eq!(windows(&problem), PASS);
    notes.has("slot 0 is 2026-05-06T23:59:00Z").has("2 fixes").has("skipped line 1");
    notes.has("passed over \"GPGSV\"").lacks("warning");

    let undated =
        "$GPGGA,235900,0000.000,S,00000.054,E,1\n$GPGGA,000210,0000.000,S,00001.080,E,2\n";
    assert_eq!(windows(&one(undated).unwrap().0), PASS);
    assert_eq!(windows(&one(&undated.replace(",E,", ",W,")).unwrap().0), []);
    refused(one(&nmea(&["GPGSV,1,1,00"])), "it is NMEA with no position");
}

#[test]
fn a_bad_record_is_skipped_and_counted_in_every_format() {
    let start = point(0.0009, "07:00:10Z", "");
    let end = point(0.018, "07:03:20Z", "");
    let sentences = nmea(&[
        "GPGGA,070010,0000.000,N,00000.054,E,1",
        "GPGGA,070100,0000.000,N,00000.555,E,1",
        "GPGGA,070320,0000.000,N,00001.080,E,1",
    ]);
    let table = |row: &str| format!("time,lat,lon,speed\n10,0,0.0009,5\n200,0,0.018,5\n{row}");
    let fcd = "<fcd-export><timestep time='10'><vehicle id='v' x='0.0009' y='0'/></timestep>
        <timestep time='11'><vehicle id='v' x='nan' y='0'/></timestep>
        <timestep time='200'><vehicle id='v' x='0.018' y='0'/></timestep></fcd-export>";
    for (file, fault) in [
        (table("201,0"), "line 4: lon = \"\""),
        (table("201,0,0.0"), "line 4: lon = \"0.0\": the file is cut off here"),
        (table("201,0,\"0.01"), "line 4 opens a quote"),
        (table("201,0,0.01202,0,0.018,5\n"), "line 4 has 6 cells"),
        (table("reboot,0,0.018\n"), "line 4: time = \"reboot\""),
        (track(&[start, point(181.0, "07:01:00Z", ""), end]), "line 4: lon = 181.0"),
        (sentences.replace("555", "556"), "line 2: $GPGGA: its checksum is wrong"),
        (fcd.into(), "line 2: x = \"nan\""),
    ] {
        let (problem, notes) = one(&file).unwrap();
        assert_eq!(windows(&problem), PASS, "{file}");
        notes.has("warning: skipped 1 bad").has(" of 3; the first").has(fault);
    }
}

#[test]
fn too_many_bad_rows_refuse_a_log_until_the_flag_allows_them() {
    let with_bad_rows = |bad: usize, max_skipped_percent| {
        let good = (0..45).map(|second| format!("{second},0,0.009\n"));
        let file = format!("time,lat,lon\n{}{}", String::from_iter(good), "?,0,1\n".repeat(bad));
        imported(&[&file], Hints { max_skipped_percent, ..Hints::default() }, &options())
    };
    with_bad_rows(5, None).unwrap().1.has("skipped 5 bad rows of 50");
    refused(with_bad_rows(6, None), "6 bad rows of 51 is over 10%");
    refused(with_bad_rows(6, None), "--max-skipped 12");
    with_bad_rows(6, Some(12.0)).unwrap().1.has("45 fixes");
    refused(with_bad_rows(1, Some(0.0)), "line 47: time = \"?\"");
}

#[test]
fn a_record_that_says_it_has_no_fix_is_counted_but_is_not_bad() {
    let table = |row: &str| format!("time,lat,lon,valid\n10,0,0.0009,1\n{row}\n200,0,0.018,1\n");
    let with_point =
        |middle| track(&[point(0.0009, "07:00:10Z", ""), middle, point(0.018, "07:03:20Z", "")]);
    for (file, cause) in [
        (table("50,91,181,1"), "no vehicle, time or place"),
        (table("50,0,0.009,NO FIX"), "\"valid\" says that it has no fix"),
        (table("50,0,0.009,0"), "\"valid\" says that it has no fix"),
        (with_point(point(0.009, "07:01:00Z", "<fix>none</fix>")), "says that it has no fix"),
        (with_point(point(0.0, "07:01:00Z", "")), "no vehicle, time or place"),
    ] {
        let (problem, notes) = one(&file).unwrap();
        assert_eq!(windows(&problem), PASS, "{file}");
        notes.has(cause).lacks("warning");
    }
}

#[test]
fn a_gpx_file_that_is_cut_short_keeps_its_whole_points() {
    let points = ["07:00:10Z", "07:03:20Z", "07:03:30Z"].into_iter().zip([0.0009, 0.018, 0.019]);
    let whole = track(&Vec::from_iter(points.map(|(time, lon)| point(lon, time, ""))));
    for ending in ["0Z</time></trkpt></trkseg>", "kpt></trkseg>"] {
        let (problem, notes) = one(&whole[..whole.find(ending).unwrap()]).unwrap();
        assert_eq!(windows(&problem), PASS);
        notes.has("warning: the file is cut short in line 5").has("2 fixes");
    }
}

#[test]
fn a_trip_ends_with_its_gpx_segment_and_gpx_times_are_in_utc() {
    let file = track(&[
        point(0.001, "07:00:00", ""),
        point(0.002, "07:00:10", "") + "</trkseg><trkseg>",
        point(0.017, "07:03:00", ""),
        point(0.018, "07:03:10", ""),
    ]);
    let hints = Hints { time_zone: TimeZone::get("Asia/Tokyo").ok(), ..Hints::default() };
    let (problem, notes) = imported(&[&file], hints, &options()).unwrap();
    assert_eq!((ids(&problem), windows(&problem)), (vec!["a/1", "a/2"], vec![]));
    notes.has("slot 0 is 2026-05-06T07:00:00Z");
}

#[test]
fn a_vehicle_and_a_person_with_one_id_are_two() {
    let step = |time, x| {
        format!(
            "<timestep time='{time}'><vehicle id='3' x='{x}' y='0' lane='a'/><person id='3' x='{x}' y='0.01'/></timestep>"
        )
    };
    let file = format!(
        "<fcd-export>{}{}</fcd-export>",
        step("23:59:00", 0.0009),
        step("1:00:02:10", 0.018)
    );
    let (problem, notes) = one(&file).unwrap();
    assert_eq!((ids(&problem), windows(&problem)), (vec!["3", "3 (2)"], PASS.into()));
    notes.has("passed over \"lane\"");
}

#[test]
fn an_id_that_numbers_the_rows_is_not_a_vehicle() {
    let (problem, notes) = one("id,time,lat,lon\n1,10,0,0.0009\n2,200,0,0.018\n").unwrap();
    assert_eq!(windows(&problem), PASS);
    notes.has("assumed one vehicle");
    refused(one("bus,time,lat,lon\n1,10,0,1\n2,200,0,1\n"), "has one fix only");
}

#[test]
fn a_second_header_with_other_columns_is_not_skipped_as_a_bad_row() {
    let first = "Morning shift\ntime,lat,lon\n10,0,0.0009\n100,0,0.009\n";
    refused(one(&format!("{first}time,lon,lat\n200,0.018,0\n")), "line 5 is a second header");
    let (problem, notes) = one(&format!("{first}time,lat,lon\n200,0,0.018\n")).unwrap();
    assert_eq!(windows(&problem), PASS);
    notes.has("skipped line 1: above the header");
}

#[test]
fn a_sentence_without_a_date_takes_that_of_its_own_session() {
    let log = nmea(&[
        "GPZDA,235947.000,05,01,1980,,",
        "GPGGA,070010,0000.000,N,00000.054,E,1",
        "GPRMC,070010,A,0000.000,N,00000.054,E,,,060526",
        "GPGGA,070320,0000.000,N,00001.080,E,1",
        "GPGGA,070010,0000.000,N,00000.054,E,1",
        "GPRMC,070011,A,0000.000,N,00000.0594,E,,,070526",
        "GPGGA,070320,0000.000,N,00001.080,E,1",
    ]);
    let (problem, notes) = one(&log).unwrap();
    assert_eq!(windows(&problem), [(81, 99, 5), (86_481, 86_499, 5)]);
    notes.has("between 2026-05-06T07:00:10Z and 2026-05-07T07:03:20Z").has("0 repeats");
}

#[test]
fn points_that_each_have_a_segment_are_one_trip() {
    let first = point(0.0009, "07:00:10Z", "") + "</trkseg><trkseg>";
    let (problem, notes) = one(&track(&[first, point(0.018, "07:03:20Z", "")])).unwrap();
    assert_eq!(windows(&problem), PASS);
    notes.has("joined the segments of 1 track");
}

#[test]
fn a_bare_ampersand_is_part_of_a_name() {
    let file = track(&[point(0.0009, "07:00:10Z", ""), point(0.018, "07:03:20Z", "")]);
    let (problem, _) = one(&file.replace("<trk>", "<trk><name>A & B</name>")).unwrap();
    assert_eq!(ids(&problem), ["A & B"]);
}

/// Four fixes of the usual pass, with one more column.
fn with_column(header: &str, cells: [&str; 4]) -> String {
    let mut file = format!("time,lat,lon,{header}\n");
    let fixes = ["10,0,0.0009", "20,0,0.0018", "190,0,0.0171", "200,0,0.018"];
    for (fix, cell) in fixes.into_iter().zip(cells) {
        file += &format!("{fix},{cell}\n");
    }
    file
}

#[test]
fn a_columns_values_show_whether_it_tells_of_fixes() {
    for (header, cells, fixes) in [
        ("fix", ["0", "1", "2", "3"], "4 fixes"),
        ("fix", ["1", "0", "1", "1"], "3 fixes"),
        ("fix_type", ["3", "1", "3", "2"], "3 fixes"),
        ("fix_quality", ["3", "1", "1", "2"], "4 fixes"),
        ("status", ["A", "V", "A", "A"], "3 fixes"),
        ("status", ["1", "0", "0", "1"], "4 fixes"),
        ("status,status", ["1,a", "0,b", "0,c", "1,d"], "4 fixes"),
    ] {
        let (problem, notes) = one(&with_column(header, cells)).unwrap();
        assert_eq!(windows(&problem), PASS, "{header}");
        notes.has(fixes).lacks("warning");
    }
    one(&with_column("fix_type", ["1"; 4]))
        .unwrap()
        .1
        .has("warning: took \"fix_type\" = 1 for a fix");
}

#[test]
fn a_stray_quote_spoils_only_its_own_row() {
    let (problem, notes) = one(&with_column("note", ["", "\"depot", "", ""])).unwrap();
    assert_eq!(windows(&problem), PASS);
    notes.has("1 bad row of 4; the first: line 3 opens a quote");
    let (_, notes) = one(&with_column("note", ["", "\"depot", "\"a, b\"", "\"c\""])).unwrap();
    notes.has("1 bad row of 4; the first: line 3 opens a quote");
    let (_, notes) = one(&with_column("note", ["\"two\nlines\"", "", "", "\"c\""])).unwrap();
    notes.has("4 fixes").lacks("bad row");
}

#[test]
fn a_last_line_with_too_few_digits_is_not_taken_on_trust() {
    let padded = "time,lat,lon\n10,0,0.00090\n20,0,0.00180\n200,0,0.01800\n210,0,0.0";
    let (problem, notes) = one(padded).unwrap();
    assert_eq!(windows(&problem), PASS);
    notes.has("line 5: lon = \"0.0\": the file is cut off here");
    one(&format!("{padded}1890")).unwrap().1.has("4 fixes").lacks("warning");
    let unpadded = "time,lat,lon\n10,0,0.0009\n20,0,0.0018\n190,0,0.0171\n200,0,0.018";
    one(unpadded).unwrap().1.has("4 fixes").has("the file may be cut off here");
    one(&format!("{unpadded}\n")).unwrap().1.lacks("warning");
}

#[test]
fn a_repeated_hour_is_settled_by_the_order_of_the_rows() {
    let in_berlin = |rows: &[&str]| {
        let rows = String::from_iter(rows.iter().map(|row| format!("2026-10-25 {row}\n")));
        let hints = Hints { time_zone: TimeZone::get("Europe/Berlin").ok(), ..Hints::default() };
        imported(&[&format!("time,lat,lon\n{rows}")], hints, &options())
    };
    let across =
        ["02:59:00,0,0.0009", "02:59:10,0,0.0018", "02:02:00,0,0.0171", "02:02:10,0,0.018"];
    let newest_first = Vec::from_iter(across.into_iter().rev());
    for (rows, start) in [
        (&across[..], "00:59:00Z"),
        (&newest_first, "00:59:00Z"),
        (&["01:59:00,0,0.0009", "02:02:10,0,0.018"], "2026-10-24T23:59:00Z"),
        (&["02:59:00,0,0.0009", "03:02:10,0,0.018"], "01:59:00Z"),
    ] {
        let (problem, notes) = in_berlin(rows).unwrap();
        assert_eq!(windows(&problem), PASS, "{rows:?}");
        notes.has(&format!("{start};")).lacks("warning");
    }
    refused(in_berlin(&["02:10:00,0,0.0009", "02:13:10,0,0.018"]), "give it an offset");
}
