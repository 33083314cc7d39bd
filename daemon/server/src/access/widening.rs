//! Keeps a reload from widening access by leaving a key out.
//!
//! A file that was cut off while it was being saved is often valid, and lacks only its last keys.

use std::collections::BTreeMap;

use slotd_engine::Refusal;

use crate::config::{Config, Grant, Role};

/// The protections that a running daemon has had.
#[derive(Default)]
pub struct Protections {
    needs_client_certificate: bool,
    /// The last grant of each name. One that has left the config stays here, since a slow save may
    /// first drop a device, and then bring it back without its lists.
    grants: BTreeMap<String, Grant>,
}

impl Protections {
    /// Takes note of a config that is in effect.
    pub fn remember(&mut self, config: &Config) {
        self.needs_client_certificate = config.needs_client_certificate();
        self.grants.extend(config.access.clone());
    }

    pub fn check_are_kept_by(&self, new: &Config) -> Result<(), Refusal> {
        if new.access.is_empty() && !self.grants.is_empty() {
            return dropped("[access]", "every client would be an operator", "restart slotd");
        }
        if self.needs_client_certificate && !new.needs_client_certificate() {
            return dropped("tls.client_ca", "no client would need a certificate", "restart slotd");
        }
        for (name, grant) in new.access.iter().filter(|(_, grant)| grant.role == Role::Device) {
            let Some(old) = self.grants.get(name) else { continue };
            if old.schedules.is_some() && grant.schedules.is_none() {
                let key = format!("access.{name}.schedules");
                return dropped(&key, "the device could use every schedule", r#"write ["*"]"#);
            }
            if old.jobs.is_some() && grant.jobs.is_none() {
                let key = format!("access.{name}.jobs");
                let remedy = format!(r#"write ["{name}", "{name}/*"]"#);
                return dropped(&key, "the device would own the jobs of its own name", &remedy);
            }
        }
        Ok(())
    }
}

fn dropped(key: &str, effect: &str, remedy: &str) -> Result<(), Refusal> {
    let remedy = format!(
        "the saved file may be cut short, and without this {effect}; put it back, or {remedy}"
    );
    Err(Refusal::missing(key, remedy))
}
