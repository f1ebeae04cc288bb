//! The trees answer as a scan of all points does.

use optcensus_stats::nearest::{Nearest, Tolerance};
use optcensus_stats::random::Rng;

#[test]
fn the_nearest_match_is_the_one_that_a_scan_finds() {
    for (dimension, absolute, relative) in [(1, 0.002, 0.0), (3, 0.1, 0.2), (8, 0.6, 0.0), (2, 0.0, 0.02)] {
        let (absolutes, relatives) = (vec![absolute; dimension], vec![relative; dimension]);
        let mut nearest =
            Nearest::new(Tolerance { absolute: absolutes, relative: relatives, exact_wholes: false })
                .unwrap();
        let (mut rng, mut known) = (Rng::stream(1, 0), Vec::<Vec<f64>>::new());
        for _ in 0..3000 {
            let x: Vec<f64> =
                (0..dimension).map(|_| rng.below(3) as f64 - 1.5 + rng.unit().powi(3)).collect();
            let gap = |(x, y): (&f64, &f64)| (x - y).abs() / (absolute + relative * x.abs().max(y.abs()));
            let distances = known.iter().map(|y| x.iter().zip(y).map(gap).fold(0.0, f64::max));
            let expected =
                distances.enumerate().filter(|pair| pair.1 <= 1.0).min_by(|a, b| a.1.total_cmp(&b.1));
            assert_eq!(nearest.find(&x, 1.0), expected.map(|pair| pair.0));
            if expected.is_none() {
                nearest.insert(&x);
                known.push(x);
            }
        }
        assert!((100..2900).contains(&known.len()), "{} points test too little", known.len());
    }
}
