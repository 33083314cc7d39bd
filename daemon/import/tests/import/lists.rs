//! Sensors, sites and access points.

use std::time::Duration;

use slotd_engine::delivery::{LatLon, Location};
use slotd_engine::patrol::{Mount, Problem};
use slotd_import::Hints;
use slotd_import::sensors::{self, Radio};
use slotd_import::sites::{self, Position};

use crate::{Notes, read_access_points, read_files, refused};

#[test]
fn a_datasheet_prices_the_sensors_whose_rows_do_not() {
    let startup = Duration::from_millis(250);
    let slot = Duration::from_millis(100);
    let radio =
        Radio { listen_ma: 10.5, sleep_ma: 0.5, startup_ma: 4.5, startup, slot, cost_per_mc: 3.0 };
    let options = sensors::Options { channels: 1, radio: Some(radio) };
    let file = b"id,popularity,listen_cost,max_gap,wake\na,1,,,\nb,1,7,20.0,On Demand";
    let import =
        |reader: &_, paths: &[std::path::PathBuf]| sensors::import(reader, &paths[0], &options);
    let sensors = read_files(&[file], Hints::default(), import).unwrap().0.sensors;
    // 10 mA for 0.1 s, and 4 mA for 0.25 s, are 1 mC each.
    let read: Vec<_> = sensors
        .iter()
        .map(|sensor| (sensor.listen_cost, sensor.reboot_cost, sensor.max_gap))
        .collect();
    assert_eq!(read, [(3.0, 3.0, None), (7.0, 3.0, Some(20))]);
    assert_eq!(sensors[1].wake, slotd_sdk::broadcast::Wake::OnDemand);
}

/// For a camera on the equator that looks east from 111.3 m up, and pans 100° each way.
pub fn patrol(file: &str) -> Result<(Problem, Notes), String> {
    let position = Position { place: LatLon { lat: 0.0, lon: 0.0 }, height_m: 111.3 };
    patrol_from(position, file)
}

pub fn patrol_from(position: Position, file: &str) -> Result<(Problem, Notes), String> {
    let mount = Mount { pan_deg_per_s: 60.0, pan_stops: Some([-100.0, 100.0]), ..Mount::default() };
    let options = sites::Options {
        camera: "dome".into(),
        position: Some(position),
        heading_deg: 90.0,
        mount,
        delay: 2,
    };
    read_files(&[file.as_bytes()], Hints::default(), |reader, paths| {
        sites::import(reader, &paths[0], &options)
    })
}

pub fn aims(problem: &Problem) -> Vec<[f64; 2]> {
    let to_a_tenth = |angle: Option<f64>| (angle.unwrap() * 10.0).round() / 10.0;
    problem.sites.iter().map(|site| [site.pan_deg, site.tilt_deg].map(to_a_tenth)).collect()
}

#[test]
fn a_place_becomes_a_pan_and_a_tilt_over_the_curve_of_the_earth() {
    let file = "id,staleness_cost,lat,lon,height\nbelow,1,0,0.001,\nleft,1,0.001,0,111.3\nfar,1,0,0.2,111.3";
    let (problem, notes) = patrol(file).unwrap();
    assert_eq!(aims(&problem), [[0.0, -45.0], [-90.0, 0.0], [0.0, -0.1]]);
    notes.has("assumed a height of 0 for 1 site");
}

#[test]
fn an_elevation_is_a_tilt_beside_an_azimuth_and_a_height_beside_a_place() {
    let file = "id,staleness_cost,azimuth,elevation,lat,lon\na,1,100,-5,,\nb,1,,222.6,0,0.001";
    assert_eq!(aims(&patrol(file).unwrap().0), [[10.0, -5.0], [0.0, 45.0]]);
    let with_both =
        "id,staleness_cost,lat,lon,azimuth,elevation\na,1,0,0.001,100,-5\nb,1,0,0.001,90,222.6";
    let (problem, notes) = patrol(with_both).unwrap();
    assert_eq!(aims(&problem), [[10.0, -5.0], [0.0, 45.0]]);
    notes.has("the elevation is a tilt for 1 site").has("passed over \"lat\" in 1 line");
    let (problem, notes) = patrol("id,staleness_cost,pan,Elevation (m)\na,1,10,40").unwrap();
    assert_eq!(problem.sites[0].tilt_deg, None);
    notes.has("passed over \"Elevation (m)\" in 1 line");
}

