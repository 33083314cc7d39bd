//! Finds a camera's PTZ service, and the media profile through which it is steered.

use oxvif::soap::XmlNode;
use reqwest::Url;

use super::address::{is_same_port, service_urls};
use super::error::CameraError;
use super::soap::{DEVICE, MEDIA1, MEDIA2, PTZ, Service, SoapClient};
use super::xml::text_at;

/// A media profile.
#[derive(Clone)]
pub struct Profile {
    pub token: String,
    name: String,
    /// It is absent if the profile cannot pan and tilt, or does not say so.
    pub ptz_configuration: Option<XmlNode>,
}

/// What the PTZ calls need.
pub struct Discovered {
    pub profile: Profile,
    /// The URLs at which the PTZ service may be, likeliest first.
    pub ptz_urls: Vec<Url>,
    pub is_ptz_advertised: bool,
}

/// Collects what a camera says of its services, and asks no more than it has to.
pub struct Discovery<'a> {
    client: &'a SoapClient,
    device_url: &'a Url,
    /// The token or name of the profile that the user wants.
    wanted_profile: Option<&'a str>,
    /// The addresses as the camera gives them.
    advertised: Vec<(Service, String)>,
    profiles: Vec<Profile>,
    /// The failure that counts if no profile is found.
    first_failure: Option<CameraError>,
}

impl<'a> Discovery<'a> {
    pub fn new(
        client: &'a SoapClient,
        device_url: &'a Url,
        wanted_profile: Option<&'a str>,
    ) -> Self {
        Self {
            client,
            device_url,
            wanted_profile,
            advertised: Vec::new(),
            profiles: Vec::new(),
            first_failure: None,
        }
    }

    /// Older cameras have only `GetCapabilities` and Media1, and newer ones may have only
    /// `GetServices` and Media2.
    pub async fn run(mut self) -> Result<Discovered, CameraError> {
        self.read_capabilities().await?;
        let has_asked_media1 = self.address_of(MEDIA1).is_some();
        if has_asked_media1 {
            self.read_profiles(MEDIA1).await?;
        }
        if self.address_of(PTZ).is_none() || self.suitable_profile().is_none() {
            self.read_services().await?;
        }
        if self.suitable_profile().is_none() && self.address_of(MEDIA2).is_some() {
            self.read_profiles(MEDIA2).await?;
        }
        if self.suitable_profile().is_none() && !has_asked_media1 {
            self.read_profiles(MEDIA1).await?;
        }
        Ok(Discovered {
            profile: self.choose_profile()?,
            ptz_urls: self.urls_of(PTZ),
            is_ptz_advertised: self.address_of(PTZ).is_some(),
        })
    }

    async fn read_capabilities(&mut self) -> Result<(), CameraError> {
        let arguments = "<tds:Category>All</tds:Category>";
        let response = self.query(self.device_url, DEVICE, "GetCapabilities", arguments).await?;
        for (service, name) in [(DEVICE, "Device"), (MEDIA1, "Media"), (PTZ, "PTZ")] {
            if let Some(address) = text_at(&response, &["Capabilities", name, "XAddr"]) {
                self.advertised.push((service, address.into()));
            }
        }
        Ok(())
    }

    async fn read_services(&mut self) -> Result<(), CameraError> {
        let arguments = "<tds:IncludeCapability>false</tds:IncludeCapability>";
        let response = self.query(self.device_url, DEVICE, "GetServices", arguments).await?;
        for entry in response.children_named("Service") {
            let namespace = text_at(entry, &["Namespace"]).unwrap_or_default();
            for service in [DEVICE, MEDIA1, MEDIA2, PTZ] {
                if service.has_namespace(namespace)
                    && let Some(address) = text_at(entry, &["XAddr"])
                {
                    self.advertised.push((service, address.into()));
                }
            }
        }
        Ok(())
    }

    async fn read_profiles(&mut self, media: Service) -> Result<(), CameraError> {
        // Media2 leaves out a profile's configurations unless it is asked for them.
        let arguments = if media == MEDIA2 { "<tr2:Type>All</tr2:Type>" } else { "" };
        for url in self.urls_of(media) {
            let response = self.query(&url, media, "GetProfiles", arguments).await?;
            if response.child("Profiles").is_some() {
                self.profiles.extend(response.children_named("Profiles").filter_map(read_profile));
                break;
            }
        }
        Ok(())
    }

    /// Gives an empty response for a call that fails, since another may tell the same. A refused
    /// login ends the search, so that it counts against the account only once.
    async fn query(
        &mut self,
        url: &Url,
        service: Service,
        operation: &str,
        arguments: &str,
    ) -> Result<XmlNode, CameraError> {
        match self.client.query(url, service, operation, arguments).await {
            Ok(response) => Ok(response),
            Err(error @ CameraError::Login(_)) if is_same_port(url, self.device_url) => Err(error),
            Err(error) => {
                self.first_failure.get_or_insert(error);
                Ok(XmlNode::default())
            }
        }
    }

    fn address_of(&self, service: Service) -> Option<&str> {
        let (_, address) = self.advertised.iter().find(|(listed, _)| *listed == service)?;
        Some(address)
    }

    fn urls_of(&self, service: Service) -> Vec<Url> {
        service_urls(self.device_url, self.address_of(DEVICE), self.address_of(service))
    }

    /// Returns the profile that the user named, or else the first that can pan and tilt.
    fn suitable_profile(&self) -> Option<&Profile> {
        self.profiles.iter().find(|profile| match self.wanted_profile {
            Some(wanted) => profile.token == wanted || profile.name == wanted,
            None => profile.ptz_configuration.is_some(),
        })
    }

    /// Settles for the first profile of all, since not every camera says which can pan and tilt.
    fn choose_profile(&self) -> Result<Profile, CameraError> {
        let fallback = self.profiles.first().filter(|_| self.wanted_profile.is_none());
        if let Some(profile) = self.suitable_profile().or(fallback) {
            return Ok(profile.clone());
        }
        if self.profiles.is_empty() {
            let none_listed = CameraError::Setup("the camera lists no media profile".into());
            return Err(self.first_failure.clone().unwrap_or(none_listed));
        }
        let tokens: Vec<_> = self.profiles.iter().map(|profile| &profile.token).collect();
        Err(CameraError::Setup(format!("--profile: the camera has the profiles {tokens:?}")))
    }
}

/// Reads a profile of either media service. One without a token is of no use.
fn read_profile(element: &XmlNode) -> Option<Profile> {
    let configuration =
        element.child("PTZConfiguration").or(element.path(&["Configurations", "PTZ"]));
    Some(Profile {
        token: element.attr("token").filter(|token| !token.is_empty())?.into(),
        name: text_at(element, &["Name"]).unwrap_or_default().into(),
        ptz_configuration: configuration.cloned(),
    })
}
