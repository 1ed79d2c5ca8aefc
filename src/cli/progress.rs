//! Progress on a terminal, for work that lasts over a second.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use norcheck_spec_tables::text::printable;

const QUIET: Duration = Duration::from_secs(1);

pub struct Progress {
    /// `None` where standard error is no terminal.
    start: Option<Instant>,
    bar: Option<ProgressBar>,
}

impl Progress {
    pub fn new() -> Self {
        Self { start: std::io::stderr().is_terminal().then(Instant::now), bar: None }
    }

    /// With a `total` of 0, `done` counts bytes of a stream that has no known end.
    pub fn show(&mut self, done: u64, total: u64, what: &str) {
        if self.start.is_some_and(|start| start.elapsed() > QUIET) {
            let template = if total == 0 {
                "{spinner} {bytes} {elapsed} {wide_msg}"
            } else {
                "{bar:30} {percent}% {elapsed} {wide_msg}"
            };
            let style = || ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar());
            let bar = self.bar.get_or_insert_with(|| ProgressBar::new(total).with_style(style()));
            bar.set_length(total);
            bar.set_position(done);
            bar.set_message(printable(what).into_owned());
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
