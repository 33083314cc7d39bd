//! The bundled libraries, loaded into the test's own process.

use std::io::Write;
use std::sync::LazyLock;

use slotd_engine::read_reply;
use slotd_sdk::abi::{Declaration, Request, encode};
use slotd_sdk::{Feature, KindName};
use slotd_server::config::Choice;
use slotd_server::plugin::{BUNDLED, Library};
use slotd_testkit::Worker;

pub type Rig = slotd_testkit::Rig<Bundled>;

/// A bundled strategy, started in this thread's session with its library.
pub struct Bundled(&'static Library);

impl Worker for Bundled {
    fn start(kind: KindName, name: &str, params: &[(&str, &str)]) -> Self {
        Self(start(kind, name, params))
    }

    fn fallback(kind: KindName) -> String {
        Choice::fallback(kind).name
    }

    fn call(&mut self, request: &[u8]) -> Vec<u8> {
        self.0.call(request)
    }
}

/// Loaded once. Each test has its own thread, and so its own session with each.
static LIBRARIES: LazyLock<Vec<Library>> = LazyLock::new(|| {
    let load = |bytes: &&[u8]| {
        let mut file = tempfile::NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        file.write_all(bytes).unwrap();
        Library::load(file.path()).unwrap()
    };
    BUNDLED.iter().map(load).collect()
});

fn offers(kind: KindName) -> impl Iterator<Item = (&'static Library, Declaration)> {
    let offers = LIBRARIES.iter().flat_map(|library| {
        let reply = library.call(&encode(&<Request>::Describe));
        read_reply::<Vec<Declaration>>(&reply)
            .unwrap()
            .into_iter()
            .map(move |declaration| (library, declaration))
    });
    offers.filter(move |(_, declared)| declared.kind == kind)
}

/// Every strategy of a kind, so that a new one is tested without being listed.
pub fn names(kind: KindName) -> Vec<String> {
    offers(kind).map(|(_, declared)| declared.about.name).collect()
}

pub fn handles(kind: KindName, name: &str, features: &[Feature]) -> bool {
    let declared = || offers(kind).find(|(_, offer)| offer.about.name == name).expect(name).1;
    features.is_empty()
        || features.iter().all(|feature| declared().about.features.contains(feature))
}

/// The library in which this thread's session now runs the strategy.
pub fn start(kind: KindName, name: &str, params: &[(&str, &str)]) -> &'static Library {
    let given = params.iter().map(|&(key, value)| (key.into(), value.into())).collect();
    let (library, declared) = offers(kind).find(|(_, offer)| offer.about.name == name).expect(name);
    let params = declared.about.resolve(&given).unwrap();
    let start: Request = Request::Start { kind, name: name.into(), params };
    read_reply::<()>(&library.call(&encode(&start))).unwrap();
    library
}

/// The first so many. `SLOTD_SEEDS=2000` runs more, and `SLOTD_SEED=7` only that one.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    let number = |name| std::env::var(name).ok().map(|text| text.parse().expect(name));
    number("SLOTD_SEED").map_or(0..number("SLOTD_SEEDS").unwrap_or(usual), |seed| seed..seed + 1)
}
