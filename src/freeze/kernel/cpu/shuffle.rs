//! Picking lanes out of two vectors, which is how a tile reads its neighbours. `pulp` has no portable form of it.

use crate::freeze::kernel::{LANES, Lanes, Real};

pub trait Shuffle: pulp::Simd {
    /// Lane i of the result is lane `picks[i]` of the two `sources`, one after the other.
    #[inline(always)]
    fn pick<F: Real>(self, sources: [&Lanes<F>; 2], picks: &Lanes<u8>) -> Lanes<F> {
        one_by_one(sources, picks)
    }
}

#[inline(always)]
fn one_by_one<F: Real>(sources: [&Lanes<F>; 2], picks: &Lanes<u8>) -> Lanes<F> {
    let mut lanes = *sources[0];
    for (lane, &pick) in lanes.iter_mut().zip(picks) {
        *lane = sources[usize::from(pick) / LANES % 2][usize::from(pick) % LANES];
    }
    lanes
}

impl Shuffle for pulp::Scalar {}

#[cfg(target_arch = "aarch64")]
impl Shuffle for pulp::aarch64::Neon {}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::__m256;

    use bytemuck::{cast, cast_ref};
    use pulp::x86::{V3, V4};

    use super::{Lanes, Real, Shuffle, one_by_one};

    impl Shuffle for V4 {
        #[inline(always)]
        fn pick<F: Real>(self, sources: [&Lanes<F>; 2], picks: &Lanes<u8>) -> Lanes<F> {
            if size_of::<F>() != size_of::<f32>() {
                return one_by_one(sources, picks);
            }
            let picks = self.avx512f._mm512_cvtepu8_epi32(cast(*picks));
            cast(self.avx512f._mm512_permutex2var_ps(cast(*sources[0]), picks, cast(*sources[1])))
        }
    }

    impl Shuffle for V3 {
        #[inline(always)]
        fn pick<F: Real>(self, sources: [&Lanes<F>; 2], picks: &Lanes<u8>) -> Lanes<F> {
            if size_of::<F>() != size_of::<f32>() {
                return one_by_one(sources, picks);
            }
            let [first, second] = *cast_ref::<_, [[u8; 8]; 2]>(picks);
            let eighths = cast([*sources[0], *sources[1]]);
            cast([pick_eight(self, eighths, first), pick_eight(self, eighths, second)])
        }
    }

    #[inline(always)]
    fn pick_eight(simd: V3, [a, b, c, d]: [__m256; 4], picks: [u8; 8]) -> __m256 {
        let picks = simd.avx2._mm256_cvtepu8_epi32(cast([picks, [0; 8]]));
        // The fourth and fifth bits of a pick name the register, and a blend goes by the sign bit.
        let is_odd = cast(simd.avx2._mm256_slli_epi32::<28>(picks));
        let (a, b) = (simd.avx2._mm256_permutevar8x32_ps(a, picks), simd.avx2._mm256_permutevar8x32_ps(b, picks));
        let (c, d) = (simd.avx2._mm256_permutevar8x32_ps(c, picks), simd.avx2._mm256_permutevar8x32_ps(d, picks));
        let (first, second) = (simd.avx._mm256_blendv_ps(a, b, is_odd), simd.avx._mm256_blendv_ps(c, d, is_odd));
        simd.avx._mm256_blendv_ps(first, second, cast(simd.avx2._mm256_slli_epi32::<27>(picks)))
    }
}
