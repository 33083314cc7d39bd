//! The calls that are made to a camera, and the login that they share.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use oxvif::OnvifClient;
use oxvif::transport::Transport;
use reqwest::Url;
use slotd_engine::Utc;
use tokio::sync::Mutex;

use super::Target;
use super::address::{device_url, rebase};
use super::fault::Fault;
use super::gauge::{Reading, is_placeholder};
use super::transport::Http;
use crate::orders::now;
use crate::{Error, Login};

/// Cameras lock an account after a few failed logins, so a refused one is not tried again sooner.
const LOGIN_PAUSE: Duration = Duration::from_mins(1);

/// How old the list of presets may get, and how old if it lacks one: after a reboot, it may come late.
const PRESETS_KEPT: [Duration; 2] = [Duration::from_mins(1), Duration::from_secs(2)];

/// The clock is read in whole seconds, and a login is good for about five.
const CLOCK_SLACK_S: u64 = 2;

pub struct Access {
    /// `HOST`, `HOST:PORT`, or the URL of its device service.
    pub address: String,
    pub login: Option<Login>,
    /// The certificate to trust for HTTPS, in PEM.
    pub ca: Option<String>,
    /// The first that can pan and tilt when absent.
    pub profile: Option<String>,
    /// For moves to a position, from 0 to 1. As the camera has it when absent.
    pub zoom: Option<f32>,
    pub timeout: Duration,
}

#[derive(Clone, Debug, serde::Serialize)]
pub struct Preset {
    pub token: String,
    pub name: String,
    /// Absent also where the camera gives a placeholder.
    pub position: Option<[f32; 2]>,
}

pub struct Camera {
    access: Access,
    url: Url,
    transport: Arc<dyn Transport>,
    state: Mutex<State>,
    has_given_status: AtomicBool,
}

#[derive(Default)]
struct State {
    session: Option<Arc<Session>>,
    refused_login: Option<(Instant, Fault)>,
}

/// What is learnt at each login, since a camera that has restarted may have changed.
#[derive(Clone)]
struct Session {
    client: OnvifClient,
    clock_offset_s: i64,
    ptz_url: String,
    profile: String,
    presets: Result<Vec<Preset>, Fault>,
    presets_read: Instant,
    zoom: f32,
}

impl Camera {
    pub fn new(access: Access) -> Result<Self, Error> {
        let url = device_url(&access)?;
        let transport =
            Arc::new(Http::new(access.login.as_ref(), access.ca.as_deref(), access.timeout)?);
        Ok(Self { access, url, transport, state: Mutex::default(), has_given_status: false.into() })
    }

    pub async fn presets(&self) -> Result<Vec<Preset>, Error> {
        Ok(self.session().await?.presets.clone()?)
    }

    /// The target's position, if it is known. It refuses a preset that is not there, or not one.
    pub(super) async fn locate(&self, target: &Target) -> Result<Option<[f32; 2]>, Fault> {
        match target {
            Target::Preset(name) => Ok(self.session().await?.preset(name)?.position),
            Target::Position(position) => Ok(Some(*position)),
        }
    }

    /// Reads the presets again if it is time, as someone may have saved or removed one.
    pub(super) async fn renew_presets(
        &self,
        mut named: impl Iterator<Item = &str>,
    ) -> Result<(), Fault> {
        let session = self.session().await?;
        if session.presets_read.elapsed()
            >= PRESETS_KEPT[usize::from(named.any(|it| session.preset(it).is_err()))]
        {
            let presets = presets(&session.client, &session.ptz_url, &session.profile).await;
            let renewed = Session { presets, presets_read: Instant::now(), ..(*session).clone() };
            let current = &mut self.state.lock().await.session;
            if current.as_ref().is_some_and(|it| Arc::ptr_eq(it, &session)) {
                *current = Some(renewed.into());
            }
        }
        Ok(())
    }

