//! `slotd strategies`

use slotd_proto::v1;
use slotd_server::messages;
use slotd_wire::json;

use crate::args::Plugins;
use crate::client::Server;
use crate::describe;
use crate::output::{self, note, say};

#[derive(clap::Args)]
#[command(
    after_help = "It asks the daemon, unless --config or --plugin-dir is given or none is running."
)]
pub struct Args {
    #[command(flatten)]
    plugins: Plugins,
    /// Print the list as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    server: Server,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let strategies = find(&args).await?;
    if args.json {
        let strategies: Vec<_> = strategies.iter().map(json::object).collect();
        return Ok(output::json(&serde_json::json!({ "strategies": strategies }))?);
    }
    for of_kind in strategies.chunk_by(|a, b| a.kind == b.kind) {
        say(describe::kind(of_kind[0].kind))?;
        for v1::Strategy { name, summary, params, features, source, .. } in of_kind {
            say(format_args!("  {name} ({source}): {summary}"))?;
            for v1::strategy::Param { name, help, default_value, allowed } in params {
                say(format_args!("      {name}={default_value} ({allowed}): {help}"))?;
            }
            if !features.is_empty() {
                say(format_args!("      also handles {}", features.join(", ")))?;
            }
        }
    }
    Ok(())
}

async fn find(args: &Args) -> anyhow::Result<Vec<v1::Strategy>> {
    if !args.plugins.are_given() {
        if args.server.server.is_some() || args.server.is_listening().await {
            return Ok(args.server.connect().await?.all_strategies().await?);
        }
        note("note: no daemon is running, so these are the bundled strategies");
    }
    Ok(args.plugins.load()?.offers().map(messages::strategy).collect())
}
