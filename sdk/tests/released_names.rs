//! Each released name that has a successor still compiles, and still does what it did.

#![allow(deprecated, reason = "an older plugin uses these names")]

use slotd_sdk::patrol::Camera;
use slotd_sdk::{Duty, Lengths, Slot, Span};

#[test]
fn a_plugin_can_still_use_the_released_names() {
    let span = Span::new(Slot(12)..Slot(14), Some(5));
    assert_eq!(Lengths::of([span].into_iter()).at_least(7), 10);
    assert!(span.meets(&Span::new(Slot(18)..Slot(19), None)));
    assert_eq!(span.places(5, true).collect::<Vec<_>>(), [2, 3]);
    assert_eq!(span.as_from_slot_0().collect::<Vec<_>>(), [Span::new(Slot(2)..Slot(4), Some(5))]);
    assert_eq!(Duty::new(1, 10).paced(1, 1), 10);

    let mut camera = Camera::new("dome", vec![vec![0]]);
    camera.blackouts.push(span);
    assert_eq!(camera.sets_off(Slot(11), 1), Slot(14));
}
