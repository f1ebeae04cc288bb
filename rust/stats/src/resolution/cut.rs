//! Looks along one coordinate for results that repeat tightly, yet lie apart.
//!
//! `docs/mathematics.md` explains the test, and why each kind of rounding is set aside.

use std::ops::Range;

use crate::values::{ROUNDING, SOLVER_MISS, SOLVER_SHARE, decimal_grid, fits_single, residue_noise};

/// A group is tight when the gaps between groups are this many times its width.
const TIGHTNESS: f64 = 8.0;
/// Of the results that have company, this share must lie in tight groups.
const PURITY: f64 = 0.9;
/// The logarithm of the odds against noise that the repeats must reach.
const EVIDENCE: f64 = 9.0;
/// One tight group with this many results is enough, if a lone result has a clearly better value.
const WITNESSES: usize = 6;
/// "Clearly better" is by this share of the value, and by this many times the group's own scatter.
const BETTER_BY: (f64, f64) = (1e-6, 100.0);
/// Values below this size may be noise about a minimum of zero.
const NEAR_ZERO: f64 = 1e-4;
/// Values that span less than this may be a minimum of zero, missed by that much.
const SQUARED_MISS: f64 = 1e-12;

/// A result's coordinate on the axis in hand, and its score: its value, negated if larger is better.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub at: f64,
    pub score: f64,
}

/// Groups of results, as ranges of the sorted samples.
pub(super) struct Cut {
    pub groups: Vec<Range<usize>>,
    /// A later result this near to a group belongs to it.
    pub reach: f64,
}

/// `samples` are sorted. `size` is that of the largest coordinate on any axis.
pub(super) fn find(samples: &[Sample], size: f64) -> Option<Cut> {
    let widest = samples.windows(2).map(|pair| pair[1].at - pair[0].at).fold(0.0, f64::max);
    if widest == 0.0 || !has_tight_repeats(samples, widest) {
        return None;
    }
    let grain = Grain { noise: rounding_noise(samples, size), digit: last_digit(samples) };
    let finest = grain.noise.max(1.5 * grain.digit);
    if widest <= finest {
        return None;
    }
    // Exact repeats are the plainest evidence. Failing those, the coarsest cut is the safest.
    let coarser = std::iter::successors(Some(widest / 2.0), |reach| Some(reach / 2.0));
    let narrowest = samples.windows(2).map(|pair| pair[1].at - pair[0].at).fold(f64::MAX, f64::min);
    let mut reaches = [finest].into_iter().chain(coarser.take_while(|&reach| reach > finest.max(narrowest)));
    let mut groups = Vec::new();
    let reach = reaches.find(|&reach| {
        gather(samples, reach, &mut groups);
        (reach > finest || are_exact(samples, &groups)) && is_convincing(samples, &groups, grain)
    })?;
    Some(Cut { groups, reach })
}

/// A quick test that plain noise fails: at some scale, the gaps are mostly far smaller or far larger.
fn has_tight_repeats(samples: &[Sample], widest: f64) -> bool {
    const OCTAVES: usize = 64;
    let octave = |gap: f64| (gap.to_bits() >> 52) as usize;
    let mut gaps = [0usize; OCTAVES];
    for pair in samples.windows(2) {
        gaps[(octave(widest) - octave(pair[1].at - pair[0].at)).min(OCTAVES - 1)] += 1;
    }
    // In noise, each octave down holds about half of the gaps that are left.
    let mut smaller = samples.len() - 1;
    (0..OCTAVES - 2).any(|at| {
        smaller -= gaps[at];
        let next = gaps[at + 1] + gaps[at + 2];
        let tight = smaller - next;
        let is_deep = tight > 2 || gaps[(at + 6).min(OCTAVES - 1)..].iter().sum::<usize>() >= 2;
        gaps[at] > 0 && tight >= 2 && 8 * next <= tight && is_deep
    })
}

/// Differences that rounding alone could have made.
#[derive(Clone, Copy)]
struct Grain {
    /// In binary arithmetic.
    noise: f64,
    /// The unit of the last decimal digit, if the numbers were printed short. Otherwise zero.
    digit: f64,
}

fn rounding_noise(samples: &[Sample], size: f64) -> f64 {
    let own = samples.iter().fold(0.0f64, |own, sample| own.max(sample.at.abs()));
    let is_single = samples.iter().all(|sample| fits_single(sample.at));
    let mut noise = (ROUNDING.0 * own).max(ROUNDING.1 * size) * f64::EPSILON;
    // Beside larger coordinates, a small one counts at its own size only if it matters to the value.
    let [least, most] = [f64::min, f64::max].map(|pick| samples.iter().map(|s| s.score).fold(f64::NAN, pick));
    let matters = most - least > SQUARED_MISS.max(BETTER_BY.0 * most.abs());
    noise = noise.max((SOLVER_SHARE * if matters { own } else { own.max(size) }).min(SOLVER_MISS));
    if is_single {
        noise = noise.max(ROUNDING.1 * own * f64::from(f32::EPSILON));
    }
    noise.max(residue_noise(samples.iter().map(|sample| sample.at)))
}

