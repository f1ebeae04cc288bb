//! What a counter shows of being fed the wrong thing, or of a best that does not repeat.

use crate::Counter;
use crate::values::{USUAL_SHARE, Within, count_distinct, is_computed, is_whole};

/// Optima are suspected of being copies when they outnumber their values by this factor, and by this many.
/// A pair of mirror images for each value is common in honest problems.
const COPIES: (f64, u64) = (2.5, 6);
/// Results "never repeat" when at least this share of the runs found a new optimum.
const NEVER_REPEATS: f64 = 0.9;
/// Values below this size, if all are, may be noise about a minimum of zero.
const NEAR_ZERO: f64 = 1e-8;
/// A solver with a loose test of convergence leaves noise of up to this size.
const LOOSE_ZERO: f64 = 1e-4;
/// A person would notice a difference of this size, however large the values are.
const NOTICEABLE: f64 = 0.01;
/// An optimum holds several values when it has this many times the hits of its best value, and this many.
const MIXED: (u64, u64) = (3, 16);

/// Facts from which the notes of a result are made.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Symptoms {
    /// The number of distinct values, if the optima are suspiciously many more.
    pub distinct_values: Option<u64>,
    /// Two values of one optimum that plainly differ.
    pub clash: Option<(f64, f64)>,
    /// Whether results repeat tightly, yet lie apart within the tolerance.
    pub is_too_coarse: bool,
    /// Whether most runs at the best optimum miss its best value by more than the margin.
    pub mixes_values: bool,
    /// Whether all runs gave the same result, to the last bit of a float that was computed.
    pub is_one_run: bool,
    /// Whether the best runs nearly all have different values.
    pub best_never_repeats: bool,
    /// Whether the values have fractions, and nearly every run found a new optimum.
    pub is_continuum: bool,
    /// The size of the largest value, if all are so small that they may be noise about a best of zero.
    pub largest_near_zero: Option<f64>,
    /// Whether the values came with solutions that say more than they do.
    pub has_solutions: bool,
    /// How far apart the hits lie, if a learnt margin takes them all for one and that is a bold guess.
    pub merged_spread: Option<f64>,
    /// The best value of a failed run, if it is better than the best.
    pub failed_best: Option<f64>,
}

impl Symptoms {
    /// `first_point` has the coordinates of the first result, and `results_vary` says whether any later
    /// result differed from it.
    pub fn of(counter: &Counter, first_point: &[f64], results_vary: bool) -> Self {
        let (census, best) = (counter.census(), counter.best());
        let (hits, values) = (census.hits(), census.values());
        let never_repeats = census.found() as f64 >= NEVER_REPEATS * census.runs() as f64;
        let wanders = never_repeats && !first_point.iter().copied().all(is_whole);
        let mut first = first_point.iter().chain(values.first()).filter(|number| !number.is_nan());
        let is_constant = hits.len() == 1 && !results_vary && !census.has_varied();
        let at_best_optimum = census.best_optimum().map_or(0, |optimum| hits[optimum]);
        let mixes_values = at_best_optimum >= MIXED.1.max(MIXED.0.saturating_mul(best.hits().unwrap_or(0)))
            && best.runs() == census.runs();
        Self {
            distinct_values: (!counter.settings().by_value)
                .then(|| too_few_values(counter, wanders))
                .flatten(),
            clash: census.clash(),
            is_too_coarse: counter.is_too_coarse(),
            mixes_values,
            is_one_run: is_constant && first.any(|&number| is_computed(number)),
            best_never_repeats: best.never_repeats(),
            is_continuum: never_repeats && values.iter().any(|&value| !value.is_nan() && !is_whole(value)),
            largest_near_zero: largest_near_zero(counter),
            has_solutions: best.has_solutions(),
            merged_spread: merged_spread(counter),
            failed_best: counter.failed_best(),
        }
    }
}

fn largest_near_zero(counter: &Counter) -> Option<f64> {
    let (best, spread) = (counter.settings().score(counter.best().value()?), counter.best().spread());
    let (largest, most) = (best + spread, LOOSE_ZERO * counter.settings().value_unit);
    (spread > 0.0 && best.abs() <= largest && largest < most).then_some(largest)
}

fn merged_spread(counter: &Counter) -> Option<f64> {
    let (best, settings) = (counter.best(), counter.settings());
    let (record, spread) = (best.record()?, best.spread_of_hits(settings));
    let takes_all = best.spread() <= record.margin;
    let is_unusual = spread > USUAL_SHARE * record.value.abs();
    // One solution that comes again and again shows that its values are noise.
    let is_shown = best.has_solutions() && counter.census().found() == 1;
    let is_bold = match spread >= NOTICEABLE {
        true => takes_all || is_unusual,
        false => takes_all && is_unusual && !is_shown,
    };
    (settings.within == Within::Default && is_bold).then_some(spread)
}

fn too_few_values(counter: &Counter, wanders: bool) -> Option<u64> {
    let (values, found) = (counter.census().values(), counter.census().found());
    // Plateaus are normal in discrete problems, whose values are whole or are sums of money.
    let is_round =
        |value: &f64| (100.0 * value - (100.0 * value).round()).abs() <= 1e-13 * (100.0 * value).abs();
    if values.iter().any(|value| value.is_nan()) || (!wanders && values.iter().all(is_round)) {
        return None;
    }
    let is_all_zero = wanders && values.iter().all(|value| value.abs() < NEAR_ZERO);
    let finest = counter.best().finest_difference(counter.settings());
    let [distinct, coarser] = if is_all_zero { [1, 1] } else { count_distinct(values, finest) };
    // Very many values share their leading digits by chance, and then a coarser count is far lower.
    let is_by_chance = distinct > 3 * coarser + COPIES.1;
    let is_too_few = found as f64 >= COPIES.0 * distinct as f64 && found >= distinct + COPIES.1;
    (is_too_few && !is_by_chance).then_some(distinct)
}
