//! Times a camera's moves between each two sites.

use std::time::{Duration, Instant};

use super::gauge::{Gauge, LONGEST_MOVE, Progress};
use super::{Camera, Target};
use crate::Error;

const POLL: Duration = Duration::from_millis(40);

/// Some cameras renew their position only twice a second, so a shorter rest proves nothing.
const REST: Duration = Duration::from_millis(600);

/// A turret that has not started by then is not going to.
const LATEST_START: Duration = Duration::from_secs(2);

const BLIND: &str = "the camera does not move, or tells neither its position nor whether it moves; \
                     if it does move, time a move by hand and give its speed in the mount";

/// One move, from the order until the turret stands.
pub struct Measured<'a> {
    pub from: &'a str,
    pub to: &'a str,
    pub time: Duration,
    pub moves_left: usize,
}

/// Row i, entry j: the time from site i to site j. It visits these targets and no others.
pub async fn calibrate(
    camera: &Camera,
    sites: &[(String, Target)],
    mut tell: impl FnMut(Measured),
) -> Result<Vec<Vec<Duration>>, Error> {
    let mut times = vec![vec![Duration::ZERO; sites.len()]; sites.len()];
    let mut positions = Vec::new();
    for (_, target) in sites {
        positions.push(camera.locate(target).await?);
    }
    let mut turret = Turret { camera, gauge: Gauge::default() };
    turret.read().await?;
    // It may start anywhere, and its signs have yet to prove themselves.
    for (_, target) in sites.last().into_iter().chain(sites.first()) {
        turret.go(target).await?;
    }
    let tour = tour(sites.len());
    for (done, (&from, &to)) in tour.iter().zip(tour.iter().skip(1)).enumerate() {
        let ((from_id, origin), (to_id, target)) = (&sites[from], &sites[to]);
        let fail = |what| Err(Error::Device(format!("from {from_id:?} to {to_id:?}, {what}")));
        let (began, progress) = turret.go(target).await?;
        let is_there = turret.gauge.is_at(target, positions[to]);
        let time = match progress {
            Progress::Resting(_) if is_there == Some(false) => {
                return fail("the turret stopped short; check its end stops");
            }
            Progress::Resting(at) => at - began,
            Progress::Unmoved
                if origin == target
                    || positions[to].is_some_and(|it| Some(it) == positions[from])
                    || is_there == Some(true) =>
            {
                Duration::ZERO
            }
            Progress::Unmoved => {
                return fail(
                    "the turret did not move; check it, and that the two are not one place",
                );
            }
            Progress::Unknown => return fail(BLIND),
            Progress::Turning | Progress::SaidToTurn => {
                return fail("the turret does not come to rest; is a tour of its own running?");
            }
        };
        times[from][to] = times[from][to].max(time);
        tell(Measured { from: from_id, to: to_id, time, moves_left: tour.len() - done - 2 });
    }
    Ok(times)
}

/// From the first site, along every move between two.
fn tour(sites: usize) -> Vec<usize> {
    let there_and_back = |home| (home + 1..sites).flat_map(move |other| [other, home]);
    (0..sites.saturating_sub(1))
        .flat_map(|home| [home].into_iter().chain(there_and_back(home)))
        .collect()
}

struct Turret<'a> {
    camera: &'a Camera,
    gauge: Gauge,
}

impl Turret<'_> {
    async fn read(&mut self) -> Result<(), Error> {
        let asked = Instant::now();
        let reading = self.camera.reading().await?;
        self.gauge.observe(reading, asked, Instant::now());
        Ok(())
    }

    /// When it was sent, and how it stood once there was no more to wait for.
    async fn go(&mut self, target: &Target) -> Result<(Instant, Progress), Error> {
        let began = Instant::now();
        self.gauge.depart(began);
        self.camera.go(target, None).await?;
        loop {
            self.read().await?;
            let progress = self.gauge.progress();
            let is_over = match progress {
                Progress::Resting(since) => since.elapsed() >= REST,
                Progress::Unknown | Progress::Unmoved => began.elapsed() >= LATEST_START,
                Progress::Turning | Progress::SaidToTurn => began.elapsed() >= 2 * LONGEST_MOVE,
            };
            if is_over {
                return Ok((began, progress));
            }
            tokio::time::sleep(POLL).await;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tour_makes_each_move_in_each_direction() {
        assert_eq!(tour(3), [0, 1, 0, 2, 0, 1, 2, 1]);
        assert_eq!(tour(1), [0; 0]);
    }
}
