//! Logs in to a camera, and finds all that later calls need.

use std::sync::Arc;

use oxvif::soap::XmlNode;
use reqwest::Url;

use super::address::{device_service_url, is_same_port};
use super::clock::{CameraClock, ClockHints};
use super::config::CameraConfig;
use super::discovery::{Discovered, Discovery};
use super::error::CameraError;
use super::preset_list::PresetList;
use super::ptz::PtzService;
use super::soap::{DEVICE, SoapClient};
use super::spaces::Spaces;
use super::transport::HttpTransport;
use crate::error::Error;

/// What one login has found out. It is found out again at the next, since a camera that has
/// restarted may have changed.
#[derive(Clone)]
pub struct CameraSession {
    pub ptz: PtzService,
    pub presets: PresetList,
    /// The clock by which the camera accepted the login.
    clock: CameraClock,
    /// What the camera said of its time. It is `None` if that call went unanswered.
    clock_hints: Option<ClockHints>,
}

impl CameraSession {
    /// Returns a copy of the session whose presets are freshly read.
    pub async fn with_fresh_presets(&self) -> Self {
        let presets = PresetList::new(self.ptz.presets().await, Some(&self.presets));
        Self { presets, ..self.clone() }
    }
}

/// Makes the sessions with one camera.
pub struct Connector {
    pub config: CameraConfig,
    device_url: Url,
    transport: Arc<HttpTransport>,
}

impl Connector {
    /// Checks the settings. It does not yet call the camera.
    pub fn new(config: CameraConfig) -> Result<Self, Error> {
        let device_url = device_service_url(&config)?;
        let transport =
            HttpTransport::new(config.login.as_ref(), config.ca.as_deref(), config.timeout)?;
        Ok(Self { config, device_url, transport: Arc::new(transport) })
    }

    /// Tries each clock that the camera may keep, until it accepts one.
    pub async fn log_in(
        &self,
        previous: Option<&CameraSession>,
    ) -> Result<CameraSession, CameraError> {
        let clock_hints = match self.read_clock_hints().await {
            Ok(hints) => Some(hints),
            // A camera that used to answer this call is away, and more calls would only time out.
            Err(error) if previous.is_some_and(|session| session.clock_hints.is_some()) => {
                return Err(error);
            }
            Err(_) => None,
        };
        let hints = clock_hints.unwrap_or_default();
        let clocks = hints.candidates(previous.map(|session| session.clock));
        let (clock, ptz) = self.try_clocks(clocks, previous).await?;
        if !clock.is_right() && previous.is_none_or(|session| !session.clock.agrees_with(clock)) {
            let offset_s = clock.offset_s();
            tracing::info!("the camera's clock is {offset_s:+} s off; logins allow for that");
        }
        let presets =
            PresetList::new(ptz.presets().await, previous.map(|session| &session.presets));
        Ok(CameraSession { ptz, presets, clock, clock_hints })
    }

    /// Returns the first clock that works, with the service that the login by it has found.
    async fn try_clocks(
        &self,
        clocks: Vec<CameraClock>,
        previous: Option<&CameraSession>,
    ) -> Result<(CameraClock, PtzService), CameraError> {
        let mut failure = None;
        for clock in clocks {
            match self.find_ptz_service(clock, previous).await {
                Ok(ptz) => return Ok((clock, ptz)),
                Err(error) if self.config.login.is_none() => return Err(error),
                // Cameras word a login at the wrong time in many ways, so any refusal may be one.
                // If no clock works, it says more than the refused logins by the other clocks do.
                Err(error @ CameraError::Refused(_)) => failure = Some(error),
                Err(error @ CameraError::Login(_)) => failure = failure.or(Some(error)),
                Err(error) => return Err(error),
            }
        }
        Err(failure.expect("this machine's own clock is always a candidate"))
    }

    /// Whether the camera says that its clock has been set since the session began.
    pub async fn has_clock_changed(&self, session: &CameraSession) -> bool {
        let Some(before) = session.clock_hints.and_then(|hints| hints.stated) else { return false };
        let now = self.read_clock_hints().await.ok().and_then(|hints| hints.stated);
        now.is_some_and(|now| !now.agrees_with(before))
    }

    /// Asks without a login, which would fail because of the very clock that is sought. Even a
    /// refusal is a hint, since it has a date.
    async fn read_clock_hints(&self) -> Result<ClockHints, CameraError> {
        let client = SoapClient { transport: self.transport.clone(), login: None };
        let mut reply = client.call(&self.device_url, DEVICE, "GetSystemDateAndTime", "").await?;
        let http_date = reply.date.take();
        Ok(ClockHints::read(reply.into_response().ok().as_ref(), http_date.as_deref()))
    }

    async fn find_ptz_service(
        &self,
        clock: CameraClock,
        previous: Option<&CameraSession>,
    ) -> Result<PtzService, CameraError> {
        let login = self.config.login.clone().map(|login| (login, clock));
        let client = SoapClient { transport: self.transport.clone(), login };
        let discovery = Discovery::new(&client, &self.device_url, self.config.profile.as_deref());
        let Discovered { profile, ptz_urls, is_ptz_advertised } = discovery.run().await?;

        let candidates = ptz_urls.into_iter().map(|url| PtzService {
            client: client.clone(),
            url,
            profile_token: profile.token.clone(),
            spaces: Spaces::default(),
        });
        let mut ptz =
            choose_answering(candidates.collect(), is_ptz_advertised, &self.device_url).await?;

        let configuration = profile.ptz_configuration.as_ref();
        let options = match configuration.and_then(|configuration| configuration.attr("token")) {
            Some(token) => read_options(&ptz, token).await,
            None => None,
        };
        let earlier_spaces =
            previous.filter(|_| options.is_none()).map(|session| &session.ptz.spaces);
        ptz.spaces = match earlier_spaces {
            // One failed call must not turn degrees into the generic space, which aims elsewhere.
            Some(spaces) => spaces.clone(),
            None => Spaces::read(configuration, options.as_ref(), self.config.ranges),
        };
        Ok(ptz)
    }
}

/// A camera may refuse this call. One that leaves it unanswered may have degrees all the same.
async fn read_options(ptz: &PtzService, configuration_token: &str) -> Option<XmlNode> {
    let options = ptz.configuration_options(configuration_token).await;
    if let Err(error @ CameraError::Unreachable(_)) = &options {
        tracing::warn!("cannot ask whether the camera takes angles in degrees, as {error}");
    }
    options.ok()
}

/// Returns the first service that gives a status or a list of presets. A camera need support
/// neither, so if all refuse both, the advertised one stands.
async fn choose_answering(
    candidates: Vec<PtzService>,
    is_advertised: bool,
    device_url: &Url,
) -> Result<PtzService, CameraError> {
    let mut failure = None;
    for ptz in &candidates {
        let mut answer = ptz.status().await.map(|_| ());
        if let Err(CameraError::Refused(_) | CameraError::Unreachable(_)) = answer {
            answer = ptz.presets().await.map(|_| ());
        }
        match answer {
            Ok(()) => return Ok(ptz.clone()),
            Err(error @ CameraError::Login(_)) if is_same_port(&ptz.url, device_url) => {
                return Err(error);
            }
            Err(error @ (CameraError::Login(_) | CameraError::Unreachable(_))) => {
                failure.get_or_insert(error);
            }
            Err(_) => {}
        }
    }
    if let Some(error) = failure {
        return Err(error);
    }
    let advertised = candidates.into_iter().next().filter(|_| is_advertised);
    advertised.ok_or_else(|| CameraError::Setup("the camera has no PTZ service".into()))
}
