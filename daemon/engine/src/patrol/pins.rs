//! A patrol's pins, and the room that they and the blackouts must leave.

use slotd_sdk::Span;
use slotd_sdk::patrol::{self as sdk, SiteIx};

use super::spec::{Pin, Problem};
use crate::availability;
use crate::refusal::{Checked, Refusal, check_each};

impl Problem {
    /// Checks the sites' pins, and hands each to its camera.
    pub(super) fn resolve_pins(&self, cameras: &mut [sdk::Camera]) -> Checked {
        let blackouts = self.cameras.iter().flat_map(|camera| &camera.blackouts);
        let pins = self.sites.iter().flat_map(|site| &site.pins);
        let periods = blackouts.map(|blackout| blackout.every).chain(pins.map(|pin| pin.every));
        availability::check_one_period(periods)?;

        for (index, site) in self.sites.iter().enumerate() {
            check_each("pins", &site.pins, |pin| add_pin(cameras, SiteIx(index), pin))
                .map_err(|refusal| refusal.within(format_args!("sites[{index}]")))?;
        }
        check_each("cameras", cameras, check_room)
    }
}

fn add_pin(cameras: &mut [sdk::Camera], site: SiteIx, pin: &Pin) -> Checked {
    let means_only_camera = cameras.len() == 1 && pin.camera.is_empty();
    let is_named = |camera: &sdk::Camera| camera.id == pin.camera || means_only_camera;
    let Some(camera) = cameras.iter_mut().find(|camera| is_named(camera) && camera.can_see(site))
    else {
        let remedy = "use the id of a camera that sees the site";
        return Err(Refusal::invalid("camera", &pin.camera, remedy));
    };

    let span = availability::span(pin.start, pin.end, pin.every)?;
    if span.slots() > 1 && camera.delays[site][site] > 0 {
        let remedy = "the camera needs a delay even to stay there; pin a single slot";
        return Err(Refusal::invalid("start", pin.start.0, remedy));
    }
    if span.extended_to_slot_0().any(|span| is_crowded(camera, site, span)) {
        let slots = longest_approach(camera, site);
        let remedy = format!(
            "it and the {slots} slots that the camera may need to get there must be clear of \
             blackouts and other pins"
        );
        return Err(Refusal::invalid("start", pin.start.0, remedy));
    }
    camera.pins.extend(span.extended_to_slot_0().map(|span| (site, span)));
    Ok(())
}

/// Whether a pin or the move to it would meet its own repetition, a blackout, or another pin or
/// the move to that.
fn is_crowded(camera: &sdk::Camera, site: SiteIx, pin: Span) -> bool {
    let own = with_approach(camera, site, pin);
    let meets_pin = |&(other_site, other): &(SiteIx, Span)| {
        meets(own, other) || meets(with_approach(camera, other_site, other), pin)
    };
    pin.every.is_some_and(|every| every < own.slots())
        || camera.blackouts.iter().any(|&blackout| meets(own, blackout))
        || camera.pins.iter().any(meets_pin)
}

fn meets(span: Span, other: Span) -> bool {
    span.overlaps(&other) || span.extended_to_slot_0().any(|earlier| earlier.overlaps(&other))
}

fn longest_approach(camera: &sdk::Camera, site: SiteIx) -> u64 {
    camera.delays.iter().map(|row| row[site]).max().unwrap_or(0)
}

/// Lengthens a pin at its front by the longest move to its site.
fn with_approach(camera: &sdk::Camera, site: SiteIx, pin: Span) -> Span {
    let approach = longest_approach(camera, site);
    // A pin that repeats is first shifted by whole periods, so that the move starts after slot 0.
    let shift = pin.every.map_or(0, |every| approach.next_multiple_of(every));
    Span::new(pin.start + shift - approach..pin.end + shift, pin.every)
}

/// Somewhere in each period, the camera must have time for any look and for the move to a pin.
fn check_room(camera: &sdk::Camera) -> Checked {
    let repeating: Vec<_> = camera.spans().filter(|span| span.every.is_some()).collect();
    let Some(every) = repeating.first().and_then(|span| span.every) else { return Ok(()) };
    let moves = if camera.pins.is_empty() { 1 } else { 2 };
    let needed = 1 + moves * camera.longest_delay();
    let room_after = |span: &Span| {
        Span::first(&repeating, span.end).map_or(0, |next| next.start.since(span.end))
    };
    if repeating.iter().any(|span| room_after(span) >= needed) {
        return Ok(());
    }
    let remedy = format!(
        "its blackouts and pins must leave it {needed} in a row of each {every} slots, for any \
         move and look"
    );
    Err(Refusal::invalid("id", &camera.id, remedy))
}
