//! Numbers with either decimal mark, and with marks between thousands.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DecimalMark {
    Point,
    Comma,
}

/// What else stands between thousands.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

#[derive(Debug, PartialEq)]
pub(super) enum Reading {
    /// With the mark, if only one of the two makes it a number.
    One(f64, Option<DecimalMark>),
    /// With a decimal point, and with a decimal comma: `1.234` is either.
    Two(f64, f64),
}

pub(super) fn read(text: &str) -> Option<Reading> {
    match (with(text, DecimalMark::Point), with(text, DecimalMark::Comma)) {
        (Some(point), Some(comma)) if point == comma => Some(Reading::One(point, None)),
        (Some(point), Some(comma)) => Some(Reading::Two(point, comma)),
        (Some(point), None) => Some(Reading::One(point, Some(DecimalMark::Point))),
        (None, comma) => Some(Reading::One(comma?, Some(DecimalMark::Comma))),
    }
}

fn with(text: &str, mark: DecimalMark) -> Option<f64> {
    let (decimal, thousands) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let (text, scale) =
        text.strip_suffix('%').map_or((text, 1.0), |percent| (percent.trim_end(), 100.0));
    let digits = text.trim_start_matches(['-', '−', '+']);
    let sign = match &text[..text.len() - digits.len()] {
        "" | "+" => "",
        "-" | "−" => "-",
        _ => return None,
    };
    let (whole, fraction) =
        digits.split_once(decimal).map_or((digits, None), |(a, b)| (a, Some(b)));
    let groups: Vec<_> =
        whole.split(|letter| letter == thousands || SPACERS.contains(&letter)).collect();
    if let [first, rest @ ..] = &groups[..]
        && !rest.is_empty()
    {
        let leads = (1..=3).contains(&first.len()) && !first.starts_with('0');
        let is_group =
            |group: &&str| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit());
        if !leads || !rest.iter().all(is_group) {
            return None;
        }
    }
    let fraction = fraction.map_or(String::new(), |digits| format!(".{digits}"));
    let number: f64 = format!("{sign}{}{fraction}", groups.concat()).parse().ok()?;
    number.is_finite().then_some(number / scale)
}

/// Decimal degrees, or degrees, minutes and seconds, with a sign or one of two letters, as in
/// `47°22'12.5"N`. No angle has thousands, so a comma is a decimal mark.
pub(super) fn degrees(text: &str, [plus, minus]: [char; 2]) -> Option<f64> {
    if let Some(plain) = text.parse().ok().filter(|number: &f64| number.is_finite()) {
        return Some(plain);
    }
    let text = text.to_uppercase().replace(',', ".").replace('−', "-");
    if let Some(plain) =
        text.trim_end_matches('°').parse().ok().filter(|degrees: &f64| degrees.is_finite())
    {
        return Some(plain);
    }
    let unsigned = text.trim_matches([plus, minus, ' ']);
    let signs = [text.contains(plus), text.contains(minus), unsigned.starts_with('-')];
    let parts = unsigned.trim_start_matches('-').split([' ', '°', 'º', '\'', '′', '’', '"', '″']);
    let parts: Option<Vec<f64>> =
        parts.filter(|part| !part.is_empty()).map(|part| part.parse().ok()).collect();
    let is_sixtieths = |part: f64| (0.0..60.0).contains(&part);
    let size = match parts?[..] {
        [degrees] => degrees,
        [degrees, minutes] if is_sixtieths(minutes) => degrees + minutes / 60.0,
        [degrees, minutes, seconds] if is_sixtieths(minutes) && is_sixtieths(seconds) => {
            degrees + minutes / 60.0 + seconds / 3600.0
        }
        _ => return None,
    };
    match signs {
        [_, false, false] => Some(size),
        [false, true, false] | [false, false, true] => Some(-size),
        _ => None,
    }
    .filter(|degrees| degrees.is_finite())
}

/// Unpacks NMEA's form, in which 4730.5 is 47°30.5'.
pub(crate) fn from_degrees_and_minutes(packed: f64) -> Option<f64> {
    let minutes = packed % 100.0;
    (minutes.abs() < 60.0).then(|| (packed / 100.0).trunc() + minutes / 60.0)
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::*;
    use super::*;

    #[test]
    fn a_number_has_one_reading_unless_its_only_mark_could_stand_between_thousands() {
        for (text, expected) in [
            ("12", Reading::One(12.0, None)),
            ("1 234", Reading::One(1234.0, None)),
            ("−0,125", Reading::One(-0.125, Some(Comma))),
            ("1.234,5", Reading::One(1234.5, Some(Comma))),
            ("1,234,567", Reading::One(1234567.0, Some(Point))),
            ("1'234.5", Reading::One(1234.5, Some(Point))),
            ("1,5E+03", Reading::One(1500.0, Some(Comma))),
            ("80 %", Reading::One(0.8, None)),
            ("1.234", Reading::Two(1.234, 1234.0)),
            ("-1,234", Reading::Two(-1234.0, -1.234)),
        ] {
            assert_eq!(read(text), Some(expected), "{text}");
        }
        for text in ["", "1,2,3", "1 2", "--1", "inf", "NaN", "12 kg", "1.2.3"] {
            assert_eq!(read(text), None, "{text}");
        }
    }

    #[test]
    fn an_angle_may_have_minutes_and_a_letter() {
        let lat = |text| degrees(text, ['N', 'S']);
        for text in ["-47.375", "47,375° S", "S 47°22.5'", "47°22'30\"S", "-47 22 30"] {
            assert_eq!(lat(text), Some(-47.375), "{text}");
        }
        for text in ["47°61'", "-47 S", "47 E", "N", "nan"] {
            assert_eq!(lat(text), None, "{text}");
        }
    }
}
