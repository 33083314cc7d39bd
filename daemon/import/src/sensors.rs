//! A list of sensors as a broadcast problem.

use std::path::Path;
use std::time::Duration;

use slotd_engine::broadcast::{Problem, Sensor};
use slotd_engine::{Clock, ResolvedProblem};
use slotd_sdk::broadcast::Wake;
use slotd_wire::{BadFile, count};

use crate::table::{Cell, Column, Ids, Quantity, SLOTS, Source, normalize_name};
use crate::{Reader, sense};

pub(crate) const ID: Column = Column::text(&[
    "id",
    "sensor",
    "sensor_id",
    "device_id",
    "mote_id",
    "node_id",
    "name",
    "dev_eui",
    "sensor_name",
    "device_name",
]);
pub(crate) const DEV_EUI: Column = Column::text(&["dev_eui", "device_eui", "eui"]);
const POPULARITY: Column = Column::number(&["popularity", "priority", "weight"], &[]);
const OPTIONAL: [Column; 8] = [
    Column::number(&["listen_cost", "listening_cost"], &[]),
    Column::number(&["reboot_cost"], &[]),
    Column::number(&["page_slots"], SLOTS),
    Column::number(&["max_gap"], SLOTS),
    Column::text(&["wake"]),
    Column::text(&["page"]),
    Column::number(&["hear_chance"], &[Quantity::Share]),
    // A bridge reads it, so it is not told of as passed over.
    DEV_EUI,
];

pub struct Options {
    pub channels: u32,
    /// For the sensors whose rows give no costs.
    pub radio: Option<Radio>,
}

/// What a datasheet says of a radio.
pub struct Radio {
    pub listen_ma: f64,
    pub sleep_ma: f64,
    pub startup_ma: f64,
    pub startup: Duration,
    pub slot: Duration,
    /// What a millicoulomb is worth, in the units of popularity.
    pub cost_per_mc: f64,
}

impl Radio {
    /// The listening and reboot costs: the charge that each takes, beyond what sleep would.
    fn costs(&self) -> [f64; 2] {
        [(self.listen_ma, self.slot), (self.startup_ma, self.startup)].map(|(current_ma, time)| {
            let cost = (current_ma - self.sleep_ma) * time.as_secs_f64() * self.cost_per_mc;
            // More digits than a datasheet has are only noise.
            format!("{cost:.5e}").parse().unwrap_or(cost)
        })
    }
}

pub fn import(reader: &Reader, path: &Path, options: &Options) -> Result<Problem, BadFile> {
    parse(&reader.open(path)?, options).map_err(|reason| BadFile::new(path, reason))
}

fn parse(source: &Source, options: &Options) -> Result<Problem, String> {
    let table = source.table([ID, POPULARITY], OPTIONAL)?;
    table.note_columns();
    let [listen_cost, reboot_cost] = options.radio.as_ref().map_or([0.0; 2], Radio::costs);
    let mut sensors = Vec::new();
    let mut ids = Ids::default();
    let mut rows_without_costs = 0;
    let mut fractions_for_percent = 0;
    table.each(
        |[id, popularity], [listen, reboot, page_slots, max_gap, wake, page, hear, _]| {
            rows_without_costs += usize::from(!listen.has_value() || !reboot.has_value());
            sensors.push(Sensor {
                id: ids.add(id)?,
                popularity: popularity.number()?,
                listen_cost: listen.optional(Cell::number)?.unwrap_or(listen_cost),
                reboot_cost: reboot.optional(Cell::number)?.unwrap_or(reboot_cost),
                page_slots: page_slots.optional(Cell::whole)?.map(u64::from),
                max_gap: max_gap.optional(Cell::whole)?.map(u64::from),
                wake: wake.optional(way_of_waking)?.unwrap_or_default(),
                page: page.text.into(),
                hear_chance: hear.optional(|cell| hear_chance(cell, &mut fractions_for_percent))?,
                pins: Vec::new(),
            });
            Ok(())
        },
    )?;
    if sensors.is_empty() {
        return Err("it has no row below the header".into());
    }
    let problem = Problem { channels: Some(options.channels), sensors, ..Problem::default() };
    ResolvedProblem::new(&slotd_engine::Problem::Broadcast(problem.clone()), Clock::DEFAULT_SLOT)
        .map_err(|refusal| table.blame(refusal, &ids))?;
    source.note(count(problem.sensors.len(), "sensor"));
    check_sense(source, &problem.sensors);
    sense::check_same_unit(source, &table, ["listen_cost", "reboot_cost"]);
    if fractions_for_percent > 0 {
        source.note(format_args!(
            "warning: took hear_chance as a fraction in {}, since as a percentage it would be too low",
            count(fractions_for_percent, "row")
        ));
    }
    if rows_without_costs > 0 {
        let source_of_costs = match &options.radio {
            Some(radio) => format!(", from the datasheet with slots of {:?}", radio.slot),
            None => "; --listen-ma works them out from a datasheet".into(),
        };
        source.note(format_args!(
            "assumed listen_cost {listen_cost} and reboot_cost {reboot_cost} where they are missing, in {}{source_of_costs}",
            count(rows_without_costs, "row")
        ));
    }
    Ok(problem)
}

fn check_sense(source: &Source, sensors: &[Sensor]) {
    let check = |field, value: fn(&Sensor) -> f64| {
        sense::check_values(
            source,
            field,
            sensors.iter().map(|sensor| (&sensor.id, value(sensor))),
        );
    };
    check("popularity", |sensor| sensor.popularity);
    check("listen_cost", |sensor| sensor.listen_cost);
    check("reboot_cost", |sensor| sensor.reboot_cost);
    sense::check_ids(source, sensors.iter().map(|sensor| &sensor.id));
}

/// People write 0.9 under a header with `%`. A chance below a tenth is never valid, so such a number
/// can only be a fraction. Each one is counted in `fractions_for_percent`.
fn hear_chance(cell: Cell, fractions_for_percent: &mut usize) -> Result<f64, String> {
    let valid = 0.1..=1.0;
    let chance = cell.number()?;
    match cell.text.replace(',', ".").parse() {
        Ok(written) if valid.contains(&written) && !valid.contains(&chance) => {
            *fractions_for_percent += 1;
            Ok(written)
        }
        _ => Ok(chance),
    }
}

fn way_of_waking(cell: Cell) -> Result<Wake, String> {
    match normalize_name(cell.text).as_str() {
        "scheduled" => Ok(Wake::Scheduled),
        "ondemand" => Ok(Wake::OnDemand),
        _ => Err(cell.refuse("use scheduled or on-demand")),
    }
}
