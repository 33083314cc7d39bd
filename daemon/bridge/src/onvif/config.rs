//! The user's settings for one camera.

use std::time::Duration;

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
    /// The zoom for moves to a position, from 0 to 1. The default is the camera's zoom at login.
    pub zoom: Option<f32>,
    /// How long the camera has to answer a call.
    pub timeout: Duration,
}
