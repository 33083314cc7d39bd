//! `slotd plugin new` embeds the SDK by its folder, so a new file there must cause a build too.

fn main() {
    println!("cargo::rerun-if-changed=../../sdk/src");
}
