//! Passes on what a plugin prints, so that it can neither forge a line of the log nor flood it.

use std::io::{self, BufRead, BufReader, PipeReader, Read, Write};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use slotd_wire::printable;

/// A longer line is broken up.
const LONGEST_LINE_BYTES: u64 = 1000;

/// Those beyond are dropped.
const LINES_A_SECOND: u32 = 100;

/// How long a worker's last words are waited for.
const LAST_WORDS: Duration = Duration::from_millis(5);

/// Closes when the worker's output has ended.
pub struct Relay(Receiver<()>);

impl Relay {
    pub fn start(printed: PipeReader) -> io::Result<Self> {
        let (running, ended) = mpsc::channel();
        std::thread::Builder::new().spawn(move || {
            let _running = running;
            relay(BufReader::new(printed), io::stderr());
        })?;
        Ok(Self(ended))
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        let _ = self.0.recv_timeout(LAST_WORDS);
    }
}

fn relay(mut printed: impl BufRead, mut log: impl Write) {
    let (mut line, mut second, mut lines) = (Vec::new(), Instant::now(), 0_u32);
    while printed
        .by_ref()
        .take(LONGEST_LINE_BYTES)
        .read_until(b'\n', &mut line)
        .is_ok_and(|read| read > 0)
    {
        if second.elapsed() > Duration::from_secs(1) {
            (second, lines) = (Instant::now(), 0);
        }
        lines = lines.saturating_add(1);
        let text = match lines.cmp(&LINES_A_SECOND) {
            std::cmp::Ordering::Less => Some(printable(String::from_utf8_lossy(&line).trim_end())),
            std::cmp::Ordering::Equal => Some("(more lines are dropped)".into()),
            std::cmp::Ordering::Greater => None,
        };
        // A log that cannot be written must not block the plugin.
        text.into_iter()
            .for_each(|text| drop(log.write_all(format!("plugin: {text}\n").as_bytes())));
        line.clear();
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn control_characters_are_escaped_and_a_flood_is_cut_off() {
        let mut log = Vec::new();
        super::relay(format!("\x1b[2Ja\rb\n{}", "x\n".repeat(5000)).as_bytes(), &mut log);
        let log = String::from_utf8(log).unwrap();
        assert!(
            log.starts_with("plugin: \\u{1b}[2Ja\\rb\nplugin: x\n") && log.lines().count() < 1000
        );
    }
}
