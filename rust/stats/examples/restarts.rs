//! A solver in Rust that restarts until its best value is confirmed.
//!
//! Run it with `cargo run -p optcensus-stats --example restarts`.

use std::collections::HashMap;

use optcensus_stats::random::Rng;
use optcensus_stats::{Counter, Invalid, Risk, Rule, Settings};

/// They are to be split into two heaps that weigh as nearly the same as they can.
const WEIGHTS: [i32; 12] = [771, 121, 281, 854, 885, 734, 486, 1003, 83, 62, 307, 545];

/// Bit `i` of `split` says which heap has weight `i`.
fn imbalance(split: u32) -> i32 {
    let signed =
        WEIGHTS.iter().enumerate().map(|(i, weight)| if split >> i & 1 == 1 { *weight } else { -weight });
    signed.sum::<i32>().abs()
}

/// Moves one weight at a time, for as long as that helps.
fn descend(mut split: u32) -> u32 {
    loop {
        match (0..WEIGHTS.len()).map(|i| split ^ (1 << i)).min_by_key(|&next| imbalance(next)) {
            Some(next) if imbalance(next) < imbalance(split) => split = next,
            _ => return split,
        }
    }
}

fn main() -> Result<(), Invalid> {
    let mut counter = Counter::new(Rule::best(Risk::from_confidence(0.95)?), Settings::default());
    let (mut rng, mut numbers) = (Rng::stream(1, 0), HashMap::new());
    while !counter.should_stop() {
        let split = descend(rng.below(1 << WEIGHTS.len()) as u32);
        // The counter knows an optimum by its number, in order of discovery.
        let next = numbers.len();
        counter.add(*numbers.entry(split).or_insert(next), imbalance(split).into());
    }
    let status = counter.status()?;
    let best = status.best.filter(|best| best.is_confirmed).ok_or(Invalid("nothing was confirmed".into()))?;
    println!("An imbalance of {} was reached by {} of {} runs.", best.value, best.hits, status.runs);
    Ok(())
}

#[test]
fn it_stops_with_a_confirmed_best() {
    main().unwrap();
}
