//! One explicit step of the enthalpy equation (Li 2016, Eq. 4.1). Twin of `shaders/freeze/sweep.wgsl`.
//!
//! The hot functions are inlined into the caller, which has chosen the instruction set.

use pulp::Simd;

use super::vector::Vector;
use crate::freeze::Real;
use crate::freeze::backend::{Constants, Heat, Sums, Sweep, Tally};
use crate::freeze::paste::Laws;
use crate::freeze::stencil::{LANES, Lanes, Pack, Slot, Stencil, ZEROS};
use crate::material::Arithmetic;

pub struct Inputs<'a, F> {
    pub stencil: &'a Stencil<F>,
    pub constants: &'a Constants<F>,
    pub sweep: &'a Sweep,
    pub potential: &'a [F],
    pub is_plain: bool,
}

/// The state of a run of packs.
pub struct Outputs<'a, F> {
    pub first_pack: usize,
    pub heat: &'a mut [Heat<F>],
    pub tallies: &'a mut [Tally<F>],
    pub potential: &'a mut [Lanes<F>],
}

impl<F> Outputs<'_, F> {
    pub fn split_at(self, packs: usize) -> (Self, Self) {
        let heat = self.heat.split_at_mut(packs);
        let tallies = self.tallies.split_at_mut(packs);
        let potential = self.potential.split_at_mut(packs);
        (
            Outputs { first_pack: self.first_pack, heat: heat.0, tallies: tallies.0, potential: potential.0 },
            Outputs { first_pack: self.first_pack + packs, heat: heat.1, tallies: tallies.1, potential: potential.1 },
        )
    }
}

#[derive(Clone, Copy)]
pub struct Findings<F> {
    pub lowest: F,
    pub highest: F,
    pub any_unfrozen: bool,
    pub all_finite: bool,
}

impl<F: Real> Findings<F> {
    pub fn new() -> Self {
        Findings { lowest: F::max_value(), highest: F::min_value(), any_unfrozen: false, all_finite: true }
    }

    pub fn merge(self, other: Self) -> Self {
        Findings {
            lowest: self.lowest.min(other.lowest),
            highest: self.highest.max(other.highest),
            any_unfrozen: self.any_unfrozen || other.any_unfrozen,
            all_finite: self.all_finite && other.all_finite,
        }
    }
}

/// What a sweep reads, with its numbers spread over the lanes.
struct Kernel<'a, F, S> {
    simd: S,
    slots: &'a [Slot],
    reals: &'a [Lanes<F>],
    integers: &'a [Lanes<i32>],
    potential: &'a [F],
    laid: u32,
    /// Of the pack in hand.
    laws: Laws<Vector<F, S>>,
    air_temperature: Vector<F, S>,
    bed_temperature: Vector<F, S>,
    step: Vector<F, S>,
}

