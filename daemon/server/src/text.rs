//! Text from clients and plugins, made safe for a terminal or a log.

/// Text that cannot move the cursor or start a line, whatever ids it quotes.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for letter in text.chars() {
        if letter.is_control() { safe.extend(letter.escape_default()) } else { safe.push(letter) }
    }
    safe
}
