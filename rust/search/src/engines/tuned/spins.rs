//! Anneals many runs on a quadratic form at once, one in each SIMD lane.
//!
//! Each lane has its own generator and no lane reads another, so a run is the same in any lane. Only
//! exactly rounded arithmetic is used, so it is also the same with and without AVX2.

use std::sync::Arc;

use multiversion::multiversion;
use num_traits::AsPrimitive;
use optcensus_stats::random::Rng;

use super::clusters::Clusters;
use crate::engines::ladder::MOST_BITS_FOR_TABU;
use crate::engines::{Engine, Family, Method, Repertoire, Temperatures, usual_steps};
use crate::lanes::Lane;
use crate::problems::quadratic::Form;
use crate::spaces::Bits;
use crate::{Control, Landscape};

/// Beyond this many variables fewer lanes are used, to keep the memory down.
const LARGE: usize = 1 << 18;
/// Fields that 32 bits cannot hold are scaled down to this size. The final descent is still exact.
const SCALED_REACH: f64 = (1u32 << 30) as f64;

/// With a higher mean degree than a cubic lattice's, the bits in which two runs differ form one cluster.
const MOST_DEGREE_FOR_CLUSTERS: usize = 6;

/// Drawing thresholds would take three quarters of the time, so each serves about this many variables.
const REUSE: usize = 8;
const LARGEST_POOL: usize = 128;

/// The family of Max-Cut, QUBO and Ising problems.
pub struct Spins(pub Arc<Form>);

impl Family for Spins {
    fn repertoire(&self) -> Repertoire {
        if self.0.size() <= MOST_BITS_FOR_TABU {
            // Where penalties stand for constraints, an annealing freezes before it feels the objective.
            Repertoire::cheap(&[Method::Anneal, Method::Tabu], &[Method::Tabu, Method::Anneal])
        } else if self.0.terms() <= MOST_DEGREE_FOR_CLUSTERS * self.0.size() {
            Repertoire::cheap(&[Method::Anneal], &[Method::Population, Method::Anneal])
        } else {
            Repertoire::mainly(Method::Anneal, Method::Tabu)
        }
    }

    fn engine(
        &self,
        method: Method,
        landscape: &Arc<dyn Landscape>,
        control: &Control,
    ) -> Option<Arc<dyn Engine>> {
        if method == Method::Population {
            let annealer = self.engine(Method::Anneal, landscape, control)?;
            return Some(Arc::new(Clusters { form: self.0.clone(), annealer }));
        }
        if method != Method::Anneal {
            return None;
        }
        let (form, reach) = (&*self.0, self.0.reach());
        let heat = Temperatures::of(&**landscape, control);
        let sweeps = usual_steps(&**landscape, (form.size() + form.terms() / 4) as u64 * 2).max(20);
        macro_rules! annealer {
            ($lane:ty, $scale:expr) => {
                match form.size() > LARGE {
                    true => {
                        Arc::new(Annealer::<$lane, 8>::new(form, $scale, heat, sweeps)) as Arc<dyn Engine>
                    }
                    false => Arc::new(Annealer::<$lane, 32>::new(form, $scale, heat, sweeps)),
                }
            };
        }
        Some(match reach {
            ..=0x7F => annealer!(i8, 1.0),
            0x80..=0x7FFF => annealer!(i16, 1.0),
            _ => annealer!(i32, (SCALED_REACH / reach as f64).min(1.0)),
        })
    }
}

struct Annealer<T, const L: usize> {
    linear: Vec<T>,
    starts: Vec<usize>,
    couplings: Vec<(u32, T)>,
    heat: Temperatures,
    usual_sweeps: u64,
}

impl<T: Lane, const L: usize> Annealer<T, L> {
    fn new(form: &Form, scale: f64, heat: Temperatures, usual_sweeps: u64) -> Self {
        let narrow = |wide: i64| {
            T::wrap(if scale == 1.0 { wide.into() } else { (wide as f64 * scale).round() as i128 })
        };
        let (mut starts, mut couplings) = (vec![0], Vec::with_capacity(form.terms()));
        for i in 0..form.size() {
            couplings.extend(form.row(i).map(|(j, w)| (j as u32, narrow(w))));
            starts.push(couplings.len());
        }
        let linear = form.linear().iter().map(|&h| narrow(h)).collect();
        let heat = Temperatures { hot: heat.hot * scale, cold: heat.cold * scale };
        Self { linear, starts, couplings, heat, usual_sweeps }
    }

    #[inline(always)]
    fn row(&self, i: usize) -> &[(u32, T)] {
        &self.couplings[self.starts[i]..self.starts[i + 1]]
    }
}

/// One number for each lane, on a boundary that suits vector loads.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Wide<T, const L: usize>([T; L]);

/// Blackman and Vigna's xoroshiro64 in every lane, with its two words summed.
struct Generators<const L: usize>([u32; L], [u32; L]);