/// A `PLAIN` stencil has one paste, and follows no bonding.
#[inline(always)]
pub fn run<F: Real, S: Simd, const PLAIN: bool>(simd: S, inputs: &Inputs<F>, outputs: Outputs<F>) -> Findings<F> {
    let Inputs { stencil, constants, potential, .. } = *inputs;
    let sweep = *inputs.sweep;
    let splat = |value| Vector::splat(simd, value);
    let (mut kernel, mut laws) = (
        Kernel {
            simd,
            slots: &stencil.slots,
            reals: &stencil.reals,
            integers: &stencil.integers,
            potential,
            laid: sweep.laid,
            laws: Laws::unpack(&stencil.reals[stencil.packs[0].laws as usize], splat),
            air_temperature: splat(constants.air_temperature),
            bed_temperature: splat(constants.bed_temperature),
            step: splat(F::narrow(sweep.step)),
        },
        stencil.packs[0].laws,
    );
    let mut findings = Findings::new();
    let (mut lowest, mut highest) = (splat(findings.lowest), splat(findings.highest));
    let packs = stencil.packs[outputs.first_pack..].iter().zip(outputs.first_pack..);
    let states = outputs.heat.iter_mut().zip(outputs.tallies.iter_mut()).zip(outputs.potential);
    for ((pack, index), ((Heat { enthalpy, lost }, tally), potential)) in packs.zip(states) {
        if !PLAIN && pack.laws != laws {
            (kernel.laws, laws) = (Laws::unpack(&stencil.reals[pack.laws as usize], splat), pack.laws);
        }
        let Laws { of_enthalpy: law, solidus, .. } = &kernel.laws;
        let (settled, recent) = (kernel.vector(enthalpy.settled), kernel.vector(enthalpy.recent));
        let before = settled + recent;
        // Most of a part is solid, where the laws are linear and nothing can freeze.
        let was_solid = before.all_negative();
        let temperature =
            if was_solid { solidus.plus_product(law.warming[0], before) } else { *solidus + law.above_solidus(before) };
        let recent = if sweep.laid > pack.last_section {
            kernel.accumulate::<false, PLAIN>(pack, index * LANES, temperature, recent, lost)
        } else if sweep.laid > pack.first_section {
            kernel.accumulate::<true, PLAIN>(pack, index * LANES, temperature, recent, lost)
        } else {
            continue;
        };
        let after = settled + recent;
        enthalpy.recent = recent.lanes;
        if !PLAIN && pack.cover != ZEROS {
            kernel.follow_bonding(pack, temperature, tally);
        }
        if was_solid && after.all_negative() {
            let temperature = solidus.plus_product(law.warming[0], after);
            (lowest, highest) = (lowest.lesser(temperature), highest.greater(temperature));
            *potential = (law.diffusivity[0] * after).lanes;
            continue;
        }
        *potential = law.potential(after).lanes;
        let temperature = *solidus + law.above_solidus(after);
        (lowest, highest) = (lowest.lesser(temperature), highest.greater(temperature));
        let mut any_froze = false;
        for (&before, &after) in before.lanes.iter().zip(&after.lanes) {
            any_froze |= (before > F::zero()) & (after <= F::zero());
        }
        if any_froze {
            record_freezing(&sweep, before.lanes, after.lanes, &mut tally.frozen_at);
        }
    }
    if sweep.settle {
        for Heat { enthalpy, lost } in outputs.heat.iter_mut() {
            kernel.settle(enthalpy);
            kernel.settle(lost);
        }
    }
    if sweep.audit {
        for (pack, Heat { enthalpy, .. }) in stencil.packs[outputs.first_pack..].iter().zip(outputs.heat) {
            audit(inputs, pack, enthalpy, &mut findings);
        }
    }
    findings.lowest = lowest.lanes.into_iter().fold(findings.lowest, F::min);
    findings.highest = highest.lanes.into_iter().fold(findings.highest, F::max);
    findings
}

