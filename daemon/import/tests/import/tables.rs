//! The reader that all importers share, seen through a list of sensors.

use slotd_import::sensors::{Options, import};
use slotd_import::{DecimalMark, Encoding, Hints};

use crate::{Notes, read_files, refused, zipped};

type Rows = Vec<(String, f64)>;

pub fn hinted(file: impl AsRef<[u8]>, hints: Hints) -> Result<(Rows, Notes), String> {
    let options = Options { channels: 1, radio: None };
    let (problem, notes) =
        read_files(&[file.as_ref()], hints, |reader, paths| import(reader, &paths[0], &options))?;
    Ok((problem.sensors.into_iter().map(|sensor| (sensor.id, sensor.popularity)).collect(), notes))
}

pub fn rows(file: impl AsRef<[u8]>) -> Result<Rows, String> {
    hinted(file, Hints::default()).map(|(rows, _)| rows)
}

fn clean() -> Rows {
    vec![("007".into(), 1234.5), ("Kühlraum".into(), 1.125)]
}

/// Each sheet has a name and rows. A cell that begins with `#` is a number, with `~` a duration in
/// days, and with `=` a formula that has no stored value. With `%` it is a number that is shown as a
/// percentage, with `'` in feet, and with `@` in minutes.
pub fn workbook(sheets: &[(&str, &[&[&str]])]) -> Vec<u8> {
    merged_workbook(sheets, "")
}

/// `merged` is a range such as `C2:C3`, or is empty.
fn merged_workbook(sheets: &[(&str, &[&[&str]])], merged: &str) -> Vec<u8> {
    let mut files = Vec::new();
    let mut add = |path: &str, xml: String| files.push((path.to_string(), xml));
    let merges = match merged {
        "" => String::new(),
        range => format!("<mergeCells><mergeCell ref='{range}'/></mergeCells>"),
    };
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut list = String::new();
    let mut links = String::new();
    for (id, (name, rows)) in sheets.iter().enumerate() {
        list += &format!("<sheet name='{name}' sheetId='{id}' r:id='r{id}'/>");
        links += &format!(
            "<Relationship Id='r{id}' Type='{kind}/worksheet' Target='worksheets/{id}.xml'/>"
        );
        let mut data = String::new();
        for (line, row) in (1..).zip(*rows) {
            let cells = ('B'..).zip(*row).map(|(column, text)| match text.split_at_checked(1) {
                Some(("#", number)) => format!("<c r='{column}{line}'><v>{number}</v></c>"),
                Some(("~", days)) => format!("<c r='{column}{line}' s='1'><v>{days}</v></c>"),
                Some(("%", share)) => format!("<c r='{column}{line}' s='2'><v>{share}</v></c>"),
                Some(("'", feet)) => format!("<c r='{column}{line}' s='3'><v>{feet}</v></c>"),
                Some(("@", minutes)) => format!("<c r='{column}{line}' s='4'><v>{minutes}</v></c>"),
                Some(("=", formula)) => format!("<c r='{column}{line}'><f>{formula}</f><v/></c>"),
                _ => format!("<c r='{column}{line}' t='inlineStr'><is><t>{text}</t></is></c>"),
            });
            data += &format!("<row r='{line}'>{}</row>", cells.collect::<String>());
        }
        add(
            &format!("xl/worksheets/{id}.xml"),
            format!("<worksheet><sheetData>{data}</sheetData>{merges}</worksheet>"),
        );
    }
    let main =
        format!("<Relationship Id='r' Type='{kind}/officeDocument' Target='xl/workbook.xml'/>");
    add("_rels/.rels", format!("<Relationships>{main}</Relationships>"));
    add(
        "xl/workbook.xml",
        format!("<workbook xmlns:r='{kind}'><sheets>{list}</sheets></workbook>"),
    );
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>"));
    let codes = "<numFmt numFmtId='170' formatCode='#,##0&quot; ft&quot;'/>\
                 <numFmt numFmtId='171' formatCode='[Blue]0\\ \\m\\i\\n'/>";
    let formats = [0, 46, 9, 170, 171].map(|id| format!("<xf numFmtId='{id}'/>")).concat();
    let styles = format!("<numFmts>{codes}</numFmts><cellXfs>{formats}</cellXfs>");
    add("xl/styles.xml", format!("<styleSheet>{styles}</styleSheet>"));
    zipped(&files)
}

