//! The integration with Frigate, which sends a camera to its presets.
//!
//! Frigate does not answer a preset command, so an order counts as done if Frigate was online to
//! take it.

use std::collections::HashMap;

use slotd_proto::v1::commitment::Order;
use slotd_proto::v1::{Commitment, Kind, problem};

use super::integration::{Integration, OrderState, OutcomeReport, Publish, wrong_kind};
use super::topics::escape_level;
use crate::error::Error;
use crate::presets::Presets;

/// Turns moves and looks into Frigate's `ptz` commands.
pub struct Frigate {
    /// The levels with which Frigate's topics begin.
    prefix: String,
    presets: Presets,
    is_online: bool,
    /// The preset that each camera was last sent to, which need not be sent again.
    last_presets: HashMap<String, String>,
}

impl Frigate {
    pub fn new(prefix: String, presets: Presets) -> Self {
        Self { prefix, presets, is_online: false, last_presets: HashMap::new() }
    }

    fn availability_topic(&self) -> String {
        format!("{}/available", self.prefix)
    }

    fn preset_name(&self, camera: &str, site: &str) -> Result<&str, String> {
        let Some(preset) = self.presets.get(camera, site) else {
            return Err(format!(
                "camera {camera:?} has no preset for site {site:?}; name one with --presets or \
                 --preset"
            ));
        };
        if preset.starts_with("token:") {
            return Err(format!("Frigate knows a preset by its name, not as {preset:?}"));
        }
        Ok(preset.strip_prefix("name:").unwrap_or(preset))
    }
}

impl Integration for Frigate {
    /// Checks that each camera has a preset for every site that it sees.
    fn check(&self, problem: &problem::Kind) -> Result<(), Error> {
        let problem::Kind::Patrol(patrol) = problem else {
            return Err(wrong_kind("--frigate", Kind::Patrol));
        };
        for camera in &patrol.cameras {
            for site in &patrol.sites {
                if camera.sees.as_ref().is_none_or(|seen| seen.sites.contains(&site.id)) {
                    self.preset_name(&camera.id, &site.id).map_err(Error::Setup)?;
                }
            }
        }
        Ok(())
    }

    fn subscriptions(&self) -> Vec<String> {
        vec![self.availability_topic()]
    }

    fn send_order(&mut self, order: &Commitment, publish: &Publish) -> Result<OrderState, String> {
        let Some(Order::Move(camera_order) | Order::Look(camera_order)) = &order.order else {
            return Ok(OrderState::Pending);
        };
        let camera = &camera_order.camera;
        let preset = self.preset_name(camera, &camera_order.site)?.to_string();
        if self.last_presets.get(camera) != Some(&preset) {
            let topic = format!("{}/{}/ptz", self.prefix, escape_level(camera));
            publish(topic, format!("preset_{preset}"))?;
            self.last_presets.insert(camera.clone(), preset);
        }
        if !self.is_online {
            let topic = self.availability_topic();
            return Err(format!("Frigate has not said \"online\" on {topic}"));
        }
        Ok(OrderState::Done)
    }

    fn handle_message(&mut self, topic: &str, payload: &[u8]) -> Option<OutcomeReport> {
        if topic == self.availability_topic() {
            self.is_online = payload == b"online";
            // Frigate has missed any command that was sent while it was offline.
            self.last_presets.clear();
        }
        None
    }

    fn handle_camera_state_change(&mut self) {
        self.last_presets.clear();
    }

    fn handle_disconnect(&mut self) {
        self.is_online = false;
        self.last_presets.clear();
    }
}
