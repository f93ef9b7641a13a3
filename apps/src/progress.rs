//! Signs of life on standard error, for work that takes long.

use std::fmt;
use std::io::{IsTerminal, Write, stderr};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// Unlike `eprint!`, this does not panic if the stream is closed.
pub fn to_stderr(text: fmt::Arguments<'_>) {
    let _ = stderr().write_all(text.to_string().as_bytes());
}

/// Tells what is being done and for how long, once the run has taken a second.
pub struct Progress(Option<(Sender<Step>, JoinHandle<()>)>);

/// What is being done, and whether it is worth a line in a log.
type Step = (String, bool);

impl Progress {
    pub fn new(shown: bool) -> Self {
        let (sender, receiver) = channel();
        let start = || {
            std::thread::Builder::new()
                .spawn(move || watch(&receiver))
                .ok()
        };
        Self(shown.then(start).flatten().map(|thread| (sender, thread)))
    }

    pub fn doing(&self, what: impl Into<String>) {
        self.send((what.into(), true));
    }

    /// As `doing`, for one of many like steps.
    pub fn update(&self, what: String) {
        self.send((what, false));
    }

    fn send(&self, step: Step) {
        if let Some((sender, _)) = &self.0 {
            let _ = sender.send(step);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.0.take() {
            drop(sender);
            let _ = thread.join();
        }
    }
}

/// A terminal gets one line that is redrawn. A log gets a line per step, and one now and then.
fn watch(steps: &Receiver<Step>) {
    const TICK: Duration = Duration::from_millis(250);
    const CLEAR_LINE: &str = "\r\x1b[K";
    let (start, terminal) = (Instant::now(), stderr().is_terminal());
    let (mut step, mut logged_at) = (String::new(), None);
    loop {
        match steps.recv_timeout(TICK) {
            Ok((next, is_new)) => (step, logged_at) = (next, logged_at.filter(|_| !is_new)),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
        let seconds = start.elapsed().as_secs();
        if seconds > 0 && terminal {
            to_stderr(format_args!("{CLEAR_LINE}[{seconds:>4} s] {step}"));
        } else if seconds > 0 && logged_at.is_none_or(|then| seconds >= then + 15) {
            to_stderr(format_args!("[{seconds:>4} s] {step}\n"));
            logged_at = Some(seconds);
        }
    }
    if terminal && start.elapsed().as_secs() > 0 {
        to_stderr(format_args!("{CLEAR_LINE}"));
    }
}
