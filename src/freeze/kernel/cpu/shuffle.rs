//! Picking lanes out of other vectors, which is how a tile reads its neighbours. `pulp` has no portable form of it.

use crate::freeze::kernel::{HALF, LANES, Lanes, Reach, Real};

pub trait Shuffle: pulp::Simd {
    /// Which of the two ways to pick is used for numbers of this type.
    #[inline(always)]
    fn reach<F>(self) -> Reach {
        Reach::Tiles
    }

    /// Lane i of the result is lane `picks[i]` of the two `sources`, one after the other.
    #[inline(always)]
    fn pick<F: Real>(self, sources: [&Lanes<F>; 2], picks: &Lanes<u8>) -> Lanes<F> {
        one_by_one(sources, picks)
    }

    /// Lane i of the result is lane `picks[i]` of the source of the half that i is in.
    #[inline(always)]
    fn pick_by_halves<F: Real>(self, sources: [&[F; HALF]; 2], picks: &Lanes<u8>) -> Lanes<F> {
        std::array::from_fn(|lane| sources[lane / HALF][usize::from(picks[lane]) % HALF])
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

    use super::{HALF, Lanes, Reach, Real, Shuffle, one_by_one};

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
        fn reach<F>(self) -> Reach {
            if size_of::<F>() == size_of::<f32>() { Reach::Halves } else { Reach::Tiles }
        }

        #[inline(always)]
        fn pick_by_halves<F: Real>(self, sources: [&[F; HALF]; 2], picks: &Lanes<u8>) -> Lanes<F> {
            let [first, second] = *cast_ref::<_, [[u8; HALF]; 2]>(picks);
            cast([pick_eight(self, cast(*sources[0]), first), pick_eight(self, cast(*sources[1]), second)])
        }
    }

    #[inline(always)]
    fn pick_eight(simd: V3, source: __m256, picks: [u8; HALF]) -> __m256 {
        simd.avx2._mm256_permutevar8x32_ps(source, simd.avx2._mm256_cvtepu8_epi32(cast([picks, [0; HALF]])))
    }
}
