//! Builds the bundled plugins, for the binary to embed.
//!
//! Cargo builds no cdylib for `cargo test` or `cargo install`, so this runs a cargo of its own.

use std::env::{self, consts};
use std::path::{Path, PathBuf};
use std::process::Command;

const BUNDLED: [&str; 3] = ["broadcast", "patrol", "delivery"];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let root = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("../..");
    let (out, target) = (PathBuf::from(env::var("OUT_DIR")?), env::var("TARGET")?);
    let sources = BUNDLED.map(|family| format!("plugins/{family}"));
    let shared = ["sdk/src", "sdk/bounds/src", "plugins/anneal", "Cargo.toml", "Cargo.lock"];
    for source in sources.iter().map(String::as_str).chain(shared) {
        println!("cargo::rerun-if-changed={}", root.join(source).display());
    }

    // The page is embedded by its folder, so a new file in it must cause a build too.
    println!("cargo::rerun-if-changed=dashboard/page");

    // Clippy runs nothing, so it need not wait for them.
    println!("cargo::rerun-if-env-changed=CLIPPY_ARGS");
    if env::var_os("CLIPPY_ARGS").is_some() {
        return Ok(std::fs::write(out.join("bundled.rs"), "&[]")?);
    }

    let mut cargo = Command::new(env::var("CARGO")?);
    cargo.current_dir(&root).args([
        "build",
        "--locked",
        "--profile",
        "plugin",
        "--target",
        &target,
    ]);
    cargo.args(BUNDLED.map(|family| format!("--package=slotd-plugin-{family}")));
    // The outer cargo holds the lock on its own folders.
    cargo
        .env("CARGO_TARGET_DIR", out.join("plugins"))
        .env("CARGO_BUILD_BUILD_DIR", out.join("plugins"));
    cargo.env_remove("RUSTC_WORKSPACE_WRAPPER");
    if !cargo.status()?.success() {
        return Err("the bundled plugins did not build".into());
    }

    let entries = BUNDLED.map(|family| {
        let file = format!("{}slotd_plugin_{family}{}", consts::DLL_PREFIX, consts::DLL_SUFFIX);
        format!("include_bytes!({:?})", out.join("plugins").join(&target).join("plugin").join(file))
    });
    Ok(std::fs::write(out.join("bundled.rs"), format!("&[{}]", entries.join(", ")))?)
}
