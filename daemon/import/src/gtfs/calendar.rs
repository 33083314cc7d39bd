//! Which services run on which dates.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use jiff::civil::Date;

use super::files::{BadRows, Files};
use crate::table::Cell;

const COLUMNS: [&str; 10] = [
    "service_id",
    "start_date",
    "end_date",
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];

#[derive(Default)]
pub(super) struct Calendar {
    regular: Vec<Regular>,
    exceptions: Vec<Exception>,
}

struct Regular {
    service: String,
    dates: RangeInclusive<Date>,
    /// From Monday.
    weekdays: Vec<bool>,
}

struct Exception {
    service: String,
    date: Date,
    runs: bool,
}

impl Calendar {
    /// A bad row is refused, as skipping it would add or remove a whole service.
    pub fn read(files: &mut Files) -> Result<Self, String> {
        let mut calendar = Self::default();
        files.optional(
            "calendar.txt",
            BadRows::Refuse,
            COLUMNS,
            [],
            |[service, start, end, weekdays @ ..], []| {
                let dates = date(start)?..=date(end)?;
                let weekdays =
                    weekdays.into_iter().map(|day| either(day, 1, 0)).collect::<Result<_, _>>()?;
                calendar.regular.push(Regular { service: service.text.into(), dates, weekdays });
                Ok(())
            },
        )?;
        let columns = ["service_id", "date", "exception_type"];
        files.optional(
            "calendar_dates.txt",
            BadRows::Refuse,
            columns,
            [],
            |[service, day, kind], []| {
                let date = date(day)?;
                let runs = either(kind, 1, 2)?;
                calendar.exceptions.push(Exception { service: service.text.into(), date, runs });
                Ok(())
            },
        )?;
        Ok(calendar)
    }

    /// Every service that either file names.
    pub fn listed(&self) -> HashSet<&String> {
        let regular = self.regular.iter().map(|regular| &regular.service);
        regular.chain(self.exceptions.iter().map(|exception| &exception.service)).collect()
    }

    pub fn services(&self, date: Date) -> HashSet<&str> {
        let weekday = date.weekday().to_monday_zero_offset() as usize;
        let regular = self
            .regular
            .iter()
            .filter(|regular| regular.dates.contains(&date) && regular.weekdays[weekday]);
        let mut services: HashSet<_> = regular.map(|regular| regular.service.as_str()).collect();
        for Exception { service, runs, .. } in
            self.exceptions.iter().filter(|exception| exception.date == date)
        {
            match runs {
                true => services.insert(service),
                false => services.remove(service.as_str()),
            };
        }
        services
    }

    pub fn no_service(&self, date: Date) -> String {
        let regular =
            self.regular.iter().flat_map(|regular| [regular.dates.start(), regular.dates.end()]);
        let added = self.exceptions.iter().filter(|exception| exception.runs);
        let dates = regular.chain(added.map(|exception| &exception.date));
        match dates.clone().min().zip(dates.max()) {
            Some((first, last)) => {
                format!("no trip runs on {date}; the feed covers {first} to {last}")
            }
            None => "it has no dates; it needs calendar.txt or calendar_dates.txt".into(),
        }
    }
}

fn date(cell: Cell) -> Result<Date, String> {
    cell.parse("use YYYYMMDD")
}

fn either(cell: Cell, yes: u32, no: u32) -> Result<bool, String> {
    let known = cell.whole().ok().filter(|number| [yes, no].contains(number));
    known.map(|number| number == yes).ok_or_else(|| cell.refuse(format_args!("use {yes} or {no}")))
}
