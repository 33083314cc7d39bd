//! Results that can be read, but make no sense.

use slotd_engine::delivery::LatLon;
use slotd_import::Hints;
use slotd_import::sites::Position;
use slotd_import::tracks::Options;

use crate::lists::{patrol, patrol_from};
use crate::tables::hinted;
use crate::tracks::{PASS, imported, one, options};
use crate::{Notes, read_access_points, refused, windows};

/// The pass of [`PASS`], 30° farther east.
const LOG: &str = "time,lat,lon\n10,0,30.0009\n200,0,30.018\n";

fn pass_by(access_points: &str, log: &str) -> (Vec<(u64, u64, u64)>, Notes) {
    let access_points = read_access_points(access_points).unwrap().0;
    let options = Options { access_points, ..options() };
    let (problem, notes) = imported(&[log], Hints::default(), &options).unwrap();
    (windows(&problem), notes)
}

#[test]
fn an_access_point_at_zero_or_far_from_the_others_is_named_and_does_not_bend_the_map() {
    let radios = |first: &str| format!("id,lat,lon\nodd,{first}\nradio,0,30.009\nspare,0.1,30\n");
    read_access_points(radios("0,0"))
        .unwrap()
        .1
        .has("skipped line 2: 0°, 0°")
        .has("2 access points");
    for (first, advice) in [("30,0", "seem to be swapped"), ("60,-30", "with their signs")] {
        let (windows, notes) = pass_by(&radios(first), LOG);
        assert_eq!(windows, PASS);
        notes.has("warning: access point \"odd\" lies").has(advice);
    }
    pass_by(&radios("0.2,30.2"), LOG).1.lacks("warning");
    pass_by("lat,lon\n30.009,0", LOG)
        .1
        .has("from the middle of the trips; the two coordinates seem");
}

#[test]
fn x_and_y_that_can_only_be_degrees_are_read_as_degrees() {
    let in_x_and_y = LOG.replace("lat,lon", "y,x");
    for log in [LOG, &in_x_and_y] {
        let (windows, notes) = pass_by("X,Y\n30.009,0\n30.1,0.1", log);
        assert_eq!(windows, PASS);
        notes.has("x and y are longitude and latitude");
    }
    pass_by("x,y\n500,500", &in_x_and_y).1.has("they change as slowly as degrees would");
    for metres in ["time,x,y\n0,10,20\n60,70,20\n", "time,x (m),y (m)\n0,30,20\n60,30.1,20\n"] {
        let (windows, notes) = pass_by("x,y\n30,20", metres);
        assert_eq!(windows, [(0, 60, 5)]);
        notes.lacks("longitude");
    }
}

#[test]
fn a_wild_fix_is_dropped_without_ending_the_trip() {
    let (windows, notes) = pass_by("lat,lon\n0,30.009", &format!("{LOG}50,0,3.0009\n51,0,3.001\n"));
    assert_eq!(windows, PASS);
    notes.has("dropped 2 fixes far from those before and after");
}

#[test]
fn a_trip_far_from_the_others_in_place_or_time_is_named() {
    let with_van = |time: u32, lon: f64| {
        let bus = "bus,1778000000,0,0.001\nbus,1778000100,0,0.009\nbus,1778000200,0,0.018";
        let van = format!("van,{time},0,{lon}\nvan,{},0,{lon}", time + 5);
        one(&format!("vehicle,time,lat,lon\n{bus}\n{van}\n")).unwrap().1
    };
    with_van(1_778_000_000, 9.0).has("warning: trip \"van\" lies 1000 km from the others");
    with_van(946_684_800, 0.009).has("over a year passes between the trips \"van\" and \"bus\"");
    with_van(315_964_800, 0.009).has("a fix is dated 1980-01-06");
    with_van(1_778_000_000, 0.1).lacks("warning");
}

#[test]
fn several_vehicles_that_are_taken_for_one_are_told_of() {
    let rows = (0..20).map(|second| format!("north,{second},0.05,0.009\nsouth,{second},0,0.009\n"));
    let file = format!("Wagen,time,lat,lon\n{}", String::from_iter(rows));
    one(&file).unwrap().1.has("in two places at once");
}

#[test]
fn a_site_at_zero_far_from_the_camera_or_in_radians_is_named() {
    let file = "id,staleness_cost,lat,lon\nnear,1,0,0.001\nslip,1,0,1.001\n";
    patrol(file).unwrap().1.has("1 site far from the camera, such as \"slip\" at 111 km");
    patrol("id,staleness_cost,pan\na,1,0.52\nb,1,-1.57").unwrap().1.has("as small as radians");
    patrol("id,staleness_cost,pan (deg)\na,1,0.52\nb,1,-1.57").unwrap().1.lacks("warning");

    patrol("id,staleness_cost,pan,tilt\na,1,10,115").unwrap().1.has("a tilt beyond the vertical");

    let position = Position { place: LatLon { lat: 40.0, lon: 20.0 }, height_m: 9.0 };
    let unplaced = patrol_from(position, "id,staleness_cost,lat,lon\nnew,1,0,0\n");
    refused(unplaced, "line 2: lat = \"0\": 0°, 0° stands for no place");
}

#[test]
fn a_value_that_dwarfs_the_others_or_a_sum_among_the_items_is_named() {
    let notes = |rows: &str| hinted(format!("id,popularity\n{rows}"), Hints::default()).unwrap().1;
    notes("a,2\nb,9999\nc,3").has("\"b\" has popularity 9999, and no other has over 3");
    notes("a,2\nBarn total,2\nc,3").has("took \"Barn total\" for an item");
    notes("a,2\nb,90\nc,3").lacks("warning");
}

#[test]
fn vehicles_that_crawl_or_are_spelt_in_two_ways_are_told_of() {
    one("time,lat,lon\n0,0,0.009\n100,0,0.00901").unwrap().1.has("no vehicle is faster than");
    let file = "bus,time,lat,lon\nTram 4,10,0,0.0009\ntram4,100,0,0.009\nTram 4,200,0,0.018";
    one(file).unwrap().1.has("took \"Tram 4\" and \"tram4\" for two vehicles");
    let (_, notes) = pass_by("x,y\n30.01,20\n30.05,20.1", "time,x,y\n0,500,20\n60,900,20");
    notes.has("all the access points are within a metre");
}
