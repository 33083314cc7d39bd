//! Small random damage to a document, of the sorts that get past a parser and of those that do not.

use fastrand::Rng;
use serde_json::{Value, json};

/// Changes one value somewhere in it.
pub fn value(value: &mut Value, random: &mut Rng) {
    let stops = random.u8(..8) == 0;
    match value {
        Value::Array(items) if !items.is_empty() => {
            let [place, other] = [(); 2].map(|()| random.usize(..items.len()));
            match random.u8(..12) {
                0 => drop(items.remove(place)),
                1 => items.insert(place, items[other].clone()),
                2 => items.swap(place, other),
                _ => self::value(&mut items[place], random),
            }
        }
        Value::Object(fields) if !fields.is_empty() => {
            let key = fields.keys().nth(random.usize(..fields.len())).unwrap().clone();
            if stops { drop(fields.remove(&key)) } else { self::value(&mut fields[&key], random) }
        }
        Value::Number(number) if number.is_u64() && random.bool() => {
            *value = number.as_u64().unwrap().saturating_add_signed(random.i64(-3..=3)).into();
        }
        _ => {
            let odd = json!([
                0,
                1,
                -1,
                0.5,
                1e-300,
                1e-20,
                1e9,
                1e30,
                1e300,
                4_294_967_296_u64,
                999_999_999_999_999_u64,
                i64::MAX,
                u64::MAX,
                "",
                "west",
                "\u{1b}[2J",
                null,
                true,
                [],
                {},
                [[]]
            ]);
            *value = random.choice(odd.as_array().unwrap()).unwrap().clone();
        }
    }
}

/// Changes, drops or repeats a few bytes.
pub fn bytes(bytes: &mut Vec<u8>, random: &mut Rng) {
    let start = random.usize(..=bytes.len());
    let stretch = start..bytes.len().min(start + random.usize(..8));
    let new = match random.u8(..4) {
        0 => vec![random.u8(..)],
        1 => bytes[stretch.clone()].repeat(random.usize(..300)),
        2 => {
            random.choice(["nan", "-inf", "1e999", "-", "[", "{", "\"", "\n", "0"]).unwrap().into()
        }
        _ => Vec::new(),
    };
    bytes.splice(stretch, new);
}

/// Mostly still JSON.
pub fn json(document: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut parsed = serde_json::from_slice(document).unwrap();
    for _ in 0..random.u8(1..4) {
        value(&mut parsed, random);
    }
    let mut mangled = serde_json::to_vec(&parsed).unwrap();
    if random.u8(..6) == 0 {
        bytes(&mut mangled, random);
    }
    mangled
}
