//! One tick of the enthalpy equation (Li 2016, Eq. 4.1) for a run of tiles. Twin of `shaders/freeze/tick.wgsl`.

use super::shuffle::Shuffle;
use super::vector::Vector;
use crate::freeze::kernel::laws::Laws;
use crate::freeze::kernel::{Aligned, Cells, HALF, LANES, Lanes, Reach, Real, Slot, Tile, level_ending};
use crate::material::Arithmetic;

/// Added to the potential that a lagging one tends to. Tending to 0 it would turn subnormal, which is slow.
const NEVER_QUITE_ZERO: f64 = 1e-20;

/// Slots whose sources are known to be below a count. Checking that at each use would slow the kernel.
#[derive(Clone, Copy)]
pub struct Slots<'a> {
    all: &'a [Slot],
    sources: usize,
}

impl<'a> Slots<'a> {
    pub fn new(all: &'a [Slot]) -> Self {
        let last = all.iter().map(|slot| slot.sources[0].max(slot.sources[1])).max();
        Slots { all, sources: last.map_or(0, |last| last as usize + 1) }
    }
}

/// What every tile of a tick reads.
#[derive(Clone, Copy)]
pub struct Inputs<'a, F> {
    pub tick: u32,
    pub slots: Slots<'a>,
    pub conductances: &'a [Aligned<F>],
    pub potentials: &'a [Aligned<F>],
    pub laws: &'a [Lanes<F>],
    pub follows_bonding: bool,
}

/// Each tile leaves its potentials in `next`, which are new if its step ends.
#[inline(always)]
pub fn run<F: Real, S: Shuffle>(
    simd: S,
    inputs: &Inputs<F>,
    first: usize,
    tiles: &[Tile],
    cells: &mut [Cells<F>],
    next: &mut [Aligned<F>],
) {
    let sources_per_tile = if simd.reach::<F>() == Reach::Halves { 2 } else { 1 };
    assert!(inputs.slots.sources <= sources_per_tile * inputs.potentials.len());
    // A copy, which stays in registers.
    let inputs = &{ *inputs };
    let level = level_ending(inputs.tick) as u32;
    let vector = |lanes: Lanes<F>| Vector::new(simd, lanes);
    let zero = Vector::splat(simd, F::zero());
    let potentials = &inputs.potentials[first..];
    // Those of the last tile's paste, which stay in registers.
    let (mut paste, mut own_laws) = (0, laws(simd, inputs, 0));
    for (((tile, cells), next), own) in tiles.iter().zip(cells).zip(next).zip(potentials) {
        let own = vector(own.0);
        if tile.paste != paste {
            (paste, own_laws) = (tile.paste, laws(simd, inputs, tile.paste));
        }
        let mut heat = zero;
        let range = tile.first_slot as usize..(tile.first_slot + tile.slot_count) as usize;
        let (slots, conductances) = (&inputs.slots.all[range.clone()], &inputs.conductances[range]);
        let plain = usize::from(tile.plain_slots);
        for (slot, conductance) in slots[..plain].iter().zip(conductances) {
            heat = heat.plus_product(vector(conductance.0), others(simd, inputs, slot) - own);
        }
        for (slot, conductance) in slots[plain..].iter().zip(&conductances[plain..]) {
            if u32::from(slot.level) > level {
                break;
            }
            let other = others(simd, inputs, slot);
            let difference = if u32::from(slot.paste) == tile.paste {
                other - own
            } else {
                laws(simd, inputs, slot.paste.into()).temperature_at(other) - own_laws.temperature_at(own)
            };
            heat = heat.plus_product(vector(conductance.0), difference);
        }
        if tile.has_fast_slots != 0 {
            heat = heat + vector(cells.inflow);
            if tile.level > level {
                (cells.inflow, next.0) = (heat.lanes, own.lanes);
                continue;
            }
            cells.inflow = zero.lanes;
        }

        let laws = &own_laws;
        if tile.has_sinks != 0 {
            let temperature = laws.temperature_at(own);
            let loss =
                (vector(cells.air) * (temperature - laws.air)).plus_product(vector(cells.bed), temperature - laws.bed);
            (heat, cells.lost) = (heat - loss, (vector(cells.lost) + loss).lanes);
        }
        let gained = vector(cells.gained).plus_product(heat, vector(cells.inverse_volume));
        let (before, after) = (vector(cells.start) + vector(cells.gained), vector(cells.start) + gained);
        cells.gained = gained.lanes;
        let potential = laws.of_enthalpy.potential(after) + Vector::splat(simd, F::narrow(NEVER_QUITE_ZERO));
        next.0 = potential.plus_product(vector(cells.lag), own - potential).lanes;
        if !(before - Vector::splat(simd, F::min_positive_value())).lesser(zero - after).all_negative() {
            note_freezing(cells, [before.lanes, after.lanes], inputs.tick, tile.level);
        }
        if inputs.follows_bonding {
            let (excess, ticks) =
                ((laws.temperature_at(own) - laws.bonding).lanes, F::narrow(f64::from(1 << tile.level)));
            for (bonding, excess) in cells.bonding.iter_mut().zip(excess) {
                *bonding = *bonding + if excess > F::zero() { ticks } else { F::zero() };
            }
        }
    }
}

#[inline(always)]
fn others<F: Real, S: Shuffle>(simd: S, inputs: &Inputs<F>, slot: &Slot) -> Vector<F, S> {
    // SAFETY: `Slots::new` has checked every source against a count, and `run` the potentials against that.
    let tile = |side: usize| unsafe { &inputs.potentials.get_unchecked(slot.sources[side] as usize).0 };
    let halves: &[[F; HALF]] = bytemuck::cast_slice::<_, F>(inputs.potentials).as_chunks().0;
    // SAFETY: the same.
    let half = |side: usize| unsafe { halves.get_unchecked(slot.sources[side] as usize) };
    let lanes = match simd.reach::<F>() {
        Reach::Tiles => simd.pick([tile(0), tile(1)], &slot.picks),
        Reach::Halves => simd.pick_by_halves([half(0), half(1)], &slot.picks),
    };
    Vector::new(simd, lanes)
}

#[inline(always)]
fn laws<F: Real, S: Shuffle>(simd: S, inputs: &Inputs<F>, paste: u32) -> Laws<Vector<F, S>> {
    Laws::unpack(
        &inputs.laws[paste as usize],
        #[inline(always)]
        |value| Vector::splat(simd, value),
    )
}

/// Enthalpy is linear in time within a step, so its zero gives the instant.
#[cold]
fn note_freezing<F: Real>(cells: &mut Cells<F>, [before, after]: [Lanes<F>; 2], tick: u32, level: u32) {
    let [end, ticks] = [tick + 1, 1 << level].map(|count| F::narrow(count.into()));
    for lane in 0..LANES {
        if before[lane] > F::zero() && after[lane] <= F::zero() && cells.frozen_at[lane] < F::zero() {
            cells.frozen_at[lane] = end + ticks * after[lane] / (before[lane] - after[lane]);
        }
    }
}
