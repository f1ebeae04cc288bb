//! The default margin: which values are one value, by what the best of them show.
//!
//! It starts at 0 for whole values and at a millionth of the value for others. It widens over noise,
//! and narrows between values that are told apart. All of this is guesswork, and costs at most runs:
//! the claim is true for whatever margin it names.

use serde::{Deserialize, Serialize};

use super::levels::{Level, Levels};
use crate::values::{
    CLASH_SHARE, COARSE_DOUBLES, COPY_SHARE, ROUNDING, SOLVER_MISS, SOLVER_SHARE, USUAL_SHARE,
    are_one_single, clash, decimal_grid, fits_single, is_whole, needs_single, residue_noise, round_down,
};

/// Values below this share of the unit may be a minimum of zero, reached with noise.
const NEAR_ZERO: f64 = 1e-6;
/// A group is noise when its gap to the next value is this many times its width.
const ISOLATION: f64 = 3000.0;
/// A group that was taken for noise stays so down to this, since its width grows as runs are added.
const LASTING_ISOLATION: f64 = 100.0;
/// A value that is this many times the size of the best away from it may be a penalty.
const WILD: f64 = 10.0;
/// A margin is this many times the width of its noise. Noise about zero spans decades, and needs more.
const COVER: f64 = 10.0;
const COVER_AT_ZERO: f64 = 1000.0;
/// A group is tight when its distance from its neighbours is over this many times its width.
const TIGHTNESS: f64 = 10.0;
/// When all values span this many usual margins, tiny differences within one are not told apart.
const WIDER_LANDSCAPE: f64 = 1000.0;
/// The logarithm of the odds against noise that tight groups must reach.
const EVIDENCE: f64 = 9.0;

/// What a margin is learnt from, besides the values.
#[derive(Clone, Copy)]
pub(super) struct Context {
    /// The size of an ordinary value.
    pub unit: f64,
    /// Whether runs with one solution can be believed to be at one optimum.
    pub trusts_solutions: bool,
    /// The margin in use.
    pub current: f64,
}

/// Learns the default margin.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Learner {
    pub levels: Levels,
    /// The margin that last told values apart. It outlasts the values that showed it.
    pub narrowed: Option<f64>,
    /// Whether values come with solutions that say more than they do.
    pub has_solutions: bool,
}

impl Learner {
    /// The margin that suits the values so far. There must be at least one.
    pub fn margin(&mut self, context: Context) -> f64 {
        let levels = self.levels.all();
        let (best, usual) = (levels[0].score, usual_margin(levels));
        let is_widened = context.current > 2.0 * usual;
        let by_solution = context.trusts_solutions.then(|| noise_of_one_solution(levels, context.unit));
        let by_solution = by_solution.flatten();
        // A full list no longer shows the gap that its noise was judged by.
        let is_covered = levels[levels.len() - 1].score - best <= context.current;
        let signs = [
            by_solution,
            noise_before_a_gap(levels, is_widened, context.unit),
            // It needs to see all values, and not only the best ones.
            noise_piled_at_the_best(levels, is_widened, context.unit).filter(|_| !self.levels.is_full()),
            noise_of_a_squared_miss(best, best + self.levels.range(), context.unit),
            noise_of_single_precision(levels, self.has_solutions),
            (is_widened && is_covered && self.levels.is_full()).then_some(Noise::covered_by(context.current)),
        ];
        let start = self.narrowed.map_or(usual, |narrowed| narrowed.min(usual));
        let beyond = signs.iter().flatten().filter(|noise| noise.width > start);
        let widened = beyond.map(|noise| noise.margin).fold(start, f64::max);

        let inside = self.levels.around(best, 2.0 * widened.max(usual));
        if inside.len() > 1 {
            // A zero is the difference of ordinary terms, and has their rounding.
            let next = levels.get(inside.len()).map_or(0.0, |next| next.score.abs().min(context.unit));
            let rounding = rounding(inside, if by_solution.is_some() { context.unit } else { next });
            let is_exact = context.trusts_solutions && by_solution.is_none() && solutions_repeat(inside);
            let grain = if is_exact { rounding } else { rounding.max(noisy_digit(inside, context.unit)) };
            // A solver with few starts repeats its own noise. That is negligible beside the landscape.
            let is_one_of_many = self.levels.range() > WIDER_LANDSCAPE * usual;
            let grain = if is_one_of_many { grain.max(usual.min(SOLVER_MISS * context.unit)) } else { grain };
            if let Some(margin) = margin_of_tight_groups(inside, grain, rounding) {
                return *self.narrowed.insert(round_down(margin.min(widened.max(usual))));
            }
            if signs.iter().all(Option::is_none) && are_spread_out(inside, context.unit) {
                return *self.narrowed.insert(round_down(rounding.min(usual)));
            }
        }
        round_down(widened)
    }

