//! ONVIF's coordinate spaces: which ones a camera has, and how a direction is written in each.

use oxvif::soap::XmlNode;

use super::position::{AngleRanges, PanTilt, wrap_pan};
use super::xml::{number, text_at};

/// Each axis runs from -1 to 1, and the camera does not say what that is in degrees.
const GENERIC: &str = "http://www.onvif.org/ver10/tptz/PanTiltSpaces/PositionGenericSpace";

const DEGREES: &str = "http://www.onvif.org/ver10/tptz/PanTiltSpaces/SphericalPositionSpaceDegrees";

const GENERIC_ZOOM: &str = "http://www.onvif.org/ver10/tptz/ZoomSpaces/PositionGenericSpace";

/// The misspelling is ONVIF's own.
const DEFAULT_SPACE_ELEMENT: &str = "DefaultAbsolutePantTiltPositionSpace";

/// Converts between a camera's coordinates and the bridge's [`PanTilt`].
#[derive(Clone, Default)]
pub struct Spaces {
    /// The ranges that the user gave. They describe the generic space, and so they choose it.
    user_ranges: Option<AngleRanges>,
    /// Whether a position that names no space is in degrees.
    is_default_degrees: bool,
    offers_degrees: bool,
    /// Where the camera's pans in degrees begin, if it says so.
    least_pan_deg: Option<f64>,
}

impl Spaces {
    /// Reads a profile's PTZ configuration, and the answer to `GetConfigurationOptions`.
    pub fn read(
        configuration: Option<&XmlNode>,
        options: Option<&XmlNode>,
        user_ranges: Option<AngleRanges>,
    ) -> Self {
        let default_space =
            configuration.and_then(|found| text_at(found, &[DEFAULT_SPACE_ELEMENT]));
        let is_default_degrees = default_space.is_some_and(is_degrees);
        let listed = options.and_then(|found| found.path(&["PTZConfigurationOptions", "Spaces"]));
        let degrees = listed.and_then(|listed| {
            let mut spaces = listed.children_named("AbsolutePanTiltPositionSpace");
            spaces.find(|space| text_at(space, &["URI"]).is_some_and(is_degrees))
        });
        Self {
            user_ranges,
            is_default_degrees,
            offers_degrees: is_default_degrees || degrees.is_some(),
            least_pan_deg: degrees.and_then(|space| number(text_at(space, &["XRange", "Min"])?)),
        }
    }

    /// Lists the ways to write a move's position, best first. The later ones are for a camera that
    /// refuses the space of the earlier ones.
    pub fn write_position(&self, direction: PanTilt, zoom: Option<f32>) -> Vec<String> {
        let write = |pan: f32, tilt: f32, space: Option<&str>| {
            let attribute = |uri| space.map(|_| format!(" space=\"{uri}\"")).unwrap_or_default();
            let pan_tilt_space = attribute(space.unwrap_or_default());
            let mut position = format!("<tt:PanTilt x=\"{pan}\" y=\"{tilt}\"{pan_tilt_space}/>");
            if let Some(zoom) = zoom {
                position += &format!("<tt:Zoom x=\"{zoom}\"{}/>", attribute(GENERIC_ZOOM));
            }
            position
        };
        let [pan_deg, tilt_deg] = self.ranges().to_degrees(direction);
        let pan_deg = wrap_pan(pan_deg, self.least_pan_deg.unwrap_or(-180.0));
        let in_degrees = |space| write(pan_deg as f32, tilt_deg as f32, space);
        let generic = |space| write(direction.pan, direction.tilt, space);

        let mut ways = vec![generic(Some(GENERIC))];
        if self.offers_degrees {
            let rank = if self.user_ranges.is_some() { 1 } else { 0 };
            ways.insert(rank, in_degrees(Some(DEGREES)));
        }
        ways.push(if self.is_default_degrees { in_degrees(None) } else { generic(None) });
        ways
    }

    /// Reads the direction in a status's or a preset's position.
    pub fn read_direction(&self, position: &XmlNode) -> Option<PanTilt> {
        let element = position.child("PanTilt")?;
        let pan = number(element.attr("x")?)?;
        let tilt = number(element.attr("y")?)?;
        if element.attr("space").map_or(self.is_default_degrees, is_degrees) {
            return Some(self.ranges().normalise(pan, tilt));
        }
        Some(PanTilt { pan: pan as f32, tilt: tilt as f32 })
    }

    fn ranges(&self) -> AngleRanges {
        self.user_ranges.unwrap_or_default()
    }
}

/// Only the last part counts, since makers spell the rest in several ways.
fn is_degrees(space: &str) -> bool {
    space.trim().ends_with("/SphericalPositionSpaceDegrees")
}

#[cfg(test)]
mod tests {
    use super::super::xml::parse;
    use super::*;

    const WEST: PanTilt = PanTilt { pan: -0.5, tilt: -0.5 };

    fn with_degrees_from_zero(user_ranges: Option<AngleRanges>) -> Spaces {
        let options = format!(
            "<PTZConfigurationOptions><Spaces><AbsolutePanTiltPositionSpace><URI>{DEGREES}</URI>\
             <XRange><Min>0</Min></XRange></AbsolutePanTiltPositionSpace></Spaces>\
             </PTZConfigurationOptions>"
        );
        Spaces::read(None, Some(&parse(options.as_bytes())), user_ranges)
    }

    #[test]
    fn a_move_names_its_space_and_has_a_zoom_only_if_one_is_asked_for() {
        let generic = format!(r#"<tt:PanTilt x="-0.5" y="-0.5" space="{GENERIC}"/>"#);
        assert_eq!(Spaces::default().write_position(WEST, None)[0], generic);
        assert_eq!(
            Spaces::default().write_position(WEST, Some(0.25))[0],
            format!(r#"{generic}<tt:Zoom x="0.25" space="{GENERIC_ZOOM}"/>"#)
        );
    }

    #[test]
    fn degrees_come_first_unless_the_user_has_given_the_ranges() {
        assert_eq!(
            with_degrees_from_zero(None).write_position(WEST, None)[0],
            format!(r#"<tt:PanTilt x="270" y="-45" space="{DEGREES}"/>"#)
        );
        let with_ranges = with_degrees_from_zero(Some(AngleRanges::default()));
        assert!(with_ranges.write_position(WEST, None)[0].contains(GENERIC));
    }

    #[test]
    fn a_position_is_read_in_the_space_that_it_names_or_else_in_the_default() {
        let configuration = format!("<{DEFAULT_SPACE_ELEMENT}>{DEGREES}</{DEFAULT_SPACE_ELEMENT}>");
        let spaces = Spaces::read(Some(&parse(configuration.as_bytes())), None, None);
        let read = |attributes: &str| {
            spaces.read_direction(&parse(format!("<PanTilt {attributes}/>").as_bytes()))
        };
        assert_eq!(read("x='270' y='-45'"), Some(WEST));
        assert_eq!(read(&format!("x='-0.5' y='-0.5' space='{GENERIC}'")), Some(WEST));
        assert_eq!(read("x='NaN' y='0'"), None);
    }
}
