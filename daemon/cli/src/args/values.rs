//! Parsers for the values of flags.

use std::time::Duration;

use slotd_engine::Clock;

pub fn slot_length(text: &str) -> Result<Duration, String> {
    let slot = humantime::parse_duration(text).map_err(|error| error.to_string())?;
    Clock::check_slot(slot).map(|()| slot).map_err(|refusal| refusal.remedy)
}

/// Numbers with commas between them, as in `-170,170`.
pub fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let number = |part: &str| part.trim().parse().ok().filter(|number: &f64| number.is_finite());
    let numbers: Option<Vec<f64>> = text.split(',').map(number).collect();
    let wanted =
        if N == 1 { "a number".into() } else { format!("{N} numbers with commas between them") };
    numbers.and_then(|all| all.try_into().ok()).ok_or(format!("use {wanted}"))
}

/// A name and a value, as in `gate=3`.
pub fn pair(text: &str) -> Result<(String, String), &'static str> {
    let parts = text.split_once('=').filter(|(name, value)| !name.is_empty() && !value.is_empty());
    parts.map(|(name, value)| (name.into(), value.into())).ok_or("use NAME=VALUE")
}
