//! What a workbook's number format shows beside a number.

use super::unit::{FRACTIONS, Quantity, Unit};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Label {
    /// The cell stores 0.9, and shows 90%.
    Percentage,
    /// The cell shows what it stores, and this text, such as `ft`.
    Text(String),
}

impl Label {
    /// The label of a format such as `0.0" ft"`, if it has one.
    pub fn of_format(code: &str) -> Option<Self> {
        let mut text = String::new();
        let mut digits = String::new();
        let mut letters = code.chars();
        while let Some(letter) = letters.next() {
            match letter {
                // The later sections are for negative numbers and zero.
                ';' => break,
                '%' => return Some(Self::Percentage),
                '"' => text.extend(letters.by_ref().take_while(|&next| next != '"')),
                '\\' => text.extend(letters.next()),
                '°' => text.push(letter),
                '0' | '#' | '?' | ',' => digits.push(letter),
                // Brackets hold a colour, a condition or a currency.
                '[' => _ = letters.find(|&next| next == ']'),
                // The letter after these is only padding.
                '_' | '*' => _ = letters.next(),
                _ => {}
            }
        }
        let text = text.trim_matches([' ', '\u{a0}', '+', '-', '(', ')']);
        // A comma after the digits shows thousands, so the text is not the stored number's unit.
        (!text.is_empty() && !digits.ends_with(',')).then(|| Self::Text(text.into()))
    }

    /// The unit of the stored number, if it could be meant for a field of these quantities.
    pub fn unit_for(&self, quantities: &[Quantity]) -> Option<Unit> {
        let unit = match self {
            Self::Percentage => FRACTIONS,
            Self::Text(text) => Unit::named(text)?,
        };
        unit.concerns(quantities).then_some(unit)
    }

    pub fn text(&self) -> &str {
        match self {
            Self::Percentage => "%",
            Self::Text(text) => text,
        }
    }
}
