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

/// Lists the URLs at which a service may be, likeliest first. All are on the host that the user gave.
///
/// A camera behind a router advertises an address that cannot be reached from here, and the login
/// must go to no other host. The advertised port is tried only if it differs from that of the
/// device service. Last comes the device service's own URL, at which many cameras take every call.
pub fn service_urls(
    given: &Url,
    advertised_device: Option<&str>,
    advertised_service: Option<&str>,
) -> Vec<Url> {
    let mut urls = Vec::new();
    if let Some(service) = advertised_service.and_then(parse_advertised) {
        let mut url = given.clone();
        url.set_path(service.path());
        url.set_query(service.query());

        let service_port = service.port_or_known_default();
        let device = advertised_device.and_then(parse_advertised);
        let mut on_own_port = url.clone();
        if device.is_some_and(|device| device.port_or_known_default() != service_port)
            && on_own_port.set_port(service_port).is_ok()
        {
            urls.push(on_own_port);
        }
        urls.push(url);
    }
    urls.push(given.clone());
    urls.dedup();
    urls
}

/// Another port of the same host may be another server's, such as a router's. So only a login that
/// is refused on the user's own port is sure to be wrong.
pub fn is_same_port(url: &Url, given: &Url) -> bool {
    url.port_or_known_default() == given.port_or_known_default()
}

/// Takes the first of several addresses, and of one that is no URL, at least the path.
fn parse_advertised(addresses: &str) -> Option<Url> {
    let address = addresses.split_whitespace().next()?;
    let after_scheme = address.split_once("://").map_or(address, |(_, rest)| rest);
    let path = &after_scheme[after_scheme.find('/')?..];
    // The parser would take the first part of a path for the host, if the host is left out.
    if path != after_scheme
        && let Ok(url) = Url::parse(address)
        && url.has_host()
    {
        return Some(url);
    }
    Url::parse(&format!("http://unknown.invalid{path}")).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    const GIVEN: &str = "http://camera.test:8080/a";

    fn urls(service: &str) -> Vec<String> {
        let urls =
            service_urls(&GIVEN.parse().unwrap(), Some("http://inner.test/a"), Some(service));
        urls.into_iter().map(String::from).collect()
    }

    #[test]
    fn a_service_is_sought_on_the_host_that_the_user_gave() {
        assert_eq!(urls("http://inner.test/ptz"), ["http://camera.test:8080/ptz", GIVEN]);
        assert_eq!(
            urls("http://other.test:2020/ptz"),
            ["http://camera.test:2020/ptz", "http://camera.test:8080/ptz", GIVEN]
        );
    }

    #[test]
    fn a_broken_address_still_gives_its_path() {
        for address in [
            "/onvif/ptz",
            "inner.test:80/onvif/ptz",
            "http:///onvif/ptz",
            "http://:80/onvif/ptz",
            "http://[fe80::1%eth0]/onvif/ptz",
            "http://inner.test/onvif/ptz http://other.test/other",
        ] {
            assert_eq!(urls(address), ["http://camera.test:8080/onvif/ptz", GIVEN], "{address}");
        }
        assert_eq!(urls("unknown"), [GIVEN]);
    }
}
