//! The calls to a camera's PTZ service.

use oxvif::soap::XmlNode;
use quick_xml::escape::escape;
use reqwest::Url;

use super::error::{CameraError, quote};
use super::motion::{Pose, Reading};
use super::position::PanTilt;
use super::preset_list::Preset;
use super::soap::{PTZ, SoapClient};
use super::spaces::Spaces;
use super::xml::{number, text_at};

/// Cameras fill in a status's `Error` with one of these when all is well.
const NO_ERROR_WORDS: [&str; 6] = ["noerror", "none", "null", "ok", "0", ""];

/// The PTZ service, as one media profile sees it.
#[derive(Clone)]
pub struct PtzService {
    pub client: SoapClient,
    pub url: Url,
    pub profile_token: String,
    pub spaces: Spaces,
}

/// The answer to `GetStatus`.
#[derive(Default)]
pub struct PtzStatus {
    pub reading: Reading,
    /// What the camera says is wrong with it.
    pub complaint: Option<String>,
}

impl PtzService {
    pub async fn configuration_options(&self, token: &str) -> Result<XmlNode, CameraError> {
        let arguments = text_element("ConfigurationToken", token);
        self.client.query(&self.url, PTZ, "GetConfigurationOptions", &arguments).await
    }

    /// Passes over the entries that have no token, since the camera cannot be sent to them.
    pub async fn presets(&self) -> Result<Vec<Preset>, CameraError> {
        let response = self.query("GetPresets").await?;
        Ok(response.children_named("Preset").filter_map(|entry| self.read_preset(entry)).collect())
    }

    fn read_preset(&self, entry: &XmlNode) -> Option<Preset> {
        let token = entry.attr("token").filter(|token| !token.is_empty())?;
        let direction = entry
            .child("PTZPosition")
            .and_then(|position| self.spaces.read_direction(position))
            .filter(|direction| !direction.is_placeholder());
        Some(Preset {
            token: token.into(),
            name: text_at(entry, &["Name"]).unwrap_or_default().into(),
            position: direction.map(|PanTilt { pan, tilt }| [pan, tilt]),
        })
    }

    pub async fn status(&self) -> Result<PtzStatus, CameraError> {
        let response = self.query("GetStatus").await?;
        let status = response.child("PTZStatus").unwrap_or(&response);
        let pose = status.child("Position").and_then(|position| self.read_pose(position));
        let complaint = text_at(status, &["Error"]).filter(|text| is_real_error(text));
        Ok(PtzStatus {
            reading: Reading { pose, is_moving: read_is_moving(status) },
            complaint: complaint.map(quote),
        })
    }

    fn read_pose(&self, position: &XmlNode) -> Option<Pose> {
        let zoom = position.child("Zoom").and_then(|zoom| number(zoom.attr("x")?));
        let direction = self.spaces.read_direction(position)?;
        Some(Pose { direction, zoom: zoom.unwrap_or_default() as f32 })
    }

    pub async fn go_to_preset(&self, token: &str) -> Result<(), CameraError> {
        self.command("GotoPreset", &text_element("PresetToken", token)).await
    }

    /// Without a `zoom`, the lens is left as it is.
    pub async fn go_to_position(
        &self,
        direction: PanTilt,
        zoom: Option<f32>,
    ) -> Result<(), CameraError> {
        let mut result = Ok(());
        for position in self.spaces.write_position(direction, zoom) {
            let arguments = format!("<tptz:Position>{position}</tptz:Position>");
            result = self.command("AbsoluteMove", &arguments).await;
            // After any other refusal, such as of an angle, another space would aim somewhere else.
            if !result.as_ref().is_err_and(CameraError::is_about_space) {
                break;
            }
        }
        result
    }

    async fn query(&self, operation: &str) -> Result<XmlNode, CameraError> {
        let arguments = text_element("ProfileToken", &self.profile_token);
        self.client.query(&self.url, PTZ, operation, &arguments).await
    }

    async fn command(&self, operation: &str, arguments: &str) -> Result<(), CameraError> {
        let arguments = text_element("ProfileToken", &self.profile_token) + arguments;
        self.client.call(&self.url, PTZ, operation, &arguments).await?.check()
    }
}

fn text_element(name: &str, text: &str) -> String {
    format!("<tptz:{name}>{}</tptz:{name}>", escape(text))
}

fn read_is_moving(status: &XmlNode) -> Option<bool> {
    // Some cameras give one word for all axes.
    let pan_tilt = text_at(status, &["MoveStatus", "PanTilt"]).or(text_at(status, &["MoveStatus"]));
    let zoom = text_at(status, &["MoveStatus", "Zoom"]);
    let says = |text: Option<&str>, word| text.is_some_and(|text| text.eq_ignore_ascii_case(word));
    if says(pan_tilt, "moving") || says(zoom, "moving") {
        Some(true)
    } else if says(pan_tilt, "idle") {
        Some(false)
    } else {
        None
    }
}

fn is_real_error(text: &str) -> bool {
    let word = text.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "");
    !NO_ERROR_WORDS.contains(&word.as_str())
}
