//! `slotd delete`

use slotd_proto::v1;

use crate::args::Target;

#[derive(clap::Subcommand)]
pub enum What {
    /// Cancel a schedule's commitments and remove it
    Schedule(Target),
    /// Remove a sensor, and cancel its pages that have not begun
    Sensor(Item),
    /// Remove a site
    Site(Item),
    /// Cancel a job, committed or not
    Job(Item),
}

#[derive(clap::Args)]
pub struct Item {
    #[command(flatten)]
    target: Target,
    /// Its id
    id: String,
}

pub async fn run(what: What) -> anyhow::Result<()> {
    let (target, id) = match &what {
        What::Schedule(target) => (target, String::new()),
        What::Sensor(item) | What::Site(item) | What::Job(item) => (&item.target, item.id.clone()),
    };
    let client = target.server.connect().await?;
    let schedule = target.schedule.clone();
    let request_id = String::new();
    let mut done = format!("{id} deleted").trim_start().to_string();
    let receipt = match what {
        What::Schedule(_) => {
            client
                .schedules()
                .delete_schedule(v1::DeleteScheduleRequest { schedule, request_id })
                .await
        }
        What::Sensor(_) => {
            client
                .broadcasts()
                .delete_sensor(v1::DeleteSensorRequest { schedule, sensor: id, request_id })
                .await
        }
        What::Site(_) => {
            client
                .patrols()
                .delete_site(v1::DeleteSiteRequest { schedule, site: id, request_id })
                .await
        }
        What::Job(_) => {
            client
                .deliveries()
                .cancel_job(v1::CancelJobRequest { schedule, job: id, request_id })
                .await
        }
    }?
    .into_inner();
    if let Some(job) = &receipt.job {
        done = format!("{} {}", job.job, crate::describe::job_state(job));
        if job.state() != v1::job_status::State::Cancelled {
            done += "; it had ended, so nothing was cancelled";
        }
    }
    target.print_receipt(&receipt, done)
}
