//! Arithmetic on four numbers at once, written so that it compiles to vector instructions.

use std::array::from_fn;

pub(super) const LANES: usize = 4;

/// One number for each site of a batch.
pub(super) type Lanes = [f32; LANES];

pub(super) fn add(left: Lanes, right: Lanes) -> Lanes {
    from_fn(|lane| left[lane] + right[lane])
}

pub(super) fn multiply(left: Lanes, right: Lanes) -> Lanes {
    from_fn(|lane| left[lane] * right[lane])
}

pub(super) fn min(left: Lanes, right: Lanes) -> Lanes {
    from_fn(|lane| left[lane].min(right[lane]))
}

/// A quadratic smooth minimum. At a temperature T it is close to `−T·ln(exp(−a/T) + exp(−b/T))`,
/// and much quicker.
pub(super) struct SoftMin {
    /// Two numbers that are further apart than this get their plain minimum.
    width: Lanes,
    curvature: Lanes,
}

impl SoftMin {
    pub fn new(temperatures: Lanes) -> Self {
        // With this width, two equal numbers get exactly the logarithm's result.
        let width = temperatures.map(|temperature| 4.0 * std::f32::consts::LN_2 * temperature);
        Self { width, curvature: width.map(|width| 0.25 / width) }
    }

    pub fn min(&self, left: Lanes, right: Lanes) -> Lanes {
        // A comparison becomes one instruction, whereas `f32::min` and `max` must also handle NaN.
        from_fn(|lane| {
            let closeness = self.width[lane] - (left[lane] - right[lane]).abs();
            let closeness = if closeness > 0.0 { closeness } else { 0.0 };
            let plain_min = if left[lane] < right[lane] { left[lane] } else { right[lane] };
            plain_min - closeness * closeness * self.curvature[lane]
        })
    }
}
