//! The decoders of problems, configs and plugins' replies, on damaged input. Each must refuse it or
//! take it, and what is taken must run.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use fastrand::Rng;
use prost::Message;
use slotd_engine::{Apply, DraftOptions, Now, Problem, ResolvedProblem, Schedule, Settings};
use slotd_proto::v1;
use slotd_server::config::{Choice, Config};
use slotd_testkit::{DRAFT, SLOT, problem};
use slotd_wire::Wire;
use slotd_wire::document::parse_problem;

use crate::bundled::{self, Rig, seeds};
use crate::mangle;

const INPUTS_A_SEED: usize = 20;

pub const FIELDS: [&str; 7] = [
    include_str!("../../../../config/fields/farm.toml"),
    include_str!("../../../../config/fields/tower.toml"),
    include_str!("../../../../config/fields/road.toml"),
    include_str!("../../../../config/fields/orchard.toml"),
    include_str!("../../../../config/fields/wildfire.toml"),
    include_str!("../../../../config/fields/corridor.toml"),
    "kind = 'patrol'\nsites = [{ id = 'a', staleness_cost = 1 }, { id = 'b', fixed_cost = 2, staleness_cost = 3 }]
     cameras = [{ id = 'c', delays = [[0, 2], [1, 0]] }]",
];

/// `attempt` returns whether its input was taken. Some must be, and some not.
fn fuzz(attempt: impl Fn(&mut Rng) -> bool) {
    let mut outcomes = [false; 2];
    for seed in seeds(100) {
        let random = &mut Rng::with_seed(seed);
        for _ in 0..INPUTS_A_SEED {
            let taken = catch_unwind(AssertUnwindSafe(|| attempt(random)));
            outcomes[usize::from(
                taken.unwrap_or_else(|_| panic!("replay it with SLOTD_SEED={seed}")),
            )] = true;
        }
    }
    assert!(outcomes == [true; 2] || seeds(100).count() == 1);
}

fn field(random: &mut Rng) -> Problem {
    problem(random.choice(FIELDS).unwrap())
}

/// A problem that a daemon takes must run on its fallback, and come back from its rows.
fn runs(problem: Problem) -> bool {
    let _ = ResolvedProblem::new(&problem, SLOT);
    let apply = Apply { slot: Some(SLOT), ..Apply::new(problem.clone()) };
    let is_taken = Schedule::create("test", apply, Settings::default(), Now::default()).is_ok();
    if is_taken {
        let mut rig = Rig::with(problem, Settings::default(), false);
        rig.run(5);
        rig.restart();
    }
    is_taken
}

#[test]
fn a_problem_file_is_refused_or_runs() {
    fuzz(|random| {
        let mut file = mangle::json(&serde_json::to_vec(&field(random)).unwrap(), random);
        if random.u8(..4) == 0 {
            file = random.choice(FIELDS).unwrap().into();
            mangle::bytes(&mut file, random);
        }
        parse_problem(Path::new("fuzz"), &String::from_utf8_lossy(&file)).is_ok_and(runs)
    });
}

#[test]
fn a_problem_message_is_refused_or_runs() {
    fuzz(|random| {
        let mut message = field(random).to_wire().encode_to_vec();
        for _ in 0..random.u8(1..3) {
            let place = random.usize(..message.len());
            message[place] =
                random.choice([0, 0x7f, 0xff, 0xf0, message[place] ^ 1, 0x80]).unwrap();
        }
        v1::Problem::decode(&message[..])
            .is_ok_and(|problem| Problem::from_wire(problem).is_ok_and(runs))
    });
}

#[test]
fn a_config_is_refused_or_gives_settings() {
    let shipped = include_str!("../../../../config/slotd.toml");
    let is_example = |line: &&str| line.starts_with('[') || line.split(' ').nth(1) == Some("=");
    let lines = shipped.lines().map(|line| line.trim_start_matches("# ")).filter(is_example);
    let whole: serde_json::Value = toml::from_str(&Vec::from_iter(lines).join("\n")).unwrap();
    let file = tempfile::NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    fuzz(|random| {
        let mut config = whole.clone();
        mangle::value(&mut config, random);
        let mut text = toml::to_string(&config).unwrap_or_default().into_bytes();
        if random.bool() {
            mangle::bytes(&mut text, random);
        }
        std::fs::write(&file, text).unwrap();
        Config::read(file.path()).is_ok_and(|config| {
            let settings = Settings { max_items: usize::MAX, ..config.settings("any") };
            let mut rig = Rig::with(field(random), settings, true);
            rig.run(1);
            true
        })
    });
}

#[test]
fn a_draft_is_refused_or_the_schedule_goes_on_from_it() {
    fuzz(|random| {
        let mut rig = Rig::with(field(random), Settings::default(), false);
        rig.run(random.u32(..4));
        let kind = rig.status().kind;
        let mut unplanned = rig.schedule.clone();
        let plugin = bundled::start(kind, &random.choice(bundled::names(kind)).unwrap(), &[]);
        let reply = plugin.call(&unplanned.request(DraftOptions { fresh: true, ..DRAFT }));
        let is_taken = unplanned.accept(&mangle::json(&reply, random)).is_ok();
        rig.schedule = unplanned;
        rig.stall(3);
        rig.schedule.advance(rig.now);
        rig.swap(&Choice::fallback(kind).name, &[]);
        rig.run(3);
        is_taken
    });
}

#[test]
fn a_whole_plan_is_refused_or_passes_the_checker_again() {
    fuzz(|random| {
        let model = ResolvedProblem::new(&field(random), SLOT).unwrap();
        let plugin = bundled::start(model.kind(), &Choice::fallback(model.kind()).name, &[]);
        let reply = mangle::json(&plugin.call(&model.request(None, DRAFT.budget, 0)), random);
        let planned = model.accept(&reply);
        planned
            .inspect(|checked| assert_eq!(model.verify(&checked.plan, false), Ok(checked.value)))
            .is_ok()
    });
}
