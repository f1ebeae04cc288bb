//! How another thread watches and ends long work.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use optcensus_stats::{Invalid, Result, require};
use rayon::{ThreadPool, ThreadPoolBuilder};

#[derive(Default)]
pub struct Control {
    halted: AtomicBool,
    progress: AtomicU64,
}

impl Control {
    /// Asks the work to end. What it was in the middle of is discarded.
    pub fn halt(&self) {
        self.halted.store(true, Relaxed);
    }

    #[inline(always)]
    pub fn is_halted(&self) -> bool {
        self.halted.load(Relaxed)
    }

    /// Records finished units of work, and returns their total.
    pub fn advance(&self, units: u64) -> u64 {
        self.progress.fetch_add(units, Relaxed) + units
    }

    pub fn progress(&self) -> u64 {
        self.progress.load(Relaxed)
    }
}

/// A pool for one job. A global pool would hang in a forked child.
pub fn thread_pool(workers: usize) -> Result<ThreadPool> {
    require!((1..=1024).contains(&workers), "workers must be between 1 and 1024, not {workers}");
    // The clique search recurses once for each vertex of a clique.
    let builder = ThreadPoolBuilder::new().num_threads(workers).stack_size(32 << 20);
    builder.build().map_err(|error| Invalid(format!("cannot start {workers} threads: {error}")))
}
