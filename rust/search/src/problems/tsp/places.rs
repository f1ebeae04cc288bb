//! Cities that are given by their coordinates, and a k-d tree that finds those near one another.

/// The third coordinate of a place in the plane is 0.
pub type Place = [f64; 3];

/// A stretch of the tree with no more cities than this is scanned.
const LEAF: usize = 8;

/// How far apart two places are, and how that is made whole. TSPLIB defines these.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Metric {
    /// The straight line, rounded to the nearest.
    Straight,
    /// The straight line, rounded up.
    StraightUp,
    /// The straight line over the root of ten, rounded up.
    PseudoStraight,
    /// The sum of the gaps along the axes, rounded to the nearest.
    Manhattan,
    /// The largest of those gaps, rounded to the nearest.
    Maximum,
    /// The arc on a globe of this radius, rounded down, plus 1. The places lie on the unit sphere.
    Globe(f64),
}

impl Metric {
    /// From TSPLIB's name, without its `_2D` or `_3D`. GEO is in kilometres, and GEOM in metres.
    pub fn from_name(name: &str) -> Option<Self> {
        Some(match name {
            "EUC" => Self::Straight,
            "CEIL" => Self::StraightUp,
            "ATT" => Self::PseudoStraight,
            "MAN" => Self::Manhattan,
            "MAX" => Self::Maximum,
            "GEO" => Self::Globe(6378.388),
            "GEOM" => Self::Globe(6_378_388.0),
            _ => return None,
        })
    }

    /// The distance before rounding.
    #[inline(always)]
    pub(super) fn length(self, a: Place, b: Place) -> f64 {
        let [x, y, z] = [(a[0] - b[0]).abs(), (a[1] - b[1]).abs(), (a[2] - b[2]).abs()];
        let square = x * x + y * y + z * z;
        match self {
            Self::Straight | Self::StraightUp => square.sqrt(),
            Self::PseudoStraight => (square / 10.0).sqrt(),
            Self::Manhattan => x + y + z,
            Self::Maximum => x.max(y).max(z),
            Self::Globe(radius) => 2.0 * radius * (square.sqrt() / 2.0).min(1.0).asin(),
        }
    }

    /// The whole distance. A cast rounds down here, and is quicker than `floor` on a plain x86-64.
    #[inline(always)]
    pub fn distance(self, a: Place, b: Place) -> i64 {
        let length = self.length(a, b);
        match self {
            Self::Straight | Self::Manhattan | Self::Maximum => (length + 0.5) as i64,
            Self::StraightUp | Self::PseudoStraight => {
                length as i64 + i64::from((length as i64 as f64) < length)
            }
            Self::Globe(_) => (length + 1.0) as i64,
        }
    }

    /// The least length between two places that have this gap along one axis.
    fn least_length(self, gap: f64) -> f64 {
        match self {
            Self::PseudoStraight => gap / 10f64.sqrt(),
            Self::Globe(radius) => gap * radius,
            _ => gap,
        }
    }
}

/// The middle city of each stretch of `order` splits the others along its axis.
pub(super) struct Places {
    metric: Metric,
    places: Vec<Place>,
    order: Vec<u32>,
    axes: Vec<u8>,
}

/// The lowest and the highest corner of the box around some places.
pub(super) fn corners(places: impl Iterator<Item = Place>) -> (Place, Place) {
    places.fold(([f64::INFINITY; 3], [f64::NEG_INFINITY; 3]), |(low, high), place| {
        ([0, 1, 2].map(|axis| low[axis].min(place[axis])), [0, 1, 2].map(|axis| high[axis].max(place[axis])))
    })
}

/// Equal coordinates go by number, so that the tree does not depend on how the library selects.
fn arrange(places: &[Place], order: &mut [u32], axes: &mut [u8]) {
    if order.len() <= LEAF {
        return order.sort_unstable();
    }
    let (low, high) = corners(order.iter().map(|&city| places[city as usize]));
    let axis = (0..3).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0);
    let middle = order.len() / 2;
    let (below, _, above) = order.select_nth_unstable_by(middle, |&a, &b| {
        places[a as usize][axis].total_cmp(&places[b as usize][axis]).then(a.cmp(&b))
    });
    axes[middle] = axis as u8;
    arrange(places, below, &mut axes[..middle]);
    arrange(places, above, &mut axes[middle + 1..]);
}

impl Places {
    pub fn new(places: Vec<Place>, metric: Metric) -> Self {
        let (mut order, mut axes): (Vec<u32>, _) =
            ((0..places.len() as u32).collect(), vec![0; places.len()]);
        arrange(&places, &mut order, &mut axes);
        Self { metric, places, order, axes }
    }

