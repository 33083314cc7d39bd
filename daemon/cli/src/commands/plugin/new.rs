//! `slotd plugin new`

use std::path::{Path, PathBuf};
use std::{fs, io};

use include_dir::{Dir, include_dir};
use slotd_engine::Refusal;
use slotd_server::plugin::Catalog;
use slotd_wire::BadFile;

use crate::output::say;

/// An installed slotd has no checkout to point at, and this copy is of its own release.
static SDK: Dir = include_dir!("$CARGO_MANIFEST_DIR/../../sdk/src");

const SDK_MANIFEST: &str = concat!(
    "[package]\nname = \"slotd-sdk\"\nversion = \"",
    env!("CARGO_PKG_VERSION"),
    "\"\nedition = \"2024\"\nrust-version = \"",
    env!("CARGO_PKG_RUST_VERSION"),
    r#""
publish = false

[dependencies]
serde = { version = "1", features = ["derive"] }
serde_json = { version = "1", features = ["float_roundtrip", "raw_value"] }
thiserror = "2"
"#
);

#[derive(clap::Args)]
pub struct Args {
    /// The folder to make. Its last part names the crate and the strategy
    name: PathBuf,
    /// What the strategy plans
    #[arg(long, value_enum, default_value_t = Kind::Patrol)]
    kind: Kind,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    Broadcast,
    Patrol,
    Delivery,
}

impl Kind {
    /// Its name, and its example's source, strategy and type.
    fn example(self) -> [&'static str; 4] {
        macro_rules! example {
            ($kind:literal, $strategy:literal, $type:literal) => {
                [
                    $kind,
                    include_str!(concat!("../../../../../plugins/example/src/", $kind, ".rs")),
                    $strategy,
                    $type,
                ]
            };
        }
        match self {
            Self::Broadcast => example!("broadcast", "stalest-first", "StalestFirst"),
            Self::Patrol => example!("patrol", "oldest-first", "OldestFirst"),
            Self::Delivery => example!("delivery", "heaviest-first", "HeaviestFirst"),
        }
    }
}

pub fn run(Args { name: folder, kind }: &Args) -> anyhow::Result<()> {
    let name = folder.file_name().and_then(|name| name.to_str()).unwrap_or_default();
    let is_plain =
        name.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'-');
    if !is_plain || !name.starts_with(|letter: char| letter.is_ascii_lowercase()) {
        return Err(Refusal::invalid(
            "NAME",
            name,
            "use small letters, digits and hyphens, as in nearest-first",
        )
        .into());
    }
    if Catalog::bundled(&std::env::temp_dir())?.offers().any(|offer| offer.about.name == name) {
        return Err(Refusal::invalid("NAME", name, "a bundled strategy has this name").into());
    }
    if folder.read_dir().is_ok_and(|mut files| files.next().is_some()) {
        return Err(BadFile::new(folder, "it is there already; choose another name").into());
    }
    let [kind, source, strategy, type_name] = kind.example();
    let source =
        source.replace(strategy, name).replace(type_name, "Rule") + "\nslotd_sdk::export!(Rule);\n";
    let manifest = format!(
        r#"[package]
name = "slotd-{kind}-{name}"
version = "0.1.0"
edition = "2024"
publish = false

[lib]
crate-type = ["cdylib"]

[dependencies]
slotd-sdk = {{ path = "slotd-sdk" }}

# It stands alone, even inside another workspace's folder.
[workspace]
"#
    );
    let files = [
        ("Cargo.toml", &*manifest),
        ("src/lib.rs", &source),
        (".gitignore", "/target\n"),
        ("slotd-sdk/Cargo.toml", SDK_MANIFEST),
    ];
    write(folder, &files).map_err(|error| BadFile::new(folder, error))?;

    let library = format!("target/release/libslotd_{kind}_{}.so", name.replace('-', "_"));
    say(format_args!("Wrote {}. The rule is in src/lib.rs. From that folder:", folder.display()))?;
    say("  cargo build --release")?;
    say(format_args!("  slotd plugin test {library}"))?;
    Ok(say(format_args!(
        "Copy that file into one of the config's plugin_dirs, and set {kind} = \"{name}\" under [strategy]."
    ))?)
}

fn write(folder: &Path, files: &[(&str, &str)]) -> io::Result<()> {
    for inner in ["src", "slotd-sdk/src"].iter() {
        fs::create_dir_all(folder.join(inner))?;
    }
    for (name, text) in files.iter() {
        fs::write(folder.join(name), text)?;
    }
    SDK.extract(folder.join("slotd-sdk/src"))
}
