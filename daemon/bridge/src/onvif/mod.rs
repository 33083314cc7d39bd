//! The ONVIF bridge, which steers a pan-tilt camera by a patrol's orders, and its calibration.
//!
//! Each module imports only those below it.
//!
//! | Module | What it holds |
//! |---|---|
//! | `bridge` | The checks at the start, after which `executor` and `monitor` run side by side |
//! | `executor` | Carries out each order, and reports whether each look succeeded |
//! | `monitor` | Polls the camera, and tells the daemon when it goes down or comes back |
//! | `calibrate` | Times the moves between all sites, without a daemon |
//! | `pointing` | Where the camera was sent, and whether it got there |
//! | `camera` | The calls to a camera, with a new login where one is needed |
//! | `session` | One login, and the services, profile and presets that it finds |
//! | `motion` | Whether the camera is moving, from readings that may be absent or false |
//! | `target` | The preset or position to which the camera is sent for a site |
//! | `config`, `address`, `transport`, `preset_list`, `position`, `error` | The small parts |

mod address;
mod bridge;
mod calibrate;
mod camera;
mod config;
mod error;
mod executor;
mod monitor;
mod motion;
mod pointing;
mod position;
mod preset_list;
mod session;
mod target;
mod transport;

pub use bridge::run;
pub use calibrate::{MeasuredMove, calibrate};
pub use camera::Camera;
pub use config::CameraConfig;
pub use position::PanTilt;
pub use preset_list::Preset;
pub use target::{Target, TargetResolver};
