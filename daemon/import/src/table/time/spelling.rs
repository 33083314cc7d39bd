//! Takes a written time apart.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};
use jiff::fmt::temporal::Pieces;

use super::{DateOrder, EXAMPLES, Written, Zone};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

/// Without an order, a date whose parts could change places is refused.
pub(crate) fn read(text: &str, order: Option<DateOrder>) -> Result<Written, &'static str> {
    if let Some(written) = standard(text) {
        return Ok(written);
    }
    // Unless told so, nobody puts the month first between points.
    let has_points = text.split([' ', ':']).next().is_some_and(|date| date.contains('.'));
    if let Some(order) = order.or(has_points.then_some(DateOrder::DayFirst)) {
        return loose(text, order).ok_or(EXAMPLES);
    }
    let day_first = loose(text, DateOrder::DayFirst);
    let month_first = loose(text, DateOrder::MonthFirst);
    let year_first = loose(text, DateOrder::YearFirst);
    let is_split = day_first.is_some() && month_first.is_some() && day_first != month_first;
    let year_last = day_first.or(month_first);
    let year_could_lead = year_first.is_some() && year_last.is_some() && year_first != year_last;
    if year_could_lead && (is_split || has_six_digit_date(text)) {
        Err("the day, the month or the year could come first; give --date-order dmy, mdy or ymd")
    } else if is_split {
        Err("the day or the month could come first; give --date-order dmy or mdy")
    } else {
        year_last.or(year_first).ok_or(EXAMPLES)
    }
}

/// Loggers write such a date with the year first as often as last.
fn has_six_digit_date(text: &str) -> bool {
    text.bytes().take_while(u8::is_ascii_digit).count() == 6
}

/// The order, if only one makes a date of it.
pub(crate) fn shows_order(text: &str) -> Option<DateOrder> {
    match (loose(text, DateOrder::DayFirst), loose(text, DateOrder::MonthFirst)) {
        _ if has_six_digit_date(text) => None,
        (Some(_), None) => Some(DateOrder::DayFirst),
        (None, Some(_)) => Some(DateOrder::MonthFirst),
        _ => None,
    }
}

/// ISO 8601, or its digits alone.
pub(crate) fn standard(text: &str) -> Option<Written> {
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    // Unix time has 10, 13, 16 or 19 digits, so these cannot be mistaken for it.
    if digits == 14 || digits == 17 {
        let (whole, fraction) = text.split_at(14);
        let fraction = format!("0.{}", fraction.trim_start_matches(['.', ','])).parse().ok()?;
        let mut written = Written::of(DateTime::strptime("%Y%m%d%H%M%S", whole).ok()?, None);
        written.clock += SignedDuration::try_from_secs_f64(fraction).ok()?;
        return Some(written);
    }
    // As milliseconds of Unix time, twelve digits that begin with 20 would be in 1976.
    if digits == 12 && text.len() == 12 && text.starts_with("20") {
        return Some(Written::of(DateTime::strptime("%Y%m%d%H%M", text).ok()?, None));
    }
    let pieces = Pieces::parse(text).ok()?;
    let zone = match pieces.to_numeric_offset() {
        Some(offset) => Some(Zone::Offset(offset)),
        None => pieces.to_time_zone().ok()?.map(Zone::Named),
    };
    Some(Written::of(pieces.date().to_datetime(pieces.time()?), zone))
}

/// A date in any order, a clock, and perhaps AM or PM and a zone.
fn loose(text: &str, order: DateOrder) -> Option<Written> {
    let text = with_colons_in_clock_only(text.to_lowercase());
    let Some(colon) = text.find(':') else {
        return Some(Written::of(date(&text, order)?.into(), None));
    };
    let before = text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit());
    let after = text[before.len()..]
        .trim_start_matches(|letter: char| letter.is_ascii_digit() || ":.,".contains(letter));
    let clock_text = text[before.len()..text.len() - after.len()].trim_end_matches(',');

    let after = after.replace('.', "").replace("a m", "am").replace("p m", "pm");
    let after = after.trim_start();
    let (half, after) = match after.split_at_checked(2) {
        Some((half @ ("am" | "pm"), rest)) if !after.starts_with("america") => (Some(half), rest),
        _ => (None, after),
    };
    let mut words: Vec<_> = after.split_whitespace().collect();
    // The `date` command, C and Java put the year at the very end.
    let year =
        words.pop_if(|word| word.len() == 4 && word.bytes().all(|byte| byte.is_ascii_digit()));
    let zone = if words.is_empty() { None } else { Some(Zone::parse(&words.join(" "))?) };

    let clock = clock(clock_text, half)?;
    if before.is_empty() && year.is_none() {
        let is_zone = zone.as_ref().is_none_or(Zone::is_known);
        return is_zone.then_some(Written { date: None, clock, zone });
    }
    let date = date(&format!("{before} {}", year.unwrap_or_default()), order)?;
    (clock.as_hours() <= 24).then_some(Written { date: Some(date), clock, zone })
}