#[test]
fn geojson_gives_longitude_first_and_its_points_outrank_its_properties() {
    let feature = |geometry: &str| {
        format!(
            r#"{{"type": "Feature", "id": "a", "properties": {{"staleness_cost": 1, "lat": 9}}, "geometry": {geometry}}}"#
        )
    };
    let point = feature(r#"{"type": "Point", "coordinates": [0.001, 0, 222.6]}"#);
    assert_eq!(aims(&patrol(&point).unwrap().0), [[0.0, 45.0]]);
    let flat = point.replace("222.6", "0").replace("\"lat\": 9", "\"height\": 222.6");
    assert_eq!(aims(&patrol(&flat).unwrap().0), [[0.0, 45.0]]);
    let line = feature(r#"{"type": "LineString", "coordinates": [[0, 0], [1, 1]]}"#);
    refused(patrol(&line), "feature 1 is a LineString");
}

#[test]
fn sites_without_directions_get_one_delay_and_a_site_out_of_reach_is_named() {
    let (problem, _) = patrol("id,staleness_cost,preset\na,1,1\nb,1,2").unwrap();
    assert_eq!(problem.cameras[0].delays, [[0, 2], [2, 0]]);
    refused(patrol("id,staleness_cost,Pan\na,1,10\nb,1,170"), "line 3: Pan = 170.0: it is beyond");
    refused(patrol("id,staleness_cost,Pan\na,1,10\nb,1,"), "line 3: Pan is missing");
}

#[test]
fn access_points_come_in_degrees_or_metres_and_one_without_a_place_is_skipped() {
    let read = read_access_points;
    let (found, notes) = read(" Longitude (°) ;LATITUDE\n\nNA;NA\n27,25;62°30'N").unwrap();
    assert_eq!(found, [("ap1".into(), Location::Degrees(LatLon { lat: 62.5, lon: 27.25 }))]);
    notes.has("skipped line 3: no place");
    let (found, _) = read("moteid x_location y_location\n1 21.5 23").unwrap();
    assert_eq!(found, [("1".into(), Location::Metres([21.5, 23.0]))]);
    refused(read("id,lat,lon\nb,91,2"), "line 2: lat = \"91\": use degrees, from -90 to 90");
    refused(read("id,lat,lon\na,1,"), "line 2: lon = \"\": give it beside lat");
    refused(read("id,lat,x\na,1,2"), "lacks columns named lat and lon, or x and y");
}

#[test]
fn access_points_may_share_a_name_but_not_an_id() {
    let ids = |file: &str| {
        read_access_points(file)
            .map(|(found, _)| Vec::from_iter(found.into_iter().map(|(id, _)| id)))
    };
    assert_eq!(ids("name,x,y\nPier,1,1\nPier,2,2\n,3,3").unwrap(), ["Pier", "Pier (2)", "ap3"]);
    refused(ids("gateway_id,x,y\n7,1,1\n7,2,2"), "line 2 has the same id");
    let feature = |id| {
        let point = r#"{"type": "Point", "coordinates": [5, 6]}"#;
        format!(
            r#"{{"type": "Feature", "id": {id}, "properties": {{"name": "Pier"}}, "geometry": {point}}}"#
        )
    };
    let map = format!(
        r#"{{"type": "FeatureCollection", "features": [{}, {}]}}"#,
        feature(41),
        feature(42)
    );
    assert_eq!(ids(&map).unwrap(), ["41", "42"]);
}

#[test]
fn x_and_y_near_the_camera_are_degrees_and_an_unused_camera_position_is_told() {
    let (problem, notes) = patrol("id,staleness_cost,X,Y,Z\na,1,0.001,0,222.6").unwrap();
    assert_eq!(aims(&problem), [[0.0, 45.0]]);
    notes.has("\"X\" as lon").lacks("warning");
    let (problem, notes) = patrol("id,staleness_cost,X,Y\na,1,30,40").unwrap();
    assert_eq!(problem.sites[0].pan_deg, None);
    notes.has("warning: did not use --camera-at");
}

#[test]
fn a_pan_of_several_turns_and_a_placeholder_for_a_height_are_told() {
    let (_, notes) = patrol("id,staleness_cost,lat,lon,height\na,1,0,0.001,-9999").unwrap();
    notes.has("warning: the height of site \"a\"");
    let (_, notes) = patrol("id,staleness_cost,pan\na,1,9000\nb,1,10").unwrap();
    notes.has("warning: the pan of site \"a\" is over a full turn");
}
