//! Why a call to a camera failed, sorted by what the bridge does about it.

use oxvif::OnvifError;
use oxvif::soap::SoapError;
use oxvif::transport::TransportError;

use crate::error::{Error, root_cause};

/// Cameras word a refused login in many ways, so a SOAP fault with any of these counts as one.
const LOGIN_FAULT_WORDS: [&str; 3] = ["authori", "authenticat", "security"];

/// The failure of one call to a camera.
#[derive(Clone, Debug, thiserror::Error)]
pub enum CameraError {
    #[error("the camera does not answer: {0}")]
    Unreachable(String),
    #[error(
        "the camera refuses the login ({0}); check --user and --password-file, and that it is an \
         ONVIF account"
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
    fn from_http_status(status: u16) -> Self {
        match status {
            401 | 403 => Self::Login(format!("HTTP {status}")),
            502..=504 => Self::Unreachable(format!("HTTP {status}")),
            _ => Self::Refused(format!("HTTP {status}; check --address, and that ONVIF is on")),
        }
    }

    fn from_soap_fault(reason: &str, code: &str) -> Self {
        let message = format!("{:.200} [{}]", reason.trim(), code.trim());
        let lowercase = message.to_lowercase();
        if LOGIN_FAULT_WORDS.iter().any(|word| lowercase.contains(word)) {
            Self::Login(message)
        } else {
            Self::Refused(message)
        }
    }
}

impl From<OnvifError> for CameraError {
    fn from(error: OnvifError) -> Self {
        match error {
            OnvifError::Transport(TransportError::Http(error)) => {
                Self::Unreachable(root_cause(&error))
            }
            OnvifError::Transport(TransportError::HttpStatus { status, .. }) => {
                Self::from_http_status(status)
            }
            OnvifError::Soap(SoapError::Fault { code, reason, subcode, .. }) => {
                Self::from_soap_fault(&reason, &subcode.unwrap_or(code))
            }
            other => Self::Refused(format!("its reply is not ONVIF's ({other}); check --address")),
        }
    }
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
