//! Visits every point, one move after another, in constant memory.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use multiversion::multiversion;
use optcensus_stats::{Result, require};

use crate::problem::{Counts, Problem};
use crate::spaces::Space;
use crate::workers::Workers;
use crate::{Control, Landscape};

/// The most points that an exact count visits.
pub const MAX_POINTS: u64 = 1 << 44;

/// The points that an exact count has to visit, unless they are too many.
pub fn points(landscape: &dyn Landscape) -> Option<u64> {
    landscape
        .domain()
        .ranks()
        .map(|ranks| ranks / landscape.symmetry())
        .filter(|&points| points <= MAX_POINTS)
}

/// The optima seen, and whether they are all. It gives up early if its pace shows that it would
/// need well over `seconds`. Progress is in points.
pub fn count(
    landscape: &dyn Landscape,
    workers: usize,
    seconds: f64,
    control: &Control,
) -> Result<(Counts, bool)> {
    let total = points(landscape).unwrap_or(0);
    require!(total > 0, "an exact count is limited to 2^44 points");
    let (started, next) = (Instant::now(), AtomicU64::new(0));
    let parts = Workers::new(workers)?.broadcast(|| {
        let (mut optima, mut length) = (Counts::default(), 16);
        while let first = next.fetch_add(length, Relaxed)
            && first < total
            && !control.is_halted()
        {
            let (lap, end) = (Instant::now(), total.min(first + length));
            optima = optima.plus(landscape.sweep(first..end, control));
            if control.is_halted() {
                break;
            }
            let (done, spent) = (control.advance(end - first), started.elapsed().as_secs_f64());
            if spent > 0.25 && spent * total as f64 > 2.0 * seconds * done as f64 {
                control.halt();
            }
            if lap.elapsed().as_millis() < 2 {
                length *= 2;
            }
        }
        optima
    });
    let (seen, copies) = (parts.into_iter().fold(Counts::default(), Counts::plus), landscape.symmetry());
    Ok((Counts { weak: seen.weak * copies, strict: seen.strict * copies }, control.progress() == total))
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
pub(crate) fn sweep<P: Problem>(problem: &P, ranks: Range<u64>, control: &Control) -> Counts {
    if let Some(optima) = problem.sweep_directly(ranks.clone()) {
        return optima;
    }
    let (space, mut cache, mut optima) = (problem.space(), problem.cache(), Counts::default());
    let mut point = vec![0; space.width()];
    for rank in ranks.clone() {
        match if rank > ranks.start { space.advance(rank - 1, &point) } else { None } {
            Some(mv) => _ = problem.step(&mut point, &mut cache, mv),
            None => {
                space.unrank(rank, &mut point);
                problem.refresh(&point, &mut cache);
            }
        }
        if control.is_halted() || problem.is_broken() {
            break;
        }
        if space.is_normal(&point)
            && problem.is_optimum(&point, &mut cache)
            && problem.value(&point, &cache).to_f64().is_finite()
        {
            let is_worse = |mv| problem.gain(&point, &mut cache, mv) < P::Gain::default();
            optima = optima.plus(Counts { weak: 1, strict: space.allowed(&point).all(is_worse).into() });
        }
    }
    optima
}