/// Rewrites the forms in which a date has colons, or a clock has none.
fn with_colons_in_clock_only(text: String) -> String {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    if let Some((start, _)) = text.split_once(':') {
        return match start.rsplit_once('/') {
            // Web servers write 04/Mar/2026:07:00:00.
            Some((_, year)) if year.len() == 4 && is_digits(year) => text.replacen(':', " ", 1),
            // Cameras write 2026:03:04 07:00:00.
            None if start.len() == 4 && is_digits(start) => text.replacen(':', "-", 2),
            _ => text,
        };
    }
    let Some((day, clock)) = text.rsplit_once([' ', '_', 't']) else { return text };
    let parts: Vec<_> = clock.split(['.', '-']).collect();
    match parts[..] {
        [digits, ..] if digits.len() == 6 && is_digits(digits) => {
            format!("{day} {}:{}:{}", &clock[..2], &clock[2..4], &clock[4..])
        }
        // The date must be whole without these, or they are the date, as in "Wed 04.03.26".
        [hour, minute, second, ..]
            if [hour, minute, second].iter().all(|part| part.len() <= 2 && is_digits(part))
                && day.contains(|letter: char| letter.is_ascii_digit()) =>
        {
            format!("{day} {}", clock.replacen(['.', '-'], ":", 2))
        }
        _ => text,
    }
}

/// The time since midnight. With seconds it may pass 24:00, as a duration does.
pub(super) fn clock(text: &str, half: Option<&str>) -> Option<SignedDuration> {
    let parts: Vec<_> = text.split(':').collect();
    let (hours, minutes, seconds) = match parts[..] {
        [hours, minutes] if hours.parse::<u8>().ok()? < 24 => (hours, minutes, "0".to_string()),
        [hours, minutes, seconds] => (hours, minutes, seconds.replace(',', ".")),
        [hours, minutes, seconds, millis] if millis.len() == 3 => {
            (hours, minutes, format!("{seconds}.{millis}"))
        }
        _ => return None,
    };
    let hours = match (hours.parse::<u16>().ok()?, half) {
        (hours, None) => hours,
        (hours @ 1..=12, Some(half)) => hours % 12 + if half == "pm" { 12 } else { 0 },
        _ => return None,
    };
    // One digit at the very end is more likely a line that was cut off than a time.
    if parts.len() == 2 && minutes.len() < 2 {
        return None;
    }
    let minutes = minutes.parse::<u8>().ok().filter(|&minutes| minutes < 60)?;
    // A leap second is the 61st of its minute.
    let limit_s = if minutes == 59 { 61.0 } else { 60.0 };
    let seconds = seconds.parse().ok().filter(|seconds| (0.0..limit_s).contains(seconds))?;
    let whole_minutes = SignedDuration::from_mins(60 * i64::from(hours) + i64::from(minutes));
    Some(whole_minutes + SignedDuration::from_secs_f64(seconds))
}

fn date(text: &str, order: DateOrder) -> Option<Date> {
    let is_filler = |word: &str| word == "at" || WEEKDAYS.iter().any(|day| word.starts_with(day));
    let words = text.split(|letter: char| !letter.is_alphanumeric());
    let mut words: Vec<_> = words.filter(|word| !word.is_empty() && !is_filler(word)).collect();
    if let [digits] = words[..]
        && digits.is_ascii()
    {
        match digits.len() {
            8 if digits.parse::<Date>().is_ok() => return digits.parse().ok(),
            6 | 8 => words = vec![&digits[..2], &digits[2..4], &digits[4..]],
            _ => return None,
        }
    }
    let named =
        |word: &str| MONTHS.iter().position(|month| word.len() >= 3 && month.starts_with(word));
    let number = |word: &str| {
        let bare = ["st", "nd", "rd", "th", "t"].iter().find_map(|end| word.strip_suffix(end));
        bare.unwrap_or(word).parse::<i16>().ok()
    };
    let [year, month, day] = match (&words[..], order) {
        (&[year, month, day], _) if year.len() == 4 && year.parse::<i16>().is_ok() => {
            [year, month, day]
        }
        (&[month, day, year], _) if named(month).is_some() => [year, month, day],
        (&[day, month, year], _) if named(month).is_some() && year.len() == 4 => [year, month, day],
        (&[year, month, day], DateOrder::YearFirst) => [year, month, day],
        (&[day, month, year], _) if named(month).is_some() => [year, month, day],
        (&[day, month, year], DateOrder::DayFirst) => [year, month, day],
        (&[month, day, year], DateOrder::MonthFirst) => [year, month, day],
        _ => return None,
    };
    let month = named(month).map(|index| index as i16 + 1).or(number(month))?;
    let year = match number(year)? {
        // GPS time began in 1980.
        year @ ..80 => year + 2000,
        year @ 80..100 => year + 1900,
        year => year,
    };
    Date::new(year, month.try_into().ok()?, number(day)?.try_into().ok()?).ok()
}
