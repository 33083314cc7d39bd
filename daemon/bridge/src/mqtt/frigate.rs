//! A camera's moves as Frigate's preset commands.
//!
//! Frigate does not answer them, so a look counts as done if Frigate was online to take its preset.

use std::collections::HashMap;

use slotd_proto::v1::commitment::Order;
use slotd_proto::v1::{Commitment, Kind, problem};

use super::topics::level;
use super::{Mapping, Sent, wrong_kind};
use crate::{Error, Presets};

pub struct Frigate {
    prefix: String,
    presets: Presets,
    is_online: bool,
    /// The preset that each camera was last sent to.
    aimed: HashMap<String, String>,
}

impl Frigate {
    pub fn new(prefix: String, presets: Presets) -> Self {
        Self { prefix, presets, is_online: false, aimed: HashMap::new() }
    }

    fn availability(&self) -> String {
        format!("{}/available", self.prefix)
    }

    fn preset(&self, camera: &str, site: &str) -> Result<&str, String> {
        let unnamed = || {
            format!(
                "camera {camera:?} has no preset for site {site:?}; name one with --presets or --preset"
            )
        };
        match self.presets.get(camera, site).ok_or_else(unnamed)? {
            token if token.starts_with("token:") => {
                Err(format!("Frigate knows a preset by its name, not as {token:?}"))
            }
            name => Ok(name.strip_prefix("name:").unwrap_or(name)),
        }
    }
}

impl Mapping for Frigate {
    fn check(&self, problem: &problem::Kind) -> Result<(), Error> {
        let problem::Kind::Patrol(problem) = problem else {
            return Err(wrong_kind("--frigate", Kind::Patrol));
        };
        for camera in &problem.cameras {
            let sees =
                |site: &&String| camera.sees.as_ref().is_none_or(|it| it.sites.contains(site));
            let mut sites = problem.sites.iter().map(|site| &site.id).filter(sees);
            sites
                .try_for_each(|site| self.preset(&camera.id, site).map(drop))
                .map_err(Error::Setup)?;
        }
        Ok(())
    }

    fn subscriptions(&self) -> Vec<String> {
        vec![self.availability()]
    }

    fn act(
        &mut self,
        order: &Commitment,
        publish: &dyn Fn(String, String) -> Sent,
    ) -> Result<bool, String> {
        let Some(Order::Move(to) | Order::Look(to)) = &order.order else { return Ok(false) };
        let preset = self.preset(&to.camera, &to.site)?.to_string();
        if self.aimed.get(&to.camera) != Some(&preset) {
            publish(
                format!("{}/{}/ptz", self.prefix, level(&to.camera)),
                format!("preset_{preset}"),
            )?;
            self.aimed.insert(to.camera.clone(), preset);
        }
        match self.is_online {
            true => Ok(true),
            false => Err(format!("Frigate has not said \"online\" on {}", self.availability())),
        }
    }

    fn hear(&mut self, topic: &str, payload: &[u8]) -> Option<(u64, Sent)> {
        if topic == self.availability() {
            self.is_online = payload == b"online";
            self.forget();
        }
        None
    }

    fn forget(&mut self) {
        self.aimed.clear();
    }

    fn lose_broker(&mut self) {
        self.is_online = false;
        self.forget();
    }
}
