//! Logs in to a camera, and finds the services, the profile and the presets that later calls need.

use std::sync::Arc;

use oxvif::OnvifClient;
use oxvif::transport::Transport;
use reqwest::Url;

use super::address::{device_service_url, rebase};
use super::config::CameraConfig;
use super::error::CameraError;
use super::preset_list::{Preset, PresetList};
use super::transport::HttpTransport;
use crate::error::Error;

/// A camera tells its time in whole seconds, and accepts a login that is about five seconds off.
const CLOCK_TOLERANCE_S: u64 = 2;

/// What one login has found out. It is found out again at the next, since a camera that has
/// restarted may have changed.
#[derive(Clone)]
pub struct CameraSession {
    pub client: OnvifClient,
    pub ptz_url: String,
    pub profile_token: String,
    pub presets: PresetList,
    /// The zoom that goes with each move to a position.
    pub zoom: f32,
    /// The offset of the camera's clock from ours, which `client` adds to the time in each call.
    clock_offset_s: i64,
}

impl CameraSession {
    /// Returns a copy of the session whose presets are freshly read.
    pub async fn with_fresh_presets(&self) -> Self {
        let presets = read_presets(&self.client, &self.ptz_url, &self.profile_token).await;
        Self { presets: PresetList::new(presets), ..self.clone() }
    }
}

/// Makes the sessions with one camera.
pub struct Connector {
    config: CameraConfig,
    device_url: Url,
    transport: Arc<dyn Transport>,
}

/// The URLs of a camera's services, as the camera itself gives them.
struct AdvertisedServices {
    device: Option<String>,
    media: Option<String>,
    ptz: Option<String>,
}

impl Connector {
    /// Checks the settings. It does not yet call the camera.
    pub fn new(config: CameraConfig) -> Result<Self, Error> {
        let device_url = device_service_url(&config)?;
        let transport =
            HttpTransport::new(config.login.as_ref(), config.ca.as_deref(), config.timeout)?;
        Ok(Self { config, device_url, transport: Arc::new(transport) })
    }

    pub async fn log_in(&self) -> Result<CameraSession, CameraError> {
        let clock_offset_s = self.read_clock_offset_s().await?;
        if clock_offset_s.unsigned_abs() > CLOCK_TOLERANCE_S {
            tracing::info!("the camera's clock is {clock_offset_s:+} s off; logins allow for that");
        }
        let client = self.authenticated_client(clock_offset_s);

        let services = discover_services(&client).await?;
        let media_url = self.reachable_url(&services, services.media.as_deref(), "media")?;
        let ptz_url = self.reachable_url(&services, services.ptz.as_deref(), "PTZ")?;
        let profile_token = self.choose_profile(&client, &media_url).await?;

        let presets = read_presets(&client, &ptz_url, &profile_token).await;
        if let Err(error @ CameraError::Unreachable(_)) = presets {
            return Err(error);
        }
        let current_zoom = read_zoom(&client, &ptz_url, &profile_token).await;
        Ok(CameraSession {
            client,
            ptz_url,
            profile_token,
            presets: PresetList::new(presets),
            zoom: self.config.zoom.or(current_zoom).unwrap_or(0.0),
            clock_offset_s,
        })
    }

    /// Whether the camera's clock or ours has been set since the session began.
    pub async fn has_clock_changed(&self, session: &CameraSession) -> Result<bool, CameraError> {
        let offset_s = self.read_clock_offset_s().await?;
        Ok(offset_s.abs_diff(session.clock_offset_s) > CLOCK_TOLERANCE_S)
    }

    fn anonymous_client(&self) -> OnvifClient {
        OnvifClient::new(self.device_url.as_str()).with_transport(self.transport.clone())
    }

    /// A login carries the time, and the camera refuses one that does not match its own clock.
    fn authenticated_client(&self, clock_offset_s: i64) -> OnvifClient {
        let client = self.anonymous_client();
        match &self.config.login {
            Some(login) => client
                .with_credentials(&login.user, &login.password)
                .with_utc_offset(clock_offset_s),
            None => client,
        }
    }

    /// Asks without a login, which would fail because of the very offset that is sought. A camera
    /// that will not tell its time is taken to have the right one.
    async fn read_clock_offset_s(&self) -> Result<i64, CameraError> {
        match self.anonymous_client().get_system_date_and_time().await.map_err(CameraError::from) {
            Ok(time) => Ok(time.utc_offset_secs()),
            Err(error @ CameraError::Unreachable(_)) => Err(error),
            Err(_) => Ok(0),
        }
    }

    fn reachable_url(
        &self,
        services: &AdvertisedServices,
        advertised_url: Option<&str>,
        service_name: &str,
    ) -> Result<String, CameraError> {
        advertised_url
            .and_then(|url| rebase(&self.device_url, services.device.as_deref(), url))
            .ok_or_else(|| CameraError::Setup(format!("the camera has no {service_name} service")))
    }

    /// Returns the token of the profile that the user named, or else of the first that can pan and
    /// tilt, or else of the first of all.
    async fn choose_profile(
        &self,
        client: &OnvifClient,
        media_url: &str,
    ) -> Result<String, CameraError> {
        let profiles = client.get_profiles(media_url).await?;
        let chosen = match &self.config.profile {
            Some(wanted) => {
                profiles.iter().find(|profile| profile.token == *wanted || profile.name == *wanted)
            }
            None => profiles
                .iter()
                .find(|profile| profile.ptz_config_token.is_some())
                .or(profiles.first()),
        };
        let Some(chosen) = chosen else {
            let tokens: Vec<_> = profiles.iter().map(|profile| &profile.token).collect();
            return Err(CameraError::Setup(format!(
                "--profile: the camera has the profiles {tokens:?}"
            )));
        };
        Ok(chosen.token.clone())
    }
}

/// Asks with `GetCapabilities`, and with `GetServices` if that is refused or names no PTZ service.
async fn discover_services(client: &OnvifClient) -> Result<AdvertisedServices, CameraError> {
    match client.get_capabilities().await.map_err(CameraError::from) {
        Ok(capabilities) if capabilities.ptz.url.is_some() => Ok(AdvertisedServices {
            device: capabilities.device.url,
            media: capabilities.media.url,
            ptz: capabilities.ptz.url,
        }),
        Ok(_) | Err(CameraError::Refused(_)) => {
            let services = client.get_services().await?;
            let url_of = |namespace| {
                let service =
                    services.iter().find(|service| service.namespace.ends_with(namespace))?;
                Some(service.url.clone())
            };
            Ok(AdvertisedServices {
                device: url_of("ver10/device/wsdl"),
                media: url_of("ver10/media/wsdl"),
                ptz: url_of("ver20/ptz/wsdl"),
            })
        }
        Err(error) => Err(error),
    }
}

async fn read_presets(
    client: &OnvifClient,
    ptz_url: &str,
    profile_token: &str,
) -> Result<Vec<Preset>, CameraError> {
    let presets = client.ptz_get_presets(ptz_url, profile_token).await?;
    Ok(presets.into_iter().map(Preset::from).collect())
}

/// Returns `None` if the camera tells no zoom, or one that is out of range.
async fn read_zoom(client: &OnvifClient, ptz_url: &str, profile_token: &str) -> Option<f32> {
    let status = client.ptz_get_status(ptz_url, profile_token).await.ok()?;
    status.zoom.filter(|zoom| (0.0..=1.0).contains(zoom))
}
