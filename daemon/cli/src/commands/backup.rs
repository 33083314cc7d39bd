//! `slotd backup`

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::anyhow;
use slotd_engine::Refusal;
use slotd_server::backups;
use slotd_server::store::Backup;
use slotd_wire::BadFile;

use crate::client::Server;
use crate::output::{count, json, note, say};

#[derive(clap::Args)]
pub struct Args {
    /// The file to write, or - for standard output. One that is there is replaced only once the new one is whole
    file: PathBuf,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    server: Server,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let is_to_stdout = args.file == Path::new("-");
    if is_to_stdout {
        check_stdout_is_free(args.json)?;
    } else if args.file.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(BadFile::new(&args.file, "it is not a plain file; name one to write").into());
    }
    let file = args.server.connect().await?.backup().await?;
    let backup = Backup::from_file(&file)
        .map_err(|why| anyhow!("what the daemon sent was not saved: {why}"))?;
    let revision = backup.revision;
    let schedules = backup.schedule_count();
    let summary = format!("{} at revision {revision}", count(schedules, "schedule"));
    if is_to_stdout {
        // A reader that has gone is an error here, because its backup is cut short.
        let written = io::stdout().write_all(&file).and_then(|()| io::stdout().flush());
        written.map_err(|error| anyhow!("the backup was not written whole: {error}"))?;
        note(summary);
        return Ok(());
    }
    backups::save(&file, &args.file).map_err(|error| BadFile::new(&args.file, error))?;
    if args.json {
        return Ok(json(
            &serde_json::json!({ "revision": revision, "schedules": schedules, "bytes": file.len() }),
        )?);
    }
    Ok(say(format_args!("{}: {summary}", args.file.display()))?)
}

fn check_stdout_is_free(wants_json: bool) -> Result<(), Refusal> {
    let remedy = if wants_json {
        "--json needs standard output too; name a file, or leave that out"
    } else if io::stdout().is_terminal() {
        "a backup is binary; redirect standard output, or name a file"
    } else {
        return Ok(());
    };
    Err(Refusal::invalid("FILE", "-", remedy))
}
