//! A field, and the column that a header has for it.

use std::cell::Cell;

use super::grid::Row;
use super::unit::{self, Quantity, Unit};
use crate::Hints;

/// A field, by the names that its column goes by: its own first, then the most fitting.
#[derive(Clone, Copy)]
pub(crate) struct Column<'a> {
    pub(super) names: &'a [&'a str],
    /// `None` for text. Empty for a number in any unit.
    pub(super) quantities: Option<&'static [Quantity]>,
}

impl<'a> Column<'a> {
    pub const fn text(names: &'a [&'a str]) -> Self {
        Self { names, quantities: None }
    }

    pub const fn number(names: &'a [&'a str], quantities: &'static [Quantity]) -> Self {
        Self { names, quantities: Some(quantities) }
    }
}

/// A field as one header has it.
pub(super) struct Found {
    pub field: String,
    pub is_text: bool,
    pub quantities: &'static [Quantity],
    /// As the header writes it, or else the field's own.
    pub name: String,
    pub place: Option<usize>,
    /// Whether `--column` chose the place.
    pub is_chosen: bool,
    /// The place of a second column of the same name.
    twin: Option<usize>,
    pub fill: Option<String>,
    pub unit: Option<Unit>,
    /// The places of the columns that say how to read this one, as `N/S` does for a latitude.
    pub qualifiers: Vec<usize>,
    /// How many of its values gave way to another column, and why.
    pub overruled: Cell<(usize, &'static str)>,
}

/// The cells of a row that may be a header, in the forms in which they are compared.
pub(super) struct Names<'a> {
    row: &'a Row,
    normalized: Vec<String>,
    /// For those that end in a unit, what comes before it, and the unit.
    suffixed: Vec<Option<(String, Unit)>>,
}

impl<'a> Names<'a> {
    pub fn of(row: &'a Row) -> Self {
        let cells = (0..row.cells.len()).map(|place| row.cell(place));
        Self {
            row,
            normalized: cells.clone().map(normalize_name).collect(),
            suffixed: cells.map(unit::split_suffix).collect(),
        }
    }

    pub fn locate(&self, column: &Column, hints: &Hints) -> Found {
        let field = column.names[0];
        let quantities = column.quantities.unwrap_or_default();
        let chosen = hint(&hints.columns, field).and_then(|header| self.chosen_place(header));
        let places = match chosen {
            Some(place) => vec![place],
            None => self.known_places(column, hints),
        };
        let place = places.first().copied();
        let name = place.map_or(field, |place| self.row.cell(place));
        let has_unit = place.is_some() && !quantities.is_empty();
        Found {
            field: field.into(),
            is_text: column.quantities.is_none(),
            quantities,
            name: name.into(),
            place,
            is_chosen: chosen.is_some(),
            twin: places.get(1).copied(),
            fill: hint(&hints.fills, field).map(String::from),
            unit: has_unit.then(|| unit::of_header(name, quantities)).flatten(),
            qualifiers: Vec::new(),
            overruled: Cell::default(),
        }
    }

    fn places(&self, fits: impl Fn(usize) -> bool) -> Vec<usize> {
        (0..self.normalized.len()).filter(|&place| fits(place)).collect()
    }

    fn chosen_place(&self, header: &str) -> Option<usize> {
        let name = normalize_name(header);
        let exact = self.places(|place| self.row.cell(place) == header);
        let alike = self.places(|place| !name.is_empty() && self.normalized[place] == name);
        exact.first().or(alike.first()).copied()
    }

