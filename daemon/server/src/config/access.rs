//! The keys of a config that say who may do what.

use std::path::PathBuf;

use serde::Deserialize;
use slotd_engine::Refusal;

use super::Config;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tls {
    pub cert: PathBuf,
    pub key: PathBuf,
    /// If given, only a client with a certificate that it has signed can connect.
    pub client_ca: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    #[default]
    Viewer,
    Device,
    Operator,
}

/// What one token allows. A name that ends in `*` stands for all that begin so.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Grant {
    pub role: Role,
    pub token_file: PathBuf,
    /// All, unless given.
    pub schedules: Option<Vec<String>>,
    /// Its own name and those that begin with that and a slash, unless given.
    pub jobs: Option<Vec<String>>,
    pub sensors: Option<Vec<String>>,
    pub cameras: Option<Vec<String>>,
    pub access_points: Option<Vec<String>>,
}

impl Config {
    pub(super) fn check_access(&self) -> Result<(), Refusal> {
        let has_certificates = self.tls.as_ref().is_some_and(|tls| tls.client_ca.is_some());
        let danger = match (&self.tls, self.access.is_empty() && !has_certificates) {
            (_, true) => Some("anyone who reaches it can change schedules"),
            (None, false) => Some("anyone on the way can read the tokens"),
            (Some(_), false) => None,
        };
        let mut addresses =
            [("listen", self.listen)].into_iter().chain(self.http.map(|it| ("http", it)));
        if let Some(danger) = danger.filter(|_| !self.insecure)
            && let Some((key, address)) = addresses.find(|(_, it)| !it.ip().is_loopback())
        {
            let remedy = format!(
                "{danger}; use a loopback address, add [tls] and [access] as `slotd init` does, or set insecure = true"
            );
            return Err(Refusal::invalid(key, address, remedy));
        }
        for (name, grant) in &self.access {
            let Grant { role, schedules, jobs, sensors, cameras, access_points, .. } = grant;
            let is_narrowed =
                [schedules, jobs, sensors, cameras, access_points].iter().any(|it| it.is_some());
            if is_narrowed && *role != Role::Device {
                let remedy = "only a device is held to schedules and items; change the role, or leave them out";
                return Err(Refusal::invalid(format_args!("access.{name}.role"), role, remedy));
            }
        }
        Ok(())
    }

    /// The certificates, keys and tokens that it names.
    pub(crate) fn secret_files(&self) -> Vec<PathBuf> {
        let tls =
            self.tls.iter().flat_map(|tls| [&tls.cert, &tls.key].into_iter().chain(&tls.client_ca));
        tls.chain(self.access.values().map(|grant| &grant.token_file)).cloned().collect()
    }
}
