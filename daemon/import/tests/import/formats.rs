//! Places from KML and GPX, and the names of the formats that are not read.

use crate::lists::{aims, patrol};
use crate::{degrees, read_access_points, refused, zipped};

const KML: &str = "<?xml version='1.0'?><kml xmlns='http://www.opengis.net/kml/2.2'><Document>
    <name>Harbour</name><Folder>
    <Placemark><name>Quay &amp; dock</name><description>5&nbsp;GHz</description>
        <LookAt><longitude>1</longitude><latitude>1</latitude></LookAt>
        <Point><coordinates> -3.5, 54.25,0 </coordinates></Point></Placemark>
    <Placemark><name>Fence</name><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>
    <Placemark><name>Unsurveyed</name><Point><coordinates>0,0</coordinates></Point></Placemark>
    </Folder></Document></kml>";

const GPX: &str = "<gpx><metadata><name>Harbour</name></metadata>
    <wpt lat='54.25' lon='-3.5'><name>Quay &amp; dock</name><description>5 GHz</description></wpt>
    <wpt lat='0' lon='0'><name>Unsurveyed</name></wpt></gpx>";

#[test]
fn access_points_come_from_kml_kmz_and_gpx_with_the_checks_of_a_table() {
    for file in [KML.into(), zipped(&[("doc.kml", KML)]), GPX.into()] {
        let (found, notes) = read_access_points(file).unwrap();
        assert_eq!(found, [("Quay & dock".into(), degrees(54.25, -3.5))]);
        notes.has("passed over \"description\"").has("0°, 0° stands for no place");
    }
    read_access_points(KML).unwrap().1.has("feature 2 is a LineString");
    refused(read_access_points(KML.replace("54.25", "154")), "feature 1: lat = \"154\"");
    refused(read_access_points("<gpx><trk/></gpx>"), "GPX without a waypoint");
}

#[test]
fn a_placemarks_data_are_its_columns() {
    let file = "<kml><Placemark><name>roof</name>
        <ExtendedData><Data name='staleness_cost'><value>3</value></Data>
        <Data name='Name'><value>Roof 1</value></Data></ExtendedData>
        <Point><coordinates>0.001,0,222.6</coordinates></Point></Placemark></kml>";
    let (problem, notes) = patrol(file).unwrap();
    notes.has("passed over \"Name #2\"");
    assert_eq!((problem.sites[0].staleness_cost, aims(&problem)), (3.0, vec![[0.0, 45.0]]));
    let over_ground =
        file.replace("<Point>", "<Point><altitudeMode>relativeToGround</altitudeMode>");
    patrol(&over_ground).unwrap().1.has("\"height_over_ground\"").has("assumed a height of 0");
}

#[test]
fn a_format_that_is_not_read_is_named() {
    let files: [(Vec<u8>, &str); 13] = [
        (r#"[{"lat": 1, "lon": 2}]"#.into(), "JSON other than GeoJSON"),
        (r#"{"gateways": []}"#.into(), "JSON other than GeoJSON"),
        ("{\"lat\": 1}\n{\"lat\": 2}\n".into(), "JSON Lines"),
        ("<osm version='0.6'></osm>".into(), "OpenStreetMap XML"),
        ("<!DOCTYPE html><html><br></html>".into(), "an HTML page"),
        ("<net></net>".into(), "XML with the root <net>"),
        ("$GPGGA,101500,,,,,0\n".into(), "an NMEA log"),
        ("!AIVDM,1,1,,A,13u,0*00\n".into(), "AIS"),
        ("%PDF-1.7\n".into(), "a PDF"),
        ("SQLite format 3\0".into(), "SQLite"),
        ((1..=255).collect(), "a binary file"),
        (zipped(&[("content.xml", "")]), "OpenDocument"),
        (zipped(&[("radios.csv", "")]), "a zip archive of radios.csv"),
    ];
    for (file, format) in files {
        let error = read_access_points(file).unwrap_err();
        assert!(error.contains(format) && error.contains("is not read here"), "{error}");
    }
}

#[test]
fn geojson_with_a_repeated_key_or_a_projection_is_refused() {
    let point = |more: &str| format!(r#"{{"type": "Point", "coordinates": [5, 6], {more}}}"#);
    refused(read_access_points(point(r#""coordinates": [7, 8]"#)), "\"coordinates\" is repeated");
    let crs = |name| point(&format!(r#""crs": {{"properties": {{"name": "{name}"}}}}"#));
    refused(read_access_points(crs("EPSG:27700")), "export it again in EPSG:4326");
    assert_eq!(read_access_points(crs("EPSG:4326")).unwrap().0[0].1, degrees(6.0, 5.0));
}