    #[inline(always)]
    pub fn distance(&self, from: usize, to: usize) -> i64 {
        self.metric.distance(self.places[from], self.places[to])
    }

    /// The nearest other cities, from the nearest on.
    pub fn nearest(&self, city: usize, count: usize) -> Vec<u32> {
        let mut found: Vec<(f64, u32)> = Vec::with_capacity(count + 1);
        self.search(city, 0..self.order.len(), f64::INFINITY, &mut |other, length| {
            found.insert(found.partition_point(|known| known.0 <= length), (length, other));
            found.truncate(count);
            found.get(count - 1).map_or(f64::INFINITY, |last| last.0)
        });
        found.into_iter().map(|(_, other)| other).collect()
    }

    /// Visits every other city that is at most `limit` away, and a few that rounding puts just beyond.
    pub fn around(&self, city: usize, limit: i64, mut visit: impl FnMut(usize)) {
        let radius = limit as f64 + 1.0;
        self.search(city, 0..self.order.len(), radius, &mut |other, _| {
            visit(other as usize);
            radius
        });
    }

    /// Visits the cities of a stretch that lie within the radius. Each visit gives the next radius.
    fn search(
        &self,
        city: usize,
        stretch: std::ops::Range<usize>,
        mut radius: f64,
        visit: &mut impl FnMut(u32, f64) -> f64,
    ) -> f64 {
        let here = self.places[city];
        let middle = stretch.start + stretch.len() / 2;
        let scanned = if stretch.len() <= LEAF { stretch.clone() } else { middle..middle + 1 };
        for &other in &self.order[scanned] {
            let length = self.metric.length(here, self.places[other as usize]);
            if length < radius && other as usize != city {
                radius = visit(other, length);
            }
        }
        if stretch.len() <= LEAF {
            return radius;
        }
        let (axis, pivot) = (usize::from(self.axes[middle]), self.order[middle] as usize);
        let (below, above) = (stretch.start..middle, middle + 1..stretch.end);
        let gap = here[axis] - self.places[pivot][axis];
        let (near, far) = if (gap, city) < (0.0, pivot) { (below, above) } else { (above, below) };
        radius = self.search(city, near, radius, visit);
        if self.metric.least_length(gap.abs()) < radius {
            self.search(city, far, radius, visit)
        } else {
            radius
        }
    }
}

#[cfg(test)]
mod tests {
    use optcensus_stats::random::Rng;

    use super::Metric::*;
    use super::*;

    #[test]
    fn each_metric_rounds_in_its_own_way() {
        let distance = |metric: Metric| metric.distance([0.0; 3], [3.0, 4.2, 0.0]);
        assert_eq!([Straight, StraightUp, PseudoStraight, Manhattan, Maximum].map(distance), [5, 6, 2, 7, 4]);
        assert_eq!(StraightUp.distance([0.0; 3], [3.0, 4.0, 0.0]), 5);
        // A quarter of the way round is 157.08.
        assert_eq!(Globe(100.0).distance([1.0, 0.0, 0.0], [0.0, 1.0, 0.0]), 158);
    }

    #[test]
    fn the_tree_finds_what_a_scan_finds_even_where_cities_coincide() {
        let rng = &mut Rng::stream(1, 0);
        for metric in [Straight, StraightUp, PseudoStraight, Manhattan, Maximum, Globe(20.0)] {
            let mut draw = || match (metric, [20, 20, 3].map(|size| rng.below(size) as f64 * 1.3)) {
                (Globe(_), [a, b, _]) => [a.cos() * b.cos(), a.cos() * b.sin(), a.sin()],
                (_, place) => place,
            };
            let places: Vec<Place> = (0..300).map(|_| draw()).collect();
            let tree = Places::new(places.clone(), metric);
            for city in 0..300 {
                let others = || (0..300).filter(|&other| other != city);
                let length = |other: usize| metric.length(places[city], places[other]);
                let mut lengths: Vec<f64> = others().map(length).collect();
                lengths.sort_by(f64::total_cmp);
                assert!(
                    tree.nearest(city, 10)
                        .iter()
                        .map(|&other| length(other as usize))
                        .eq(lengths.drain(..10))
                );
                let mut near = Vec::new();
                tree.around(city, 5, |other| near.push(other));
                assert!(others().all(|other| tree.distance(city, other) > 5 || near.contains(&other)));
            }
        }
    }
}
