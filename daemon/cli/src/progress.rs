//! Progress bars for the experiments of `slotd-lab`.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use slotd_lab::progress::{Progress, Task};

/// Shows each task as a bar on stderr, if that is a terminal.
pub struct ProgressBars;

/// A bar, which is cleared when it is dropped.
struct Bar(ProgressBar);

impl Progress for ProgressBars {
    fn start(&self, label: &str, steps: u64) -> Box<dyn Task> {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}, {eta} left");
        let bar = ProgressBar::new(steps)
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            .with_message(label.to_string())
            .with_finish(ProgressFinish::AndClear);
        Box::new(Bar(bar))
    }
}

impl Task for Bar {
    fn advance(&self) {
        self.0.inc(1);
    }

    fn set_done(&self, steps: u64) {
        self.0.set_position(steps);
    }
}
