use fastrand::Rng;
use serde_json::{Value, json};
use slotd_engine::broadcast::{PageOrder, Sensor};
use slotd_engine::{Command, Commitment, EventKind, Order, Problem, Settings};
use slotd_sdk::Slot;
use slotd_sdk::broadcast::Rest;
use slotd_server::quality;

use super::{
    accepted, apply, assert_matches_brute_force, blackouts, broken, fullest, is_dark, live, model,
    parsed, plan, rows,
};
use crate::bundled::Rig;

const EVERY: u64 = 48;

fn field(random: &mut Rng) -> Value {
    let channels = random.u32(1..=3);
    let limits = (0..channels).map(|channel| {
        let duty = json!({ "share": 0.1 * f64::from(random.u8(2..8)), "period_s": random.u8(30..60) });
        json!({ "channel": channel, "duty_cycle": (random.u8(..3) == 0).then_some(duty), "blackouts": blackouts(random, EVERY) })
    });
    let limits = Vec::from_iter(limits);
    let sensors = (0..random.u8(1..9)).map(|id| {
        let pin = json!({ "channel": random.u32(..channels), "start": random.u64(..90), "every": random.bool().then_some(EVERY) });
        json!({
            "id": id.to_string(), "popularity": 0.02 * 100_f64.powf(random.f64()),
            "listen_cost": random.u8(..4), "reboot_cost": random.u8(..9), "page_slots": random.u64(..5).saturating_sub(1).max(1),
            "max_gap": (random.u8(..3) == 0).then(|| random.u64(6..70)),
            "pins": Value::from_iter((random.u8(..5) == 0).then_some(pin)),
            "hear_chance": (random.u8(..4) == 0).then_some(0.6),
        })
    });
    json!({ "kind": "broadcast", "channels": channels, "channel_limits": limits, "sensors": Vec::from_iter(sensors) })
}

fn pages(rig: &Rig) -> Vec<(Commitment, PageOrder)> {
    let page = |commitment: Commitment| {
        if let Order::Page(page) = commitment.order.clone() {
            Some((commitment, page))
        } else {
            None
        }
    };
    rig.committed().into_iter().filter_map(page).collect()
}

fn assert_keeps_its_limits(rig: &Rig, seed: u64) {
    let (Problem::Broadcast(problem), pages) = (rig.schedule.problem(), pages(rig)) else {
        unreachable!()
    };
    for (channel, limits) in problem.channel_limits.iter().enumerate() {
        let own = pages.iter().filter(|(_, page)| page.channel.0 == channel);
        let on_air =
            Vec::from_iter(own.map(|(commitment, _)| commitment.start.0..commitment.end.0));
        assert!(on_air.is_sorted_by(|a, b| a.end <= b.start), "seed {seed}");
        assert!(
            !on_air.iter().any(|slots| is_dark(&limits.blackouts, slots.clone())),
            "seed {seed}"
        );
        let is_over = |duty: slotd_engine::DutyCycle| {
            fullest(&on_air, duty.period_s as u64) as f64 > duty.share * duty.period_s + 1e-9
        };
        assert!(!limits.duty_cycle.is_some_and(is_over), "seed {seed}");
    }
    let end = rig.status().committed_until;
    for sensor in &problem.sensors {
        let own = Vec::from_iter(pages.iter().filter(|(_, page)| page.sensor == sensor.id));
        assert!(own.len() > 1, "seed {seed}: {} starves", sensor.id);
        for ((last, order), (next, page)) in own.iter().zip(&own[1..]) {
            assert!(
                last.end <= next.start
                    && next.end.since(last.end) <= sensor.max_gap.unwrap_or(u64::MAX),
                "seed {seed}"
            );
            if let Rest::Sleep(sleep) = order.rest {
                assert!(
                    (sleep.wake..=sleep.latest).contains(&next.start)
                        && sleep.channel == page.channel,
                    "seed {seed}"
                );
            }
        }
        for pin in &sensor.pins {
            for start in (pin.start.0..end.0).step_by(pin.every.unwrap_or(end.0) as usize) {
                let is_pinned_page = |(commitment, page): &&(Commitment, PageOrder)| {
                    (commitment.start.0, page.channel.0) == (start, pin.channel as usize)
                };
                assert!(own.iter().any(is_pinned_page), "seed {seed}: no pinned page at {start}");
            }
        }
    }
    assert_eq!(rig.status().totals.missed_gaps, 0, "seed {seed}");
}

