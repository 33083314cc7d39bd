//! `slotd init`

use std::collections::BTreeSet;
use std::fs::{DirBuilder, File};
use std::io::Write;
use std::net::SocketAddr;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use rcgen::{CertificateParams, DnType, KeyPair, date_time_ymd};
use slotd_engine::Refusal;
use slotd_server::config::{Config, DEFAULT_LISTEN};
use slotd_wire::{BadFile, read_text};
use toml_edit::{Array, DocumentMut, value};

use crate::output::say;

const EXPLAINED: &str = include_str!("../../../../config/slotd.toml");

/// Where the shipped config's examples of access begin, which end it.
const EXAMPLES: &str = "# [tls]";

const ACCESS: &str = r#"[tls]
cert = "cert.pem"
key = "secrets/key.pem"
# client_ca = "clients.pem"

[access.operator]
role = "operator"
token_file = "secrets/operator.token"

[access.viewer]
role = "viewer"
token_file = "secrets/viewer.token"
"#;

#[derive(clap::Args)]
pub struct Args {
    /// The folder to write to; nothing in it is replaced
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// Add to the folder's slotd.toml, such as the package's, instead of writing one
    #[arg(long)]
    extend: bool,
    /// The address of the API [default: the config's, or 127.0.0.1:7411]
    #[arg(long, value_name = "IP:PORT")]
    listen: Option<SocketAddr>,
    /// A name or address by which clients reach the station, for its certificate; repeat it
    #[arg(long, value_name = "HOST")]
    host: Vec<String>,
    /// A device to make a token for; repeat it
    #[arg(long, value_name = "NAME")]
    device: Vec<String>,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let dir = std::path::absolute(&args.dir)?;
    let path = dir.join("slotd.toml");
    let (mut config, listen) = match args.extend {
        true => extensible(&path)?,
        false => (EXPLAINED.split(EXAMPLES).next().unwrap_or_default().into(), DEFAULT_LISTEN),
    };
    let listen = args.listen.unwrap_or(listen);
    let unfit = |error| BadFile::new(&path, error);
    let mut document: DocumentMut = config.parse().map_err(unfit)?;
    document["listen"] = value(listen.to_string());
    if let Some(hosts) = document["http_hosts"].or_insert(value(Array::new())).as_array_mut() {
        hosts.extend(&args.host);
    }
    config = document.to_string() + ACCESS;
    let mut names = vec!["operator", "viewer"];
    for name in &args.device {
        let is_plain =
            name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
        if name.is_empty() || !is_plain || names.contains(&name.as_str()) {
            let remedy = "give each a name of its own, of letters, digits, - and _";
            return Err(Refusal::invalid("--device", name, remedy).into());
        }
        config += &format!(
            "\n[access.{name}]\nrole = \"device\"\ntoken_file = \"secrets/{name}.token\"\n"
        );
        names.push(name);
    }
    let [cert, key] = certificate(listen, &args.host)?;
    let mut files =
        vec![("cert.pem".to_string(), cert, 0o644), ("secrets/key.pem".into(), key, 0o600)];
    for name in names {
        files.push((format!("secrets/{name}.token"), token()?, 0o600));
    }
    files.extend((!args.extend).then(|| ("slotd.toml".into(), config.clone(), 0o640)));

    if let Some(taken) =
        files.iter().rev().map(|(name, ..)| dir.join(name)).find(|path| path.exists())
    {
        return Err(BadFile::new(
            &taken,
            "it is there already; choose another folder, or see --extend",
        )
        .into());
    }
    let secrets = dir.join("secrets");
    let made = std::fs::create_dir_all(&dir)
        .and_then(|()| DirBuilder::new().recursive(true).mode(0o700).create(&secrets));
    made.map_err(|error| BadFile::new(&secrets, error))?;
    for (name, text, mode) in files {
        let path = dir.join(name);
        let mut options = File::options();
        let file = options.write(true).create_new(true).mode(mode).open(&path);
        file.and_then(|mut file| file.write_all(text.as_bytes()))
            .map_err(|error| BadFile::new(&path, error))?;
    }
    if args.extend {
        // In place, so that its owner and mode stay.
        std::fs::write(&path, config).map_err(|error| BadFile::new(&path, error))?;
    }

    let port = listen.port();
    let server =
        if listen.ip().is_unspecified() { format!("localhost:{port}") } else { listen.to_string() };
    let quoted =
        |name| format!("'{}'", dir.join(name).display().to_string().replace('\'', r"'\''"));
    say("# Start the daemon with")?;
    say(format_args!("#   slotd serve --config {}", quoted("slotd.toml")))?;
    say("# and give an operator's shell these:")?;
    say(format_args!("export SLOTD_SERVER='{server}'"))?;
    say(format_args!("export SLOTD_CA={}", quoted("cert.pem")))?;
    Ok(say(format_args!("export SLOTD_TOKEN_FILE={}", quoted("secrets/operator.token")))?)
}

/// A config's text, and its address.
fn extensible(path: &Path) -> Result<(String, SocketAddr), BadFile> {
    let config = Config::read(path)?;
    if config.tls.is_some() || !config.access.is_empty() {
        return Err(BadFile::new(path, "it has [tls] or [access] already; edit those by hand"));
    }
    Ok((format!("{}\n\n", read_text(path)?.trim_end()), config.listen))
}

/// A certificate that signs itself, and its key.
fn certificate(listen: SocketAddr, hosts: &[String]) -> anyhow::Result<[String; 2]> {
    let own = Some(listen.ip()).filter(|ip| !ip.is_unspecified());
    if listen.ip().is_unspecified() && hosts.is_empty() {
        return Err(Refusal::missing(
            "--host",
            "the certificate needs the name or address that clients will use",
        )
        .into());
    }
    let is_host = |host: &str| {
        !host.is_empty()
            && host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_:*".contains(&byte))
    };
    if let Some(odd) = hosts.iter().find(|host| !is_host(host)) {
        return Err(Refusal::invalid("--host", odd, "use a DNS name or an IP address").into());
    }
    let local = ["localhost", "127.0.0.1", "::1"].map(String::from);
    let names = hosts.iter().cloned().chain(own.map(|ip| ip.to_string())).chain(local);
    let params = CertificateParams::new(Vec::from_iter(BTreeSet::from_iter(names)));
    let mut params = params.map_err(|why| Refusal::invalid("--host", hosts, why))?;
    // Nobody is there to renew it, and a device that has no fix yet takes the year for 1970.
    (params.not_before, params.not_after) =
        (date_time_ymd(1970, 1, 1), date_time_ymd(9999, 12, 31));
    params.distinguished_name.push(DnType::CommonName, "slotd");
    let key = KeyPair::generate()?;
    Ok([params.self_signed(&key)?.pem(), key.serialize_pem()])
}

fn token() -> anyhow::Result<String> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(|error| anyhow::anyhow!("no random numbers: {error}"))?;
    Ok(bytes.iter().map(|byte| format!("{byte:02x}")).chain(["\n".into()]).collect())
}
