//! A progress bar on standard error, for work that turns out to be long.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::io::IsTerminal;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use symsteer::{Observer, Stage};

const QUIET_START: Duration = Duration::from_millis(250);

/// Clears the bar when dropped.
pub struct Progress(ProgressBar);

impl Progress {
    /// `None` unless standard error is a terminal.
    pub fn on_terminal() -> Option<Self> {
        std::io::stderr().is_terminal().then(|| Self(ProgressBar::hidden()))
    }

    pub fn observer(&self) -> Observer {
        let (bar, shown) = (self.0.clone(), Arc::new(Mutex::new(None)));
        Observer::new(move |stage, done, total| {
            let Ok(mut shown) = shown.try_lock() else { return };
            if bar.elapsed() < QUIET_START {
                return;
            }
            if shown.replace(stage) != Some(stage) {
                let template = match stage {
                    Stage::Abstraction => "enclosing reachable sets [{bar:32}] {percent}% {elapsed}",
                    Stage::Safety => "solving for safety {spinner} round {pos} {elapsed}",
                    _ => "solving for the goal {spinner} round {pos} {elapsed}",
                };
                let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
                bar.set_style(style.progress_chars("=> "));
                if bar.is_hidden() {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                }
                bar.set_length(total.unwrap_or(u64::MAX));
            }
            bar.set_position(done);
        })
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