impl<F: Real, S: Simd> Kernel<'_, F, S> {
    #[inline(always)]
    fn vector(&self, lanes: Lanes<F>) -> Vector<F, S> {
        Vector::new(self.simd, lanes)
    }

    #[inline(always)]
    fn real(&self, id: u32) -> Vector<F, S> {
        self.vector(self.reals[id as usize])
    }

    /// 1 in the lanes whose section, given by a vector of integers, is laid. 0 in the others.
    #[inline(always)]
    fn is_laid(&self, pack: &Pack, sections: u32) -> Vector<F, S> {
        let laid = (self.laid - pack.first_section) as i32;
        let mut mask = [F::zero(); LANES];
        for (mask, &section) in mask.iter_mut().zip(&self.integers[sections as usize]) {
            *mask = if section < laid { F::one() } else { F::zero() };
        }
        self.vector(mask)
    }

    #[inline(always)]
    fn potentials(&self, first: usize) -> Vector<F, S> {
        self.vector(*self.potential[first..].first_chunk().expect("the stencil stays within the field"))
    }

    /// Adds one pack's change of enthalpy to `recent`. A `MASKED` pack holds or touches paste not yet laid.
    #[inline(always)]
    fn accumulate<const MASKED: bool, const PLAIN: bool>(
        &self,
        pack: &Pack,
        place: usize,
        temperature: Vector<F, S>,
        recent: Vector<F, S>,
        lost: &mut Sums<F>,
    ) -> Vector<F, S> {
        let own = self.potentials(place);
        let mut gain = Vector::splat(self.simd, F::zero());
        let mut air = self.real(pack.air);
        for slot in &self.slots[pack.first_slot as usize..][..pack.slot_count as usize] {
            let first = place.wrapping_add_signed(slot.distance as isize);
            let neighbour = match slot.scatter {
                ZEROS => self.potentials(first),
                scatter => self.vector(gather(self.potential, first, &self.integers[scatter as usize])),
            };
            let mut conductance = self.real(slot.conductance);
            if MASKED {
                let (is_open, bare) = (self.is_laid(pack, slot.opens), self.real(slot.air));
                conductance = conductance * is_open;
                air = air + (bare - bare * is_open);
            }
            let difference = match if PLAIN { ZEROS } else { slot.foreign } {
                ZEROS => neighbour - own,
                laws => {
                    Laws::unpack(
                        &self.reals[laws as usize],
                        #[inline(always)]
                        |value| Vector::splat(self.simd, value),
                    )
                    .temperature_at(neighbour)
                        - self.laws.temperature_at(own)
                }
            };
            gain = gain.plus_product(conductance, difference);
        }
        let step = if MASKED { self.step * self.is_laid(pack, pack.section) } else { self.step };
        if MASKED || pack.air != ZEROS || pack.bed != ZEROS {
            let mut loss = air * (temperature - self.air_temperature);
            if pack.bed != ZEROS {
                loss = loss + self.real(pack.bed) * (temperature - self.bed_temperature);
            }
            gain = gain - loss;
            lost.recent = self.vector(lost.recent).plus_product(step, loss).lanes;
        }
        recent.plus_product(step * self.real(pack.inverse_volume), gain)
    }

    #[inline(always)]
    fn follow_bonding(&self, pack: &Pack, temperature: Vector<F, S>, tally: &mut Tally<F>) {
        let is_covered = self.is_laid(pack, pack.cover).lanes;
        for (lane, (is_covered, temperature)) in is_covered.into_iter().zip(temperature.lanes).enumerate() {
            let is_bonding = temperature > self.laws.bonding.lanes[lane];
            tally.when_covered[lane] = if is_covered > F::zero() { tally.when_covered[lane] } else { temperature };
            tally.bonding_time[lane] =
                tally.bonding_time[lane] + if is_bonding { is_covered * self.step.lanes[lane] } else { F::zero() };
        }
    }

    #[inline(always)]
    fn settle(&self, sums: &mut Sums<F>) {
        let (settled, recent) = (self.vector(sums.settled), self.vector(sums.recent));
        let total = settled + recent;
        *sums = Sums { settled: total.lanes, recent: (recent - (total - settled)).lanes };
    }
}

#[inline(always)]
fn gather<F: Real>(field: &[F], first: usize, scatter: &Lanes<i32>) -> Lanes<F> {
    let mut values = [F::zero(); LANES];
    for (lane, value) in values.iter_mut().enumerate() {
        let place = (first + lane).wrapping_add_signed(scatter[lane] as isize);
        debug_assert!(place < field.len());
        // SAFETY: `Packer::push` asserts that every place that a slot reaches is in the field, which has them all.
        *value = unsafe { *field.get_unchecked(place) };
    }
    values
}

/// Enthalpy is linear in time within a step, so its zero gives the instant.
#[cold]
fn record_freezing<F: Real>(sweep: &Sweep, before: Lanes<F>, after: Lanes<F>, frozen_at: &mut Sums<F>) {
    let [time, remainder] = F::split(sweep.time);
    for lane in 0..LANES {
        if before[lane] > F::zero() && after[lane] <= F::zero() && frozen_at.settled[lane] < F::zero() {
            frozen_at.settled[lane] = time;
            frozen_at.recent[lane] = remainder + F::narrow(sweep.step) * before[lane] / (before[lane] - after[lane]);
        }
    }
}

#[inline(always)]
fn audit<F: Real>(inputs: &Inputs<F>, pack: &Pack, enthalpy: &Sums<F>, findings: &mut Findings<F>) {
    let inverse_volume = &inputs.stencil.reals[pack.inverse_volume as usize];
    let section = &inputs.stencil.integers[pack.section as usize];
    for lane in 0..LANES {
        let is_paste =
            inverse_volume[lane] > F::zero() && pack.first_section + (section[lane] as u32) < inputs.sweep.laid;
        findings.any_unfrozen |= is_paste && enthalpy.at(lane) > 0.0;
        findings.all_finite &= enthalpy.at(lane).is_finite();
    }
}