impl<const L: usize> Generators<L> {
    /// `-heat * ln(u)` for a uniform `u` in each lane. The bits of a float are nearly its logarithm.
    #[inline(always)]
    fn thresholds<T: Lane>(&mut self, heat: f32) -> [T; L] {
        /// The bits of the float 2^31.
        const TOP: i32 = (127 + 31) << 23;
        let factor = heat * std::f32::consts::LN_2 / (1 << 23) as f32;
        let most = AsPrimitive::<f64>::as_(T::max_value()).min(SCALED_REACH) as f32;
        let mut thresholds = [T::zero(); L];
        for ((threshold, a), b) in thresholds.iter_mut().zip(&mut self.0).zip(&mut self.1) {
            let uniform = (a.wrapping_add(*b) >> 1 | 1) as i32 as f32;
            *b ^= *a;
            (*a, *b) = (a.rotate_left(26) ^ *b ^ (*b << 9), b.rotate_left(13));
            let real = (TOP - uniform.to_bits() as i32) as f32 * factor;
            // SAFETY: the value is finite, and lies from 0 to 2^30.
            let whole: i32 = unsafe { (if real < most { real } else { most }).to_int_unchecked() };
            *threshold = T::wrap(whole.into());
        }
        thresholds
    }
}

/// Adds a bit's couplings to its neighbours' fields where `changes` is all ones, negated where `falls` is.
#[inline(always)]
fn spread<T: Lane, const L: usize>(
    row: &[(u32, T)],
    changes: [T; L],
    falls: [T; L],
    fields: &mut [Wide<T, L>],
) {
    for &(j, coupling) in row {
        let field = &mut fields[j as usize].0;
        for lane in 0..L {
            let signed = (coupling ^ falls[lane]).wrapping_sub(&falls[lane]);
            field[lane] = field[lane].wrapping_add(&(signed & changes[lane]));
        }
    }
}

/// `set` is all ones where a bit is 1. A sweep costs the variables, plus the degrees of those that flip.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
fn anneal<T: Lane, const L: usize>(
    annealer: &Annealer<T, L>,
    sweeps: u64,
    set: &mut [Wide<T, L>],
    generators: &mut Generators<L>,
    control: &Control,
) {
    let mut fields: Vec<Wide<T, L>> = annealer.linear.iter().map(|&h| Wide([h; L])).collect();
    for (i, set) in set.iter().enumerate() {
        spread(annealer.row(i), set.0, [T::zero(); L], &mut fields);
    }
    // Each threshold is used a few times, at places picked by a sequence that is the same for every run.
    let mut pool = vec![Wide([T::zero(); L]); (set.len() / REUSE).next_power_of_two().clamp(4, LARGEST_POOL)];
    pool.fill_with(|| Wide(generators.thresholds(annealer.heat.hot.min(SCALED_REACH) as f32)));
    let (last, mut drawn, mut pick) = (pool.len() - 1, 0usize, 1u32);
    for heat in annealer.heat.schedule(sweeps) {
        let heat = heat.min(SCALED_REACH) as f32;
        for (i, Wide(set)) in set.iter_mut().enumerate() {
            if drawn.is_multiple_of(REUSE) {
                pool[(drawn / REUSE) & last] = Wide(generators.thresholds(heat));
            }
            (drawn, pick) = (drawn + 1, pick.wrapping_mul(0x915F_77F5).wrapping_add(1));
            let (thresholds, was_set, field) = (pool[(pick >> 24) as usize & last].0, *set, fields[i].0);
            let (mut flips, mut any) = ([T::zero(); L], T::zero());
            for lane in 0..L {
                let loss = (field[lane] ^ was_set[lane]).wrapping_sub(&was_set[lane]);
                flips[lane] = if loss <= thresholds[lane] { -T::one() } else { T::zero() };
                set[lane] = was_set[lane] ^ flips[lane];
                any = any | flips[lane];
            }
            if any != T::zero() {
                spread(annealer.row(i), flips, was_set, &mut fields);
            }
            if i % 4096 == 0 && control.is_halted() {
                return;
            }
        }
    }
}

impl<T: Lane, const L: usize> Engine for Annealer<T, L> {
    fn lanes(&self) -> usize {
        L
    }

    fn usual_steps(&self) -> u64 {
        self.usual_sweeps
    }

    fn improve(&self, sweeps: u64, points: &mut [u32], rngs: &mut [Rng], control: &Control) {
        let width = points.len() / rngs.len();
        let mut set = vec![Wide([T::zero(); L]); self.linear.len()];
        let mut generators = Generators([1; L], [1; L]);
        for (lane, (point, rng)) in points.chunks(width).zip(rngs).enumerate() {
            let seed = rng.word();
            (generators.0[lane], generators.1[lane]) = (seed as u32 | 1, (seed >> 32) as u32);
            for (i, set) in set.iter_mut().enumerate() {
                set.0[lane] = T::wrap(-i128::from(Bits::get(point, i)));
            }
        }
        anneal(self, sweeps, &mut set, &mut generators, control);
        for (lane, point) in points.chunks_mut(width).enumerate() {
            Bits::pack(set.iter().map(|set| set.0[lane] != T::zero()), point);
        }
    }
}