    /// Whether all values so far could be noise about zero, and none has repeated to show otherwise.
    pub fn may_be_zero(&self, unit: f64) -> bool {
        let is_open = |level: &Level| {
            level.runs == 1 && !is_whole(level.score) && level.score.abs() <= NEAR_ZERO * unit
        };
        self.levels.all().iter().all(is_open)
    }
}

fn usual_margin(levels: &[Level]) -> f64 {
    let best = levels[0].score;
    let margin = USUAL_SHARE * best.abs();
    let mut inside = levels.iter().take_while(|level| level.score - best <= margin);
    if best.abs() < COARSE_DOUBLES && inside.all(|level| is_whole(level.score)) { 0.0 } else { margin }
}

/// Scores that are taken for one value.
#[derive(Clone, Copy)]
struct Noise {
    width: f64,
    margin: f64,
}

impl Noise {
    fn between(low: f64, high: f64, unit: f64) -> Self {
        let (width, size) = (high - low, low.abs().max(high.abs()));
        let is_zero = size <= NEAR_ZERO * unit && width >= CLASH_SHARE * size;
        let margin = if is_zero { COVER_AT_ZERO * size } else { COVER * width };
        Self { width, margin: margin.min(CLASH_SHARE * size.max(unit)) }
    }

    fn covered_by(margin: f64) -> Self {
        Self { width: margin, margin }
    }
}

/// One solution came with several values, and the best is among them or as near.
fn noise_of_one_solution(levels: &[Level], unit: f64) -> Option<Noise> {
    let best = levels[0].score;
    levels.iter().enumerate().rev().find_map(|(at, high)| {
        let solution = high.solution?;
        let low = levels[..at].iter().find(|low| low.solution == Some(solution))?;
        let is_at_best = low.score - best <= COVER * (high.score - low.score);
        (is_at_best && !clash(best, high.score, unit)).then(|| Noise::between(best, high.score, unit))
    })
}

/// The best values lie far closer to each other, or to zero, than to the next one.
fn noise_before_a_gap(levels: &[Level], is_widened: bool, unit: f64) -> Option<Noise> {
    let best = levels[0].score;
    let isolation = if is_widened { LASTING_ISOLATION } else { ISOLATION };
    levels.windows(2).enumerate().rev().find_map(|(at, pair)| {
        let (last, gap) = (pair[0].score, pair[1].score - pair[0].score);
        let (width, size) = (last - best, best.abs().max(last.abs()));
        let most = COPY_SHARE * size.max(unit);
        if size > 0.0 && size <= NEAR_ZERO * gap.min(unit) {
            return Some(Noise::covered_by((size * gap).sqrt().min(most)));
        }
        // A penalty makes any group look narrow, and says nothing about the gaps between optima.
        let widest = match (is_whole(pair[1].score), gap > WILD * size.max(unit)) {
            (true, true) => COPY_SHARE * size.min(unit),
            (false, false) => most,
            _ => COPY_SHARE * unit,
        };
        let is_noise = width > 0.0 && width <= widest && gap >= isolation * width && !clash(best, last, unit);
        (is_noise && !are_spread_out(&levels[..=at], unit))
            .then(|| Noise { width, margin: (COVER * width).min(most) })
    })
}

