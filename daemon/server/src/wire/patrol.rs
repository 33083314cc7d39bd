use slotd_engine::Refusal;
use slotd_engine::patrol::{Camera, CameraOrder, Mount, Problem, Site};
use slotd_proto::v1::{self, camera, mount};

use super::{Wire, all_from_wire, all_to_wire};

impl Wire for Problem {
    type Message = v1::PatrolProblem;

    fn to_wire(&self) -> Self::Message {
        v1::PatrolProblem { sites: all_to_wire(&self.sites), cameras: all_to_wire(&self.cameras) }
    }

    fn from_wire(message: Self::Message) -> Result<Self, Refusal> {
        let sites = all_from_wire("sites", message.sites)?;
        Ok(Self { horizon: None, sites, cameras: all_from_wire("cameras", message.cameras)? })
    }
}

impl Wire for Site {
    type Message = v1::Site;

    fn to_wire(&self) -> v1::Site {
        let Self { id, fixed_cost, staleness_cost, max_gap, pan_deg, tilt_deg } = self.clone();
        v1::Site { id, fixed_cost, staleness_cost, max_gap, pan_deg, tilt_deg }
    }

    fn from_wire(message: v1::Site) -> Result<Self, Refusal> {
        let v1::Site { id, fixed_cost, staleness_cost, max_gap, pan_deg, tilt_deg } = message;
        Ok(Self { id, fixed_cost, staleness_cost, max_gap, pan_deg, tilt_deg })
    }
}

impl Wire for Camera {
    type Message = v1::Camera;

    fn to_wire(&self) -> v1::Camera {
        let Self { id, delays, mount, move_costs, sees } = self.clone();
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
        }
    }

    fn from_wire(message: v1::Camera) -> Result<Self, Refusal> {
        let v1::Camera { id, delays, mount, move_costs, sees } = message;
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
        })
    }
}

pub(super) fn camera_order(order: &CameraOrder) -> v1::CameraOrder {
    let CameraOrder { camera, site, pan_deg, tilt_deg } = order.clone();
    v1::CameraOrder { camera, site, pan_deg, tilt_deg }
}
