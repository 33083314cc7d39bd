//! Sends each job at its arrival, and records the events that come back.

use std::collections::BTreeSet;
use std::time::Duration;

use slotd_engine::{Clock, delivery};
use slotd_lab::rpc::is_refusal;
use slotd_proto::v1;
use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::connect_response::Response;
use slotd_sdk::Slot;
use slotd_wire::{self as wire, Wire};
use tokio::time::{Instant, sleep, sleep_until};
use tonic::Status;

use super::record::Record;
use crate::client::Client;
use crate::output::note;

/// How long before it is due a job sets out. The daemon holds it until its arrival, so the plan
/// does not depend on how long the way takes.
const TRANSIT: Duration = Duration::from_millis(200);

/// How long the daemon may be away.
const OUTAGE: Duration = Duration::from_secs(30);
const RETRY: Duration = Duration::from_millis(100);

pub struct Feeder {
    pub client: Client,
    name: String,
    /// In order of arrival, each with the time to send it.
    requests: Vec<(Instant, v1::PutJobRequest)>,
    sent: usize,
    unanswered: BTreeSet<usize>,
    /// When the last slot to wait for has ended.
    end: Instant,
    from_revision: u64,
    pub record: Record,
}

impl Feeder {
    pub fn new(
        client: Client,
        schedule: &v1::Schedule,
        clock: Clock,
        receipt: &v1::Receipt,
        mut jobs: Vec<delivery::Job>,
        record: Record,
        from_revision: u64,
    ) -> Self {
        // By the daemon's own clock, so that this machine's may be wrong.
        let now = Instant::now();
        let read_at = wire::utc(schedule.read_time);
        let local = |slot: Slot, early: Duration| now + (clock.begins(slot) - early).since(read_at);

        jobs.sort_by_key(|job| job.arrival);
        let requests = jobs.into_iter().enumerate().map(|(place, job)| {
            let job = job.shifted(Slot(receipt.slot), clock.slot);
            let request_id = format!("feed/{}/{place}", receipt.revision);
            let request = v1::PutJobRequest {
                schedule: schedule.name.clone(),
                job: Some(job.to_wire()),
                request_id,
            };
            (local(job.arrival, clock.slot + TRANSIT), request)
        });
        let requests = requests.collect();
        let end = local(Slot(record.end()), Duration::ZERO);
        let name = schedule.name.clone();
        let unanswered = BTreeSet::new();
        Self { client, name, requests, sent: 0, unanswered, end, from_revision, record }
    }

    /// Rides out a restart of the daemon: events resume, and request ids make resending harmless.
    pub async fn run(&mut self) -> Result<(), Status> {
        let mut away_since = None;
        loop {
            match self.stream(&mut away_since).await {
                Err(status) if !is_refusal(&status) => {
                    if away_since.is_none() {
                        note(format_args!("note: lost the daemon; trying again for {OUTAGE:?}"));
                    }
                    if away_since.get_or_insert_with(Instant::now).elapsed() > OUTAGE {
                        return Err(status);
                    }
                    sleep(RETRY).await;
                }
                ended => return ended,
            }
        }
    }

    async fn stream(&mut self, away_since: &mut Option<Instant>) -> Result<(), Status> {
        let mut link = self.client.follow_schedules(&[&self.name], self.from_revision).await?;
        *away_since = None;
        for &place in self.unanswered.iter() {
            link.send(Request::PutJob(self.requests[place].1.clone()));
        }
        // Whether a last request has gone, whose answer comes after every event so far.
        let mut closing = false;
        loop {
            let next = self.requests.get(self.sent);
            let only_time_is_left =
                self.unanswered.is_empty() && self.record.is_settled() && !closing;
            let due = next.map_or(self.end, |(due, _)| *due);
            tokio::select! {
                biased;
                () = sleep_until(due), if next.is_some() || only_time_is_left => match next {
                    Some((_, request)) => {
                        link.send(Request::PutJob(request.clone()));
                        self.unanswered.insert(self.sent);
                        self.sent += 1;
                    }
                    None => {
                        link.send(Request::Follow(v1::Follow::default()));
                        closing = true;
                    }
                },
                response = link.receive() => match response? {
                    Response::Event(event) => {
                        self.from_revision = event.revision + 1;
                        if let Some(change) = event.change {
                            self.record.note(change)?;
                        }
                    }
                    Response::Answer(answer) => match place_of(&answer.request_id) {
                        Some(place) => drop(self.unanswered.remove(&place)),
                        None if answer.index > 0 => return Ok(()),
                        None => {}
                    },
                },
            }
        }
    }
}

fn place_of(request_id: &str) -> Option<usize> {
    request_id.rsplit('/').next()?.parse().ok()
}
