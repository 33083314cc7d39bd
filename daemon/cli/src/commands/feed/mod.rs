mod record;

use std::collections::BTreeSet;
use std::time::Duration;

use slotd_engine::{CheckedPlan, Clock, Problem, Refusal, delivery};
use slotd_proto::v1;
use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::connect_response::Response;
use slotd_sdk::{LONGEST_CYCLE, Slot};
use slotd_wire::{self as wire, Wire};
use tokio::time::{Instant, sleep, sleep_until};
use tonic::Status;

use self::record::Record;
use super::apply;
use crate::client::Client;
use crate::exit::is_refusal;
use crate::output::{count, json, note};
use crate::report::{Outcome, Worth, print_plan};

/// Time to send the jobs that are there from the start.
const START_DELAY: Duration = Duration::from_millis(500);

/// How long before it is due a job sets out. The daemon holds it until its arrival, so the plan
/// does not depend on how long the way takes.
const TRANSIT: Duration = Duration::from_millis(200);

/// How long the daemon may be away.
const OUTAGE: Duration = Duration::from_secs(30);
const RETRY: Duration = Duration::from_millis(100);

#[derive(clap::Args)]
#[group(id = "feed")]
pub struct Args {
    #[command(flatten)]
    apply: apply::Args,
    /// How many slots of a broadcast or patrol to wait for [default: the horizon]
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..=LONGEST_CYCLE), value_name = "T")]
    slots: Option<u64>,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let (mut problem, model) = args.apply.file.read()?;
    let mut record = Record::new(&problem, length(&problem, args.slots)?);
    let jobs = match &mut problem {
        Problem::Delivery(delivery) => std::mem::take(&mut delivery.jobs),
        _ => Vec::new(),
    };
    let client = args.apply.server.connect().await?;
    let from_revision = client.station().await?.revision + 1;
    let (receipt, schedule) = args.apply.apply(&client, &problem, Some(START_DELAY)).await?;
    // In a schedule that was running, some of the problem's slots may be committed already.
    let running = receipt.slot > 0 && jobs.is_empty();
    record.origin = if running { receipt.slot.max(schedule.committed_until) } else { receipt.slot };

    let began = Instant::now();
    let slot = slotd_wire::slot_length(&schedule);
    let clock = Clock { start: wire::utc(schedule.start_time), slot };
    let slots = Slot(record::span(&model).unwrap_or(record.length));
    let lasts = Duration::from_secs(clock.begins(slots).since(clock.start).as_secs() + 1);
    let mut feeder = Feeder::new(client, &schedule, clock, &receipt, jobs, record, from_revision);
    note(format_args!("feeding {} for up to {}", schedule.name, humantime::format_duration(lasts)));
    feeder.run().await?;
    feeder
        .record
        .unserved()
        .into_iter()
        .for_each(|(why, jobs)| note(format_args!("not served: {} {why}", count(jobs, "job"))));
    let after = feeder.client.schedule(&schedule.name).await?;
    let missed = |schedule: &v1::Schedule| schedule.totals.unwrap_or_default().missed_slots;
    if missed(&after) > missed(&schedule) {
        note(format_args!(
            "warning: the daemon missed {}",
            count(missed(&after) - missed(&schedule), "slot")
        ));
    }

    let plan = feeder.record.into_plan();
    match model.verify(&plan, true) {
        Ok(value) => {
            let (planned, seconds) = (CheckedPlan::new(plan, value), began.elapsed().as_secs_f64());
            let worth = Worth::new(&model, &planned, false);
            let outcome = Outcome { plan: planned.plan, strategy: after.strategy, worth, seconds };
            Ok(if args.apply.json { json(&outcome) } else { outcome.print(&model) }?)
        }
        // A stretch of an endless schedule need not be a cycle, and others may have changed it.
        Err(broken) => {
            note(format_args!(
                "note: what was carried out has no value as a plan of the file: {}",
                broken[0]
            ));
            Ok(if args.apply.json { json(&plan) } else { print_plan(&plan) }?)
        }
    }
}

/// The slots to wait for; a delivery ends with its jobs instead.
fn length(problem: &Problem, slots: Option<u64>) -> Result<u64, Refusal> {
    let endless = || {
        Refusal::missing(
            "--slots",
            "this problem has no end; give the slots to wait for, or use apply",
        )
    };
    match (problem, slots) {
        (Problem::Delivery(_), None) => Ok(0),
        (Problem::Delivery(_), Some(slots)) => Err(Refusal::invalid(
            "--slots",
            slots,
            "a delivery ends with its last job; leave it out",
        )),
        (Problem::Patrol(patrol), _) => slots.or(patrol.horizon).ok_or_else(endless),
        (Problem::Broadcast(_), _) => slots.ok_or_else(endless),
    }
}

struct Feeder {
    client: Client,
    name: String,
    /// In order of arrival, each with the time to send it.
    requests: Vec<(Instant, v1::PutJobRequest)>,
    sent: usize,
    unanswered: BTreeSet<usize>,
    /// When the last slot to wait for has ended.
    end: Instant,
    from_revision: u64,
    record: Record,
}

impl Feeder {
    fn new(
        client: Client,
        schedule: &v1::Schedule,
        clock: Clock,
        receipt: &v1::Receipt,
        mut jobs: Vec<delivery::Job>,
        record: Record,
        from_revision: u64,
    ) -> Self {
        // By the daemon's own clock, so that this machine's may be wrong.
        let (now, read_at) = (Instant::now(), wire::utc(schedule.read_time));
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
        let (requests, end) = (requests.collect(), local(Slot(record.end()), Duration::ZERO));
        let (name, unanswered) = (schedule.name.clone(), BTreeSet::new());
        Self { client, name, requests, sent: 0, unanswered, end, from_revision, record }
    }

    /// Rides out a restart of the daemon: events resume, and request ids make resending harmless.
    async fn run(&mut self) -> Result<(), Status> {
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
        self.unanswered
            .iter()
            .for_each(|&place| link.send(Request::PutJob(self.requests[place].1.clone())));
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
                        event.change.map_or(Ok(()), |change| self.record.note(change))?;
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
