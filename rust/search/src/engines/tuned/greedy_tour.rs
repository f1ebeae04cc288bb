//! A tour that is built from short edges. From a random tour, a descent on many cities takes too long.

use optcensus_stats::random::Rng;

use crate::Control;
use crate::problems::tsp::Distances;

/// Each edge seems longer by up to this share, so that runs differ.
/// It is the only value tried, on TSPLIB's rat783, pr1002, pr2392 and usa13509.
const NOISE: f64 = 1.0;

/// Takes the shortest edges that keep to paths, and then goes from each path to the nearest end of another.
/// The distances must be symmetric.
pub(super) fn greedy_tour(distances: &Distances, rng: &mut Rng, control: &Control) -> Vec<u32> {
    let links = paths(distances, rng);
    let mut ends: Vec<u32> = (0..links.len() as u32).filter(|&city| links[city as usize].len() < 2).collect();
    let (mut order, mut is_visited) = (Vec::with_capacity(links.len()), vec![false; links.len()]);
    let mut next = ends.first().copied();
    while let Some(city) = next {
        order.push(city);
        is_visited[city as usize] = true;
        next = links[city as usize].iter().copied().find(|&other| !is_visited[other as usize]);
        if next.is_none() && control.is_halted() {
            next = std::iter::from_fn(|| ends.pop()).find(|&end| !is_visited[end as usize]);
        } else if next.is_none() {
            next = nearest_end(&mut ends, &is_visited, |end| distances.get(city as usize, end as usize));
        }
    }
    order
}

/// It drops the ends that it finds visited.
fn nearest_end(ends: &mut Vec<u32>, is_visited: &[bool], distance: impl Fn(u32) -> i64) -> Option<u32> {
    let (mut least, mut nearest, mut at) = (i64::MAX, None, 0);
    // Where many cities coincide there are many paths, and a full scan for each would take too long.
    while at < ends.len() && least != 0 {
        if is_visited[ends[at] as usize] {
            ends.swap_remove(at);
            continue;
        }
        if distance(ends[at]) < least {
            (least, nearest) = (distance(ends[at]), Some(ends[at]));
        }
        at += 1;
    }
    nearest
}

/// The cities beside each city.
fn paths(distances: &Distances, rng: &mut Rng) -> Vec<Vec<u32>> {
    let mut edges = Vec::new();
    for a in 0..distances.cities() as u32 {
        for &b in distances.neighbours(a as usize) {
            if a < b || !distances.neighbours(b as usize).contains(&a) {
                let length = distances.get(a as usize, b as usize) as f64;
                edges.push((length * (1.0 + NOISE * rng.unit()), a, b));
            }
        }
    }
    edges.sort_by(|x, y| x.0.total_cmp(&y.0));
    let mut links = vec![Vec::new(); distances.cities()];
    // For a city at either end of a path, the city at the other end.
    let mut far_end: Vec<u32> = (0..distances.cities() as u32).collect();
    for (_, a, b) in edges {
        let (far_a, far_b) = (far_end[a as usize], far_end[b as usize]);
        if links[a as usize].len() < 2 && links[b as usize].len() < 2 && far_a != b {
            links[a as usize].push(b);
            links[b as usize].push(a);
            (far_end[far_a as usize], far_end[far_b as usize]) = (far_b, far_a);
        }
    }
    links
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problems::tsp::Metric;

    #[test]
    fn it_visits_each_city_once_and_is_short_unless_halted() {
        let (rng, control) = (&mut Rng::stream(1, 0), Control::default());
        let places = (0..900).map(|_| [1e4 * rng.unit(), 1e4 * rng.unit(), 0.0]).collect();
        let distances = Distances::of_places(places, Metric::Straight).unwrap();
        let mut length = || {
            let mut order = greedy_tour(&distances, rng, &control);
            let length: i64 =
                order.windows(2).map(|ends| distances.get(ends[0] as usize, ends[1] as usize)).sum();
            order.sort_unstable();
            assert!(order.into_iter().eq(0..900));
            length
        };
        // The best tour is about 0.73 times the root of the cities times the area.
        let whole = length();
        assert!(whole < 300_000, "{whole}");
        control.halt();
        assert!(length() > whole);
    }
}
