//! `slotd check`: finds what would keep a daemon from running a config as it is meant.
//!
//! It is stricter than a start, which puts up with all that it can because nobody may be there to
//! mend it. It touches no data and listens on no port, so a daemon may be running.

use std::io::ErrorKind;
use std::net::{SocketAddr, UdpSocket};
use std::path::Path;

use rustix::fs::{Access, StatVfsMountFlags};
use rustix::io::Errno;
use slotd_engine::Refusal;
use slotd_wire::BadFile;

use crate::config::{Config, HttpHost};
use crate::plugin::Catalog;
use crate::setup::Setup;
use crate::store::{BYTES_PER_MB, OPENING_MB, check_links, nearest_existing};

/// About what the copies of the bundled plugins and an empty store take.
const EMPTY_DATA_DIR_MB: u64 = 8;

/// A config that has passed, with what its plugins offer.
pub struct CheckedConfig {
    pub config: Config,
    pub catalog: Catalog,
    /// What will not stop a daemon, or not yet.
    pub warnings: Vec<String>,
}

/// Checks a config file, every plugin in its folders, and that this machine can serve it.
pub fn check(path: &Path) -> Result<CheckedConfig, BadFile> {
    let refused = |refusal| BadFile::new(path, refusal);
    let config = Config::read(path)?;
    let bundled =
        Catalog::bundled(&std::env::temp_dir()).map_err(|fault| BadFile::new(path, fault))?;
    let setup = Setup::strict(config, &bundled).map_err(refused)?;
    setup.check_choices().map_err(refused)?;
    if let Some(fault) = setup.catalog.faults.first() {
        return Err(BadFile::new(path, format!("plugin_dirs: {fault}")));
    }
    let mut warnings = setup.access.certificate_warnings();
    check_network(&setup.config).map_err(refused)?;
    check_disks(&setup.config, &mut warnings).map_err(refused)?;
    Ok(CheckedConfig { config: setup.config, catalog: setup.catalog, warnings })
}

fn check_network(config: &Config) -> Result<(), Refusal> {
    check_is_local("listen", config.listen)?;
    if let Some(http) = config.http {
        check_is_local("http", http)?;
    }
    for entry in &config.http_hosts {
        if HttpHost::parse(entry).is_none() {
            let remedy = "no request can match it; use a name such as station.local, with a port \
                          or without, and with no scheme, path or wildcard";
            return Err(Refusal::invalid("http_hosts", entry, remedy));
        }
    }
    Ok(())
}

fn check_is_local(key: &str, address: SocketAddr) -> Result<(), Refusal> {
    let mut any_port = address;
    any_port.set_port(0);
    match UdpSocket::bind(any_port) {
        Err(error) if error.kind() == ErrorKind::AddrNotAvailable => Err(Refusal::invalid(
            key,
            address,
            "this machine has no such address; use one of its own",
        )),
        _ => Ok(()),
    }
}

fn check_disks(config: &Config, warnings: &mut Vec<String>) -> Result<(), Refusal> {
    check_folder("data_dir", &config.data_dir, warnings)?;
    if config.backups > 0 {
        check_folder("backup_dir", &config.backup_dir(), warnings)?;
    }
    warnings.extend(config.retention().warnings(&config.data_dir));

    let Ok(disk) = rustix::fs::statvfs(nearest_existing(&config.data_dir)) else { return Ok(()) };
    if disk.f_flag.contains(StatVfsMountFlags::NOEXEC) {
        let remedy = "its disk is mounted noexec, so no plugin could be loaded from it";
        return Err(Refusal::invalid("data_dir", &config.data_dir, remedy));
    }
    // A file system without a size, such as ramfs, reports 0 blocks.
    let size_mb = disk.f_blocks.saturating_mul(disk.f_frsize) / BYTES_PER_MB;
    let needed_mb = config.min_free_mb.max(OPENING_MB).saturating_add(EMPTY_DATA_DIR_MB);
    if disk.f_blocks > 0 && size_mb < needed_mb {
        let remedy = format!(
            "its disk has {size_mb} MB in all, and with min_free_mb = {} it needs {needed_mb} MB, so \
             nothing would run",
            config.min_free_mb
        );
        return Err(Refusal::invalid("data_dir", &config.data_dir, remedy));
    }
    Ok(())
}

/// Checks that a folder exists or can be made.
fn check_folder(key: &str, folder: &Path, warnings: &mut Vec<String>) -> Result<(), Refusal> {
    check_links(folder).map_err(|error| Refusal::invalid(key, folder, error))?;
    let existing = nearest_existing(folder);
    let name = existing.display();
    if !existing.is_dir() {
        return Err(Refusal::invalid(key, folder, format!("{name} is not a folder")));
    }
    match rustix::fs::access(existing, Access::WRITE_OK | Access::EXEC_OK) {
        Ok(()) => {}
        Err(Errno::ROFS) => {
            return Err(Refusal::invalid(key, folder, format!("{name} is on a read-only disk")));
        }
        // The daemon usually runs as another user than the one who checks its config.
        Err(error) => warnings.push(format!(
            "{key}: this user cannot write to {name} ({error}); the daemon's user must be able to"
        )),
    }
    Ok(())
}
