//! Picking lanes out of a vector, which is how a tile reads its neighbours. `pulp` has no portable form of it.

use crate::freeze::kernel::{LANES, Lanes, Real};

pub trait Shuffle: pulp::Simd {
    /// Lane i of the result is lane `picks[i]` of `source`.
    #[inline(always)]
    fn pick<F: Real>(self, source: &Lanes<F>, picks: &Lanes<u8>) -> Lanes<F> {
        one_by_one(source, picks)
    }
}

#[inline(always)]
fn one_by_one<F: Real>(source: &Lanes<F>, picks: &Lanes<u8>) -> Lanes<F> {
    let mut lanes = *source;
    for (lane, &pick) in lanes.iter_mut().zip(picks) {
        *lane = source[usize::from(pick) % LANES];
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
        fn pick<F: Real>(self, source: &Lanes<F>, picks: &Lanes<u8>) -> Lanes<F> {
            if size_of::<F>() != size_of::<f32>() {
                return one_by_one(source, picks);
            }
            let picks = self.avx512f._mm512_cvtepu8_epi32(cast(*picks));
            cast(self.avx512f._mm512_permutexvar_ps(picks, cast(*source)))
        }
    }

    impl Shuffle for V3 {
        #[inline(always)]
        fn pick<F: Real>(self, source: &Lanes<F>, picks: &Lanes<u8>) -> Lanes<F> {
            if size_of::<F>() != size_of::<f32>() {
                return one_by_one(source, picks);
            }
            let [first, second] = *cast_ref::<_, [[u8; 8]; 2]>(picks);
            cast([pick_eight(self, cast(*source), first), pick_eight(self, cast(*source), second)])
        }
    }

    #[inline(always)]
    fn pick_eight(simd: V3, [low, high]: [__m256; 2], picks: [u8; 8]) -> __m256 {
        let picks = simd.avx2._mm256_cvtepu8_epi32(cast([picks, [0; 8]]));
        // The fourth bit of a pick names the half, and a blend goes by the sign bit.
        let is_high = cast(simd.avx2._mm256_slli_epi32::<28>(picks));
        let low = simd.avx2._mm256_permutevar8x32_ps(low, picks);
        simd.avx._mm256_blendv_ps(low, simd.avx2._mm256_permutevar8x32_ps(high, picks), is_high)
    }
}
