//! The calls that are made to a camera, and when they need a new login.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use tokio::sync::{Mutex, Notify};

use super::config::CameraConfig;
use super::error::CameraError;
use super::position::PanTilt;
use super::preset_list::Preset;
use super::ptz::PtzStatus;
use super::session::{CameraSession, Connector};
use super::target::Target;
use crate::error::Error;

/// Cameras lock an account after a few failed logins, so a refused one is not tried again sooner.
const LOGIN_RETRY_DELAY: Duration = Duration::from_mins(1);

/// An ONVIF camera. It logs in at the first call, and again whenever its session has gone stale.
pub struct Camera {
    connector: Connector,
    /// The lock is held during a login, so that calls that are made at once share one.
    login_state: Mutex<LoginState>,
    /// Whether the camera has ever answered `GetStatus`.
    supports_status: AtomicBool,
    move_taken: Notify,
}

/// The session that calls share, and the last refusal of a login.
#[derive(Default)]
struct LoginState {
    session: Option<Arc<CameraSession>>,
    /// The session before that, from which a new login takes what it cannot find out.
    stale_session: Option<Arc<CameraSession>>,
    last_refusal: Option<LoginRefusal>,
}

/// A refused login, with which every call fails for [`LOGIN_RETRY_DELAY`].
struct LoginRefusal {
    at: Instant,
    error: CameraError,
}

impl LoginState {
    fn record_if_refused<T>(&mut self, result: &Result<T, CameraError>) {
        if let Err(error @ CameraError::Login(_)) = result {
            self.last_refusal = Some(LoginRefusal { at: Instant::now(), error: error.clone() });
        }
    }
}

impl Camera {
    pub fn new(config: CameraConfig) -> Result<Self, Error> {
        Ok(Self {
            connector: Connector::new(config)?,
            login_state: Mutex::default(),
            supports_status: AtomicBool::new(false),
            move_taken: Notify::new(),
        })
    }

    pub async fn presets(&self) -> Result<Vec<Preset>, Error> {
        Ok(self.session().await?.presets.all()?)
    }

    /// Returns the target's position, if that is known. It fails for a preset that the camera does
    /// not list exactly once.
    pub(super) async fn position_of(
        &self,
        target: &Target,
    ) -> Result<Option<PanTilt>, CameraError> {
        match target {
            Target::Preset(name) => Ok(self.session().await?.presets.find(name)?.pan_tilt()),
            Target::Position(position) => Ok(Some(*position)),
        }
    }

    /// Reads the list of presets again if it is stale. `needed` are those that the user has named.
    pub(super) async fn refresh_presets(&self, needed: &[&str]) -> Result<(), CameraError> {
        let session = self.session().await?;
        if !session.presets.is_stale(needed) {
            return Ok(());
        }
        let refreshed = session.with_fresh_presets().await;
        // Another call may have dropped or replaced the session meanwhile, and that must stand.
        let mut state = self.login_state.lock().await;
        if state.session.as_ref().is_some_and(|current| Arc::ptr_eq(current, &session)) {
            state.session = Some(Arc::new(refreshed));
        }
        Ok(())
    }

    /// Tells the camera to move, and does not wait for it to arrive.
    ///
    /// A login may take long, so the command is not sent once `deadline` has passed.
    pub(super) async fn move_to(
        &self,
        target: &Target,
        deadline: Option<Instant>,
    ) -> Result<(), CameraError> {
        self.call(async |session| {
            if deadline.is_some_and(|deadline| deadline <= Instant::now()) {
                return Err(CameraError::TooLate);
            }
            match target {
                Target::Preset(name) => {
                    session.ptz.go_to_preset(&session.presets.find(name)?.token).await
                }
                Target::Position(direction) => {
                    session.ptz.go_to_position(*direction, self.connector.config.zoom).await
                }
            }
        })
        .await?;
        self.move_taken.notify_one();
        Ok(())
    }

    /// Waits until the camera has taken a move that no earlier call has waited for.
    pub(super) async fn wait_for_move_taken(&self) {
        self.move_taken.notified().await;
    }

    /// Reads the camera's position and `MoveStatus`. A camera that has refused every such call so
    /// far is taken not to support it, and gives an empty reading.
    pub(super) async fn read_status(&self) -> Result<PtzStatus, CameraError> {
        // Logging in first keeps a refusal during the login from passing for a lack of support.
        self.session().await?;
        match self.call(async |session| session.ptz.status().await).await {
            Ok(status) => {
                self.supports_status.store(true, Ordering::Relaxed);
                Ok(status)
            }
            Err(CameraError::Refused(_)) if !self.supports_status.load(Ordering::Relaxed) => {
                Ok(PtzStatus::default())
            }
            Err(error @ CameraError::Refused(_)) => {
                // The camera may have restarted unnoticed, with other profiles or addresses.
                self.drop_session().await;
                Err(error)
            }
            Err(error) => Err(error),
        }
    }

    /// Makes a call, and makes it once more after a new login if the session seems to be stale.
    async fn call<T>(
        &self,
        call: impl AsyncFn(&CameraSession) -> Result<T, CameraError>,
    ) -> Result<T, CameraError> {
        let session = self.session().await?;
        let result = call(&session).await;
        let needs_new_login = match &result {
            Err(CameraError::Unreachable(_)) => {
                // The camera may be restarting, so the next call logs in again.
                self.drop_session().await;
                false
            }
            Err(CameraError::Login(_)) => true,
            // Cameras word a stale login in many ways, so any refusal may be due to the clock.
            Err(CameraError::Refused(_)) => self.connector.has_clock_changed(&session).await,
            Ok(_) | Err(CameraError::TooLate | CameraError::Setup(_)) => false,
        };
        if !needs_new_login {
            return result;
        }

        self.drop_session().await;
        let session = self.session().await?;
        let result = call(&session).await;
        self.login_state.lock().await.record_if_refused(&result);
        result
    }

    /// Returns the current session, and logs in if there is none.
    async fn session(&self) -> Result<Arc<CameraSession>, CameraError> {
        let mut state = self.login_state.lock().await;
        if let Some(refusal) = &state.last_refusal
            && refusal.at.elapsed() < LOGIN_RETRY_DELAY
        {
            return Err(refusal.error.clone());
        }
        if let Some(session) = &state.session {
            return Ok(session.clone());
        }
        let login = self.connector.log_in(state.stale_session.as_deref()).await;
        state.record_if_refused(&login);
        let session = Arc::new(login?);
        state.session = Some(session.clone());
        Ok(session)
    }

    async fn drop_session(&self) {
        let mut state = self.login_state.lock().await;
        if let Some(session) = state.session.take() {
            state.stale_session = Some(session);
        }
    }
}
