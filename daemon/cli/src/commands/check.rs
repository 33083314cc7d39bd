//! `slotd check`

use std::path::PathBuf;

use slotd_server::CheckedConfig;

use crate::output::{json, note, say};

#[derive(clap::Args)]
pub struct Args {
    /// The config file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let CheckedConfig { config, catalog, warnings } = slotd_server::check(&args.config)?;
    for warning in &warnings {
        note(format_args!("warning: {warning}"));
    }
    let listen = config.listen;
    let data_dir = config.data_dir;
    let strategies = catalog.offers().count();
    if args.json {
        let data_dir = data_dir.to_string_lossy();
        return Ok(json(
            &serde_json::json!({ "listen": listen, "data_dir": data_dir, "strategies": strategies, "warnings": warnings }),
        )?);
    }
    let path = args.config.display();
    let data_dir = data_dir.display();
    Ok(say(format_args!(
        "{path} is valid: listens on {listen}, stores in {data_dir}, loads {strategies} strategies"
    ))?)
}
