//! Long work: a progress bar on a terminal, and a name for the stage in case a limit stops it.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::io::IsTerminal;
use std::sync::Mutex;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;
use symsteer::{Budget, Observer, Stage};

/// Quick work shows nothing.
const TICK: Duration = Duration::from_millis(200);

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template)
        .unwrap_or_else(|_| ProgressStyle::default_spinner())
        .progress_chars("=> ")
}

fn observer(bar: ProgressBar) -> Observer {
    let shown = Mutex::new(None);
    Observer::new(move |stage, done, total| {
        let Ok(mut shown) = shown.try_lock() else {
            return;
        };
        if stage == Stage::Search {
            return bar.set_prefix(format!("grid {done}: "));
        }
        if shown.replace(stage) != Some(stage) {
            bar.set_style(style(match stage {
                Stage::Abstraction => {
                    "{spinner} {prefix}enclosing reachable sets [{bar:32}] {percent}% {elapsed}"
                }
                Stage::Zones => "{spinner} exploring, {human_pos} zones {elapsed}",
                Stage::Safety => "{spinner} {prefix}solving for safety, round {pos} {elapsed}",
                Stage::Liveness => "{spinner} {prefix}solving for liveness, round {pos} {elapsed}",
                _ => "{spinner} {prefix}solving for the goal, round {pos} {elapsed}",
            }));
            bar.set_length(total.unwrap_or(u64::MAX));
        }
        bar.set_position(done);
    })
}

/// Runs `work`, which must print nothing, while saying that the program is `doing` it.
pub fn during<T>(doing: &'static str, work: impl FnOnce() -> T) -> T {
    watched(doing, |_| work())
}

/// The same for work that reports its stages.
pub fn watched<T>(doing: &'static str, work: impl FnOnce(Option<Observer>) -> T) -> T {
    if !std::io::stderr().is_terminal() {
        return Budget::during(doing, || work(None));
    }
    let bar = ProgressBar::hidden().with_style(style(&format!("{{spinner}} {doing} {{elapsed}}")));
    let shown = bar.clone();
    let (working, finished) = channel::<()>();
    let animate = move || {
        while finished.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
            if shown.is_hidden() {
                shown.set_draw_target(ProgressDrawTarget::stderr());
            }
            shown.tick();
        }
    };
    let result = std::thread::scope(|scope| {
        // If the system has no thread to spare, the work goes on without a bar.
        drop(std::thread::Builder::new().spawn_scoped(scope, animate));
        let _working = working;
        Budget::during(doing, || work(Some(observer(bar.clone()))))
    });
    bar.finish_and_clear();
    result
}
