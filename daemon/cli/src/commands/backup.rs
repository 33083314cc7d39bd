//! `slotd backup`

use std::path::PathBuf;

use anyhow::anyhow;
use slotd_server::backups;
use slotd_server::store::Backup;
use slotd_wire::BadFile;

use crate::client::Server;
use crate::output::{count, json, say};

#[derive(clap::Args)]
pub struct Args {
    /// The file to write. One that is there is replaced only once the new one is whole
    file: PathBuf,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    server: Server,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    if args.file.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(BadFile::new(&args.file, "it is not a plain file; name one to write").into());
    }
    let file = args.server.connect().await?.backup().await?;
    let backup = Backup::from_file(&file)
        .map_err(|why| anyhow!("what the daemon sent was not saved: {why}"))?;
    backups::save(&file, &args.file).map_err(|error| BadFile::new(&args.file, error))?;
    let revision = backup.revision;
    let schedules = backup.schedule_count();
    if args.json {
        return Ok(json(
            &serde_json::json!({ "revision": revision, "schedules": schedules, "bytes": file.len() }),
        )?);
    }
    Ok(say(format_args!(
        "{}: {} at revision {revision}",
        args.file.display(),
        count(schedules, "schedule")
    ))?)
}
