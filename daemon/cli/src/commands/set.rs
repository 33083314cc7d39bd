//! `slotd set`

use prost::Name;
use prost_types::FieldMask;
use serde_json::{Map, Value, json};
use slotd_engine::Refusal;
use slotd_proto::v1::{self, problem};
use slotd_wire::json;
use tonic::Code;

use crate::args::Target;
use crate::client::Client;
use crate::describe;

#[derive(clap::Subcommand)]
pub enum What {
    /// Change whether a schedule's devices report outcomes; its other settings are in the config
    Schedule {
        #[command(flatten)]
        target: Target,
        /// reports=true or reports=false
        #[arg(value_parser = reports, action = clap::ArgAction::Set, value_name = "FIELD=VALUE")]
        reports: bool,
    },
    /// Change a sensor's fields, or add it
    Sensor(Change),
    /// Change a site's fields, or add it
    Site(Change),
    /// Change an unfinished job's fields, or add it
    Job(Change),
}

#[derive(clap::Args)]
pub struct Change {
    #[command(flatten)]
    target: Target,
    /// Its id
    id: String,
    /// A field of the API. A list is written in JSON, and an empty value clears the field
    #[arg(required = true, value_parser = field, value_name = "FIELD=VALUE")]
    fields: Vec<(String, String)>,
}

fn field(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=') {
        Some(("id", _)) => Err("an id cannot change; add the new one, and delete the old"),
        Some((name, value)) => Ok((name.into(), value.into())),
        None => Err("use FIELD=VALUE, as in popularity=2"),
    }
}

fn reports(text: &str) -> Result<bool, &'static str> {
    let value = text.strip_prefix("reports=").and_then(|value| value.parse().ok());
    value.ok_or("use reports=true or reports=false; the strategy, the lead and the like are set in the config")
}

pub async fn run(what: What) -> anyhow::Result<()> {
    let (What::Schedule { target, .. }
    | What::Sensor(Change { target, .. })
    | What::Site(Change { target, .. })
    | What::Job(Change { target, .. })) = &what;
    let client = target.server.connect().await?;
    let schedule = target.schedule.clone();
    let (receipt, done) = match &what {
        What::Schedule { reports, .. } => {
            (set_reports(&client, schedule, *reports).await?, format!("reports = {reports}"))
        }
        What::Sensor(change) => {
            let sensor = Some(change.onto(Map::new())?);
            let put = async |update_mask| {
                let request = v1::PutSensorRequest {
                    schedule: schedule.clone(),
                    sensor: sensor.clone(),
                    update_mask,
                    ..Default::default()
                };
                client.broadcasts().put_sensor(request).await
            };
            change.or_add(put).await?
        }
        What::Site(change) => {
            let site = Some(change.onto(Map::new())?);
            let put = async |update_mask| {
                let request = v1::PutSiteRequest {
                    schedule: schedule.clone(),
                    site: site.clone(),
                    update_mask,
                    ..Default::default()
                };
                client.patrols().put_site(request).await
            };
            change.or_add(put).await?
        }
        What::Job(change) => set_job(&client, schedule, change).await?,
    };
    target.print_receipt(&receipt, done)
}

impl Change {
    /// The item with these fields over those that it has.
    fn onto<M: Name + Default>(&self, mut item: Map<String, Value>) -> Result<M, Refusal> {
        for (name, text) in &self.fields {
            // Only the field can say whether 2 is a number or a name.
            let fits = |value: &Value| json::message::<M>(&json!({ name: value })).is_ok();
            let typed = serde_json::from_str::<Value>(text).ok();
            let plain = Value::from(text.as_str());
            let value = match typed {
                _ if text.is_empty() => Value::Null,
                Some(_) if !fits(&plain) => json::parse(text.as_bytes())
                    .map_err(|error| Refusal::invalid(name, text, json::describe(&error)))?,
                _ => plain,
            };
            item.insert(name.clone(), value);
        }
        item.insert("id".into(), self.id.as_str().into());
        json::message(&item.into())
    }

    fn unadded(&self, status: tonic::Status) -> tonic::Status {
        let why = status.message();
        let remedy = if why.starts_with("delays") {
            "; export the schedule, add it there, and apply that"
        } else {
            ""
        };
        match status.code() {
            Code::NotFound => status,
            code => tonic::Status::new(
                code,
                format!("{} is new, and cannot be added so: {why}{remedy}", self.id),
            ),
        }
    }

    async fn or_add(
        &self,
        put: impl AsyncFn(Option<FieldMask>) -> Result<tonic::Response<v1::Receipt>, tonic::Status>,
    ) -> anyhow::Result<(v1::Receipt, String)> {
        let paths = self.fields.iter().map(|(name, _)| name.clone()).collect();
        let (receipt, verb) = match put(Some(FieldMask { paths })).await {
            Err(status) if status.code() == Code::NotFound => {
                (put(None).await.map_err(|status| self.unadded(status))?, "added")
            }
            changed => (changed?, "changed"),
        };
        Ok((receipt.into_inner(), format!("{} {verb}", self.id)))
    }
}

async fn set_job(
    client: &Client,
    schedule: String,
    change: &Change,
) -> anyhow::Result<(v1::Receipt, String)> {
    let known = match client.snapshot(&schedule).await?.problem.and_then(|problem| problem.kind) {
        Some(problem::Kind::Delivery(problem)) => {
            problem.jobs.into_iter().find(|job| job.id == change.id)
        }
        _ => None,
    };
    let job: v1::Job = change.onto(known.as_ref().map(json::object).unwrap_or_default())?;
    if known.is_none() && job.windows.is_empty() && job.route.is_empty() {
        let remedy = "no unfinished job has this id; to add one, give its windows, or its size_mbit and route";
        return Err(Refusal::invalid("job", &change.id, remedy).into());
    }
    let request = v1::PutJobRequest { schedule, job: Some(job), request_id: String::new() };
    let receipt = client.deliveries().put_job(request).await?.into_inner();
    let done = format!(
        "{} {}",
        change.id,
        receipt.job.as_ref().map(describe::job_state).unwrap_or_default()
    );
    Ok((receipt, done))
}

async fn set_reports(
    client: &Client,
    schedule: String,
    reports: bool,
) -> anyhow::Result<v1::Receipt> {
    let mut problem = client.snapshot(&schedule).await?.problem;
    // Jobs that are not listed stay, and listed ones would be moved to the present.
    if let Some(v1::Problem { kind: Some(problem::Kind::Delivery(delivery)) }) = &mut problem {
        delivery.jobs.clear();
    }
    let request = v1::ApplyScheduleRequest {
        schedule,
        problem,
        reports: Some(reports),
        ..Default::default()
    };
    Ok(client.schedules().apply_schedule(request).await?.into_inner())
}
