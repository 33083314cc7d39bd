//! The `[tls]` and `[access.NAME]` tables of a config, which say who may connect and do what.

use std::path::PathBuf;

use serde::Deserialize;
use slotd_engine::Refusal;

/// The PEM files from which TLS is set up.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tls {
    pub cert: PathBuf,
    pub key: PathBuf,
    /// If this is given, a client can connect only with a certificate that this authority signed.
    pub client_ca: Option<PathBuf>,
}

/// The class of requests that a token may make.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// A viewer reads, and changes nothing.
    #[default]
    Viewer,
    /// A device follows its own items, changes its own jobs, and reports on its own commitments.
    Device,
    /// An operator may do everything.
    Operator,
}

/// What one token allows.
///
/// The lists say what belongs to a device, and other roles have none. An entry that ends in `*`
/// stands for every name that begins with the rest of it.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Grant {
    pub role: Role,
    pub token_file: PathBuf,
    /// Without this list, the device may use every schedule.
    pub schedules: Option<Vec<String>>,
    /// Without this list, the device `bus` owns the job `bus` and every job that begins with `bus/`.
    pub jobs: Option<Vec<String>>,
    /// Without this list, the device owns no sensor. The same holds for the next two lists.
    pub sensors: Option<Vec<String>>,
    pub cameras: Option<Vec<String>>,
    pub access_points: Option<Vec<String>>,
}

impl Grant {
    /// Refuses lists on a viewer or an operator, where they would seem to restrict the token and
    /// would not. `name` is the name of the grant's table.
    pub(super) fn check(&self, name: &str) -> Result<(), Refusal> {
        let has_lists = self.schedules.is_some()
            || self.jobs.is_some()
            || self.sensors.is_some()
            || self.cameras.is_some()
            || self.access_points.is_some();
        if has_lists && self.role != Role::Device {
            let remedy =
                "only a device is held to schedules and items; change the role, or leave them out";
            return Err(Refusal::invalid(format_args!("access.{name}.role"), self.role, remedy));
        }
        Ok(())
    }
}
