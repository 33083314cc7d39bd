//! Works out the URLs of a camera's services.

use reqwest::Url;

use super::config::CameraConfig;
use crate::error::Error;

const DEFAULT_DEVICE_PATH: &str = "/onvif/device_service";

/// Completes the user's address to the URL of the camera's device service.
pub fn device_service_url(config: &CameraConfig) -> Result<Url, Error> {
    let refuse = |remedy| Err(Error::Setup(format!("--address: {remedy}")));
    let address = &config.address;
    let with_scheme = if address.contains("://") {
        address.clone()
    } else if config.ca.is_some() {
        format!("https://{address}")
    } else {
        format!("http://{address}")
    };
    let Ok(mut url) = Url::parse(&with_scheme) else {
        return refuse("use HOST, HOST:PORT or a URL");
    };
    if url.path() == "/" {
        url.set_path(DEFAULT_DEVICE_PATH);
    }
    if !url.username().is_empty() {
        return refuse("give the login as --user and --password-file");
    }
    match url.scheme() {
        "https" if config.ca.is_none() => {
            refuse("HTTPS needs the camera's certificate as --camera-ca")
        }
        "http" | "https" => Ok(url),
        _ => refuse("use the camera's web address, not its stream's"),
    }
}

/// Moves the URL that a camera advertises for a service onto the host that the user gave.
///
/// A camera behind a router advertises an address that cannot be reached from here, and the login
/// must go to no other host. The user's port is kept too, unless the camera advertises different
/// ports for its device service and for this one.
pub fn rebase(
    given: &Url,
    advertised_device: Option<&str>,
    advertised_service: &str,
) -> Option<String> {
    let service = Url::parse(advertised_service.trim()).ok()?;
    let service_port = service.port_or_known_default();
    let device = advertised_device.and_then(|device| Url::parse(device.trim()).ok());
    let device_port = device.and_then(|device| device.port_or_known_default());

    let mut url = given.clone();
    if device_port.is_some() && service_port != device_port {
        url.set_port(service_port).ok()?;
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
        let given = Url::parse("http://camera.test:8080/a").unwrap();
        let rebased = |service| rebase(&given, Some("http://inner.test/a"), service).unwrap();
        assert_eq!(rebased("http://inner.test/ptz"), "http://camera.test:8080/ptz");
        assert_eq!(rebased("http://other.test:2020/ptz"), "http://camera.test:2020/ptz");
    }
}
