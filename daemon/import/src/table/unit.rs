//! Units, as headers and cells name them.

use std::f64::consts::PI;

use self::Quantity::{Angle, Length, Share, Slots, Time};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantity {
    Length,
    Angle,
    Time,
    Slots,
    Share,
}

impl Quantity {
    pub fn own_unit(self) -> &'static str {
        match self {
            Length => "metres",
            Angle => "degrees",
            Time => "seconds",
            Slots => "slots",
            Share => "fractions of 1",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unit {
    /// In lower case, and parted by spaces. Messages use the first.
    spellings: &'static str,
    pub quantity: Quantity,
    /// In the quantity's own unit.
    pub size: f64,
}

pub(super) const DAYS: Unit = Unit::new("days day d tage jours", Time, 86_400.0);
/// 142530 is 14:25:30.
pub(super) const CLOCK_DIGITS: Unit = Unit::new("hhmmss", Time, 1.0);
/// 4730.5 is 47°30.5', as NMEA writes it.
pub(super) const DEGREES_AND_MINUTES: Unit = Unit::new("ddmm", Angle, 1.0);

/// What a workbook stores for a number that it shows as a percentage.
pub(super) const FRACTIONS: Unit = Unit::new("fractions", Share, 1.0);

const UNITS: [Unit; 28] = [
    Unit::new("metres metre meters meter m masl", Length, 1.0),
    Unit::new("kilometres kilometre kilometers kilometer km kms", Length, 1e3),
    Unit::new("decimetres decimeters dm", Length, 0.1),
    Unit::new("centimetres centimetre centimeters centimeter cm", Length, 0.01),
    Unit::new("millimetres millimetre millimeters millimeter mm", Length, 1e-3),
    Unit::new("feet foot ft ftus usft sft", Length, 0.3048),
    Unit::new("inches inch", Length, 0.0254),
    Unit::new("yards yard yd yds", Length, 0.9144),
    Unit::new("miles mile mi", Length, 1609.344),
    Unit::new("nmi nautical", Length, 1852.0),
    Unit::new("degrees degree deg degs ° º dd dms", Angle, 1.0),
    Unit::new("radians radian rad rads", Angle, 180.0 / PI),
    Unit::new("milliradians mrad", Angle, 0.18 / PI),
    Unit::new("gon gons gradians", Angle, 0.9),
    Unit::new("microdegrees e6", Angle, 1e-6),
    Unit::new("e7", Angle, 1e-7),
    Unit::new("semicircles", Angle, 180.0 / 2_147_483_648.0),
    Unit::new("nanoseconds nanosecond nanos nsec ns", Time, 1e-9),
    Unit::new("microseconds microsecond micros usec us µs μs", Time, 1e-6),
    Unit::new("milliseconds millisecond millisecs millisec millis msecs msec ms", Time, 1e-3),
    Unit::new("seconds second secs sec s sek sekunden secondes", Time, 1.0),
    Unit::new("minutes minute mins min minuten", Time, 60.0),
    Unit::new("hours hour hrs hr h std stunden heures", Time, 3600.0),
    DAYS,
    Unit::new("weeks week wks wk wochen", Time, 604_800.0),
    // These differ in length, so they serve only to refuse a column.
    Unit::new("months month years year yrs yr", Time, f64::NAN),
    Unit::new("slots slot", Slots, 1.0),
    Unit::new("percent pct %", Share, 0.01),
];

/// Words in a header's brackets that leave its numbers as they are.
const HARMLESS_WORDS: &str = "agl amsl asl msl decimal dec wgs wgs84 84 epsg 4326 gps utm utc gmt \
                              local unix epoch posix optional required n s e w north south east \
                              west 0 1";

impl Unit {
    const fn new(spellings: &'static str, quantity: Quantity, size: f64) -> Self {
        Self { spellings, quantity, size }
    }

    pub fn name(self) -> &'static str {
        self.spellings.split(' ').next().unwrap_or_default()
    }

    /// The unit that a cell such as `ft` or `[ms]` names.
    pub(super) fn named(text: &str) -> Option<Self> {
        let word = text.trim_matches(['(', ')', '[', ']', '#', '.', ' ']).to_lowercase();
        UNITS.into_iter().find(|unit| unit.spellings.split(' ').any(|spelling| spelling == word))
    }

    /// Whether a field that holds one of `quantities` can be given in it.
    pub(super) fn converts_to(self, quantities: &[Quantity]) -> bool {
        quantities.contains(&self.quantity) && self.size.is_finite()
    }

    /// Whether it could be meant for such a field. Slots are often thought of as times.
    pub(super) fn concerns(self, quantities: &[Quantity]) -> bool {
        quantities.contains(&self.quantity) || self.quantity == Time && quantities == [Slots]
    }
}

/// What a header has in brackets.
pub(super) fn remark(header: &str) -> &str {
    let (_, remark) = header.split_once(['(', '[']).unwrap_or_default();
    remark.trim_end_matches([')', ']', ' '])
}

/// In lower case. A sign such as ° is a word of its own.
pub(super) fn words(text: &str) -> Vec<String> {
    let spaced = text.to_lowercase().replace('°', " ° ").replace('%', " % ");
    let parts = spaced.split(|letter: char| !letter.is_alphanumeric() && !"°%".contains(letter));
    parts.filter(|word| !word.is_empty()).map(String::from).collect()
}

/// The unit that a header names for a field of these quantities, in brackets or as its last word.
pub(super) fn of_header(header: &str, quantities: &[Quantity]) -> Option<Unit> {
    let suffix = || split_suffix(header).map(|(_, unit)| unit);
    of_remark(remark(header), quantities)
        .or_else(|| suffix().filter(|unit| unit.concerns(quantities)))
}

/// A unit of one of the quantities if the remark has one, or else any that it has.
pub(super) fn of_remark(remark: &str, quantities: &[Quantity]) -> Option<Unit> {
    let mut words = words(remark);
    let joined = words.concat();
    if quantities == [Time] && joined.starts_with("hhmmss") {
        return Some(CLOCK_DIGITS);
    }
    if quantities == [Angle] && joined.trim_start_matches('d').starts_with("mm") {
        return (!joined.contains("ss")).then_some(DEGREES_AND_MINUTES);
    }
    if quantities == [Time] && remark.contains(':') {
        return None;
    }
    if quantities == [Angle] {
        // Beside an angle these letters are points of the compass, or stand for degrees.
        words.retain(|word| !["s", "ns", "d"].contains(&word.as_str()));
    }
    // "Time of day" is not in days.
    let before_of = words.iter().take_while(|word| !["of", "since"].contains(&word.as_str()));
    let units: Vec<_> = before_of.filter_map(|word| Unit::named(word)).collect();
    units.iter().find(|unit| quantities.contains(&unit.quantity)).or(units.first()).copied()
}

/// Parts a header such as `height_ft`, `TimeMs` or `gap in days` into a name and a unit.
pub(super) fn split_suffix(header: &str) -> Option<(String, Unit)> {
    let name = header.split(['(', '[']).next().unwrap_or_default();
    let mut spaced = String::new();
    for letter in name.chars() {
        if letter.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(letter);
    }
    // A capital may also stand within the unit, as in `height_ftUS`.
    split_last_word(name).or_else(|| split_last_word(&spaced))
}

fn split_last_word(name: &str) -> Option<(String, Unit)> {
    let mut words = words(name);
    words.truncate(words.iter().position(|word| word == "of").unwrap_or(words.len()));
    let unit = Unit::named(&words.pop()?)?;
    words.pop_if(|word| word == "in");
    Some((words.concat(), unit))
}

/// Whether a header's brackets may say something of its numbers that `unit` does not capture: a
/// unit that is not known, or a factor, as in `(1/10 s)`.
pub(super) fn is_doubtful(header: &str, unit: Option<Unit>) -> bool {
    let words = words(remark(header));
    let is_factor = |word: &String| {
        word.starts_with("1e") || word.starts_with("10") || ["1", "01", "001"].contains(&&**word)
    };
    match unit {
        Some(unit) => unit.quantity != Share && words.iter().any(is_factor),
        None => words.iter().any(|word| HARMLESS_WORDS.split(' ').all(|known| known != word)),
    }
}

/// The word that a remark such as `mJ per slot` begins with, unless it plainly is no unit.
pub(super) fn leading_word(remark: &str) -> Option<&str> {
    let word = remark.split([' ', '/', '(', ')', '[', ']', ',']).find(|word| !word.is_empty())?;
    let mut harmless = HARMLESS_WORDS.split(' ').chain(["per"]);
    harmless.all(|known| !known.eq_ignore_ascii_case(word)).then_some(word)
}
