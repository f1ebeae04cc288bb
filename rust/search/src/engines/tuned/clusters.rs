//! A population of annealed spins, whose members take over one another's better regions.
//!
//! Where two members differ, the bits fall into clusters that do not touch. Each cluster can be flipped
//! by itself, so on a sparse graph a member gains from another even if that is worse as a whole.

use std::sync::Arc;

use optcensus_stats::random::Rng;

use crate::Control;
use crate::engines::{Engine, MOST_MEMBERS};
use crate::problems::quadratic::Form;
use crate::spaces::Bits;

// These were chosen on Gset's G32, G50, G55 and G62.
const USUAL_MEMBERS: u64 = 10;
/// The sweeps for which each member is annealed.
const SWEEPS: u64 = 300;
/// Each member learns from so many others, and then only the best share of the members is kept.
const LESSONS: usize = 8;
const KEPT: f64 = 0.7;

struct Member {
    bits: Vec<bool>,
    energy: i64,
}

/// A step is a member of the population.
pub(super) struct Clusters {
    pub form: Arc<Form>,
    pub annealer: Arc<dyn Engine>,
}

impl Clusters {
    fn member(&self, point: &[u32]) -> Member {
        let bits: Vec<bool> = (0..self.form.size()).map(|i| Bits::get(point, i)).collect();
        let share = |i: usize| {
            self.form.linear()[i]
                + self.form.row(i).map(|(j, w)| w * i64::from(j < i && bits[j])).sum::<i64>()
        };
        Member { energy: (0..bits.len()).filter(|&i| bits[i]).map(share).sum(), bits }
    }

    /// Flips each cluster that gains by it, and half of those that lose nothing. The clusters on which the
    /// two agree are tried afterwards, since a cut is as good as its mirror image.
    fn learn(&self, pupil: &mut Member, teacher: &[bool], rng: &mut Rng) {
        const VISITED: u8 = 2;
        let mut sides: Vec<u8> = pupil.bits.iter().zip(teacher).map(|(a, b)| u8::from(a != b)).collect();
        let (bits, mut cluster) = (&mut pupil.bits, vec![0; teacher.len() + 1]);
        for (side, first) in [1, 0].into_iter().flat_map(|side| (0..teacher.len()).map(move |i| (side, i))) {
            if sides[first] != side {
                continue;
            }
            (cluster[0], sides[first]) = (first, side | VISITED);
            let (mut size, mut done, mut rise) = (1, 0, 0);
            while done < size {
                let (i, mut field) = (cluster[done], self.form.linear()[cluster[done]]);
                for (j, coupling) in self.form.row(i) {
                    // No branch, since none could be predicted.
                    let joins = sides[j] == side;
                    field += coupling * i64::from(bits[j]);
                    (cluster[size], sides[j]) = (j, sides[j] | (u8::from(joins) * VISITED));
                    size += usize::from(joins);
                }
                rise += if bits[i] { -field } else { field };
                (bits[i], done) = (!bits[i], done + 1);
            }
            if rise < 0 || (rise == 0 && rng.word() & 1 == 0) {
                pupil.energy += rise;
            } else {
                cluster[..size].iter().for_each(|&i| bits[i] = !bits[i]);
            }
        }
    }
}

impl Engine for Clusters {
    fn usual_steps(&self) -> u64 {
        USUAL_MEMBERS
    }

    fn improve(&self, size: u64, point: &mut [u32], rngs: &mut [Rng], control: &Control) {
        let (rng, mut members) = (&mut rngs[0], Vec::new());
        let size = size.clamp(1, MOST_MEMBERS) as usize;
        while members.is_empty() || (members.len() < size && !control.is_halted()) {
            let batch = self.annealer.lanes().min(size - members.len());
            let mut rngs: Vec<Rng> = (0..batch).map(|_| Rng::stream(rng.word(), 0)).collect();
            let mut points = point.repeat(rngs.len());
            self.annealer.improve(SWEEPS, &mut points, &mut rngs, control);
            members.extend(points.chunks(point.len()).map(|point| self.member(point)));
        }
        while members.len() > 1 && !control.is_halted() {
            for _ in 0..LESSONS {
                rng.shuffle(&mut members);
                for at in (0..members.len()).take_while(|_| !control.is_halted()) {
                    let pair = [at, (at + 1) % members.len()];
                    let [pupil, teacher] = members.get_disjoint_mut(pair).expect("there are two members");
                    self.learn(pupil, &teacher.bits, rng);
                }
            }
            members.sort_by_key(|member| member.energy);
            members.truncate((members.len() as f64 * KEPT) as usize);
        }
        let best = members.iter().min_by_key(|member| member.energy).expect("there is a founder");
        Bits::pack(best.bits.iter().copied(), point);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engines::tuned::Spins;
    use crate::engines::{Family, Method};

    #[test]
    fn a_pupil_ends_no_worse_than_either_member_and_knows_its_energy() {
        let (n, rng, mut below_both) = (64, &mut Rng::stream(1, 0), 0);
        let ring: Vec<[u32; 2]> = (0..n).flat_map(|i| [[i, (i + 1) % n], [i, (i + 8) % n]]).collect();
        let mut draw = |count| (0..count).map(|_| rng.below(19) as i64 - 9).collect::<Vec<_>>();
        let form = Arc::new(Form::new(draw(n), &ring, &draw(2 * n), 0, 0, 1.0).unwrap());
        let landscape = form.clone().into_landscape();
        let annealer = Spins(form.clone()).engine(Method::Anneal, &landscape, &Control::default()).unwrap();
        let engine = Clusters { form, annealer };
        for _ in 0..50 {
            let [mut pupil, teacher] =
                [(); 2].map(|()| engine.member(&[rng.word() as u32, rng.word() as u32]));
            let least = pupil.energy.min(teacher.energy);
            engine.learn(&mut pupil, &teacher.bits, rng);
            let mut point = [0; 2];
            Bits::pack(pupil.bits.iter().copied(), &mut point);
            assert_eq!(landscape.evaluate(&point).to_f64(), pupil.energy as f64);
            assert!(pupil.energy <= least);
            below_both += i32::from(pupil.energy < least);
        }
        assert!(below_both > 40);
    }
}
