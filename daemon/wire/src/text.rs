//! Small pieces of text that every layer reads or writes in the same way.

use std::fmt::Display;

/// Text that cannot move the cursor or start a line, whatever ids it quotes.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for letter in text.chars() {
        if letter.is_control() { safe.extend(letter.escape_default()) } else { safe.push(letter) }
    }
    safe
}

/// A count with its noun, such as "1 job" or "2 fixes".
pub fn count<N: Display + PartialEq + From<u8>>(count: N, noun: &str) -> String {
    let plural = if noun.ends_with('x') { "es" } else { "s" };
    format!("{count} {noun}{}", if count == N::from(1) { "" } else { plural })
}

/// In lower case and without separators, if it is one.
pub fn dev_eui(text: &str) -> Option<String> {
    let digits = text.replace([':', '-', ' '], "").to_ascii_lowercase();
    (digits.len() == 16 && digits.bytes().all(|byte| byte.is_ascii_hexdigit())).then_some(digits)
}
