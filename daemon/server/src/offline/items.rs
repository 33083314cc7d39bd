//! Turning a schedule's recorded events back into the commands that caused them.
//!
//! Most events map to one command. The others, such as a new site with its delays, do not hold all
//! that their command had. So the events are also applied to a copy of the problem, and after such
//! an event the whole problem is applied again.

use std::collections::{BTreeMap, HashMap};

use slotd_engine::broadcast::Sensor;
use slotd_engine::delivery::Job;
use slotd_engine::patrol::Site;
use slotd_engine::{Apply, Command, Problem, Refusal};
use slotd_proto::v1;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::job_status::State;
use slotd_wire::Wire;

/// A schedule's items as the events so far have left them, and the commands that the replayed
/// schedule has yet to be given.
pub struct RecordedItems {
    /// The problem without its jobs, whose slots an apply would shift.
    problem: Problem,
    /// The jobs that are still to be planned, by id.
    open_jobs: HashMap<String, OpenJob>,
    /// How many jobs have arrived, counting each change to a job as an arrival.
    arrivals: usize,
    /// For each camera or access point that is down, the command that takes it down.
    outages: BTreeMap<String, Command>,
    pending: Vec<Command>,
    /// Whether the problem has changed in a way that only an apply can repeat.
    needs_apply: bool,
}

/// A job that is neither committed nor finished.
struct OpenJob {
    /// The job's position in the order of arrival, by which strategies break ties.
    arrival_index: usize,
    job: Job,
}

impl RecordedItems {
    pub fn new(mut problem: Problem) -> Self {
        let jobs = match &mut problem {
            Problem::Delivery(problem) => std::mem::take(&mut problem.jobs),
            _ => Vec::new(),
        };
        let mut items = Self {
            problem,
            open_jobs: HashMap::new(),
            arrivals: 0,
            outages: BTreeMap::new(),
            pending: Vec::new(),
            needs_apply: false,
        };
        for job in jobs {
            items.open_job(job);
        }
        items
    }

    /// Updates the items for one event, and queues what repeats it. An event that records one of the
    /// schedule's own decisions queues nothing, because the replayed strategy makes its own.
    pub fn record(&mut self, change: Change) -> Result<(), Refusal> {
        match (change, &mut self.problem) {
            (Change::ScheduleApplied(_), _) => self.needs_apply = true,

            (Change::SensorPut(sensor), Problem::Broadcast(problem)) => {
                let sensor = Sensor::from_wire(sensor)?;
                upsert(&mut problem.sensors, sensor.clone(), |sensor| &sensor.id);
                self.pending.push(Command::PutSensor(sensor));
            }
            (Change::SensorDeleted(id), Problem::Broadcast(problem)) => {
                problem.sensors.retain(|sensor| sensor.id != id);
                self.pending.push(Command::DeleteSensor(id));
            }
            (Change::ChannelLimitsPut(put), Problem::Broadcast(problem)) => {
                let channel_limits = put.channel_limits.into_iter().map(Wire::from_wire);
                problem.channel_limits = channel_limits.collect::<Result<_, _>>()?;
                self.needs_apply = true;
            }

            (Change::SitePut(site), Problem::Patrol(problem)) => {
                let site = Site::from_wire(site)?;
                let was_known = upsert(&mut problem.sites, site.clone(), |site| &site.id);
                if was_known {
                    self.pending.push(Command::PutSite(site, Vec::new()));
                } else {
                    // A new site needs its delays, which only the cameras in the problem have.
                    self.needs_apply = true;
                }
            }
            (Change::SiteDeleted(id), Problem::Patrol(problem)) => {
                problem.sites.retain(|site| site.id != id);
                self.needs_apply = true;
            }
            (Change::CameraPut(camera), Problem::Patrol(problem)) => {
                upsert(&mut problem.cameras, Wire::from_wire(camera)?, |camera| &camera.id);
                self.needs_apply = true;
            }
            (Change::CameraDeleted(id), Problem::Patrol(problem)) => {
                problem.cameras.retain(|camera| camera.id != id);
                self.needs_apply = true;
            }
            (Change::CameraState(state), _) => {
                // A hold is replayed as an outage, which the event for the hold's end will lift.
                let down = state.down || state.held_until_slot.is_some();
                let command = Command::SetCamera { id: state.camera.clone(), down };
                self.record_device_state(state.camera, down, command);
            }

            (Change::NetworkPut(network), Problem::Delivery(problem)) => {
                problem.network = Wire::from_wire(network)?;
                self.needs_apply = true;
            }
            (Change::AccessPointState(state), _) => {
                let down = state.down;
                let command = Command::SetAccessPoint { id: state.access_point.clone(), down };
                self.record_device_state(state.access_point, down, command);
            }
            (Change::JobPut(job), _) => {
                let job = Job::from_wire(job)?;
                self.open_job(job.clone());
                self.pending.push(Command::PutJob(job));
            }
            (Change::JobStatus(status), _) => self.record_job_status(status),

            _ => {}
        }
        Ok(())
    }