#[test]
fn every_limit_holds_through_new_missions_swaps_and_restarts() {
    for (seed, field) in accepted(field, 80) {
        let mut rig = live(&field);
        let random = &mut Rng::with_seed(seed);
        let Problem::Broadcast(problem) = parsed(&field) else { unreachable!() };
        for round in 0..30 {
            let sensor = random.choice(&problem.sensors).unwrap().clone();
            match random.u8(..6) {
                0 => rig.swap(random.choice(["greedy", "optimize"]).unwrap(), &[]),
                1 => rig.restart(),
                2 => rig.send(Command::PutSensor(Sensor { page: round.to_string(), ..sensor })),
                _ => rig
                    .send(Command::PutSensor(Sensor { popularity: 0.1 + random.f64(), ..sensor })),
            }
            rig.run(random.u32(..50));
        }
        assert_keeps_its_limits(&rig, seed);
    }
}

#[test]
fn the_fallback_and_optimize_plan_what_is_accepted_and_neither_beats_the_bound() {
    let mut gaps = Vec::new();
    for (seed, field) in accepted(field, 100) {
        let model = model(&field);
        let value = |name| {
            plan(&model, name, 60)
                .unwrap_or_else(|error| panic!("seed {seed}: {name} {error}: {field}"))
                .value
        };
        let bound = quality::bound(&model);
        let own = value("optimize");
        assert!(bound <= own.min(value("greedy")) + 1e-9, "seed {seed}");
        gaps.push(own / bound);
    }
    gaps.sort_by(f64::total_cmp);
    assert!(gaps[gaps.len() / 2] < 1.05, "{gaps:?}");
}

fn pair(limits: Value, first: Value) -> Value {
    let mut sensors = json!([{ "id": "A", "popularity": 4, "listen_cost": 1, "reboot_cost": 1 }, { "id": "B", "popularity": 1, "listen_cost": 1, "reboot_cost": 1 }]);
    sensors[0].as_object_mut().unwrap().extend(first.as_object().unwrap().clone());
    json!({ "kind": "broadcast", "channel_limits": [limits], "sensors": sensors })
}

fn each_limit() -> [(Value, &'static str, &'static str); 6] {
    [
        (
            pair(json!({ "duty_cycle": { "share": 0.5, "period_s": 4 } }), json!({})),
            "ABA...",
            "on air 1 slots too long",
        ),
        (
            pair(json!({ "blackouts": [{ "start": 2, "end": 3, "every": 4 }] }), json!({})),
            "AB.AB.",
            "falls in a blackout",
        ),
        (
            pair(json!({}), json!({ "pins": [{ "start": 5, "every": 2 }] })),
            "AB",
            "slot 1, which is fixed for it",
        ),
        (pair(json!({}), json!({ "popularity": 0.01, "max_gap": 3 })), "ABBB", "waits 4 slots"),
        (pair(json!({}), json!({ "page_slots": 2 })), "AAAB", "cut short"),
        (pair(json!({}), json!({ "hear_chance": 0.5 })), "A", "never served"),
    ]
}

#[test]
fn a_plan_that_breaks_a_limit_is_caught() {
    for (field, row, words) in each_limit() {
        assert!(broken(&field, &rows(&[row])).contains(words), "{row}");
    }
}

#[test]
fn on_small_fields_optimize_matches_brute_force() {
    let mut two_channels = pair(json!({}), json!({ "page_slots": 2 }));
    two_channels["channels"] = 2.into();
    for field in each_limit().map(|case| case.0).into_iter().chain([two_channels]) {
        let count = field["channels"].as_u64().unwrap_or(1) as u32;
        assert_matches_brute_force(&field, "AB.", count, 8);
    }
}

fn gaps(max_gaps: &[u64]) -> Value {
    let sensor = |(gap, id): (&u64, char)| json!({ "id": id, "popularity": 1, "max_gap": gap });
    json!({ "kind": "broadcast", "sensors": Vec::from_iter(max_gaps.iter().zip('A'..).map(sensor)) })
}

