//! The log on stderr.

use std::io::{IsTerminal, stderr};

use slotd_server::config::{LogFormat, LogLevel};
use tracing_subscriber::field::MakeExt;
use tracing_subscriber::fmt::{self, format};
use tracing_subscriber::prelude::*;
use tracing_subscriber::{EnvFilter, reload};

use crate::output::printable;

/// For a command that has no config.
pub fn start_plain() {
    let _ = start(LogFormat::Text, LogLevel::Info);
}

/// Returns what changes the level. `SLOTD_LOG` holds until that is given another.
pub fn start(format: LogFormat, mut level: LogLevel) -> impl FnMut(LogLevel) {
    let first = EnvFilter::try_from_env("SLOTD_LOG").unwrap_or_else(|_| filter(level));
    let (filtered, handle) = reload::Layer::new(first);
    // Otherwise a log that cannot be written is reported there too, which panics.
    let lines = fmt::layer().with_writer(stderr).with_target(false).log_internal_errors(false);
    let lines = match format {
        LogFormat::Json => lines.json().flatten_event(true).with_span_list(false).boxed(),
        LogFormat::Text => {
            let fields = format::debug_fn(|out, field, value| {
                let name =
                    if field.name() == "message" { String::new() } else { format!("{field}=") };
                write!(out, "{name}{}", printable(&format!("{value:?}")))
            });
            let is_coloured = stderr().is_terminal()
                && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
            lines.with_ansi(is_coloured).fmt_fields(fields.delimited(" ")).boxed()
        }
    };
    tracing_subscriber::registry().with(filtered).with(lines).init();
    move |new| {
        if std::mem::replace(&mut level, new) != new {
            // It fails only once the log is gone.
            let _ = handle.reload(filter(new));
        }
    }
}

/// Other crates tell only of trouble.
fn filter(level: LogLevel) -> EnvFilter {
    let others = if level == LogLevel::Error { "error" } else { "warn" };
    EnvFilter::new(format!("{others},slotd={level:?}"))
}
