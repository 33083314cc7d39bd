//! `slotd plugin new` and `slotd plugin test`.

use std::fs;

use crate::harness::*;

#[test]
fn a_new_plugin_builds_outside_the_checkout_passes_its_test_and_runs() {
    let daemon = Daemon::start("");
    let outside = tempfile::tempdir().unwrap();
    let home = outside.path().join("my-rule");
    daemon.run(&format!("plugin new {}", home.display())).ok();
    daemon.run(&format!("plugin new {}", home.display())).fails(2, "it is there already");
    daemon.run("plugin new greedy").fails(2, "a bundled strategy has this name");
    let (mut cargo, target) = cargo();
    assert!(
        cargo
            .args(["build", "--quiet", "--offline"])
            .current_dir(&home)
            .status()
            .unwrap()
            .success()
    );

    let library = fs::read(target.join("debug/libslotd_patrol_my_rule.so")).unwrap();
    daemon.folder.write("plugins/mine.so", library);
    let results = daemon.run("plugin test plugins/mine.so --json").json()["results"].clone();
    let verdicts: Vec<_> =
        results.as_array().unwrap().iter().map(|row| row["result"].as_str().unwrap()).collect();
    assert_eq!(verdicts, [&["valid"; 6][..], &["declined"; 2]].concat(), "{results}");
    assert!(results[2]["gap"].as_f64() > Some(0.0));

    daemon.apply("tower");
    daemon.save("[strategy]\npatrol = { name = 'my-rule', dwell = 2 }");
    assert!(daemon.wait_for_strategy("tower", "my-rule")["fault"].is_null());
}

#[test]
fn the_other_examples_pass_and_a_faulty_strategy_fails() {
    let folder = Folder::new();
    folder.write("example.so", fs::read(plugin("example")).unwrap());
    for strategy in ["stalest-first", "heaviest-first"] {
        assert!(
            folder
                .run(&format!("plugin test example.so --strategy {strategy}"))
                .ok()
                .contains("live  valid")
        );
    }
    folder.write("faulty.so", fs::read(plugin("faulty")).unwrap());
    for (strategy, why) in [("faulty", "on purpose"), ("oldest-first", "has had no turn")] {
        folder.run(&format!("plugin test faulty.so --strategy {strategy}")).fails(1, why);
    }
    folder.write("text.so", "no library");
    folder.run("plugin test text.so").fails(2, "text.so: it ");
}
