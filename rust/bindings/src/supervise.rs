//! Runs work on another thread, while this one answers Ctrl-C, keeps the time and shows progress.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use optcensus_search::Control;
use pyo3::prelude::*;

use crate::invalid;

/// How often Ctrl-C and the clock are looked at.
pub const TICK: Duration = Duration::from_millis(25);

/// Carries an exception out of Python code that Rust called. While it is raised, calls are skipped.
#[derive(Default)]
pub struct PendingError {
    is_raised: AtomicBool,
    error: Mutex<Option<PyErr>>,
}

impl PendingError {
    pub fn is_raised(&self) -> bool {
        self.is_raised.load(Relaxed)
    }

    pub fn call<T>(&self, call: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        if self.is_raised() {
            return None;
        }
        let keep = |error| {
            self.error.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
            self.is_raised.store(true, Relaxed);
        };
        Python::attach(call).map_err(keep).ok()
    }

    /// Raises the exception, if there was one, and starts afresh.
    #[inline]
    pub fn check(&self) -> PyResult<()> {
        if !self.is_raised() {
            return Ok(());
        }
        self.is_raised.store(false, Relaxed);
        self.error.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(Ok(()), Err)
    }
}

pub struct Supervisor<'a> {
    pub seconds: f64,
    /// Called with the units of work done.
    pub progress: Option<&'a Py<PyAny>>,
    pub pending_error: &'a PendingError,
    /// For work that calls Python, which then answers Ctrl-C itself. Another thread keeps the time.
    pub stays_on_this_thread: bool,
}

impl Supervisor<'_> {
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Control) -> optcensus_stats::Result<T> + Send,
    ) -> PyResult<T> {
        let (control, started, (alive, ended)) = (&Control::default(), Instant::now(), channel::<()>());
        let tick = |py: Python<'_>| {
            py.check_signals()?;
            self.progress.map_or(Ok(()), |show| show.call1(py, (control.progress(),)).map(drop))
        };
        let work = move || {
            // Dropping this tells the timekeeper that the work has ended, even in a panic.
            let _alive = alive;
            work(control)
        };
        let keep_time = move || {
            while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                if self.pending_error.call(tick).is_none() || started.elapsed().as_secs_f64() > self.seconds {
                    control.halt();
                    self.pending_error.is_raised.store(true, Relaxed);
                }
            }
        };
        let outcome = py.detach(move || {
            std::thread::scope(|scope| {
                if self.stays_on_this_thread {
                    scope.spawn(keep_time);
                    return work();
                }
                let worker = scope.spawn(work);
                keep_time();
                worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        });
        self.pending_error.check()?;
        outcome.map_err(invalid)
    }
}
