//! Shows how a long command is going, and hears Ctrl-C and SIGTERM.

use std::io::IsTerminal;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::console;

/// A short run shows nothing.
const QUIET_START: Duration = Duration::from_millis(500);
const BAR_INTERVAL: Duration = Duration::from_millis(100);
/// A log gets a line this often instead of a bar.
const LOG_INTERVAL: Duration = Duration::from_secs(5);

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub struct Meter {
    bar: Option<ProgressBar>,
    next_showing: Mutex<Instant>,
}

impl Meter {
    /// From now on the first Ctrl-C or SIGTERM asks the command to stop, and the second ends the process.
    pub fn start() -> Self {
        if let Err(cause) = sparing_hangups(|| ctrlc::set_handler(interrupt)) {
            console::warn(format_args!("Ctrl-C will not keep the result so far: {cause}"));
        }
        let bar = std::io::stderr().is_terminal().then(|| {
            let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {elapsed} {wide_msg}");
            ProgressBar::new(1000).with_style(style.expect("the template is well formed"))
        });
        let wait = if bar.is_some() { QUIET_START } else { LOG_INTERVAL };
        Self { bar, next_showing: Mutex::new(Instant::now() + wait) }
    }

    /// Cheap enough to call often, from any thread.
    pub fn show(&self, fraction_done: f64, message: impl FnOnce() -> String) {
        let Ok(mut next_showing) = self.next_showing.try_lock() else { return };
        let now = Instant::now();
        if now < *next_showing {
            return;
        }
        let thousandths = (fraction_done.clamp(0.0, 1.0) * 1000.0) as u64;
        if let Some(bar) = &self.bar {
            bar.set_message(message());
            bar.set_position(thousandths);
            *next_showing = now + BAR_INTERVAL;
        } else {
            console::note(format!("{}% done {}", thousandths / 10, message()).trim_end());
            *next_showing = now + LOG_INTERVAL;
        }
    }

    pub fn is_interrupted(&self) -> bool {
        INTERRUPTED.load(Relaxed)
    }
}

fn interrupt() {
    if INTERRUPTED.swap(true, Relaxed) {
        std::process::exit(130);
    }
}

/// `ctrlc` takes SIGHUP along with SIGTERM, but a search under `nohup` must outlive its terminal.
#[cfg(unix)]
#[allow(unsafe_code, reason = "the standard library cannot set a signal's disposition")]
fn sparing_hangups<T>(install: impl FnOnce() -> T) -> T {
    // SAFETY: an ignored signal runs no code.
    let before = unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) };
    let installed = install();
    // SAFETY: this is the disposition that the process had a moment ago.
    unsafe { libc::signal(libc::SIGHUP, before) };
    installed
}

#[cfg(not(unix))]
fn sparing_hangups<T>(install: impl FnOnce() -> T) -> T {
    install()
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