    /// A login may take long, and after `deadline` the order is not sent.
    pub(super) async fn go(&self, target: &Target, deadline: Option<Utc>) -> Result<(), Fault> {
        self.call(async |session| {
            if deadline.is_some_and(|deadline| deadline <= now()) {
                return Err(Fault::Late);
            }
            let Session { client, ptz_url, profile, zoom, .. } = session;
            let sent = match target {
                Target::Preset(name) => {
                    client.ptz_goto_preset(ptz_url, profile, &session.preset(name)?.token).await
                }
                &Target::Position([pan, tilt]) => {
                    client.ptz_absolute_move(ptz_url, profile, pan, tilt, *zoom).await
                }
            };
            Ok(sent?)
        })
        .await
    }

    /// A camera that has no status to give reads as one that tells nothing.
    pub(super) async fn reading(&self) -> Result<Reading, Fault> {
        self.session().await?;
        let status =
            self.call(async |it| Ok(it.client.ptz_get_status(&it.ptz_url, &it.profile).await?));
        let status = match status.await {
            Err(Fault::Refused(_)) if !self.has_given_status.load(Ordering::Relaxed) => {
                return Ok(Reading::default());
            }
            status => status?,
        };
        self.has_given_status.store(true, Ordering::Relaxed);
        let says = |word: &str| {
            [&status.pan_tilt_status, &status.zoom_status]
                .map(|it| it.trim().eq_ignore_ascii_case(word))
        };
        let is_moving = says("moving").contains(&true);
        Ok(Reading {
            position: status
                .pan
                .zip(status.tilt)
                .map(|(pan, tilt)| [pan, tilt, status.zoom.unwrap_or(0.0)]),
            is_moving: (is_moving || says("idle")[0]).then_some(is_moving),
        })
    }

    /// Cameras word a stale login in many ways, so any refusal is a reason to look at the clock.
    async fn call<T>(&self, call: impl AsyncFn(&Session) -> Result<T, Fault>) -> Result<T, Fault> {
        let session = self.session().await?;
        let fault = match call(&session).await {
            Err(fault @ (Fault::Unreachable(_) | Fault::Login(_) | Fault::Refused(_))) => fault,
            outcome => return outcome,
        };
        if let Fault::Refused(_) = fault
            && self.clock_offset_s().await?.abs_diff(session.clock_offset_s) <= CLOCK_SLACK_S
        {
            return Err(fault);
        }
        self.state.lock().await.session = None;
        match fault {
            Fault::Unreachable(_) => Err(fault),
            _ => {
                let outcome = call(&*self.session().await?).await;
                self.state.lock().await.note_login(outcome)
            }
        }
    }

    async fn session(&self) -> Result<Arc<Session>, Fault> {
        let mut state = self.state.lock().await;
        match (&state.session, &state.refused_login) {
            (_, Some((when, fault))) if when.elapsed() < LOGIN_PAUSE => Err(fault.clone()),
            (Some(session), _) => Ok(session.clone()),
            (None, _) => {
                let session = Arc::new(state.note_login(self.log_in().await)?);
                Ok(state.session.insert(session).clone())
            }
        }
    }

    /// A login carries the time, and the camera compares it with its own.
    fn client(&self, login_offset_s: Option<i64>) -> OnvifClient {
        let client = OnvifClient::new(self.url.as_str()).with_transport(self.transport.clone());
        match self.access.login.as_ref().zip(login_offset_s) {
            Some((login, offset_s)) => {
                client.with_credentials(&login.user, &login.password).with_utc_offset(offset_s)
            }
            None => client,
        }
    }

    /// It is asked without a login, which would fail for the very error that is sought.
    async fn clock_offset_s(&self) -> Result<i64, Fault> {
        match self.client(None).get_system_date_and_time().await.map_err(Fault::from) {
            Ok(time) => Ok(time.utc_offset_secs()),
            Err(fault @ Fault::Unreachable(_)) => Err(fault),
            Err(_) => Ok(0),
        }
    }

