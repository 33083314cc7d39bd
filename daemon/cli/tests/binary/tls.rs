//! `slotd init`, TLS and client certificates.

use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::sync::Arc;

use tokio_rustls::rustls;
use tokio_rustls::rustls::pki_types::CertificateDer;
use tokio_rustls::rustls::pki_types::pem::PemObject;

use crate::harness::*;

const STATUS: &str = "status --ca cert.pem --token-file secrets/viewer.token";

fn initialized(edit: impl Fn(String) -> String) -> Daemon {
    let folder = Folder::new();
    folder.run("init --listen 127.0.0.1:0 --device bus-12").ok();
    folder.write("slotd.toml", edit(folder.read("slotd.toml")));
    Daemon::start_as_configured(folder)
}

#[test]
fn init_gives_a_daemon_that_takes_only_tls_with_a_token_and_it_never_writes_over_a_file() {
    let daemon = initialized(|config| config);
    daemon.run("apply @farm --name farm --ca cert.pem --token-file secrets/operator.token").ok();
    assert!(daemon.run(STATUS).ok().contains("farm"));
    daemon.run("status --ca cert.pem").fails(2, "needs a token");
    daemon.run("status --ca cert.pem --token-file secrets/bus-12.token").fails(2, "may not");
    daemon.run("status --token-file secrets/viewer.token").fails(1, "--ca");

    let mode = |name| daemon.folder.path(name).metadata().unwrap().permissions().mode() & 0o077;
    assert_eq!(["secrets", "secrets/key.pem", "secrets/bus-12.token", "data"].map(mode), [0; 4]);
    let token = daemon.folder.read("secrets/operator.token");
    daemon.run("init").fails(2, "slotd.toml: it is there already");
    assert_eq!(token, daemon.folder.read("secrets/operator.token"));
}

#[test]
fn init_adds_to_a_config_once_and_keeps_what_it_said() {
    let folder = Folder::new();
    folder.write(
        "slotd.toml",
        "# Mine\nlead = 7\nlisten = '127.0.0.1:0'\n[strategy]\nbroadcast = 'greedy'",
    );
    folder.run("init --extend --host station.example").ok();
    folder.run("init --extend").fails(2, "it has [tls] or [access] already");
    let config = folder.read("slotd.toml");
    assert!(config.starts_with("# Mine\nlead = 7\n") && config.contains("station.example"));
    let daemon = Daemon::start_as_configured(folder);
    daemon.run("apply @farm --name farm --ca cert.pem --token-file secrets/operator.token").ok();
    assert!(daemon.run(STATUS).ok().contains("greedy"));
}

#[test]
fn an_address_beyond_loopback_needs_both_tls_and_tokens() {
    let folder = Folder::new();
    folder.run("init --listen 0.0.0.0:7411").fails(2, "--host is missing");
    folder.run("init --host a/b").fails(2, "use a DNS name or an IP address");
    folder.run("init --listen 0.0.0.0:7411 --host station.example").ok();
    // Checking a config opens no port.
    folder.run("check --config slotd.toml").ok();
    let config = folder.read("slotd.toml");
    folder.write("slotd.toml", config.split("\n[access").next().unwrap());
    folder.run("check --config slotd.toml").fails(2, "anyone who reaches it");
}

#[test]
fn a_new_certificate_takes_effect_when_it_and_its_key_agree() {
    let daemon = initialized(|config| config);
    daemon.run("init new").ok();
    daemon.folder.write("secrets/key.pem", daemon.folder.read("new/secrets/key.pem"));
    eventually("the refusal", || {
        daemon.run(STATUS).ok().contains("it is not the key of tls.cert").then_some(())
    });
    daemon.folder.write("old.pem", daemon.folder.read("cert.pem"));
    daemon.folder.write("cert.pem", daemon.folder.read("new/cert.pem"));
    eventually("the new certificate", || (daemon.run(STATUS).code == 0).then_some(()));
    daemon.run(&STATUS.replace("cert.pem", "old.pem")).fails(1, "is not trusted");
    daemon.run(&STATUS.replace("cert.pem", "secrets/key.pem")).fails(2, "holds no certificate");
}

#[test]
fn with_a_client_ca_only_its_certificates_connect() {
    let daemon = initialized(|config| config);
    for words in ["init own", "init other"] {
        drop(daemon.run(words).ok());
    }
    let config = daemon
        .folder
        .read("slotd.toml")
        .replace("# client_ca = \"clients.pem", "client_ca = \"own/cert.pem");
    daemon.folder.write("slotd.toml", config);
    eventually("the reload", || (daemon.run(STATUS).code == 1).then_some(()));
    let with = |name| {
        daemon.run(&format!("{STATUS} --cert {name}/cert.pem --key {name}/secrets/key.pem")).code
    };
    assert_eq!([with("own"), with("other")], [0, 1]);

    let config = daemon.folder.read("slotd.toml");
    daemon.folder.write("slotd.toml", config.split("client_ca").next().unwrap());
    daemon.wait_for_log("[access] is missing");
    daemon.folder.write("slotd.toml", config.replace("client_ca", "# client_ca"));
    daemon.wait_for_log("tls.client_ca is missing");
    daemon.run(STATUS).fails(1, "needs --cert and --key");
}

#[test]
fn http_has_the_same_tls() {
    let daemon =
        initialized(|config| config.replace("# http = \"127.0.0.1:7412", "http = \"127.0.0.1:0"));
    let mut roots = rustls::RootCertStore::empty();
    roots.add(CertificateDer::from_pem_file(daemon.folder.path("cert.pem")).unwrap()).unwrap();
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let config =
        rustls::ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let config = config.unwrap().with_root_certificates(roots).with_no_client_auth();
    let client = rustls::ClientConnection::new(Arc::new(config), "localhost".try_into().unwrap());
    let socket = std::net::TcpStream::connect(http_address(&daemon)).unwrap();
    let mut stream = rustls::StreamOwned::new(client.unwrap(), socket);
    let mut reply = [0; 12];
    write!(stream, "GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
    stream.read_exact(&mut reply).unwrap();
    assert_eq!(&reply, b"HTTP/1.1 401");
}
