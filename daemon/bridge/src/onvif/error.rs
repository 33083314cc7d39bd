//! Why a call to a camera failed, sorted by what the bridge does about it.

use reqwest::StatusCode;

use crate::error::Error;

/// A camera's own words are cut to this length.
const MAX_QUOTE_CHARS: usize = 200;

/// Cameras word a refused login in many ways, so a SOAP fault with any of these counts as one.
const LOGIN_FAULT_WORDS: [&str; 3] = ["authori", "authenticat", "security"];

/// The failure of one call to a camera.
#[derive(Clone, Debug, thiserror::Error)]
pub enum CameraError {
    #[error("the camera does not answer: {0}")]
    Unreachable(String),
    #[error(
        "the camera refuses the login ({0}); check --user and --password-file, that it is an ONVIF \
         account, and that the camera's clock is right"
    )]
    Login(String),
    #[error("the camera refuses: {0}")]
    Refused(String),
    #[error("its slots were over before the camera could be told")]
    TooLate,
    /// The flags do not fit the camera.
    #[error("{0}")]
    Setup(String),
}

impl CameraError {
    pub fn from_http_status(status: StatusCode) -> Self {
        let status = status.as_u16();
        match status {
            401 | 403 => Self::Login(format!("HTTP {status}")),
            502..=504 => Self::Unreachable(format!("HTTP {status}")),
            _ => Self::Refused(format!("HTTP {status}; check --address, and that ONVIF is on")),
        }
    }

    pub fn from_soap_fault(reason: &str, code: &str) -> Self {
        let message = format!("{} [{}]", quote(reason), quote(code));
        let lowercase = message.to_lowercase();
        if LOGIN_FAULT_WORDS.iter().any(|word| lowercase.contains(word)) {
            Self::Login(message)
        } else {
            Self::Refused(message)
        }
    }

    /// Whether the camera has refused a move for its coordinate space.
    pub fn is_about_space(&self) -> bool {
        matches!(self, Self::Refused(message) if message.to_lowercase().contains("space"))
    }
}

/// Adds the error in a camera's status, if it gave one, to the reason why a move has failed.
pub fn with_complaint(reason: &str, complaint: Option<&str>) -> String {
    match complaint {
        Some(complaint) => format!("{reason}; the camera says: {complaint}"),
        None => reason.into(),
    }
}

/// Makes a camera's own words fit for one line of the log.
pub fn quote(text: &str) -> String {
    format!("{text:.MAX_QUOTE_CHARS$}").replace(char::is_control, " ")
}

impl From<CameraError> for Error {
    fn from(error: CameraError) -> Self {
        match error {
            CameraError::Login(_) | CameraError::Setup(_) => Self::Setup(error.to_string()),
            CameraError::Unreachable(_) | CameraError::Refused(_) | CameraError::TooLate => {
                Self::Device(error.to_string())
            }
        }
    }
}
