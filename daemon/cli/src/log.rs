//! The log on stderr.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::io::{IsTerminal, Write, stderr};
use std::panic::PanicHookInfo;

use slotd_server::LogQueue;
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
    let lines = fmt::layer().with_writer(|| LogQueue).with_target(false);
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
    std::panic::set_hook(Box::new(log_panic));
    move |new| {
        if std::mem::replace(&mut level, new) != new {
            // It fails only once the log is gone.
            let _ = handle.reload(filter(new));
        }
    }
}

/// Rust would write the message straight to stderr, where it could block the panicking thread for
/// ever, and so keep the daemon from noticing.
fn log_panic(panic: &PanicHookInfo) {
    let backtrace = Backtrace::capture();
    let text = match backtrace.status() {
        BacktraceStatus::Captured => format!("{panic}\n{backtrace}"),
        _ => format!("{panic}\n"),
    };
    let _ = LogQueue.write_all(text.as_bytes()).and_then(|()| LogQueue.flush());
}

/// Other crates tell only of trouble.
fn filter(level: LogLevel) -> EnvFilter {
    let others = if level == LogLevel::Error { "error" } else { "warn" };
    EnvFilter::new(format!("{others},slotd={level:?}"))
}