#[test]
fn a_list_reads_the_same_however_it_was_saved() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let files: [Vec<u8>; 9] = [
        "id,popularity\n007,1234.5\nKühlraum,1.125\n".into(),
        "\u{feff}Sensors, 2026\r\n\r\n POPULARITY ;Sensor ID\r\n1.234,5;007\r\n;\r\n1,125;Kühlraum".into(),
        b"id;popularity\r\n007;1234,5\r\nK\xfchlraum;1,125\r\n".into(),
        utf16("\u{feff}id\tpopularity\tnote\r\n007\t1234.5\r\nKühlraum\t1.125\tx\t\t\r\n"),
        "sep=,\n\"id\", \"popularity\"\n\"007\",\"1,234.5\"\n\"Kühlraum\", \"1.125\"\n".into(),
        "id,popularity\n=\"007\",1234.5\nid,popularity\nKühlraum\0,1.125\nTotal:,1235.625".into(),
        "# a list\nid   popularity\n  007 1234.5\nKühlraum  1.125\n".into(),
        r#"{"type": "FeatureCollection", "features": [
            {"type": "Feature", "id": 1, "geometry": null, "properties": {"name": "007", "popularity": 1234.5}},
            {"type": "Feature", "id": 2, "geometry": null, "properties": {"popularity": 1.125, "name": "Kühlraum"}}]}"#
            .into(),
        workbook(&[
            ("Notes", &[&["Ask the vendor"]]),
            ("List", &[&["Sensors"], &[], &["ID", "Popularity"], &["007", "1234,5", "", "?"], &["Kühlraum", "#1.125"]]),
        ]),
    ];
    for file in files {
        assert_eq!(rows(&file), Ok(clean()), "{}", String::from_utf8_lossy(&file));
    }
}

#[test]
fn a_guessed_code_page_is_told_and_the_flag_overrules_it() {
    let file = b"id,popularity\nK\xfchlraum,1\n";
    hinted(file, Hints::default())
        .unwrap()
        .1
        .has("assumed windows-1252, in which it has \"Kühlraum\"");
    let hints = Hints { encoding: Encoding::for_label(b"windows-1251"), ..Hints::default() };
    assert_eq!(hinted(file, hints).unwrap().0[0].0, "Kьhlraum");
}

#[test]
fn a_number_that_nothing_settles_is_refused_until_the_flag_does() {
    let file = "id;popularity\n1.5;1.234\n";
    refused(
        rows(file),
        "line 2: popularity = \"1.234\": it could be 1.234 or 1234; give --decimal-mark",
    );
    for (mark, value) in [(DecimalMark::Point, 1.234), (DecimalMark::Comma, 1234.0)] {
        let hints = Hints { decimal_mark: Some(mark), ..Hints::default() };
        assert_eq!(hinted(file, hints).unwrap().0[0].1, value);
    }
    refused(rows("id,popularity,max_gap\na,1,1.000"), "max_gap = \"1.000\": it could be 1 or 1000");
}

#[test]
fn two_sheets_that_fit_are_refused_until_one_is_chosen() {
    let header: &[&str] = &["id", "popularity"];
    let file = workbook(&[("Old", &[header, &["a", "#1"]]), ("New", &[header, &["#7", "#2"]])]);
    refused(rows(&file), "the sheets \"Old\" and \"New\" both fit; choose one with --sheet");
    let hints = Hints { sheets: vec!["new".into()], ..Hints::default() };
    assert_eq!(hinted(&file, hints).unwrap().0, [("7".into(), 2.0)]);
}

#[test]
fn a_column_can_be_named_or_filled_and_a_misspelt_one_is_told() {
    let file = "Gerät,listen_cots\na,3\n";
    let pair = |field: &str, value: &str| vec![(field.to_string(), value.to_string())];
    let hints =
        Hints { columns: pair("id", "gerät"), fills: pair("popularity", "2"), ..Hints::default() };
    let (found, notes) = hinted(file, hints.clone()).unwrap();
    assert_eq!(found, [("a".into(), 2.0)]);
    notes.has("read \"Gerät\" as id").has("passed over \"listen_cots\"");
    let columns = [hints.columns.clone(), pair("listen_cost", "listening")].concat();
    refused(hinted(file, Hints { columns, ..hints }), "--column = \"listen_cost\"");
}

