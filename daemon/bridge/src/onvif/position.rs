//! A camera's direction in ONVIF's normalised coordinates.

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
