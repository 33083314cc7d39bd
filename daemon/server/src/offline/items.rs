//! The items as recorded events leave them, and the commands that take a schedule there.

use std::collections::{BTreeMap, HashMap};

use slotd_engine::delivery::Job;
use slotd_engine::{Apply, Command, Problem, Refusal, patrol};
use slotd_proto::v1::event::Change;
use slotd_proto::v1::job_status::State;
use slotd_wire::Wire;

pub(super) struct Items {
    /// Without its jobs, whose slots an apply would shift.
    pub problem: Problem,
    /// Those that are still to be planned, each with its place in the order of arrival.
    pub jobs: HashMap<String, (usize, Job)>,
    arrivals: usize,
    /// What takes each camera or access point that is away out of the schedule.
    down: BTreeMap<String, Command>,
    commands: Vec<Command>,
    /// Whether it has changed in a way that only an apply can.
    is_reshaped: bool,
}

fn put<T>(items: &mut Vec<T>, item: T, id: fn(&T) -> &String) -> bool {
    let place = items.iter().position(|known| id(known) == id(&item));
    items.splice(place.map_or(items.len()..items.len(), |it| it..it + 1), [item]);
    place.is_some()
}

impl Items {
    pub fn new(mut problem: Problem) -> Self {
        let listed = match &mut problem {
            Problem::Delivery(problem) => std::mem::take(&mut problem.jobs),
            _ => Vec::new(),
        };
        let (arrivals, (down, commands, is_reshaped)) = (listed.len(), Default::default());
        let jobs =
            listed.into_iter().enumerate().map(|placed| (placed.1.id.clone(), placed)).collect();
        Self { problem, jobs, arrivals, down, commands, is_reshaped }
    }

    pub fn note(&mut self, change: Change) -> Result<(), Refusal> {
        let command = match (change, &mut self.problem) {
            (Change::SensorPut(sensor), Problem::Broadcast(problem)) => {
                let sensor: slotd_engine::broadcast::Sensor = Wire::from_wire(sensor)?;
                put(&mut problem.sensors, sensor.clone(), |it| &it.id);
                Some(Command::PutSensor(sensor))
            }
            (Change::SensorDeleted(id), Problem::Broadcast(problem)) => {
                problem.sensors.retain(|it| it.id != id);
                Some(Command::DeleteSensor(id))
            }
            (Change::ChannelLimitsPut(all), Problem::Broadcast(problem)) => {
                problem.channel_limits = all
                    .channel_limits
                    .into_iter()
                    .map(Wire::from_wire)
                    .collect::<Result<_, _>>()?;
                None
            }
            (Change::SitePut(site), Problem::Patrol(problem)) => {
                let site: patrol::Site = Wire::from_wire(site)?;
                put(&mut problem.sites, site.clone(), |it| &it.id)
                    .then(|| Command::PutSite(site, Vec::new()))
            }
            (Change::SiteDeleted(id), Problem::Patrol(problem)) => {
                problem.sites.retain(|it| it.id != id);
                None
            }
            (Change::CameraPut(camera), Problem::Patrol(problem)) => {
                put(&mut problem.cameras, Wire::from_wire(camera)?, |it| &it.id);
                None
            }
            (Change::CameraDeleted(id), Problem::Patrol(problem)) => {
                problem.cameras.retain(|it| it.id != id);
                None
            }
            (Change::NetworkPut(network), Problem::Delivery(problem)) => {
                problem.network = Wire::from_wire(network)?;
                None
            }
            (Change::CameraState(it), _) => {
                let down = it.down || it.held_until_slot.is_some();
                Some(self.set_state(
                    it.camera.clone(),
                    down,
                    Command::SetCamera { id: it.camera, down },
                ))
            }
            (Change::AccessPointState(it), _) => {
                let command =
                    Command::SetAccessPoint { id: it.access_point.clone(), down: it.down };
                Some(self.set_state(it.access_point, it.down, command))
            }
            (Change::JobPut(job), _) => {
                let job: Job = Wire::from_wire(job)?;
                self.jobs.insert(job.id.clone(), (self.arrivals, job.clone()));
                self.arrivals += 1;
                Some(Command::PutJob(job))
            }
            (Change::JobStatus(status), _)
                if status.finished || status.state() == State::Committed =>
            {
                self.jobs.remove(&status.job);
                if status.state() != State::Cancelled {
                    return Ok(());
                }
                Some(Command::CancelJob(status.job))
            }
            (Change::ScheduleApplied(_), _) => None,
            _ => return Ok(()),
        };
        self.is_reshaped |= command.is_none();
        self.commands.extend(command);
        Ok(())
    }

    fn set_state(&mut self, id: String, down: bool, command: Command) -> Command {
        self.down.remove(&id);
        self.down.extend(down.then(|| (id, command.clone())));
        command
    }

    pub fn take_all(&mut self) -> Vec<Command> {
        let in_order: BTreeMap<_, _> = self.jobs.values().cloned().collect();
        self.commands = self
            .down
            .values()
            .cloned()
            .chain(in_order.into_values().map(Command::PutJob))
            .collect();
        self.is_reshaped = true;
        self.take_changes()
    }

    pub fn take_changes(&mut self) -> Vec<Command> {
        let mut commands = std::mem::take(&mut self.commands);
        if std::mem::take(&mut self.is_reshaped) {
            commands.retain(|it| {
                !matches!(
                    it,
                    Command::PutSensor(_) | Command::DeleteSensor(_) | Command::PutSite(..)
                )
            });
            commands.insert(0, Command::Apply(Apply::new(self.problem.clone())));
        }
        commands
    }
}