/// All values lie within a solver's miss, and most are far nearer to the best than the worst is,
/// whereas a landscape thins out towards its best.
fn noise_piled_at_the_best(levels: &[Level], is_widened: bool, unit: f64) -> Option<Noise> {
    /// How many times further from the minimum the worst must be than the median. Few values need more.
    const SKEW: f64 = 4.0;
    const LASTING_SKEW: f64 = 3.0;
    const SKEW_OF_FEW: f64 = 100.0;
    const FEW: usize = 6;
    const LEADING_DIGITS: f64 = 0.01;
    let (best, worst) = (levels[0].score, levels[levels.len() - 1].score);
    let median = levels[(levels.len() - 1) / 2].score;
    let skew = match levels.len() {
        ..FEW => SKEW_OF_FEW,
        _ if is_widened => LASTING_SKEW,
        _ => SKEW,
    };
    // The minimum is zero, unless the values agree in their leading digits.
    let is_offset = levels.len() >= FEW && worst - best <= LEADING_DIGITS * best.abs();
    let least = if is_offset { best } else { 0.0 };
    let is_piled =
        median > least && worst - least >= skew * (median - least) && best - least >= least - worst;
    (is_piled && worst - least <= SOLVER_MISS * unit).then(|| Noise::between(best, worst, unit))
}

/// All values are as small as the square of a solver's miss, and span a decade.
fn noise_of_a_squared_miss(best: f64, worst: f64, unit: f64) -> Option<Noise> {
    const SQUARED_MISS: f64 = 1e-10;
    (best >= 0.0 && worst > 10.0 * best && worst <= SQUARED_MISS * unit)
        .then(|| Noise::between(best, worst, unit))
}

/// Several values lie within a few units in the last place of a single, and no other lies near.
fn noise_of_single_precision(levels: &[Level], has_solutions: bool) -> Option<Noise> {
    const LEAST_VALUES: usize = 3;
    /// Below this, single precision holds every whole number, so that it fits says nothing.
    const SPARSE_WHOLES: f64 = (1 << f32::MANTISSA_DIGITS) as f64;
    let best = levels[0].score;
    let group = &levels[..levels.iter().take_while(|level| are_one_single(best, level.score)).count()];
    let width = group.last()?.score - best;
    // Where there are solutions, noise shows as one solution with two values, and needs no such guess.
    let is_telling = match scores(group).all(is_whole) {
        true => best.abs() >= SPARSE_WHOLES && !has_solutions,
        false => !solutions_repeat(group),
    };
    // Noise moves by single units, whereas exact values such as prices keep to a coarser step.
    let units = |score: f64| (score as f32).to_bits().abs_diff((best as f32).to_bits());
    let is_telling = is_telling && scores(group).map(units).fold(0, greatest_common_divisor) == 1;
    let is_alone = levels.get(group.len()).is_none_or(|next| next.score - best >= LASTING_ISOLATION * width);
    let margin = (3.0 * width).max(ROUNDING.1 * f64::from(f32::EPSILON) * best.abs());
    (group.len() >= LEAST_VALUES && is_telling && is_alone).then_some(Noise { width, margin })
}

