//! The flag that names an output file.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use slotd_engine::Problem;
use slotd_wire::BadFile;
use slotd_wire::document::to_toml;

use crate::output::write_json;

/// Where a command's result goes.
#[derive(clap::Args)]
pub struct Destination {
    /// Write to this file [default: standard output]
    #[arg(long, global = true, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl Destination {
    pub fn write(&self, write: impl Fn(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<()> {
        let buffered = |out: &mut dyn Write| {
            let mut out = BufWriter::new(out);
            write(&mut out).and_then(|()| out.flush())
        };
        let Some(path) = self.out.as_deref().filter(|&path| path != Path::new("-")) else {
            return Ok(buffered(&mut io::stdout().lock())?);
        };
        let written = std::fs::File::create(path).and_then(|mut file| buffered(&mut file));
        Ok(written.map_err(|error| BadFile::new(path, error))?)
    }

    /// In TOML if the file is named so, and otherwise in JSON.
    pub fn write_problem(&self, problem: &Problem) -> anyhow::Result<()> {
        if self
            .out
            .as_deref()
            .and_then(Path::extension)
            .is_some_and(|extension| extension == "toml")
        {
            let text = to_toml(problem)?;
            return self.write(|out| out.write_all(text.as_bytes()));
        }
        self.write(|out| write_json(out, problem))
    }
}
