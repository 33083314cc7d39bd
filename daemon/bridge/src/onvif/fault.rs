//! Why a call to a camera failed.

use oxvif::OnvifError;
use oxvif::soap::SoapError;
use oxvif::transport::TransportError;

use crate::{Error, root_cause};

#[derive(Clone, Debug, thiserror::Error)]
pub enum Fault {
    #[error("the camera does not answer: {0}")]
    Unreachable(String),
    #[error(
        "the camera refuses the login ({0}); check --user and --password-file, and that it is an ONVIF account"
    )]
    Login(String),
    #[error("the camera refuses: {0}")]
    Refused(String),
    #[error("its slots were over before the camera could be told")]
    Late,
    /// The flags do not fit the camera.
    #[error("{0}")]
    Setup(String),
}

impl From<OnvifError> for Fault {
    fn from(error: OnvifError) -> Self {
        match error {
            OnvifError::Transport(TransportError::Http(error)) => {
                Self::Unreachable(root_cause(&error))
            }
            OnvifError::Transport(TransportError::HttpStatus { status, .. }) => match status {
                401 | 403 => Self::Login(format!("HTTP {status}")),
                502..=504 => Self::Unreachable(format!("HTTP {status}")),
                _ => Self::Refused(format!("HTTP {status}; check --address, and that ONVIF is on")),
            },
            OnvifError::Soap(SoapError::Fault { code, reason, subcode, .. }) => {
                let words = format!("{:.200} [{}]", reason.trim(), subcode.unwrap_or(code).trim());
                let signs = ["authori", "authenticat", "security"];
                match signs.iter().any(|sign| words.to_lowercase().contains(sign)) {
                    true => Self::Login(words),
                    false => Self::Refused(words),
                }
            }
            other => Self::Refused(format!("its reply is not ONVIF's ({other}); check --address")),
        }
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Login(_) | Fault::Setup(_) => Self::Setup(fault.to_string()),
            Fault::Unreachable(_) | Fault::Refused(_) | Fault::Late => {
                Self::Device(fault.to_string())
            }
        }
    }
}
