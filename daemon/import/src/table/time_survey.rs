//! What a whole column of times shows of numbers that one cell leaves open.

use std::collections::BTreeSet;

use super::column::Found;
use super::header::Header;
use super::time::{self, DateOrder, Written};

/// A few bad rows do not count against a form.
const NEARLY_ALL: f64 = 0.9;

/// How well the numbers of a column fit the form HHMMSS.
#[derive(Default)]
pub(super) struct ClockDigits {
    fitting: usize,
    unfitting: usize,
    /// Whether one has a leading zero, which a count would not have.
    pub is_padded: bool,
    /// The different values of HHMM, and of SS.
    pub minutes: BTreeSet<u32>,
    pub endings: BTreeSet<u32>,
}

impl ClockDigits {
    pub fn survey(header: &Header, found: &Found) -> Self {
        let mut survey = Self::default();
        let Some(place) = found.place else { return survey };
        for row in header.rows() {
            let text = row.cell(place);
            let whole = text.split(['.', ',']).next().unwrap_or_default();
            let Ok(digits) = whole.parse::<u64>() else { continue };
            if whole.len() < 5 || Written::of_clock_digits(text).is_none() {
                survey.unfitting += 1;
                // This spares a long log of Unix times a second reading.
                if survey.unfitting > 100 + survey.fitting {
                    break;
                }
                continue;
            }
            survey.fitting += 1;
            survey.is_padded |= whole.len() == 6 && whole.starts_with('0');
            survey.minutes.insert((digits / 100) as u32);
            survey.endings.insert((digits % 100) as u32);
        }
        survey
    }

    /// A few bad rows do not count against it.
    pub fn all_fit(&self) -> bool {
        self.fitting > 0 && self.unfitting <= self.fitting / 10
    }
}

/// The share of a column's cells that fit, among those that have a digit.
fn fitting_share(header: &Header, found: &Found, fits: impl Fn(&str) -> bool) -> f64 {
    let Some(place) = found.place else { return 0.0 };
    let mut all = 0;
    let mut fitting = 0;
    for row in header.rows() {
        let text = row.cell(place);
        if text.contains(|letter: char| letter.is_ascii_digit()) {
            all += 1;
            fitting += u32::from(fits(text));
        }
    }
    f64::from(fitting) / f64::from(all.max(1))
}

/// Whether all its numbers lie from 0 to 1, as a spreadsheet's times of day do without their format.
pub(super) fn has_day_fractions(header: &Header, found: &Found) -> bool {
    let is_fraction = |text: &str| {
        text.replace(',', ".").parse().is_ok_and(|days: f64| (0.0..1.0).contains(&days))
    };
    fitting_share(header, found, is_fraction) >= NEARLY_ALL
}

/// Whether its numbers are six digits of a date and six of a clock, and not YYYYMMDDHHMM.
pub(super) fn has_short_dates(header: &Header, found: &Found) -> bool {
    let fits = |text: &str| {
        let orders = [DateOrder::YearFirst, DateOrder::DayFirst, DateOrder::MonthFirst];
        parted_after_date(text)
            .is_some_and(|text| orders.iter().any(|&order| time::read(&text, Some(order)).is_ok()))
    };
    fitting_share(header, found, fits) >= NEARLY_ALL
        && fitting_share(header, found, |text| time::standard(text).is_some()) < NEARLY_ALL
}

/// Twelve digits, with a space after the first six.
pub(super) fn parted_after_date(text: &str) -> Option<String> {
    let is_twelve_digits = text.len() == 12 && text.bytes().all(|byte| byte.is_ascii_digit());
    is_twelve_digits.then(|| format!("{} {}", &text[..6], &text[6..]))
}
