//! The two ways to load a server: at a fixed rate (open loop), and as fast as it answers (closed
//! loop).

use std::time::{Duration, Instant};

use slotd_bridge::{Client, DeviceStream};
use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::connect_response::Response;
use tonic::Status;

/// How many requests a closed loop keeps unanswered.
const IN_FLIGHT: u64 = 256;

/// The times from requests to their answers.
pub struct Latencies {
    sorted: Vec<Duration>,
}

impl Latencies {
    pub fn median_ms(&self) -> f64 {
        self.quantile_ms(0.5)
    }

    pub fn p99_ms(&self) -> f64 {
        self.quantile_ms(0.99)
    }

    /// The time that this share of the answers kept within, by the nearest-rank method.
    fn quantile_ms(&self, share: f64) -> f64 {
        let rank = (share * self.sorted.len() as f64).ceil() as usize;
        match self.sorted.get(rank.saturating_sub(1)) {
            Some(latency) => latency.as_secs_f64() * 1e3,
            None => f64::NAN,
        }
    }
}

/// Sends requests at a fixed rate, whether or not the earlier ones have been answered.
///
/// Each is timed from when it was due, so a stall counts against every request that it holds up.
pub async fn at_fixed_rate(
    client: &Client,
    per_second: u32,
    duration: Duration,
    mut next_request: impl FnMut() -> Request + Send + 'static,
) -> Result<Latencies, Status> {
    let mut stream = client.device().await?;
    let count = (duration * per_second).as_secs().max(1);
    let began = Instant::now();
    let due = move |index: u64| began + Duration::from_secs(index + 1) / per_second;

    // The runtime's timers are only good to a millisecond, so a thread does the sending.
    let sender = stream.sender();
    std::thread::spawn(move || {
        for index in 0..count {
            let request = next_request();
            std::thread::sleep(due(index).saturating_duration_since(Instant::now()));
            if sender.send(request).is_err() {
                return;
            }
        }
    });

    // Answers come in the order of their requests.
    let mut latencies = Vec::new();
    for index in 0..count {
        wait_for_answer(&mut stream).await?;
        latencies.push(due(index).elapsed());
    }
    latencies.sort_unstable();
    Ok(Latencies { sorted: latencies })
}

/// Follows each answer with another request, and returns the answers per second.
pub async fn flat_out(
    client: &Client,
    duration: Duration,
    mut next_request: impl FnMut() -> Request,
) -> Result<f64, Status> {
    let mut stream = client.device().await?;
    let began = Instant::now();
    for _ in 0..IN_FLIGHT {
        stream.send(next_request());
    }
    let mut answers = 0;
    while answers < IN_FLIGHT || began.elapsed() < duration {
        wait_for_answer(&mut stream).await?;
        answers += 1;
        stream.send(next_request());
    }
    Ok(answers as f64 / began.elapsed().as_secs_f64())
}

/// Skips the events that come before the next answer.
async fn wait_for_answer(stream: &mut DeviceStream) -> Result<(), Status> {
    loop {
        if let Response::Answer(_) = stream.receive().await? {
            return Ok(());
        }
    }
}
