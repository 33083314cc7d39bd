//! `slotd explain`.

use serde_json::{Value, json};

use crate::harness::*;

/// In slots of 20 ms. `heavy` and `next_door` leave `light` no room, and `far` and `big` have none.
const ROAD: &str = "
    kind = 'delivery'
    interference = 'disk'
    access_points = [{ id = 'a', x = 0, y = 0 }, { id = 'b', x = 50, y = 0 }, { id = 'c', x = 900, y = 0 }]
    modes = [{ id = 'm', rate = 1, range = 30 }]
    jobs = [
        { id = 'light', windows = [{ ap = 'a', mode = 'm', release = 110, deadline = 130, length = 15 }] },
        { id = 'heavy', weight = 9, windows = [{ ap = 'a', mode = 'm', release = 110, deadline = 120, length = 10 }] },
        { id = 'next_door', weight = 5, windows = [{ ap = 'b', mode = 'm', release = 120, deadline = 130, length = 10 }] },
        { id = 'elsewhere', windows = [{ ap = 'c', mode = 'm', release = 110, deadline = 130, length = 20 }] },
        { id = 'far', size_mbit = 1, route = [{ seconds = 0, x = 800, y = 45 }, { seconds = 9, x = 999, y = 45 }] },
        { id = 'big', size_mbit = 9, route = [{ seconds = 0, x = 800, y = 0 }, { seconds = 20, x = 1000, y = 0 }] },
    ]";

fn says(explanation: &Value, parts: &[&str]) {
    let text = format!("{} {}", explanation["summary"], explanation["reasons"]);
    for part in parts.iter() {
        assert!(text.contains(part), "no {part:?} in {text}");
    }
}

#[test]
fn a_job_without_a_slot_is_told_how_near_it_came_or_who_beat_it() {
    let daemon = Daemon::start(RULES);
    daemon.folder.write("road.toml", ROAD);
    daemon.run("apply road.toml --name road --slot 20ms").ok();
    let why = |job: &str| daemon.run(&format!("explain road {job} --json")).json();
    says(
        &why("far"),
        &["never in range", "no nearer than 45 m, to c, and the longest range is 30 m"],
    );
    says(
        &why("big"),
        &["on c in mode m, lasts 300 slots (6s), and the download takes 450 slots (9s)"],
    );
    says(
        &why("light"),
        &["beaten by heavy and next_door", "It weighs 1", "2 downloads of weight 14"],
    );

    eventually("the rivals to end", || (why("next_door")["job"]["state"] == "done").then_some(()));
    let light = why("light");
    says(&light, &["got no slot: it was beaten by heavy and next_door"]);
    assert_eq!(light["rivals"][1]["assignment"]["access_point"], "b");
    daemon.run("explain road nobody").fails(2, "no such job");
}

#[test]
fn a_period_is_put_down_to_energy_a_full_channel_or_a_longest_gap() {
    let daemon = Daemon::start("");
    let why = |name: &str, problem: &str| {
        daemon.folder.write("p.toml", problem);
        daemon.run(&format!("apply p.toml --name {name} --slot 20ms")).ok();
        eventually("a period", || {
            Some(daemon.run(&format!("explain {name} a --json")).json())
                .filter(|explanation| explanation["period_slots"].is_number())
        })
    };
    let sensors = |a: &str, b: &str| {
        format!("kind = 'broadcast'\nsensors = [{{ id = 'a', {a} }}, {{ id = 'b', {b} }}]")
    };
    // Alone, a gap of x costs (x + 1) / 2 + 50 / x a slot, which is least at 10.
    let thrifty = why(
        "thrifty",
        &sensors(
            "popularity = 1, listen_cost = 25, reboot_cost = 25",
            "popularity = 0.01, listen_cost = 1, reboot_cost = 1",
        ),
    );
    says(&thrifty, &["more energy than they save", "It sleeps between pages", "the highest of 2"]);
    assert_eq!(thrifty["ideal_period_slots"], json!(10.0));
    says(
        &why("full", &sensors("popularity = 1", "popularity = 4")),
        &["its share of a full channel", "number 2 of 2", "it would be paged in every slot"],
    );
    says(
        &why("capped", &sensors("popularity = 1, max_gap = 4", "popularity = 400")),
        &["its max_gap sets that"],
    );

    let lossy = sensors("popularity = 1, hear_chance = 0.5", "popularity = 4");
    says(
        &why(
            "lossy",
            &format!(
                "{lossy}\nchannel_limits = [{{ blackouts = [{{ start = 0, end = 1, every = 4 }}] }}]"
            ),
        ),
        &["blackouts leave", "hears 50% of its pages", "its own popularity of 1 "],
    );

    let sites = "sites = [{ id = 'a', staleness_cost = 1 }, { id = 'b', staleness_cost = 4 }]";
    let site = why(
        "sites",
        &format!("kind = 'patrol'\n{sites}\ncameras = [{{ id = 'c', delays = [[0, 1], [2, 0]] }}]"),
    );
    says(
        &site,
        &["its share of 1 camera among 2 sites", "ideal period is 3 slots", "needs 2 empty slots"],
    );
    daemon.run("hold sites c --for 1h").ok();
    says(
        &daemon.run("explain sites a --json").json(),
        &["a has no period; every camera is down or held"],
    );
}

#[test]
fn orders_that_nobody_reports_are_not_passed_off_as_service() {
    let daemon = Daemon::start("report_timeout = '20ms'");
    daemon.run("apply @tower --name tower --slot 20ms --reports").ok();
    eventually("a look to be missed", || {
        daemon
            .run("explain tower gate")
            .ok()
            .contains("orders failed or went unreported")
            .then_some(())
    });
}
