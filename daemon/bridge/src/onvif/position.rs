//! A camera's direction in ONVIF's normalised coordinates, and what that is in degrees.

/// Two directions that differ by no more than this on each axis are the same. It is about 4° of pan.
const TOLERANCE: f32 = 0.02;

/// Pan runs from -1 to 1, so this is a whole turn of a camera that goes all the way round.
const FULL_TURN: f32 = 2.0;

/// A pan and a tilt, each from -1 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PanTilt {
    pub pan: f32,
    pub tilt: f32,
}

impl PanTilt {
    /// Whether this is one of the values that cameras give where they have no position: both 0,
    /// both -1, or one out of range.
    pub(super) fn is_placeholder(self) -> bool {
        let Self { pan, tilt } = self;
        let is_in_range = pan.abs() <= 1.0 + TOLERANCE && tilt.abs() <= 1.0 + TOLERANCE;
        !is_in_range || (pan == 0.0 && tilt == 0.0) || (pan == -1.0 && tilt == -1.0)
    }

    /// Whether the two are the same direction, given that pan may wrap round from 1 to -1.
    pub(super) fn is_near(self, other: Self) -> bool {
        let pan_difference = (self.pan - other.pan).abs();
        let pan_distance = pan_difference.min((FULL_TURN - pan_difference).abs());
        pan_distance <= TOLERANCE && (self.tilt - other.tilt).abs() <= TOLERANCE
    }
}

/// The angles at which each axis is -1, and at which it is 1. A camera does not tell them.
#[derive(Clone, Copy)]
pub struct AngleRanges {
    pub pan_deg: [f64; 2],
    pub tilt_deg: [f64; 2],
}

impl Default for AngleRanges {
    fn default() -> Self {
        Self { pan_deg: [-180.0, 180.0], tilt_deg: [-90.0, 90.0] }
    }
}

impl AngleRanges {
    /// Scales a direction. An angle that is beyond its range ends up beyond -1 or 1.
    pub(super) fn normalise(self, pan_deg: f64, tilt_deg: f64) -> PanTilt {
        let scale = |angle_deg: f64, [from_deg, to_deg]: [f64; 2]| {
            (2.0 * (angle_deg - from_deg) / (to_deg - from_deg) - 1.0) as f32
        };
        let mut pan = scale(pan_deg, self.pan_deg);
        if pan.abs() > 1.0 {
            let [from_deg, to_deg] = self.pan_deg;
            pan = scale(wrap_pan(pan_deg, from_deg.min(to_deg)), self.pan_deg);
        }
        PanTilt { pan, tilt: scale(tilt_deg, self.tilt_deg) }
    }

    /// Returns the pan and then the tilt. They are rounded, so that scaling there and back does not
    /// put an angle just beyond an end stop.
    pub(super) fn to_degrees(self, PanTilt { pan, tilt }: PanTilt) -> [f64; 2] {
        let scale = |normalised: f32, [from_deg, to_deg]: [f64; 2]| {
            let angle_deg = from_deg + (f64::from(normalised) + 1.0) / 2.0 * (to_deg - from_deg);
            (angle_deg * 1000.0).round() / 1000.0
        };
        [scale(pan, self.pan_deg), scale(tilt, self.tilt_deg)]
    }
}

/// Adds or takes away whole turns, until the pan lies in the turn that begins at `least_deg`.
pub fn wrap_pan(pan_deg: f64, least_deg: f64) -> f64 {
    if (least_deg..=least_deg + 360.0).contains(&pan_deg) {
        return pan_deg;
    }
    least_deg + (pan_deg - least_deg).rem_euclid(360.0)
}
