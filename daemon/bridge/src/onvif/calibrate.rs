//! Times a camera's move from each site to each other one.

use std::time::{Duration, Instant};

use super::camera::Camera;
use super::error::with_complaint;
use super::motion::{MAX_MOVE_TIME, Motion, MotionEstimator, START_TIMEOUT};
use super::position::PanTilt;
use super::target::Target;
use crate::error::Error;

const POLL_INTERVAL: Duration = Duration::from_millis(40);

/// Some cameras update their position only twice a second, so a shorter standstill proves nothing.
const MIN_STANDSTILL: Duration = Duration::from_millis(600);

/// One timed move, as it is shown to the user during a calibration.
pub struct MeasuredMove<'a> {
    pub from: &'a str,
    pub to: &'a str,
    /// The time from the command until the camera stood still.
    pub time: Duration,
    pub moves_left: usize,
}

/// A site that the calibration visits.
struct Site<'a> {
    id: &'a str,
    target: &'a Target,
    position: Option<PanTilt>,
}

/// Times the moves between `sites`, each of which is an id with its target. The camera visits these
/// targets and no others.
///
/// Entry `[i][j]` of the result is the time from site `i` to site `j`.
pub async fn calibrate(
    camera: &Camera,
    sites: &[(String, Target)],
    mut on_measured: impl FnMut(MeasuredMove),
) -> Result<Vec<Vec<Duration>>, Error> {
    let sites = locate_sites(camera, sites).await?;
    let mut timer = MoveTimer { camera, estimator: MotionEstimator::default(), complaint: None };
    timer.take_reading().await?;
    // The camera may start anywhere, and its signals have yet to prove themselves. Two untimed
    // moves let them do that, and end on the first site.
    if let (Some(first), Some(last)) = (sites.first(), sites.last()) {
        timer.move_and_wait(last.target).await?;
        timer.move_and_wait(first.target).await?;
    }

    let mut times = vec![vec![Duration::ZERO; sites.len()]; sites.len()];
    let tour = tour(sites.len());
    for step in 1..tour.len() {
        let from = tour[step - 1];
        let to = tour[step];
        let time = timer.time_move(&sites[from], &sites[to]).await?;
        // The tour makes some moves twice, and the slower time is the safe one.
        times[from][to] = times[from][to].max(time);
        let moves_left = tour.len() - 1 - step;
        on_measured(MeasuredMove { from: sites[from].id, to: sites[to].id, time, moves_left });
    }
    Ok(times)
}

/// Looks up each target's position, so that a missing preset is refused before anything moves.
async fn locate_sites<'a>(
    camera: &Camera,
    sites: &'a [(String, Target)],
) -> Result<Vec<Site<'a>>, Error> {
    let mut located = Vec::new();
    for (id, target) in sites {
        located.push(Site { id, target, position: camera.position_of(target).await? });
    }
    Ok(located)
}

/// Lists the indices of a walk that starts at site 0 and makes every move in both directions. From
/// each site in turn, it goes out to every later site and back.
fn tour(site_count: usize) -> Vec<usize> {
    let mut tour = Vec::new();
    for home in 0..site_count.saturating_sub(1) {
        tour.push(home);
        for other in home + 1..site_count {
            tour.push(other);
            tour.push(home);
        }
    }
    tour
}

/// Makes one move at a time, and polls the camera until it is over.
struct MoveTimer<'a> {
    camera: &'a Camera,
    estimator: MotionEstimator,
    /// What the camera said was wrong with it in the last reading.
    complaint: Option<String>,
}

impl MoveTimer<'_> {
    /// Times a move of a camera that is on `from`, and fails if it is not seen to arrive.
    async fn time_move(&mut self, from: &Site<'_>, to: &Site<'_>) -> Result<Duration, Error> {
        let started_at = self.move_and_wait(to.target).await?;
        let is_on_target = self.estimator.check_on_target(to.target, to.position);
        let is_same_direction =
            from.target == to.target || (to.position.is_some() && to.position == from.position);

        let failure = match self.estimator.motion() {
            Motion::Stopped(_) if is_on_target == Some(false) => {
                "the turret stopped short; check its end stops"
            }
            Motion::Stopped(stopped_at) => return Ok(stopped_at - started_at),
            Motion::NotStarted if is_same_direction || is_on_target == Some(true) => {
                return Ok(Duration::ZERO);
            }
            Motion::NotStarted => {
                "the turret did not move; check it, and that the two are not one place"
            }
            Motion::Unknown => {
                "the camera does not move, or tells neither its position nor whether it moves; \
                 if it does move, time a move by hand and give its speed in the mount"
            }
            Motion::Moving | Motion::ReportedMoving => {
                "the turret does not come to rest; is a tour of its own running?"
            }
        };
        let failure = with_complaint(failure, self.complaint.as_deref());
        Err(Error::Device(format!("from {:?} to {:?}, {failure}", from.id, to.id)))
    }

    /// Sends the camera off, and waits until it has stopped or has timed out. Returns when it was
    /// sent.
    async fn move_and_wait(&mut self, target: &Target) -> Result<Instant, Error> {
        let started_at = Instant::now();
        self.estimator.start_move(started_at);
        self.camera.move_to(target, None).await?;
        loop {
            self.take_reading().await?;
            let is_over = match self.estimator.motion() {
                Motion::Stopped(stopped_at) => stopped_at.elapsed() >= MIN_STANDSTILL,
                Motion::Unknown | Motion::NotStarted => started_at.elapsed() >= START_TIMEOUT,
                Motion::Moving | Motion::ReportedMoving => {
                    started_at.elapsed() >= 2 * MAX_MOVE_TIME
                }
            };
            if is_over {
                return Ok(started_at);
            }
            tokio::time::sleep(POLL_INTERVAL).await;
        }
    }

    async fn take_reading(&mut self) -> Result<(), Error> {
        let asked_at = Instant::now();
        let status = self.camera.read_status().await?;
        self.complaint = status.complaint;
        self.estimator.observe(status.reading, asked_at, Instant::now());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tour_makes_each_move_in_each_direction() {
        assert_eq!(tour(3), [0, 1, 0, 2, 0, 1, 2, 1]);
        assert!(tour(1).is_empty());
    }
}