#[test]
fn gaps_that_cannot_be_met_are_refused_by_name_with_or_without_a_proof() {
    let mut rig = live(&gaps(&[2, 4, 100]));
    rig.run(10);
    let refusal = rig.refusal(apply(&gaps(&[2, 3, 100, 4])));
    assert!(
        refusal.contains(
            r#"it is proven that no plan serves "A", "B", "D": their max_gaps need 108.3%"#
        ),
        "{refusal}"
    );
    let refusal = rig.refusal(Command::PutSensor(Sensor {
        id: "B".into(),
        popularity: 1.0,
        max_gap: Some(3),
        ..Sensor::default()
    }));
    assert!(refusal.contains(r#"no plan was found that serves "C", "A", "B""#), "{refusal}");
}

#[test]
fn a_new_max_gap_breaks_no_promise_and_holds_once_they_have_run_out() {
    let sensor = |id: u8| json!({ "id": id.to_string(), "popularity": 1, "listen_cost": 1 });
    let mut rig =
        live(&json!({ "kind": "broadcast", "sensors": Vec::from_iter((0..20).map(sensor)) }));
    rig.run(50);
    rig.send(Command::PutSensor(Sensor {
        id: "X".into(),
        popularity: 0.001,
        max_gap: Some(5),
        ..Sensor::default()
    }));
    rig.run(30);
    assert!(!rig.event_kinds().any(|event| matches!(event, EventKind::PromiseMissed { .. })));
    let missed = rig.status().totals.missed_gaps;
    rig.run(200);
    assert_eq!(
        (rig.status().totals.missed_gaps, rig.letters()[100..200].matches('X').count()),
        (missed, 20)
    );
}

#[test]
fn a_blackout_overrules_a_promise_with_an_event_and_its_sensor_is_served_after_it() {
    let mut rig = live(&pair(json!({}), json!({})));
    rig.run(20);
    let start = rig.status().committed_until.0;
    rig.send(apply(&pair(
        json!({ "blackouts": [{ "start": start, "end": start + 10 }] }),
        json!({}),
    )));
    rig.run(20);
    assert!(rig.event_kinds().any(
        |event| matches!(event, EventKind::PromiseMissed { reason, .. } if reason.contains("limits"))
    ));
    let letters = &rig.letters()[start as usize..][..12];
    assert!(["..........AB", "..........BA"].contains(&letters), "{letters}");
}

#[test]
fn a_duty_cycle_s_use_shows_and_survives_a_restart() {
    let mut rig =
        live(&pair(json!({ "duty_cycle": { "share": 0.1, "period_s": 100 } }), json!({})));
    rig.run(45);
    rig.restart();
    assert_eq!(rig.schedule.duty_uses()[0].used_slots, 5);
    rig.run(300);
    assert_eq!(rig.schedule.duty_uses()[0].used_slots, 10);
    let longer =
        Sensor { id: "C".into(), popularity: 1.0, page_slots: Some(2), ..Sensor::default() };
    assert!(rig.refusal(Command::PutSensor(longer)).contains("takes slots that are promised"));
}

#[test]
fn a_lossy_link_is_learned_gets_more_pages_and_costs_what_is_planned() {
    let sensor = |id| json!({ "id": id, "popularity": 1, "listen_cost": 1, "reboot_cost": 4, "hear_chance": 1 });
    let mut field =
        json!({ "kind": "broadcast", "sensors": Vec::from_iter(('A'..='F').map(sensor)) });
    let mut rig = Rig::with(parsed(&field), Settings { lead: 0, ..Settings::default() }, true);
    rig.swap("optimize", &[]);
    let random = &mut Rng::with_seed(0);
    for _ in 0..6000 {
        rig.run(1);
        let open: Vec<_> = rig
            .schedule
            .commitments()
            .filter(|commitment| commitment.end <= Slot(rig.status().next_slot.0))
            .cloned()
            .collect();
        for Commitment { id, order, .. } in open {
            rig.report(
                id,
                !matches!(order, Order::Page(page) if page.sensor == "A") || random.bool(),
            );
        }
    }
    rig.restart();
    let learned = Vec::from_iter(
        rig.schedule.sensors().unwrap().list("", Slot(0)).filter_map(|status| status.hear_chance),
    );
    assert!((learned[0] - 0.5).abs() < 0.12 && learned[1] == 1.0, "{learned:?}");
    let [lossy, sound] = ['A', 'B'].map(|id| rig.letters().matches(id).count() as f64);
    assert!(lossy > 1.4 * sound, "{lossy} {sound}");
    field["sensors"][0]["hear_chance"] = 0.5.into();
    let planned = plan(&model(&field), "optimize", 500).unwrap().value;
    let achieved = rig.schedule.achieved().unwrap();
    assert!((achieved / planned - 1.0).abs() < 0.05, "{achieved} against {planned}");
}

#[test]
fn a_page_that_takes_a_whole_allowance_is_sent_once_in_each_period() {
    let limits = json!([{ "duty_cycle": { "share": 0.1, "period_s": 100 } }]);
    let sensors = json!([{ "id": "A", "popularity": 1, "page_slots": 10, "max_gap": 200 }]);
    let mut rig =
        live(&json!({ "kind": "broadcast", "channel_limits": limits, "sensors": sensors }));
    rig.run(990);
    assert_eq!(pages(&rig).len(), 10);
}

#[test]
fn a_blackout_beyond_the_longest_cycle_is_named_as_the_reason_for_no_plan() {
    let field =
        pair(json!({ "blackouts": [{ "start": 20_000_000, "end": 20_000_001 }] }), json!({}));
    assert!(
        plan(&model(&field), "optimize", 1)
            .unwrap_err()
            .to_string()
            .contains("blackouts and pins need a cycle")
    );
}