/// The unit of the last decimal digit, where neighbours on that grid may be one noisy result.
fn last_digit(samples: &[Sample]) -> f64 {
    let spans_zero = samples[0].at <= 0.0 && 0.0 <= samples[samples.len() - 1].at;
    match decimal_grid(samples.iter().map(|sample| sample.at)) {
        Some(grid) if !grid.is_coarse || (spans_zero && !values_tell_apart(samples)) => grid.unit,
        _ => 0.0,
    }
}

/// Whether each position has one value of its own, and these do not pile up at zero.
fn values_tell_apart(samples: &[Sample]) -> bool {
    let positions = || samples.chunk_by(|a, b| a.at == b.at);
    let at_zero = samples.iter().filter(|sample| sample.score == 0.0).count();
    positions().all(|same| same.iter().all(|sample| sample.score == same[0].score))
        && samples.iter().any(|sample| sample.score != samples[0].score)
        && 4 * at_zero < samples.len()
}

/// Starts a new group at each gap wider than `reach`.
fn gather(samples: &[Sample], reach: f64, groups: &mut Vec<Range<usize>>) {
    groups.clear();
    for group in samples.chunk_by(|a, b| b.at - a.at <= reach) {
        let start = groups.last().map_or(0, |last| last.end);
        groups.push(start..start + group.len());
    }
}

/// Whether the groups are points, rather than pieces of the tail of one noisy optimum.
fn are_exact(samples: &[Sample], groups: &[Range<usize>]) -> bool {
    const CLEARANCE: f64 = 100.0;
    let width = |group: &Range<usize>| {
        let (low, high) = (samples[group.start].at, samples[group.end - 1].at);
        (high - low).max(ROUNDING.0 * f64::EPSILON * high.abs())
    };
    let gap = |pair: &[Range<usize>]| samples[pair[1].start].at - samples[pair[0].end - 1].at;
    groups.windows(2).all(|pair| gap(pair) >= CLEARANCE * width(&pair[0]).max(width(&pair[1])))
}

/// The ends of a sorted group, without the outer tenth on each side: solvers leave stragglers.
pub(super) fn core(group: &[Sample]) -> (f64, f64) {
    let outer = group.len() / 10;
    (group[outer].at, group[group.len() - 1 - outer].at)
}

fn is_convincing(samples: &[Sample], groups: &[Range<usize>], grain: Grain) -> bool {
    if groups.len() < 2 || groups.len() == samples.len() {
        return false;
    }
    let gap_before = |index: usize| match groups.get(index) {
        Some(group) if index > 0 => samples[group.start].at - samples[group.start - 1].at,
        _ => f64::INFINITY,
    };
    let narrowest = (1..groups.len()).map(gap_before).fold(f64::INFINITY, f64::min);
    let (mut in_company, mut in_tight, mut evidence, mut strongest) = (0, 0, 0.0, (0.0, 0));
    for (index, range) in groups.iter().enumerate().filter(|(_, range)| range.len() > 1) {
        let (low, high) = core(&samples[range.clone()]);
        in_company += range.len();
        if TIGHTNESS * (high - low) <= narrowest {
            let width = (high - low).max(grain.digit).max(grain.noise / TIGHTNESS);
            let own = (range.len() - 1) as f64 * (narrowest / width).ln().max(0.0);
            in_tight += range.len();
            evidence += own;
            strongest = if own > strongest.0 { (own, index) } else { strongest };
        }
    }
    if evidence < EVIDENCE {
        return false;
    }
    // Noise that spans many decades always has one tight group, so the strongest is no evidence.
    let largest = groups[strongest.1].clone();
    let is_pure = (in_tight - largest.len()) as f64 >= PURITY * (in_company - largest.len()) as f64;
    is_pure && (evidence - strongest.0 >= EVIDENCE || is_beaten(samples, largest, grain))
}

/// Whether a result outside a tight group is clearly better. One that had not converged would be worse.
fn is_beaten(samples: &[Sample], range: Range<usize>, grain: Grain) -> bool {
    let group = &samples[range];
    let least = |samples: &[Sample]| samples.iter().map(|sample| sample.score).fold(f64::NAN, f64::min);
    let (inside, worst) = (least(group), group.iter().map(|sample| sample.score).fold(f64::NAN, f64::max));
    let is_exact = group[group.len() - 1].at - group[0].at <= grain.noise;
    let margin = (BETTER_BY.0 * inside.abs()).max(BETTER_BY.1 * (worst - inside));
    group.len() >= WITNESSES
        && 2 * group.len() > samples.len()
        && (is_exact || inside.abs() > NEAR_ZERO)
        && least(samples) < inside - margin
}
