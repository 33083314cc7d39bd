//! Frames on a terminal, or one after another in a pipe.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use crate::output::printable;

/// The time between frames that are not drawn over each other.
const PIPE_INTERVAL: Duration = Duration::from_secs(3);

/// The alternate screen, without cursor or line wrap; and back.
const ENTER: &str = "\x1b[?1049h\x1b[?25l\x1b[?7l";
const LEAVE: &str = "\x1b[?7h\x1b[?25h\x1b[?1049l";

/// Dropping it leaves the last frame in sight.
pub struct Screen {
    terminal: bool,
    printed_at: Option<Instant>,
    unprinted: Vec<String>,
}

impl Screen {
    pub fn open() -> io::Result<Self> {
        let terminal =
            io::stdout().is_terminal() && std::env::var("TERM").is_ok_and(|term| term != "dumb");
        if terminal {
            write!(io::stdout(), "{ENTER}")?;
        }
        Ok(Self { terminal, printed_at: None, unprinted: Vec::new() })
    }

    pub fn draw(&mut self, lines: Vec<String>) -> io::Result<()> {
        self.unprinted = lines.iter().map(|line| printable(line)).collect();
        if self.terminal {
            write!(io::stdout(), "\x1b[H\x1b[K{}\x1b[J", self.unprinted.join("\n\x1b[K"))?;
            return io::stdout().flush();
        }
        if self.printed_at.is_none_or(|printed| printed.elapsed() >= PIPE_INTERVAL) {
            self.printed_at = Some(Instant::now());
            self.print()?;
        }
        Ok(())
    }

    fn print(&mut self) -> io::Result<()> {
        let lines = std::mem::take(&mut self.unprinted);
        if lines.is_empty() { Ok(()) } else { writeln!(io::stdout(), "{}\n", lines.join("\n")) }
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        // If stdout has gone, there is nothing left to restore.
        let _ = write!(io::stdout(), "{}", if self.terminal { LEAVE } else { "" });
        let _ = self.print();
    }
}
