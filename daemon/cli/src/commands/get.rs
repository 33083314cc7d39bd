//! `slotd get`

use serde_json::{Map, Value};
use slotd_bridge::all_pages;
use slotd_proto::v1;
use slotd_wire::json;

use crate::args::Target;
use crate::client::Client;
use crate::output::{self, columns, number, say};

type Object = Map<String, Value>;

#[derive(clap::Subcommand)]
pub enum What {
    /// Where a schedule stands
    Schedule(Target),
    /// A sensor with its age and promise, or all of them
    #[command(alias = "sensors")]
    Sensor(Items),
    /// A site with its age, or all of them
    #[command(alias = "sites")]
    Site(Items),
    /// Where a job stands, or all of them
    #[command(alias = "jobs")]
    Job(Items),
}

#[derive(clap::Args)]
pub struct Items {
    #[command(flatten)]
    target: Target,
    /// Its id [default: all]
    id: Option<String>,
}

pub async fn run(what: What) -> anyhow::Result<()> {
    let (target, id) = match &what {
        What::Schedule(target) => (target, Some(&target.schedule)),
        What::Sensor(items) | What::Site(items) | What::Job(items) => {
            (&items.target, items.id.as_ref())
        }
    };
    let client = target.server.connect().await?;
    let schedule = target.schedule.clone();
    if let Some(id) = id {
        let found = one(&client, &what, schedule, id.clone()).await?;
        let lines = || cells(&found, "").into_iter().map(|(name, text)| vec![name, text]).collect();
        return Ok(if target.json { output::json(&found) } else { columns(lines()) }?);
    }
    let found =
        all_pages(async |token| page(&client, &what, schedule.clone(), token).await).await?;
    let (list, names): (_, &[_]) = match what {
        What::Sensor(_) => {
            ("sensors", &["id", "popularity", "page", "age_slots", "wake_slot", "energy"])
        }
        What::Site(_) => ("sites", &["id", "fixed_cost", "staleness_cost", "pan_deg", "age_slots"]),
        _ => (
            "jobs",
            &["job", "state", "reason", "assignment.access_point", "assignment.start_slot"],
        ),
    };
    if target.json {
        return Ok(output::json(&serde_json::json!({ list: found }))?);
    }
    if found.is_empty() {
        return Ok(say(format_args!("{schedule} has no {list}."))?);
    }
    let header = names
        .iter()
        .map(|name| name.trim_start_matches("assignment.").replace('_', " ").to_uppercase());
    let rows = found.iter().map(|object| {
        let cells = cells(object, "");
        let cell = |name: &&str| {
            cells
                .iter()
                .find(|(column, _)| column == *name)
                .map_or("-".into(), |(_, text)| text.clone())
        };
        names.iter().map(cell).collect()
    });
    Ok(columns([header.collect()].into_iter().chain(rows).collect())?)
}

async fn one(
    client: &Client,
    what: &What,
    schedule: String,
    id: String,
) -> Result<Object, tonic::Status> {
    Ok(match what {
        What::Schedule(_) => json::object(&client.schedule(&schedule).await?),
        What::Sensor(_) => json::object(
            client
                .broadcasts()
                .get_sensor(v1::GetSensorRequest { schedule, sensor: id })
                .await?
                .get_ref(),
        ),
        What::Site(_) => json::object(
            client.patrols().get_site(v1::GetSiteRequest { schedule, site: id }).await?.get_ref(),
        ),
        What::Job(_) => json::object(
            client.deliveries().get_job(v1::GetJobRequest { schedule, job: id }).await?.get_ref(),
        ),
    })
}

async fn page(
    client: &Client,
    what: &What,
    schedule: String,
    page_token: String,
) -> Result<(Vec<Object>, String), tonic::Status> {
    let page_size = 1000;
    Ok(match what {
        What::Sensor(_) => {
            let page = client
                .broadcasts()
                .list_sensors(v1::ListSensorsRequest { schedule, page_size, page_token })
                .await?
                .into_inner();
            (page.sensors.iter().map(json::object).collect(), page.next_page_token)
        }
        What::Site(_) => {
            let page = client
                .patrols()
                .list_sites(v1::ListSitesRequest { schedule, page_size, page_token })
                .await?
                .into_inner();
            (page.sites.iter().map(json::object).collect(), page.next_page_token)
        }
        _ => {
            let page = client
                .deliveries()
                .list_jobs(v1::ListJobsRequest { schedule, page_size, page_token })
                .await?
                .into_inner();
            (page.jobs.iter().map(json::object).collect(), page.next_page_token)
        }
    })
}

/// Each field that has a value. An item's own fields go by the names that `slotd set` takes.
fn cells(object: &Object, parent: &str) -> Vec<(String, String)> {
    let of_field = |(name, value): (&String, &Value)| {
        let text = match value {
            Value::Object(item) if ["sensor", "site"].contains(&name.as_str()) => {
                return cells(item, parent);
            }
            Value::Object(inner) => return cells(inner, &format!("{parent}{name}.")),
            Value::Null => String::new(),
            Value::Array(items) if items.is_empty() => String::new(),
            Value::String(text) => text.clone(),
            Value::Number(real) if real.is_f64() => real.as_f64().map(number).unwrap_or_default(),
            other => other.to_string(),
        };
        Vec::from_iter((!text.is_empty()).then(|| (format!("{parent}{name}"), text)))
    };
    object.iter().flat_map(of_field).collect()
}
