//! An operator's orders to a running patrol.

use std::time::{Duration, SystemTime};

use slotd_proto::v1::release_camera_request::Bearing;
use slotd_proto::v1::{self, site};
use slotd_wire as wire;

use crate::args::Target;

#[derive(clap::Args)]
pub struct Hold {
    #[command(flatten)]
    target: Target,
    /// The camera's id
    camera: String,
    /// For how long from now; run it again to renew the hold
    #[arg(long = "for", default_value = "1m", value_parser = humantime::parse_duration, value_name = "TIME")]
    duration: Duration,
}

#[derive(clap::Args)]
pub struct Release {
    #[command(flatten)]
    target: Target,
    /// The camera's id
    camera: String,
    /// The site that it points at [default: it may point anywhere]
    #[arg(long, value_name = "ID")]
    site: Option<String>,
    /// The direction that it points in
    #[arg(long, conflicts_with = "site", allow_negative_numbers = true, value_name = "DEGREES")]
    pan: Option<f64>,
    /// Its elevation [default: 0]
    #[arg(long, requires = "pan", allow_negative_numbers = true, value_name = "DEGREES")]
    tilt: Option<f64>,
}

#[derive(clap::Args)]
pub struct Boost {
    #[command(flatten)]
    target: Target,
    /// The site's id
    site: String,
    /// What its costs are multiplied by; 1 ends a boost
    #[arg(long, default_value_t = 10.0, value_name = "N")]
    factor: f64,
    /// For how long from now
    #[arg(long = "for", default_value = "10m", value_parser = humantime::parse_duration, value_name = "TIME")]
    duration: Duration,
}

pub async fn hold(Hold { target, camera, duration }: Hold) -> anyhow::Result<()> {
    let done = format!("{camera} is held for {}", humantime::format_duration(duration));
    let schedule = target.schedule.clone();
    let duration = Some(wire::duration(duration));
    let request = v1::HoldCameraRequest { schedule, camera, duration, request_id: String::new() };
    target.print_receipt(
        target.server.connect().await?.patrols().hold_camera(request).await?.get_ref(),
        done,
    )
}

pub async fn release(Release { target, camera, site, pan, tilt }: Release) -> anyhow::Result<()> {
    let direction = pan.map(|pan_deg| v1::Direction { pan_deg, tilt_deg: tilt.unwrap_or(0.0) });
    let bearing = site.map(Bearing::Site).or(direction.map(Bearing::Direction));
    let schedule = target.schedule.clone();
    let done = format!("{camera} is released");
    let request = v1::ReleaseCameraRequest { schedule, camera, bearing, request_id: String::new() };
    target.print_receipt(
        target.server.connect().await?.patrols().release_camera(request).await?.get_ref(),
        done,
    )
}

pub async fn boost(Boost { target, site, factor, duration }: Boost) -> anyhow::Result<()> {
    let done =
        format!("{site} costs {factor} times as much for {}", humantime::format_duration(duration));
    let until = SystemTime::now().checked_add(duration).map(Into::into);
    let request = v1::PutSiteRequest {
        schedule: target.schedule.clone(),
        site: Some(v1::Site {
            id: site,
            boost: Some(site::Boost { factor, until }),
            ..Default::default()
        }),
        update_mask: Some(prost_types::FieldMask { paths: vec!["boost".into()] }),
        ..Default::default()
    };
    target.print_receipt(
        target.server.connect().await?.patrols().put_site(request).await?.get_ref(),
        done,
    )
}