    fn record_device_state(&mut self, id: String, down: bool, command: Command) {
        if down {
            self.outages.insert(id, command.clone());
        } else {
            self.outages.remove(&id);
        }
        self.pending.push(command);
    }

    fn record_job_status(&mut self, status: v1::JobStatus) {
        if !status.finished && status.state() != State::Committed {
            return;
        }
        self.forget_job(&status.job);
        // A cancel came from the client. Every other end of a job came from the live strategy.
        if status.state() == State::Cancelled {
            self.pending.push(Command::CancelJob(status.job));
        }
    }

    fn open_job(&mut self, job: Job) {
        self.open_jobs.insert(job.id.clone(), OpenJob { arrival_index: self.arrivals, job });
        self.arrivals += 1;
    }

    /// Removes a job from those that are still to be planned, without queueing a command.
    pub fn forget_job(&mut self, id: &str) {
        self.open_jobs.remove(id);
    }

    /// Empties the lists of the problem that the events of a schedule's creation fill again.
    pub fn clear_for_creation(&mut self) {
        match &mut self.problem {
            Problem::Broadcast(problem) => {
                problem.sensors.clear();
                problem.channel_limits.clear();
            }
            Problem::Patrol(problem) => {
                problem.sites.clear();
                problem.cameras.clear();
            }
            Problem::Delivery(_) => {}
        }
    }

    /// The commands that bring an empty schedule to the present state. They replace all queued ones.
    pub fn take_whole_state(&mut self) -> Vec<Command> {
        let mut jobs: Vec<_> = self.open_jobs.values().collect();
        jobs.sort_by_key(|open| open.arrival_index);
        self.pending = self.outages.values().cloned().collect();
        self.pending.extend(jobs.into_iter().map(|open| Command::PutJob(open.job.clone())));
        self.needs_apply = true;
        self.take_pending()
    }

    /// The commands that have been queued since the last call.
    pub fn take_pending(&mut self) -> Vec<Command> {
        let mut commands = std::mem::take(&mut self.pending);
        if std::mem::take(&mut self.needs_apply) {
            // The apply goes first, because the other commands may name items that it adds.
            commands.retain(|command| !is_covered_by_apply(command));
            commands.insert(0, Command::Apply(Apply::new(self.problem.clone())));
        }
        commands
    }
}

/// Whether the command's effect is already part of the problem.
fn is_covered_by_apply(command: &Command) -> bool {
    matches!(command, Command::PutSensor(_) | Command::DeleteSensor(_) | Command::PutSite(..))
}

/// Replaces the item that has the same id, or else appends it. Returns whether it replaced one.
fn upsert<T>(items: &mut Vec<T>, item: T, id: fn(&T) -> &String) -> bool {
    match items.iter().position(|known| id(known) == id(&item)) {
        Some(index) => {
            items[index] = item;
            true
        }
        None => {
            items.push(item);
            false
        }
    }
}
