//! Requests as the engine's commands.

use std::time::Duration;

use prost_types::FieldMask;
use slotd_engine::broadcast::Sensor;
use slotd_engine::delivery::Job;
use slotd_engine::patrol::{Bearing, Camera, Site, SiteDelays};
use slotd_engine::{Apply, Command, CommitmentId, Problem, Refusal, Schedule};
use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::{self, release_camera_request, waypoint};

use super::{Wire, utc};

const LONGEST_DURATION: Duration = Duration::from_hours(24 * 366);

fn duration(
    field: &str,
    given: Option<prost_types::Duration>,
) -> Result<Option<Duration>, Refusal> {
    let checked = given.map(|given| {
        let usable = Duration::try_from(given).ok().filter(|&time| time <= LONGEST_DURATION);
        usable.ok_or_else(|| Refusal::invalid(field, format_args!("{given}"), "use 0s to a year"))
    });
    checked.transpose()
}

pub fn apply(request: v1::ApplyScheduleRequest) -> Result<Apply, Refusal> {
    Ok(Apply {
        problem: Problem::from_wire(request.problem.unwrap_or_default())?,
        slot: duration("slot_length", request.slot_length)?,
        reports: request.reports,
        start_delay: duration("start_delay", request.start_delay)?,
    })
}

/// The schedule gives a partial update its other fields, and a UTC time its slot.
pub fn command(request: Request, schedule: &Schedule) -> Result<Command, Refusal> {
    Ok(match request {
        Request::PutSensor(put) => Command::PutSensor(sensor(put, schedule)?),
        Request::DeleteSensor(delete) => Command::DeleteSensor(delete.sensor),
        Request::PutSite(put) => {
            let delays = put.delays.into_iter().map(|given| SiteDelays {
                camera: given.camera,
                to_site: given.to_site,
                from_site: given.from_site,
                move_costs: given.move_costs,
            });
            Command::PutSite(
                site(item("site", put.site)?, put.update_mask, schedule)?,
                delays.collect(),
            )
        }
        Request::DeleteSite(delete) => Command::DeleteSite(delete.site),
        Request::PutCamera(put) => Command::PutCamera(item::<Camera>("camera", put.camera)?),
        Request::HoldCamera(hold) => {
            let duration = duration("duration", hold.duration)?.unwrap_or_default();
            Command::HoldCamera { id: hold.camera, duration }
        }
        Request::ReleaseCamera(release) => {
            let bearing = release.bearing.map(|bearing| match bearing {
                release_camera_request::Bearing::Site(site) => Bearing::Site(site),
                release_camera_request::Bearing::Direction(v1::Direction { pan_deg, tilt_deg }) => {
                    Bearing::Angles { pan_deg, tilt_deg }
                }
            });
            Command::ReleaseCamera { id: release.camera, bearing }
        }
        Request::SetCameraState(set) => Command::SetCamera { id: set.camera, down: set.down },
        Request::PutJob(put) => Command::PutJob(job(put.job, schedule)?),
        Request::CancelJob(cancel) => Command::CancelJob(cancel.job),
        Request::SetAccessPointState(set) => {
            Command::SetAccessPoint { id: set.access_point, down: set.down }
        }
        Request::ReportOutcome(report) => report_outcome(report)?,
        Request::Follow(_) => return Err(Refusal::missing("request", "a follow is no change")),
    })
}

fn item<T: Wire>(field: &str, message: Option<T::Message>) -> Result<T, Refusal> {
    let message = message.ok_or_else(|| Refusal::missing(field, format!("give the {field}")))?;
    T::from_wire(message).map_err(|refusal| refusal.within(field))
}

/// Evaluates to `$old` with the fields that the mask names taken from `$new`.
macro_rules! masked {
    ($paths:expr, $old:expr, $new:expr, [$($field:ident),+]) => {{
        let mut merged = $old.clone();
        for path in $paths {
            match path.as_str() {
                $(stringify!($field) => merged.$field.clone_from(&$new.$field),)+
                _ => {
                    let remedy = concat!("name any of: ", stringify!($($field),+));
                    return Err(Refusal::invalid("update_mask.paths", path, remedy));
                }
            }
        }
        merged
    }};
}

fn paths(mask: Option<FieldMask>) -> Option<Vec<String>> {
    mask.map(|mask| mask.paths).filter(|paths| !paths.is_empty())
}

fn sensor(put: v1::PutSensorRequest, schedule: &Schedule) -> Result<Sensor, Refusal> {
    let new: Sensor = item("sensor", put.sensor)?;
    let Some(paths) = paths(put.update_mask) else { return Ok(new) };
    let old = schedule.sensors()?.get(&new.id)?;
    Ok(masked!(
        paths,
        old,
        new,
        [popularity, listen_cost, reboot_cost, page_slots, max_gap, wake, page, pins, hear_chance]
    ))
}

fn site(new: Site, mask: Option<FieldMask>, schedule: &Schedule) -> Result<Site, Refusal> {
    let Some(paths) = paths(mask) else { return Ok(new) };
    let old = schedule.sites()?.get(&new.id)?;
    Ok(masked!(
        paths,
        old,
        new,
        [fixed_cost, staleness_cost, max_gap, pan_deg, tilt_deg, importance, boost, pins]
    ))
}

fn job(mut job: Option<v1::Job>, schedule: &Schedule) -> Result<Job, Refusal> {
    let start = schedule.status().clock.start;
    for waypoint in job.iter_mut().flat_map(|job| &mut job.route) {
        if let Some(waypoint::When::Time(time)) = waypoint.when {
            let nanos = utc(Some(time)).0.saturating_sub(start.0);
            waypoint.when = Some(waypoint::When::Seconds(nanos as f64 / 1e9));
        }
    }
    item("job", job)
}

fn report_outcome(report: v1::ReportOutcomeRequest) -> Result<Command, Refusal> {
    let done = match report.outcome() {
        v1::Outcome::Done => true,
        v1::Outcome::Failed => false,
        _ => {
            return Err(Refusal::invalid(
                "outcome",
                report.outcome,
                "use OUTCOME_DONE or OUTCOME_FAILED",
            ));
        }
    };
    Ok(Command::Report { commitment: CommitmentId(report.commitment), done, reason: report.reason })
}
