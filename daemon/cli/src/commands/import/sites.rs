//! `slotd import sites`

use std::path::PathBuf;
use std::time::Duration;

use slotd_engine::delivery::LatLon;
use slotd_engine::patrol::{Mount, Problem};
use slotd_import::Reader;
use slotd_import::sites::{self, Options, Position};

use crate::args::numbers;

/// A slow dome's, so that a camera that was not measured is more likely early than late.
const USUAL_DEG_PER_S: f64 = 60.0;

#[derive(clap::Args)]
pub struct Args {
    /// CSV, xlsx, GeoJSON or KML with id and staleness_cost, and pan and tilt or lat, lon and height
    file: PathBuf,
    /// The camera's id
    #[arg(long, default_value = "camera", value_name = "ID")]
    camera: String,
    /// Where the camera is, with its height in metres over the same level as the sites'
    #[arg(long, value_parser = position, allow_hyphen_values = true, value_name = "LAT,LON,HEIGHT")]
    camera_at: Option<Position>,
    /// The compass bearing in which it looks at a pan of 0 [default: 0]
    #[arg(long, value_parser = numbers::<1>, allow_hyphen_values = true, value_name = "DEG")]
    heading: Option<[f64; 1]>,
    /// How fast it pans [default: 60]
    #[arg(long, value_name = "DEG/S")]
    pan_speed: Option<f64>,
    /// How fast it tilts [default: as fast as it pans]
    #[arg(long, value_name = "DEG/S")]
    tilt_speed: Option<f64>,
    /// The time that the picture needs after a move
    #[arg(long, default_value = "500ms", value_parser = humantime::parse_duration, value_name = "TIME")]
    settle: Duration,
    /// The ends of its pan [default: it goes all the way round]
    #[arg(long, value_parser = numbers::<2>, allow_hyphen_values = true, value_name = "MIN,MAX")]
    pan_stops: Option<[f64; 2]>,
    /// The ends of its tilt
    #[arg(long, value_parser = numbers::<2>, allow_hyphen_values = true, value_name = "MIN,MAX")]
    tilt_stops: Option<[f64; 2]>,
    /// The empty slots between any two sites, if the file gives no directions
    #[arg(long, default_value_t = 1, value_name = "SLOTS")]
    delay: u64,
}

fn position(text: &str) -> Result<Position, String> {
    let [lat, lon, height_m] = numbers(text)?;
    let place = LatLon { lat, lon }.check().map_err(|refusal| refusal.to_string())?;
    Ok(Position { place, height_m })
}

pub fn import(reader: &Reader, args: Args) -> anyhow::Result<Problem> {
    let [heading_deg] = args.heading.unwrap_or_default();
    let mount = Mount {
        pan_deg_per_s: args.pan_speed.unwrap_or(USUAL_DEG_PER_S),
        tilt_deg_per_s: args.tilt_speed,
        settle_s: args.settle.as_secs_f64(),
        pan_stops: args.pan_stops,
        tilt_stops: args.tilt_stops,
    };
    let options = Options {
        camera: args.camera,
        position: args.camera_at,
        heading_deg,
        mount,
        delay: args.delay,
    };
    let problem = sites::import(reader, &args.file, &options)?;
    let assumed = match problem.cameras.iter().any(|camera| camera.mount.is_some()) {
        true if args.pan_speed.is_some() => return Ok(problem),
        true => format!("--pan-speed {USUAL_DEG_PER_S}"),
        false => format!("--delay {}, as no site has a direction", args.delay),
    };
    reader.note(format_args!(
        "assumed {assumed}; `slotd bridge onvif calibrate` measures the real moves"
    ));
    Ok(problem)
}
