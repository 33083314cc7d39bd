//! Copies what a plugin prints into the daemon's log.
//!
//! Each line is prefixed, escaped and rate-limited, so that a plugin can neither forge a line of the
//! log nor flood it.

use std::cmp::Ordering;
use std::io::{self, BufRead, BufReader, PipeReader, Read, Write};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use slotd_wire::printable;

use crate::log_queue::LogQueue;

/// A longer line is split.
const LONGEST_LINE_BYTES: u64 = 1000;

/// In each second, the line with this number becomes a notice, and later lines are dropped.
const LINES_PER_SECOND: u32 = 100;

/// How long the host waits for the last output of a worker that has ended, such as a panic message.
const DRAIN_TIMEOUT: Duration = Duration::from_millis(5);

/// The thread that copies one worker's output. Dropping this waits briefly for the thread to finish.
pub struct Relay {
    /// This channel carries nothing, and closes when the thread ends.
    finished: Receiver<()>,
}

impl Relay {
    pub fn start(output: PipeReader) -> io::Result<Self> {
        let (running, finished) = mpsc::channel();
        std::thread::Builder::new().spawn(move || {
            relay(BufReader::new(output), LogQueue);
            drop(running);
        })?;
        Ok(Self { finished })
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        let _ = self.finished.recv_timeout(DRAIN_TIMEOUT);
    }
}

fn relay(mut output: impl BufRead, mut log: impl Write) {
    let mut second_began = Instant::now();
    let mut lines_this_second = 0_u32;
    while let Some(line) = read_line(&mut output) {
        if second_began.elapsed() > Duration::from_secs(1) {
            second_began = Instant::now();
            lines_this_second = 0;
        }
        lines_this_second = lines_this_second.saturating_add(1);
        let text = match lines_this_second.cmp(&LINES_PER_SECOND) {
            Ordering::Less => printable(String::from_utf8_lossy(&line).trim_end()),
            Ordering::Equal => "(more lines are dropped)".into(),
            Ordering::Greater => continue,
        };
        // Reading goes on even if the log cannot be written, or a full pipe would block the plugin.
        let _ = log.write_all(format!("plugin: {text}\n").as_bytes());
    }
}

/// The next line or part of a long line, or `None` once the output has ended.
fn read_line(output: &mut impl BufRead) -> Option<Vec<u8>> {
    let mut line = Vec::new();
    match output.take(LONGEST_LINE_BYTES).read_until(b'\n', &mut line) {
        Ok(0) | Err(_) => None,
        Ok(_) => Some(line),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_escaped_and_a_flood_is_cut_off() {
        let output = format!("\x1b[2Ja\rb\n{}", "x\n".repeat(5000));
        let mut log = Vec::new();
        relay(output.as_bytes(), &mut log);

        let log = String::from_utf8(log).unwrap();
        assert!(log.starts_with("plugin: \\u{1b}[2Ja\\rb\nplugin: x\n"));
        assert!(log.lines().count() < 1000);
    }
}
