//! The queue in front of stderr. A thread of its own does the writing, so that a reader of the log
//! who stalls holds up nothing. Lines that find the queue full are dropped, and `status` says so.

use std::io::{self, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender, TrySendError};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::incident::Incident;

const QUEUED_LINES: usize = 1024;

/// While it waits for the queue to drain, a process checks this often that the log is being read.
const FLUSH_POLL: Duration = Duration::from_millis(10);

/// A log that has had no room for this long is not being read.
const STALL_TIME: Duration = Duration::from_millis(400);

/// A log file on a stalled disk looks as if it were being read, so the wait has an end.
const FLUSH_TIMEOUT: Duration = Duration::from_secs(5);

/// The last time that lines were lost.
pub(crate) static LOSS: Incident = Incident::shown_for(Duration::from_mins(10));

/// How many lines were dropped since the log last said so.
static DROPPED_LINES: AtomicU64 = AtomicU64::new(0);

static QUEUE: OnceLock<SyncSender<Entry>> = OnceLock::new();

enum Entry {
    Line(Vec<u8>),
    /// The sender is dropped once all lines before it have been written.
    Flush(#[expect(dead_code, reason = "only its drop matters")] Sender<()>),
}

/// Takes each write as one line of the log. It never blocks and never fails.
pub struct LogQueue;

impl Write for LogQueue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        match QUEUE.get_or_init(start_writing).try_send(Entry::Line(line.into())) {
            Ok(()) => {}
            Err(TrySendError::Full(_)) => {
                DROPPED_LINES.fetch_add(1, Ordering::Relaxed);
                LOSS.record("lines of the log were dropped, because its reader stalled".into());
            }
            // No thread would start, and a line that may block is better than none.
            Err(TrySendError::Disconnected(_)) => drop(io::stderr().write_all(line)),
        }
        Ok(line.len())
    }

    /// Waits until the queue has drained, but only for as long as the log is being read.
    fn flush(&mut self) -> io::Result<()> {
        let Some(queue) = QUEUE.get() else { return Ok(()) };
        let (marker, drained) = mpsc::channel();
        let mut unsent = Some(Entry::Flush(marker));
        let began = Instant::now();
        let mut last_read = began;
        loop {
            if let Some(Err(TrySendError::Full(entry))) =
                unsent.take().map(|entry| queue.try_send(entry))
            {
                unsent = Some(entry);
            }
            let is_waiting = drained.recv_timeout(FLUSH_POLL) == Err(RecvTimeoutError::Timeout);
            if stderr_has_room() {
                last_read = Instant::now();
            }
            if !is_waiting || last_read.elapsed() > STALL_TIME || began.elapsed() > FLUSH_TIMEOUT {
                return Ok(());
            }
        }
    }
}

fn start_writing() -> SyncSender<Entry> {
    let (queue, entries) = mpsc::sync_channel(QUEUED_LINES);
    let _ = std::thread::Builder::new().spawn(move || write_lines(&entries));
    queue
}

fn write_lines(entries: &Receiver<Entry>) {
    while let Ok(first) = entries.recv() {
        for entry in std::iter::once(first).chain(entries.try_iter()) {
            if let Entry::Line(line) = entry
                && let Err(error) = io::stderr().write_all(&line)
            {
                LOSS.record(format!("the log cannot be written: {error}"));
            }
        }
        // The queue has drained, so there is room to mark the gap.
        let dropped = DROPPED_LINES.swap(0, Ordering::Relaxed);
        if dropped > 0 {
            tracing::warn!("{dropped} lines were dropped while the log was not being read");
        }
    }
}

fn stderr_has_room() -> bool {
    let stderr = io::stderr();
    poll(&mut [PollFd::new(&stderr, PollFlags::OUT)], Some(&Timespec::default())) != Ok(0)
}