    async fn log_in(&self) -> Result<Session, Fault> {
        let clock_offset_s = self.clock_offset_s().await?;
        if clock_offset_s.unsigned_abs() > CLOCK_SLACK_S {
            tracing::info!("the camera's clock is {clock_offset_s:+} s off; logins allow for that");
        }
        let client = self.client(Some(clock_offset_s));
        let [media_url, ptz_url] = self.services(&client).await?;
        let profile = self.profile(&client, &media_url).await?;
        let presets = presets(&client, &ptz_url, &profile).await;
        if let Err(fault @ Fault::Unreachable(_)) = presets {
            return Err(fault);
        }
        let own_zoom = client.ptz_get_status(&ptz_url, &profile).await.ok().and_then(|it| it.zoom);
        let zoom =
            self.access.zoom.or(own_zoom.filter(|zoom| (0.0..=1.0).contains(zoom))).unwrap_or(0.0);
        Ok(Session {
            client,
            clock_offset_s,
            ptz_url,
            profile,
            presets,
            presets_read: Instant::now(),
            zoom,
        })
    }

    /// The URLs of the media and PTZ services.
    async fn services(&self, client: &OnvifClient) -> Result<[String; 2], Fault> {
        let [device, media, ptz] = match client.get_capabilities().await.map_err(Fault::from) {
            Ok(all) if all.ptz.url.is_some() => [all.device.url, all.media.url, all.ptz.url],
            Ok(_) | Err(Fault::Refused(_)) => {
                let all = client.get_services().await?;
                let url = |end| {
                    all.iter().find(|it| it.namespace.ends_with(end)).map(|it| it.url.clone())
                };
                ["ver10/device/wsdl", "ver10/media/wsdl", "ver20/ptz/wsdl"].map(url)
            }
            Err(fault) => return Err(fault),
        };
        let reached = |service: Option<String>, name| {
            let url = service.and_then(|it| rebase(&self.url, device.as_deref(), &it));
            url.ok_or_else(|| Fault::Setup(format!("the camera has no {name} service")))
        };
        Ok([reached(media, "media")?, reached(ptz, "PTZ")?])
    }

    async fn profile(&self, client: &OnvifClient, media_url: &str) -> Result<String, Fault> {
        let all = client.get_profiles(media_url).await?;
        let found = match &self.access.profile {
            Some(wanted) => all.iter().find(|it| [&it.token, &it.name].contains(&wanted)),
            None => all.iter().find(|it| it.ptz_config_token.is_some()).or(all.first()),
        };
        let tokens: Vec<_> = all.iter().map(|it| &it.token).collect();
        let unknown = || Fault::Setup(format!("--profile: the camera has the profiles {tokens:?}"));
        found.map(|it| it.token.clone()).ok_or_else(unknown)
    }
}

async fn presets(client: &OnvifClient, ptz_url: &str, profile: &str) -> Result<Vec<Preset>, Fault> {
    Ok(client.ptz_get_presets(ptz_url, profile).await?.into_iter().map(Preset::from).collect())
}

impl State {
    fn note_login<T>(&mut self, outcome: Result<T, Fault>) -> Result<T, Fault> {
        if let Err(fault @ Fault::Login(_)) = &outcome {
            self.refused_login = Some((Instant::now(), fault.clone()));
        }
        outcome
    }
}

impl Session {
    /// By its exact token or name. Guessing could pick a command.
    fn preset(&self, named: &str) -> Result<&Preset, Fault> {
        let fits = |preset: &&Preset| match named.split_once(':') {
            Some(("token", token)) => preset.token == token,
            Some(("name", name)) => preset.name == name,
            _ => preset.token == named || preset.name == named,
        };
        let listed = self
            .presets
            .as_ref()
            .map_err(|fault| Fault::Setup(format!("it lists no presets: {fault}")))?;
        match Vec::from_iter(listed.iter().filter(fits))[..] {
            [preset] => Ok(preset),
            [] => Err(Fault::Setup(format!(
                "the camera has no preset {named:?}; `slotd bridge onvif presets` lists them"
            ))),
            [first, second, ..] => Err(Fault::Setup(format!(
                "several presets go by {named:?}; write token:{} for {:?}, or token:{} for {:?}",
                first.token, first.name, second.token, second.name
            ))),
        }
    }
}

impl From<oxvif::PtzPreset> for Preset {
    fn from(preset: oxvif::PtzPreset) -> Self {
        let position = preset.pan_tilt.map(Into::into).filter(|&it| !is_placeholder(it));
        Self { token: preset.token, name: preset.name.trim().into(), position }
    }
}
