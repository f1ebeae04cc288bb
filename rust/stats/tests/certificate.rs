//! The unseen-mass bound must not depend on how or when it is asked for.

use std::collections::HashMap;

use optcensus_stats::Risk;
use optcensus_stats::census::Census;
use optcensus_stats::random::Rng;
use optcensus_stats::unseen::{Bound, Certificate};

#[test]
fn watching_every_run_agrees_with_asking_once_and_with_the_rule() {
    let risk = Risk::from_confidence(0.9).unwrap();
    for (seed, tail) in [(1, 0.3), (2, 1.0), (3, 2.0), (4, 6.0)] {
        let (mut rng, mut ids, mut census) = (Rng::stream(seed, 0), HashMap::new(), Census::default());
        let (mut watched, mut certificate) = (Bound::new(risk), Certificate::new(0.02, risk));
        let mut before = 1.0;
        for run in 1..=4000 {
            let next = ids.len();
            census.add(*ids.entry(rng.unit().powf(-tail) as u64).or_insert(next), 0.0);
            let mass = watched.update(census.wanted());
            assert!(mass <= before);
            assert_eq!(certificate.holds(census.wanted()), mass <= 0.02);
            if run % 37 == 0 {
                let mut asked_once = Bound::new(risk);
                assert_eq!(asked_once.update(census.wanted()), mass);
                assert_eq!(
                    asked_once.is_contradicted(census.wanted()),
                    watched.is_contradicted(census.wanted())
                );
            }
            before = mass;
        }
        assert!(before < 0.9);
    }
}
