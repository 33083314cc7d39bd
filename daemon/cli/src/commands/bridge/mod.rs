//! `slotd bridge`, with a module for each protocol.

mod calibrate;
mod camera;
mod flags;
mod mqtt;
mod onvif;

#[derive(clap::Subcommand)]
pub enum Protocol {
    /// Publish a schedule's orders to an MQTT broker, and take arrivals, changes and outcomes in
    Mqtt(Box<mqtt::Args>),
    /// Steer a pan-tilt camera by a patrol's orders
    Onvif(Box<onvif::Args>),
}

pub async fn run(protocol: Protocol) -> anyhow::Result<()> {
    match protocol {
        Protocol::Mqtt(args) => mqtt::run(*args).await,
        Protocol::Onvif(args) => onvif::run(*args).await,
    }
}
