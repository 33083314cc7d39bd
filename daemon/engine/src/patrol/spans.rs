//! A patrol's pins, and the room that they and the blackouts must leave.

use serde::{Deserialize, Serialize};
use slotd_sdk::patrol::{self as sdk, SiteIx};
use slotd_sdk::{Slot, Span};

use super::Problem;
use crate::refusal::{Checked, each};
use crate::{Refusal, availability};

/// Slots in which a camera must look at the site. They are counted as a blackout's are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pin {
    /// May be empty when there is one camera.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub camera: String,
    pub start: Slot,
    pub end: Slot,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub every: Option<u64>,
}

impl Problem {
    /// Gives the cameras their pins.
    pub(super) fn resolve_spans(&self, cameras: &mut [sdk::Camera]) -> Checked {
        let blackouts = self.cameras.iter().flat_map(|it| &it.blackouts).map(|it| it.every);
        availability::one_period(
            blackouts.chain(self.sites.iter().flat_map(|it| &it.pins).map(|it| it.every)),
        )?;
        let mut sites = (0..).map(SiteIx);
        each("sites", &self.sites, |site| {
            let index = sites.next().unwrap_or(SiteIx(0));
            each("pins", &site.pins, |pin| {
                let only_one = cameras.len() == 1 && pin.camera.is_empty();
                let camera = cameras
                    .iter_mut()
                    .find(|it| (it.id == pin.camera || only_one) && it.can_see(index));
                let unknown = || {
                    Refusal::invalid(
                        "camera",
                        &pin.camera,
                        "use the id of a camera that sees the site",
                    )
                };
                add_pin(camera.ok_or_else(unknown)?, index, pin)
            })
        })?;
        each("cameras", cameras, check_room).map(drop)
    }
}

fn add_pin(camera: &mut sdk::Camera, site: SiteIx, pin: &Pin) -> Checked {
    let span = availability::span(pin.start, pin.end, pin.every)?;
    let refuse = |remedy: String| Err(Refusal::invalid("start", pin.start.0, remedy));
    if span.slots() > 1 && camera.delays[site][site] > 0 {
        return refuse("the camera needs a delay even to stay there; pin a single slot".into());
    }
    let approach = |site: SiteIx| camera.delays.iter().map(|row| row[site]).max().unwrap_or(0);
    // Moved on by whole periods, so that there is room before it.
    let led_up = |span: Span, slots: u64| {
        let later = span.every.map_or(0, |every| slots.div_ceil(every) * every);
        Span::new(span.start + later - slots..span.end + later, span.every)
    };
    for span in span.extended_to_slot_0() {
        let own = led_up(span, approach(site));
        let meets = |own: Span, other: Span| {
            own.overlaps(&other) || own.extended_to_slot_0().any(|it| it.overlaps(&other))
        };
        let is_crowded = span.every.is_some_and(|every| every < own.slots())
            || camera.blackouts.iter().any(|&dark| meets(own, dark))
            || camera
                .pins
                .iter()
                .any(|&(it, other)| meets(own, other) || meets(led_up(other, approach(it)), span));
        if is_crowded {
            let slots = approach(site);
            return refuse(format!(
                "it and the {slots} slots that the camera may need to get there must be clear of blackouts and other pins"
            ));
        }
    }
    camera.pins.extend(span.extended_to_slot_0().map(|span| (site, span)));
    Ok(())
}

/// Somewhere in each period, the camera must have time for any look and the move to a pin.
fn check_room(camera: &sdk::Camera) -> Checked {
    let repeating = Vec::from_iter(camera.spans().filter(|span| span.every.is_some()));
    let Some(every) = repeating.first().and_then(|span| span.every) else { return Ok(()) };
    let needed = 1 + camera.longest_delay() * if camera.pins.is_empty() { 1 } else { 2 };
    let room_after = |span: &Span| {
        Span::first(&repeating, span.end).map_or(0, |next| next.start.since(span.end))
    };
    if repeating.iter().any(|span| room_after(span) >= needed) {
        return Ok(());
    }
    let remedy = format!(
        "its blackouts and pins must leave it {needed} in a row of each {every} slots, for any move and look"
    );
    Err(Refusal::invalid("id", &camera.id, remedy))
}
