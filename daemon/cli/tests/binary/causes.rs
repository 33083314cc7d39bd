//! A command that fails names the real cause, and `check` refuses what `serve` could not run.

use std::io::Write;
use std::net::TcpListener;

use rustix::process::Signal;

use crate::harness::*;

#[test]
fn a_watch_and_a_call_both_notice_a_frozen_daemon_and_blame_nothing_else() {
    let daemon = Daemon::start(RULES);
    daemon.apply("farm");
    let mut watch = daemon.command("watch");
    watch.stdout(std::fs::File::create(daemon.folder.path("events")).unwrap());
    let watch = watch.spawn().unwrap();
    eventually("an event", || daemon.folder.read("events").contains('\n').then_some(()));

    daemon.signal(Signal::STOP);
    let status = daemon.run("status");
    assert!(!status.err.contains("--ca"), "{}", status.err);
    status.fails(1, "does not answer; it may be frozen");
    let watched = Ran::from(watch.wait_with_output().unwrap());
    assert!(watched.err.contains("go on with --from"), "{}", watched.err);
    watched.fails(1, "does not answer; it may be frozen");
}

#[test]
fn a_client_that_speaks_the_wrong_protocol_is_told_which_one_the_port_speaks() {
    let secure = Folder::new();
    secure.run("init --listen 127.0.0.1:0").ok();
    let secure = Daemon::start_as_configured(secure);
    secure.run("status").fails(1, "uses TLS; give its certificate as --ca");

    let plain = Daemon::start("http = '127.0.0.1:0'");
    let status_at = |address: &str| format!("status --server {address}");
    secure.run(&(status_at(&plain.address) + " --ca cert.pem")).fails(1, "does not use TLS");
    plain.run(&status_at(&http_address(&plain))).fails(1, "is not slotd's API");

    let other = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = other.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        // Each socket stays open, as a server's would while it waits for a command.
        let mut sockets = Vec::new();
        for mut socket in other.incoming().flatten() {
            let _ = socket.write_all(b"220 a mail server is ready\r\n");
            sockets.push(socket);
        }
    });
    plain.run(&status_at(&address)).fails(1, "is not slotd's API");
}

#[test]
fn check_refuses_what_serve_could_not_run_as_meant() {
    let folder = Folder::new();
    std::os::unix::fs::symlink("unmounted", folder.path("link")).unwrap();
    for (config, cause) in [
        ("data_dir = 'link/data'", "is a link to unmounted, which is not there"),
        ("listen = '127.0.0.1:7'\nhttp = '127.0.0.1:7'", "listen = 127.0.0.1:7 has that port"),
        ("insecure = true\nlisten = '192.0.2.1:7411'", "this machine has no such address"),
        ("data_dir = 'slotd.toml/data'", "slotd.toml is not a folder"),
        ("backup_dir = 'slotd.toml'", "slotd.toml is not a folder"),
        ("min_free_mb = 1_000_000_000_000", "so nothing would run"),
        ("http_hosts = ['http://station.test']", "no request can match it"),
    ] {
        folder.write("slotd.toml", config);
        folder.run("check --config slotd.toml").fails(2, cause);
    }
    assert!(!folder.path("data").exists());
}

#[test]
fn a_restore_says_why_it_cannot_read_the_folder_of_backups() {
    let folder = Folder::new();
    folder.write("slotd.toml", "backup_dir = 'slotd.toml/backups'");
    folder.run("restore --config slotd.toml").fails(2, "Not a directory");
}
