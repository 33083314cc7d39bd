//! `slotd bridge mqtt`

use std::path::PathBuf;
use std::time::Duration;

use slotd_bridge::mqtt::{
    self, ApplicationId, Broker, ChirpStack, Frigate, Integration, Options, Tls, check_prefix,
};
use slotd_engine::Refusal;
use slotd_import::labels;
use tonic::transport::Uri;

use super::flags::{Account, PresetFlags, read_if_given};
use crate::args::Reading;
use crate::client::Server;
use crate::signals::until_stopped;

const CHIRPSTACK: &str = "ChirpStack";

#[derive(clap::Args)]
#[command(mut_arg("presets", |flag| flag.requires("frigate")), mut_arg("preset", |flag| flag.requires("frigate")))]
pub struct Args {
    /// The schedule's name
    #[arg(long, value_name = "NAME")]
    schedule: String,
    /// HOST, HOST:PORT, or a URL with mqtt:// or mqtts://
    #[arg(long, default_value = "127.0.0.1", value_name = "ADDRESS")]
    broker: String,
    #[command(flatten)]
    account: Account,
    /// Use TLS, and trust this certificate [default for mqtts://: the system's issuers]
    #[arg(long, value_name = "FILE")]
    broker_ca: Option<PathBuf>,
    /// The bridge's certificate, for a broker that asks for one
    #[arg(long, requires = "broker_key", value_name = "FILE")]
    broker_cert: Option<PathBuf>,
    /// The key of that certificate
    #[arg(long, requires = "broker_cert", value_name = "FILE")]
    broker_key: Option<PathBuf>,
    /// The bridge's name at the broker, which no other client may have [default: PREFIX-SCHEDULE]
    #[arg(long, value_parser = clap::builder::NonEmptyStringValueParser::new(), value_name = "ID")]
    client_id: Option<String>,
    /// What slotd's topics begin with
    #[arg(long, default_value = "slotd", value_parser = check_prefix, value_name = "TOPIC")]
    prefix: String,
    /// Publish each order this long before its first slot, within the schedule's lead
    #[arg(long, default_value = "0s", value_parser = humantime::parse_duration, value_name = "TIME")]
    advance: Duration,
    /// Also send each page as a downlink of the application with this id, which is a UUID
    #[arg(long, help_heading = CHIRPSTACK, conflicts_with = "advance", value_name = "APPLICATION")]
    chirpstack: Option<ApplicationId>,
    /// A table with each sensor's id and dev_eui [default: the ids are the DevEUIs]
    #[arg(long, help_heading = CHIRPSTACK, requires = "chirpstack", value_name = "FILE")]
    devices: Option<PathBuf>,
    /// The downlinks' port
    #[arg(long, help_heading = CHIRPSTACK, requires = "chirpstack", default_value_t = 10, value_parser = clap::value_parser!(u8).range(1..=223), value_name = "N")]
    f_port: u8,
    /// A page is done when its device acknowledges it [default: when a gateway takes it]
    #[arg(long, help_heading = CHIRPSTACK, requires = "chirpstack")]
    confirmed: bool,
    /// Also send each camera to its presets through Frigate, whose topics begin so [default: frigate]
    #[arg(long, help_heading = "Frigate", conflicts_with = "chirpstack", num_args = 0..=1, default_missing_value = "frigate", value_parser = check_prefix, value_name = "TOPIC")]
    frigate: Option<String>,
    #[command(flatten, next_help_heading = "Frigate")]
    named: PresetFlags,
    #[command(flatten)]
    server: Server,
    #[command(flatten)]
    reading: Reading,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let Args { schedule, prefix, advance, f_port, confirmed, .. } = args;
    let (presets, dev_euis) = args.reading.with(|reader| {
        let dev_euis = args.devices.map(|path| labels::dev_euis(reader, &path)).transpose()?;
        Ok((args.named.presets(reader)?, dev_euis.unwrap_or_default()))
    })?;
    let integration: Option<Box<dyn Integration>> = match (args.chirpstack, args.frigate) {
        (Some(application), _) => Some(Box::new(ChirpStack {
            application,
            schedule: schedule.clone(),
            dev_euis,
            f_port,
            confirmed,
        })),
        (_, Some(prefix)) => Some(Box::new(Frigate::new(prefix, presets))),
        (None, None) => None,
    };
    let tls = Tls {
        ca: read_if_given(args.broker_ca)?,
        identity: read_if_given(args.broker_cert)?.zip(read_if_given(args.broker_key)?),
    };
    let (host, port, has_tls) = address(&args.broker, tls.ca.is_some() || tls.identity.is_some())?;
    let client_id = args.client_id.unwrap_or_else(|| format!("{prefix}-{schedule}"));
    let broker =
        Broker { host, port, tls: has_tls.then_some(tls), login: args.account.login()?, client_id };
    let options = Options { schedule, broker, prefix, advance, integration };
    until_stopped(mqtt::run(args.server.lasting()?, options)).await
}

/// The host, the port, and whether to use TLS.
fn address(text: &str, has_certificates: bool) -> Result<(String, u16, bool), Refusal> {
    let refuse = |remedy| Refusal::invalid("--broker", text, remedy);
    let unreadable = || refuse("use HOST, HOST:PORT, or a URL with mqtt:// or mqtts://");
    if text.contains('@') {
        return Err(Refusal::missing(
            "--user",
            "give the login by it and --password-file, not in --broker",
        ));
    }
    let uri: Uri = text.parse().map_err(|_| unreadable())?;
    let has_tls = match uri.scheme_str() {
        None => has_certificates,
        Some("mqtt" | "tcp") if has_certificates => {
            return Err(refuse("certificates need mqtts://"));
        }
        Some("mqtt" | "tcp") => false,
        Some("mqtts" | "ssl") => true,
        Some(_) => return Err(unreadable()),
    };
    let (host, authority) = uri.host().zip(uri.authority()).ok_or_else(unreadable)?;
    let usual = (*authority == *host).then_some(if has_tls { 8883 } else { 1883 });
    Ok((host.into(), uri.port_u16().or(usual).ok_or_else(unreadable)?, has_tls))
}
