//! Search over the integers for the point at which a monotone condition starts to hold.

/// The least `v >= floor` at which `holds`, galloping out from `guess` and then bisecting.
pub(crate) fn least(floor: u128, guess: u128, mut holds: impl FnMut(u128) -> bool) -> u128 {
    let start = guess.max(floor);
    let mut step = (start >> 12).max(1);
    let (mut fails, mut passes) = (start, start);
    if holds(start) {
        loop {
            if passes == floor {
                return floor;
            }
            fails = passes.saturating_sub(step).max(floor);
            if !holds(fails) {
                break;
            }
            passes = fails;
            step *= 4;
        }
    } else {
        loop {
            passes = fails + step;
            if holds(passes) {
                break;
            }
            fails = passes;
            step *= 4;
        }
    }
    while passes - fails > 1 {
        let middle = fails + (passes - fails) / 2;
        if holds(middle) { passes = middle } else { fails = middle }
    }
    passes
}
