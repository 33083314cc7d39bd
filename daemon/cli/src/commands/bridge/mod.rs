//! A file for each protocol, and the flags that they share.

mod calibrate;
mod mqtt;
mod onvif;

use std::path::PathBuf;

use slotd_bridge::{Login, Presets};
use slotd_import::{Reader, labels};
use slotd_wire::{BadFile, read_text};

use super::pair;
use super::serve::stop_signal;

#[derive(clap::Subcommand)]
pub enum Protocol {
    /// Publish a schedule's orders to an MQTT broker, and take arrivals, changes and outcomes in
    Mqtt(Box<mqtt::Args>),
    /// Steer a pan-tilt camera by a patrol's orders
    Onvif(Box<onvif::Args>),
}

pub async fn run(protocol: Protocol) -> anyhow::Result<()> {
    match protocol {
        Protocol::Mqtt(args) => mqtt::run(*args).await,
        Protocol::Onvif(args) => onvif::run(*args).await,
    }
}

async fn until_stopped(
    bridge: impl Future<Output = Result<(), slotd_bridge::Error>>,
) -> anyhow::Result<()> {
    tokio::select! {
        () = stop_signal()? => Ok(()),
        ended = bridge => Ok(ended?),
    }
}

#[derive(clap::Args)]
struct Account {
    /// The name to log in with
    #[arg(long, value_name = "NAME")]
    user: Option<String>,
    /// A file whose first line is that user's password
    #[arg(long, requires = "user", value_name = "FILE")]
    password_file: Option<PathBuf>,
}

impl Account {
    fn login(self) -> Result<Option<Login>, BadFile> {
        let text = read(self.password_file)?.unwrap_or_default();
        Ok(self.user.map(|user| Login { user, password: text.lines().next().unwrap_or("").into() }))
    }
}

fn read(path: Option<PathBuf>) -> Result<Option<String>, BadFile> {
    path.as_deref().map(read_text).transpose()
}

#[derive(clap::Args)]
struct Named {
    /// A table with each site's id and preset, and perhaps the camera; no other preset is visited
    #[arg(long, value_name = "FILE")]
    presets: Option<PathBuf>,
    /// One site's preset
    #[arg(long, value_parser = pair, value_name = "SITE=PRESET")]
    preset: Vec<(String, String)>,
}

impl Named {
    fn presets(self, reader: &Reader) -> Result<Presets, BadFile> {
        let listed = self.presets.map(|path| labels::presets(reader, &path)).transpose()?;
        let mut all = listed.unwrap_or_default();
        for (site, preset) in self.preset {
            all.retain(|(_, listed), _| *listed != site);
            all.insert((String::new(), site), preset);
        }
        Ok(Presets(all))
    }
}