#[test]
fn a_bad_row_is_named_by_line_and_column() {
    for (file, expected) in [
        ("id,Priority\na,1\n\nb,lots", "line 4: Priority = \"lots\": use a number"),
        ("id,Priority\na,1\n\nb,0", "line 4: Priority = 0.0: use a number above 0"),
        ("id,popularity\na,1\na,2", "line 3: id = \"a\": line 2 has the same id"),
        ("id,popularity\na,1,5", "line 2 has 3 cells and the header 2"),
        ("id,popularity,note\na,1,\"5 inch\nb,2,\n", "line 2 opens a quote and never closes it"),
        (
            "id,size\na,1",
            "lacks a column named popularity or priority or weight; name one with --column",
        ),
        ("id,popularity,Popularity\na,1,2", "columns 2 and 3 are both named"),
        (
            "id,popularity,max_gap (s)\na,1,2",
            "\"max_gap (s)\" is in seconds, and max_gap is in slots",
        ),
        ("id,popularity\n", "no row below the header"),
        ("\n\n", "it is empty"),
    ] {
        refused(rows(file), expected);
    }
    refused(
        rows(workbook(&[("", &[&["id", "popularity"], &["a", "x"]])])),
        "row 2: popularity = \"x\"",
    );
    refused(rows(b"id,popularity\nK\xc3\xbchl,1\nS\xfcd,1"), "line 3 is not valid UTF-8");
}

#[test]
fn quotes_that_may_hide_rows_are_told_of() {
    let file = "id,popularity,note\na,1,\"x\nb,2,y\nc,3,z\"\n";
    hinted(file, Hints::default()).unwrap().1.has("a cell in line 2 runs on below it");
}

#[test]
fn spaces_part_cells_only_where_nothing_else_does() {
    for file in [
        "Sensor Name, Bay No, Weight, Shelf\npump, 8, 2, 5\n",
        "Sensor Name; Bay No; Weight; Shelf\npump; 8; 2; 5\n",
        "Sensor Name\t Bay No \t Weight \t Shelf\npump \t 8 \t 2 \t 5\n",
        "# id popularity shelf\npump 2 5\n",
        "id depth (m) popularity shelf\npump 8 2 5\n",
    ] {
        assert_eq!(rows(file), Ok(vec![("pump".into(), 2.0)]), "{file}");
    }
    let (_, notes) = hinted("id bay no popularity shelf\npump 8 2 5\n", Hints::default()).unwrap();
    notes.has("warning: fewer cells than headers in line 2");
}

#[test]
fn a_formula_with_no_stored_value_is_refused_only_in_a_column_that_is_read() {
    let with = |name| workbook(&[("", &[&["id", "popularity", name], &["a", "#3", "=C2*2"]])]);
    refused(rows(with("reboot_cost")), "reboot_cost in cell D2 is a formula with no stored value");
    assert_eq!(rows(with("double")), Ok(vec![("a".into(), 3.0)]));
}

#[test]
fn a_merged_cell_holds_for_each_of_its_rows() {
    let sheet: &[&[&str]] = &[&["id", "popularity"], &["a", "#3"], &["b"], &["c", "#1"]];
    let expected = vec![("a".into(), 3.0), ("b".into(), 3.0), ("c".into(), 1.0)];
    assert_eq!(rows(merged_workbook(&[("", sheet)], "C2:C3")), Ok(expected));
}

#[test]
fn other_sheets_and_columns_without_a_header_are_listed() {
    let list: &[&[&str]] = &[&["id", "popularity"], &["a", "#1", "#40"]];
    let file = workbook(&[("List", list), ("Spares", &[&["none"]])]);
    let (_, notes) = hinted(file, Hints::default()).unwrap();
    notes.has("read the sheet \"List\", and passed over \"Spares\"");
    notes.has("passed over column 4, which has no header");
}

#[test]
fn a_missing_column_is_refused_with_a_remedy_that_can_help() {
    refused(rows("pump,2\nvalve,1"), "it has no header; add a first row of names");
    refused(rows("id,rank\npump,2"), "it has \"id\", \"rank\"");
    let hints = Hints { columns: vec![("popularity".into(), "rnak".into())], ..Hints::default() };
    refused(hinted("id,rank\npump,2", hints), "--column popularity=rnak names no column");
}