    /// The columns with the most fitting of the field's names, or else with that and a unit.
    fn known_places(&self, column: &Column, hints: &Hints) -> Vec<usize> {
        let field = normalize_name(column.names[0]);
        // A column that the user gave to another field is not this one's.
        let others = hints.columns.iter().filter(|(to, _)| normalize_name(to) != field);
        let taken: Vec<_> = others.map(|(_, header)| normalize_name(header)).collect();
        let is_free = |place: usize| !taken.contains(&self.normalized[place]);

        let mut with_unit = Vec::new();
        for name in column.names {
            let name = normalize_name(name);
            let places = self.places(|place| self.normalized[place] == name && is_free(place));
            if !places.is_empty() {
                return places;
            }
            with_unit.extend(self.places(|place| {
                self.suffixed[place].as_ref().is_some_and(|(stem, unit)| {
                    let quantities = column.quantities.unwrap_or_default();
                    *stem == name && unit.concerns(quantities) && is_free(place)
                })
            }));
        }
        with_unit.truncate(1);
        with_unit
    }
}

impl Found {
    pub fn is_given(&self) -> bool {
        self.place.is_some() || self.fill.is_some()
    }

    /// Gives up a column that turns out to hold something else.
    pub fn pass_over(&mut self) {
        self.place = None;
        self.name = self.field.clone();
    }

    /// Refuses a column that cannot be taken as it is, unless the user chose it.
    pub fn check(&self) -> Result<(), String> {
        let name = &self.name;
        if let (Some(first), Some(second)) = (self.place, self.twin) {
            let first = first + 1;
            let second = second + 1;
            return Err(format!(
                "columns {first} and {second} are both named {name:?}; rename one"
            ));
        }
        // A column of times may hold dates, which have no unit, so only its numbers can be refused.
        let is_exempt = self.is_chosen || self.quantities == [Quantity::Time];
        match self.unit {
            Some(unit) if !unit.converts_to(self.quantities) && !is_exempt => {
                Err(format!("the column {name:?} {}", self.mismatch(unit)))
            }
            _ => Ok(()),
        }
    }

    /// Says that a value is in a unit that the field cannot take.
    pub fn mismatch(&self, unit: Unit) -> String {
        let own = self.quantities[0].own_unit();
        let remedy = match self.field.as_str() {
            "x" | "y" if unit.quantity == Quantity::Angle => {
                "give --column lon=HEADER and --column lat=HEADER"
            }
            _ => "convert it, and change the unit",
        };
        format!("is in {}, and {} is in {own}; {remedy}", unit.name(), self.field)
    }

    /// A warning, if the header says something of the unit that is not acted on.
    pub fn unit_warning(&self) -> Option<String> {
        let own = self.quantities.first()?.own_unit();
        let usable = self.unit.filter(|unit| unit.converts_to(self.quantities));
        let is_doubtful = usable != self.unit || unit::is_doubtful(&self.name, usable);
        let taken = usable.map_or(own, Unit::name);
        let name = &self.name;
        is_doubtful.then(|| format!("warning: took {name:?} to be in {taken}; if not, convert it"))
    }

    /// How it is read, if its header is not just the field's name.
    pub fn reading(&self) -> Option<String> {
        let Self { name, field, .. } = self;
        let converted = self.unit.filter(|unit| unit.converts_to(self.quantities));
        let converted = converted.filter(|unit| unit.name() != unit.quantity.own_unit());
        let has_free_unit = self.quantities.is_empty() && !unit::remark(name).is_empty();
        if let Some(unit) = converted {
            Some(format!("{name:?} as {field} in {}", unit.name()))
        } else if has_free_unit || normalize_name(name) != normalize_name(field) {
            Some(format!("{name:?} as {field}"))
        } else {
            None
        }
    }
}

/// The value that the last of these flags gives for the field.
pub(super) fn hint<'a>(hints: &'a [(String, String)], field: &str) -> Option<&'a str> {
    hints
        .iter()
        .rfind(|(name, _)| normalize_name(name) == normalize_name(field))
        .map(|(_, value)| value.as_str())
}

/// Names compare without case, spaces, punctuation or a unit in brackets.
pub(crate) fn normalize_name(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or_default();
    name.to_lowercase().chars().filter(|letter| letter.is_alphanumeric()).collect()
}