fn greatest_common_divisor(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

fn scores(levels: &[Level]) -> impl Iterator<Item = f64> + Clone {
    levels.iter().map(|level| level.score)
}

/// How far apart binary rounding alone can put these scores, if they are sums of terms of this size.
fn rounding(levels: &[Level], terms: f64) -> f64 {
    let size = scores(levels).fold(0.0f64, |size, score| size.max(score.abs()));
    let are_singles = scores(levels).all(fits_single) && scores(levels).any(needs_single);
    let single = if are_singles { ROUNDING.1 * f64::from(f32::EPSILON) } else { 0.0 };
    (ROUNDING.0 * f64::EPSILON * size.max(terms)).max(single * size).max(residue_noise(scores(levels)))
}

/// Whether one solution has given one value again and again.
fn solutions_repeat(levels: &[Level]) -> bool {
    levels.iter().any(|level| level.solution.is_some() && level.runs > 2)
}

/// The unit of the last printed digit, if neighbours in it may be one noisy value. Otherwise it is 0.
fn noisy_digit(levels: &[Level], unit: f64) -> f64 {
    /// Sums of money differ by cents, and mean it.
    const LARGEST: f64 = 0.005;
    let grid = decimal_grid(scores(levels)).filter(|grid| !grid.is_coarse && grid.unit < LARGEST * unit);
    grid.map_or(0.0, |grid| grid.unit)
}

/// The margin that tells groups apart, if scores repeat far more tightly than they lie apart.
/// Differences up to `grain` mean nothing.
fn margin_of_tight_groups(levels: &[Level], grain: f64, rounding: f64) -> Option<f64> {
    let mut gaps: Vec<f64> = levels.windows(2).map(|pair| pair[1].score - pair[0].score).collect();
    gaps.sort_unstable_by(f64::total_cmp);
    if gaps[gaps.len() - 1] <= 2.0 * grain {
        return None;
    }
    // Only a jump among the sorted gaps can part tight groups.
    let jumps = gaps.windows(2).filter(|pair| pair[0] > grain && pair[1] > 2.0 * pair[0]);
    let mut reaches = [1.5 * grain].into_iter().chain(jumps.map(|pair| pair[0]));
    reaches.find_map(|reach| {
        let groups: Vec<&[Level]> = levels.chunk_by(|a, b| b.score - a.score <= reach).collect();
        margin_between(&groups, grain, rounding)
    })
}

fn margin_between(groups: &[&[Level]], grain: f64, rounding: f64) -> Option<f64> {
    let runs = |group: &[Level]| group.iter().map(|level| level.runs as f64).sum::<f64>();
    let ends = |at: usize| (groups[at][0].score, groups[at][groups[at].len() - 1].score);
    let gap_before = |at: usize| match at {
        at if at == 0 || at == groups.len() => f64::INFINITY,
        at => ends(at).0 - ends(at - 1).1,
    };
    // A solver that mostly reaches the best, and now and then stops short, has stragglers and no rivals.
    let has_stragglers = 2.0 * runs(groups[0]) >= groups.iter().map(|group| runs(group)).sum();
    let (mut evidence, mut margin) = (0.0, rounding);
    for (at, group) in groups.iter().enumerate().skip(usize::from(has_stragglers)) {
        let ((low, high), clearance) = (ends(at), gap_before(at).min(gap_before(at + 1)));
        let repeats_exactly = high - low <= rounding && runs(group) >= 2.0 * group.len() as f64;
        let is_habit = clearance <= (SOLVER_SHARE * low.abs()).min(SOLVER_MISS);
        let is_one_value = high - low <= USUAL_SHARE * low.abs() && !is_habit;
        // Noise in double precision hardly ever repeats to the last bit.
        let is_to_the_bit = group.len() == 1 && grain <= 2.0 * ROUNDING.0 * f64::EPSILON * low.abs();
        let width = if is_to_the_bit { f64::EPSILON * low.abs() } else { grain.max(high - low) };
        let tightness = clearance / (TIGHTNESS * width);
        if runs(group) > 1.0 && tightness > 1.0 && (repeats_exactly || is_one_value) {
            evidence += (runs(group) - 1.0) * tightness.ln();
            margin = margin.max(((high - low) * clearance).sqrt());
        }
    }
    // Among many groups, a few are tight by chance.
    (evidence >= EVIDENCE + groups.len() as f64 / 4.0).then_some(margin)
}

/// Whether scores differ by amounts that a person would notice, and do not pile up at the best as
/// those of a converging solver do. That is a whole landscape on a large offset.
fn are_spread_out(levels: &[Level], unit: f64) -> bool {
    const LEAST_VALUES: usize = 6;
    const NOTICEABLE: f64 = 0.1;
    let distance = |at: usize| levels[at].score - levels[0].score;
    let width = distance(levels.len() - 1);
    levels.len() >= LEAST_VALUES && width >= NOTICEABLE * unit && 4.0 * distance(levels.len() / 2) >= width
}

#[cfg(test)]
mod tests;
