//! The user's settings for one camera.

use std::time::Duration;

use super::position::AngleRanges;
use crate::login::Login;

/// Where a camera is, how to log in to it, and what to ask of it.
pub struct CameraConfig {
    /// This is `HOST`, `HOST:PORT`, or the URL of the camera's device service.
    pub address: String,
    pub login: Option<Login>,
    /// The certificate to trust for HTTPS, in PEM.
    pub ca: Option<String>,
    /// The media profile's token or name. The default is the first that can pan and tilt.
    pub profile: Option<String>,
    /// The zoom for moves to a position, from 0 to 1. Without one, a move leaves the lens alone.
    pub zoom: Option<f32>,
    /// The angles at the ends of the camera's axes, if the user gave them.
    pub ranges: Option<AngleRanges>,
    /// How long the camera has to answer a call.
    pub timeout: Duration,
}
