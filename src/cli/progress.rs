//! Long work: a progress bar on a terminal, and a deadline that holds whatever the work is doing.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::io::IsTerminal;
use std::sync::Mutex;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};
use symsteer::{Observer, Stage};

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
        if shown.replace(stage) != Some(stage) {
            bar.set_style(style(match stage {
                Stage::Abstraction => {
                    "{spinner} enclosing reachable sets [{bar:32}] {percent}% {elapsed}"
                }
                Stage::Zones => "{spinner} exploring, {human_pos} zones {elapsed}",
                Stage::Safety => "{spinner} solving for safety, round {pos} {elapsed}",
                Stage::Liveness => "{spinner} solving for liveness, round {pos} {elapsed}",
                _ => "{spinner} solving for the goal, round {pos} {elapsed}",
            }));
            bar.set_length(total.unwrap_or(u64::MAX));
        }
        bar.set_position(done);
    })
}

/// Runs `work`, which must print nothing, while saying that the program is `doing` it.
pub fn during<T>(doing: &str, work: impl FnOnce() -> T) -> T {
    watched(doing, None, |_| work())
}

/// The same for work that reports its stages. At `timeout` the process ends, so `work` must write no file.
pub fn watched<T>(
    doing: &str,
    timeout: Option<Duration>,
    work: impl FnOnce(Option<Observer>) -> T,
) -> T {
    let is_terminal = std::io::stderr().is_terminal();
    if !is_terminal && timeout.is_none() {
        return work(None);
    }
    let bar = ProgressBar::hidden().with_style(style(&format!("{{spinner}} {doing} {{elapsed}}")));
    let ((working, finished), start, shown) = (channel::<()>(), Instant::now(), bar.clone());
    let result = std::thread::scope(|scope| {
        scope.spawn(move || {
            while finished.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                if is_terminal && shown.is_hidden() {
                    shown.set_draw_target(ProgressDrawTarget::stderr());
                }
                shown.tick();
                // The library looks at the clock only between pieces of work.
                if let Some(timeout) =
                    timeout.filter(|&timeout| start.elapsed().saturating_sub(TICK) > timeout)
                {
                    shown.finish_and_clear();
                    super::complain(&format!(
                        "stopped at the time limit of {} s",
                        timeout.as_secs_f64()
                    ));
                    std::process::exit(super::LIMIT.into());
                }
            }
        });
        let _working = working;
        work(is_terminal.then(|| observer(bar.clone())))
    });
    bar.finish_and_clear();
    result
}
