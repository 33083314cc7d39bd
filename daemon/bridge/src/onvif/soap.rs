//! One SOAP call: the envelope with its login, and the reply or the fault that comes back.
//!
//! Replies are left as trees. Each caller takes the few fields that it needs, so that a fault in any
//! other field does no harm.

use std::sync::Arc;

use oxvif::soap::{SoapEnvelope, WsSecurityToken, XmlNode};
use reqwest::{StatusCode, Url};

use super::clock::CameraClock;
use super::error::CameraError;
use super::transport::{HttpReply, HttpRequest, HttpTransport};
use super::xml::{self, text_at};
use crate::login::Login;

/// One of ONVIF's services.
#[derive(Clone, Copy, PartialEq)]
pub struct Service {
    /// The prefix that the envelope declares for the namespace.
    prefix: &'static str,
    namespace: &'static str,
}

pub const DEVICE: Service =
    Service { prefix: "tds", namespace: "http://www.onvif.org/ver10/device/wsdl" };
pub const MEDIA1: Service =
    Service { prefix: "trt", namespace: "http://www.onvif.org/ver10/media/wsdl" };
pub const MEDIA2: Service =
    Service { prefix: "tr2", namespace: "http://www.onvif.org/ver20/media/wsdl" };
pub const PTZ: Service =
    Service { prefix: "tptz", namespace: "http://www.onvif.org/ver20/ptz/wsdl" };

impl Service {
    /// Only the end counts, since makers spell the scheme and the host in several ways.
    pub fn has_namespace(self, namespace: &str) -> bool {
        namespace.ends_with(self.namespace.trim_start_matches("http://www.onvif.org"))
    }
}

/// Makes calls, with one login or with none.
#[derive(Clone)]
pub struct SoapClient {
    pub transport: Arc<HttpTransport>,
    /// A login carries the time, and the camera refuses one that does not match its own clock.
    pub login: Option<(Login, CameraClock)>,
}

impl SoapClient {
    /// Calls an operation with `arguments`, which are XML.
    pub async fn call(
        &self,
        url: &Url,
        service: Service,
        operation: &str,
        arguments: &str,
    ) -> Result<SoapReply, CameraError> {
        let Service { prefix, namespace } = service;
        let element = format!("<{prefix}:{operation}>{arguments}</{prefix}:{operation}>");
        let body = || self.envelope(url, element.clone());
        let action = format!("{namespace}/{operation}");
        let HttpReply { status, date, body } =
            self.transport.post(&HttpRequest { url, action: &action, body: &body }).await?;
        tracing::trace!("{operation} at {url}: {status} {:?}", String::from_utf8_lossy(&body));
        let body = take_child(xml::parse(&body), "Envelope")
            .and_then(|envelope| take_child(envelope, "Body"))
            .unwrap_or_default();
        Ok(SoapReply { response_name: format!("{operation}Response"), status, date, body })
    }

    /// Calls an operation, and returns the element that answers it.
    pub async fn query(
        &self,
        url: &Url,
        service: Service,
        operation: &str,
        arguments: &str,
    ) -> Result<XmlNode, CameraError> {
        self.call(url, service, operation, arguments).await?.into_response()
    }

    fn envelope(&self, url: &Url, element: String) -> String {
        let envelope = SoapEnvelope::new(element).with_wsa_to(url.as_str());
        let Some((Login { user, password }, clock)) = &self.login else { return envelope.build() };
        envelope.with_security(WsSecurityToken::generate(user, password, clock.offset_s())).build()
    }
}

/// What a camera has sent back, which may be a refusal.
pub struct SoapReply {
    response_name: String,
    status: StatusCode,
    /// The HTTP `Date` header.
    pub date: Option<String>,
    body: XmlNode,
}

impl SoapReply {
    /// Checks that the camera has not refused. That is all that the reply to a command tells.
    pub fn check(&self) -> Result<(), CameraError> {
        let is_login_refused =
            matches!(self.status, StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN);
        match self.body.child("Fault") {
            Some(fault) if !is_login_refused => Err(read_fault(fault)),
            _ if self.status.is_success() => Ok(()),
            _ => Err(CameraError::from_http_status(self.status)),
        }
    }

    /// Returns the element that answers a query.
    pub fn into_response(self) -> Result<XmlNode, CameraError> {
        self.check()?;
        let name = self.response_name;
        take_child(self.body, &name).ok_or_else(|| {
            CameraError::Refused(format!("its reply is not ONVIF's {name}; check --address"))
        })
    }
}

fn take_child(parent: XmlNode, name: &str) -> Option<XmlNode> {
    parent.children.into_iter().find(|child| child.local_name == name)
}

/// Reads a fault of SOAP 1.2 or 1.1.
fn read_fault(fault: &XmlNode) -> CameraError {
    let reason = text_at(fault, &["Reason", "Text"]).or(text_at(fault, &["faultstring"]));
    let mut subcodes = Vec::new();
    let mut next_subcode = fault.path(&["Code", "Subcode"]);
    while let Some(subcode) = next_subcode {
        subcodes.extend(text_at(subcode, &["Value"]));
        next_subcode = subcode.child("Subcode");
    }
    if subcodes.is_empty() {
        subcodes.extend(text_at(fault, &["Code", "Value"]).or(text_at(fault, &["faultcode"])));
    }
    CameraError::from_soap_fault(reason.unwrap_or_default(), &subcodes.join(" "))
}
