//! `simulate`, `bound` and `export`.

use serde_json::{Value, json};

use crate::harness::*;

#[test]
fn table_3_5_comes_out_of_the_engine() {
    let folder = Folder::new();
    folder.run("simulate thesis --out made --only table-3.5").ok();
    let csv = folder.read("made/table-3.5.csv");
    let rounded = csv.lines().skip(1).map(|line| {
        let cells =
            line.split(',').skip(1).map(|cell| format!("{:.2}", cell.parse::<f64>().unwrap()));
        cells.collect::<Vec<_>>().join(" ")
    });
    assert!(csv.starts_with("scenario,exact,one-step frequencies=sqrt,one-step,two-step,cost-"));
    assert_eq!(
        rounded.collect::<Vec<_>>(),
        [
            "61.05 74.57 67.52 67.57 66.57 62.95 64.81 54.85",
            "68.05 78.29 76.24 72.43 81.52 78.29 68.95 59.88",
            "68.05 76.62 76.24 72.43 73.00 76.62 68.43 59.88",
            "53.90 55.67 55.67 55.67 58.29 54.67 55.67 54.85",
            "57.62 59.33 58.76 58.76 66.57 58.57 59.14 54.85",
            "77.43 93.95 98.71 80.48 168.00 108.19 78.81 54.85",
            "75.67 90.38 92.71 84.81 140.19 103.95 79.33 54.85",
        ]
    );
    let svg = folder.read("made/table-3.5.svg");
    assert!(
        ["Table 3.5", "scenario", "cost per slot", "two-step"]
            .iter()
            .all(|label| svg.contains(label))
    );
    folder.run("simulate thesis --out made --only 9.9").fails(2, "use one of 2.1, 2.2");
}

#[test]
fn a_seed_fixes_an_experiment() {
    let folder = Folder::new();
    let run = |seed| {
        folder.run(&format!("simulate thesis --out . --only 4.12 --trials 2 --seed {seed}")).ok();
        folder.read("figure-4.12.csv")
    };
    assert!(run(1) == run(1) && run(1) != run(2));
}

#[test]
fn every_generated_field_is_a_problem_on_which_all_strategies_compare() {
    let folder = Folder::new();
    for field in [
        "missions --sensors 3 --listen-cost 1..3",
        "border --sites 3",
        "single --jobs 9",
        "convoy --jobs 9 --access-points 3 --spacing 110 --powers 100,200 --interference",
        "grid --jobs 9 --side 2",
    ] {
        folder.run(&format!("simulate generate {field} --seed 7 --out field.json")).ok();
        assert_eq!(
            folder.run(&format!("simulate generate {field} --seed 7")).ok(),
            folder.read("field.json")
        );
        let compared = folder.run("simulate compare field.json --steps 300 --json").json();
        let results = compared["results"].as_array().unwrap();
        assert!(
            results.len() >= 4 && results.iter().all(|row| row["error"].is_null()),
            "{compared}"
        );
        assert!(results[0]["gap"] == 0.0 && results[0]["value"].as_f64() > Some(0.0), "{compared}");
    }
    folder.run("simulate generate grid --rates 0").fails(2, "rate = 0.0: use a number above 0");
}

#[test]
fn online_a_cycle_achieves_what_it_is_planned_to() {
    let folder = Folder::new();
    for field in ["missions --sensors 3", "border --scenario 6"] {
        folder.run(&format!("simulate generate {field} --out field.json")).ok();
        let value = |flags| {
            let compare =
                format!("simulate compare field.json --strategy exact --steps 9999 --json{flags}");
            folder.run(&compare).json()["results"][0]["value"].as_f64().unwrap()
        };
        assert!((value(" --online --slots 3000") / value("") - 1.0).abs() < 0.002, "{field}");
    }
}

#[test]
fn plan_gives_the_bound_the_gap_and_the_parts() {
    let folder = Folder::new();
    let sensor = |id, popularity, listen_cost, reboot_cost| json!({ "id": id, "popularity": popularity, "listen_cost": listen_cost, "reboot_cost": reboot_cost });
    let sensors = [sensor("A", 2, 4, 2), sensor("B", 8, 1, 4)];
    folder.write("two.json", json!({ "kind": "broadcast", "sensors": sensors }).to_string());
    let plan = folder.run("plan two.json --strategy round-robin --by-item --json").json();
    assert_eq!(plan["parts"], json!({ "staleness": 15.0, "listening": 3.0, "reboots": 1.0 }));
    let figures =
        ["id", "mean_gap", "sleeps_above_gap", "reboots"].map(|key| &plan["items"][0][key]);
    assert_eq!(figures, [&json!("A"), &json!(2.0), &json!(1.5), &json!(1.0)]);
    let [value, bound, gap] = ["value", "bound", "gap"].map(|key| plan[key].as_f64().unwrap());
    assert!(value == 19.0 && bound < value && (gap - (value / bound - 1.0)).abs() < 1e-12);
    assert_eq!(folder.run("bound two.json --json").json()["bound"], bound);
    assert!(folder.run("plan two.json --strategy exact").ok().contains("0% (proven optimal)"));
}

#[test]
fn exact_says_when_it_has_no_proof() {
    let folder = Folder::new();
    for field in [
        "missions --sensors 9",
        "border --sites 9",
        "border --sites 9 --horizon 99",
        "grid --jobs 400",
    ] {
        folder.run(&format!("simulate generate {field} --out field.json")).ok();
        let ran = folder.run("plan field.json --strategy exact --steps 2 --json");
        assert!(ran.err.contains("exact stopped short of a proof"), "{field}: {}", ran.err);
        let plan = ran.json();
        assert!(
            plan["proven"] == Value::Bool(false) && plan["gap"].as_f64() > Some(0.0),
            "{field}"
        );
    }
}

#[test]
fn export_writes_a_program_or_says_why_there_is_none() {
    let folder = Folder::new();
    let program = folder.run("export @road --format lp").ok();
    assert!(program.contains("Maximize\n weight: + ") && program.ends_with("End\n"), "{program}");
    folder.run("export @tower").fails(2, "give it a horizon");
    folder.run("export @farm").fails(2, "a broadcast has no integer program");
}
