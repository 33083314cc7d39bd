//! The ONVIF bridge, which steers a pan-tilt camera by a patrol's orders, and its calibration.
//!
//! Each module imports only those below it.
//!
//! | Module | What it holds |
//! |---|---|
//! | `bridge` | The checks at the start, after which `executor` and `monitor` run side by side |
//! | `executor` | Carries out each order, and reports whether each look succeeded |
//! | `driver` | Sends the camera off, and finds out by trial moves whether it moves at all |
//! | `monitor` | Polls the camera's status and its presets |
//! | `health` | Tells the daemon when the camera goes down or comes back |
//! | `move_failures` | Counts failed moves, to tell a dead head from one bad preset |
//! | `calibrate` | Times the moves between all sites, without a daemon |
//! | `pointing` | Where the camera was sent, and whether it got there |
//! | `camera` | The calls to a camera, with a new login where one is needed |
//! | `session` | One login, by whichever clock the camera accepts |
//! | `discovery` | Finds the PTZ service and the media profile |
//! | `ptz` | The calls to the PTZ service |
//! | `spaces` | Directions in degrees or in ONVIF's generic space |
//! | `soap`, `transport` | One call, and the HTTP that carries it |
//! | `clock` | The hints that a camera gives of its time |
//! | `motion` | Whether the camera is moving, from readings that may be absent or false |
//! | `target` | The preset or position to which the camera is sent for a site |
//! | `config`, `address`, `preset_list`, `position`, `xml`, `error` | The small parts |

mod address;
mod bridge;
mod calibrate;
mod camera;
mod clock;
mod config;
mod discovery;
mod driver;
mod error;
mod executor;
mod health;
mod monitor;
mod motion;
mod move_failures;
mod pointing;
mod position;
mod preset_list;
mod ptz;
mod session;
mod soap;
mod spaces;
mod target;
mod transport;
mod xml;

pub use bridge::run;
pub use calibrate::{MeasuredMove, calibrate};
pub use camera::Camera;
pub use config::CameraConfig;
pub use position::{AngleRanges, PanTilt};
pub use preset_list::Preset;
pub use target::{Target, TargetResolver};
