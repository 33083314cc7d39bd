//! Where a camera's services are.

use reqwest::Url;

use super::Access;
use crate::Error;

const USUAL_PATH: &str = "/onvif/device_service";

pub fn device_url(Access { address, ca, .. }: &Access) -> Result<Url, Error> {
    let refuse = |remedy| Err(Error::Setup(format!("--address: {remedy}")));
    let scheme = if address.contains("://") {
        ""
    } else if ca.is_some() {
        "https://"
    } else {
        "http://"
    };
    let Ok(mut url) = Url::parse(&format!("{scheme}{address}")) else {
        return refuse("use HOST, HOST:PORT or a URL");
    };
    if url.path() == "/" {
        url.set_path(USUAL_PATH);
    }
    match url.scheme() {
        _ if !url.username().is_empty() => refuse("give the login as --user and --password-file"),
        "https" if ca.is_none() => refuse("HTTPS needs the camera's certificate as --camera-ca"),
        "http" | "https" => Ok(url),
        _ => refuse("use the camera's web address, not its stream's"),
    }
}

/// A service on the host that the user gave. A camera behind a router names an address that is not
/// reached from here, and the login must go to no other host.
pub fn rebase(given: &Url, device: Option<&str>, service: &str) -> Option<String> {
    let (service, mut url) = (Url::parse(service.trim()).ok()?, given.clone());
    let port = service.port_or_known_default();
    let device_port = device.and_then(|it| Url::parse(it.trim()).ok()?.port_or_known_default());
    if device_port.is_some() && port != device_port {
        url.set_port(port).ok()?;
    }
    url.set_path(service.path());
    url.set_query(service.query());
    Some(url.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_service_is_sought_on_the_host_that_the_user_gave() {
        let (given, device) =
            (Url::parse("http://camera.test:8080/a").unwrap(), "http://inner.test/a");
        let reached = |service| rebase(&given, Some(device), service).unwrap();
        assert_eq!(reached("http://inner.test/ptz"), "http://camera.test:8080/ptz");
        assert_eq!(reached("http://other.test:2020/ptz"), "http://camera.test:2020/ptz");
    }
}
