//! A patrol's problem, sites, cameras and orders.

use slotd_engine::Refusal;
use slotd_engine::patrol::{
    Absence, Boost, Camera, CameraOrder, Importance, Mount, Pin, Problem, Site,
};
use slotd_proto::v1::{self, camera, mount, site};
use slotd_sdk::Slot;

use super::availability::{blackouts_from_wire, blackouts_to_wire};
use super::{Wire, all_from_wire, all_to_wire, timestamp, utc};

impl Wire for Problem {
    type Message = v1::PatrolProblem;

    fn to_wire(&self) -> Self::Message {
        v1::PatrolProblem {
            sites: all_to_wire(&self.sites),
            cameras: all_to_wire(&self.cameras),
            time_zone: self.time_zone.clone(),
        }
    }

    fn from_wire(message: Self::Message) -> Result<Self, Refusal> {
        let sites = all_from_wire("sites", message.sites)?;
        Ok(Self {
            horizon: None,
            time_zone: message.time_zone,
            sites,
            cameras: all_from_wire("cameras", message.cameras)?,
        })
    }
}

impl Wire for Site {
    type Message = v1::Site;

    fn to_wire(&self) -> v1::Site {
        let Self { id, fixed_cost, staleness_cost, max_gap, pan_deg, tilt_deg, .. } = self.clone();
        let importance = all_to_wire(&self.importance);
        let pins = all_to_wire(&self.pins);
        let boost = self.boost.as_ref().map(Wire::to_wire);
        v1::Site {
            id,
            fixed_cost,
            staleness_cost,
            max_gap,
            pan_deg,
            tilt_deg,
            importance,
            boost,
            pins,
        }
    }

    fn from_wire(message: v1::Site) -> Result<Self, Refusal> {
        let v1::Site { id, fixed_cost, staleness_cost, max_gap, pan_deg, tilt_deg, .. } = message;
        let importance = all_from_wire("importance", message.importance)?;
        let pins = all_from_wire("pins", message.pins)?;
        let boost = message.boost.map(Wire::from_wire).transpose()?;
        Ok(Self {
            id,
            fixed_cost,
            staleness_cost,
            max_gap,
            pan_deg,
            tilt_deg,
            importance,
            boost,
            pins,
        })
    }
}

impl Wire for Importance {
    type Message = site::Importance;

    fn to_wire(&self) -> Self::Message {
        site::Importance { from: self.from.strftime("%H:%M").to_string(), factor: self.factor }
    }

    fn from_wire(site::Importance { from, factor }: Self::Message) -> Result<Self, Refusal> {
        let unread = |_| Refusal::invalid("from", &from, "use a time of day, as in \"06:30\"");
        Ok(Self { from: from.parse().map_err(unread)?, factor })
    }
}

impl Wire for Boost {
    type Message = site::Boost;

    fn to_wire(&self) -> Self::Message {
        site::Boost { factor: self.factor, until: timestamp(self.end()) }
    }

    fn from_wire(site::Boost { factor, until }: Self::Message) -> Result<Self, Refusal> {
        let missing = || Refusal::missing("boost.until", "give the time at which it ends");
        until.map(|until| Self::new(factor, utc(Some(until)))).ok_or_else(missing)
    }
}

impl Wire for Pin {
    type Message = site::Pin;

    fn to_wire(&self) -> Self::Message {
        site::Pin {
            camera: self.camera.clone(),
            start: self.start.0,
            end: self.end.0,
            every: self.every,
        }
    }

    fn from_wire(site::Pin { camera, start, end, every }: Self::Message) -> Result<Self, Refusal> {
        Ok(Self { camera, start: Slot(start), end: Slot(end), every })
    }
}

impl Wire for Camera {
    type Message = v1::Camera;

    fn to_wire(&self) -> v1::Camera {
        let Self { id, delays, mount, move_costs, sees, blackouts } = self.clone();
        let stops = |stops: Option<[f64; 2]>| {
            stops.map(|[min_deg, max_deg]| mount::Stops { min_deg, max_deg })
        };
        v1::Camera {
            id,
            delays: delays.into_iter().map(|slots| camera::DelayRow { slots }).collect(),
            mount: mount.map(|mount| v1::Mount {
                pan_deg_per_s: mount.pan_deg_per_s,
                tilt_deg_per_s: mount.tilt_deg_per_s,
                settle_s: mount.settle_s,
                pan_stops: stops(mount.pan_stops),
                tilt_stops: stops(mount.tilt_stops),
            }),
            move_costs: move_costs
                .into_iter()
                .flatten()
                .map(|costs| camera::CostRow { costs })
                .collect(),
            sees: sees.map(|sites| camera::Sight { sites }),
            blackouts: blackouts_to_wire(&blackouts),
        }
    }

    fn from_wire(message: v1::Camera) -> Result<Self, Refusal> {
        let v1::Camera { id, delays, mount, move_costs, sees, blackouts } = message;
        let stops = |stops: Option<mount::Stops>| stops.map(|stops| [stops.min_deg, stops.max_deg]);
        let move_costs: Vec<_> = move_costs.into_iter().map(|row| row.costs).collect();
        Ok(Self {
            id,
            delays: delays.into_iter().map(|row| row.slots).collect(),
            mount: mount.map(|mount| Mount {
                pan_deg_per_s: mount.pan_deg_per_s,
                tilt_deg_per_s: mount.tilt_deg_per_s,
                settle_s: mount.settle_s,
                pan_stops: stops(mount.pan_stops),
                tilt_stops: stops(mount.tilt_stops),
            }),
            move_costs: (!move_costs.is_empty()).then_some(move_costs),
            sees: sees.map(|sight| sight.sites),
            blackouts: blackouts_from_wire(&blackouts),
        })
    }
}

pub(super) fn camera_order(order: &CameraOrder) -> v1::CameraOrder {
    let CameraOrder { camera, site, pan_deg, tilt_deg } = order.clone();
    v1::CameraOrder { camera, site, pan_deg, tilt_deg }
}

pub(super) fn camera_state(id: &str, absence: Absence) -> v1::CameraState {
    v1::CameraState {
        camera: id.into(),
        down: absence.down,
        held_until_slot: absence.held_until.map(|slot| slot.0),
    }
}
