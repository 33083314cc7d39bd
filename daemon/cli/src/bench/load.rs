//! The two ways to load a server: at fixed times, and as fast as it answers.

use std::time::{Duration, Instant};

use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::connect_response::Response;
use tonic::Status;

use crate::client::{Client, DeviceStream};

const IN_FLIGHT: u64 = 256;

/// Times to an answer, in order.
pub struct Latencies(Vec<Duration>);

impl Latencies {
    /// The time that this share of the answers kept within.
    pub fn ms(&self, share: f64) -> f64 {
        let place = (share * self.0.len() as f64).ceil() as usize;
        self.0.get(place.max(1) - 1).map_or(f64::NAN, |time| time.as_secs_f64() * 1e3)
    }
}

/// Sends so many requests a second, answered or not. Each is timed from when it was due.
pub async fn at_fixed_times(
    client: &Client,
    (a_second, lasts): (u32, Duration),
    mut request: impl FnMut() -> Request + Send + 'static,
) -> Result<Latencies, Status> {
    let (mut link, count) = (client.device().await?, (lasts * a_second).as_secs().max(1));
    let (sender, began) = (link.sender(), Instant::now());
    let due = move |index: u64| began + Duration::from_secs(index + 1) / a_second;
    // The runtime's timers are only good to a millisecond.
    std::thread::spawn(move || {
        for index in 0..count {
            let request = request();
            std::thread::sleep(due(index).saturating_duration_since(Instant::now()));
            if sender.send(request).is_err() {
                return;
            }
        }
    });
    let mut times = Vec::new();
    for index in 0..count {
        answer(&mut link).await?;
        times.push(due(index).elapsed());
    }
    times.sort_unstable();
    Ok(Latencies(times))
}

/// The answers a second, if each is followed by another request.
pub async fn flat_out(
    client: &Client,
    lasts: Duration,
    mut request: impl FnMut() -> Request,
) -> Result<f64, Status> {
    let (mut link, began, mut answers) = (client.device().await?, Instant::now(), 0);
    (0..IN_FLIGHT).for_each(|_| link.send(request()));
    while answers < IN_FLIGHT || began.elapsed() < lasts {
        answer(&mut link).await?;
        answers += 1;
        link.send(request());
    }
    Ok(answers as f64 / began.elapsed().as_secs_f64())
}

/// Answers come in the order of their requests.
async fn answer(link: &mut DeviceStream) -> Result<(), Status> {
    while !matches!(link.receive().await?, Response::Answer(_)) {}
    Ok(())
}
