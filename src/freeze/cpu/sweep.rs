//! One explicit step of the enthalpy equation (Li 2016, Eq. 4.1). Twin of `shaders/freeze/sweep.wgsl`.
//!
//! The hot functions are inlined into the caller, which has chosen the instruction set.

use pulp::Simd;

use super::findings::{Findings, audit};
use super::vector::{Vector, prefetch};
use crate::freeze::Real;
use crate::freeze::backend::{Constants, NEVER_QUITE_ZERO, Potentials, Sums, Sweep, Tally};
use crate::freeze::paste::Laws;
use crate::freeze::stencil::{LANES, Lanes, Pack, Slot, Stencil, ZEROS};
use crate::material::Arithmetic;

/// In packs.
const LOOK_AHEAD: usize = 24;

pub struct Inputs<'a, F> {
    pub stencil: &'a Stencil<F>,
    pub constants: &'a Constants<F>,
    pub sweep: &'a Sweep,
    pub potentials: &'a [F],
}

/// The state of a run of packs.
pub struct Outputs<'a, F> {
    pub first_pack: usize,
    pub enthalpies: &'a mut [Sums<F>],
    pub losses: &'a mut [Sums<F>],
    pub tallies: &'a mut [Tally<F>],
    pub potentials: &'a mut [Potentials<F>],
}

impl<F> Outputs<'_, F> {
    pub fn split_at(self, packs: usize) -> (Self, Self) {
        let (enthalpies, losses) = (self.enthalpies.split_at_mut(packs), self.losses.split_at_mut(packs));
        let (tallies, potentials) = (self.tallies.split_at_mut(packs), self.potentials.split_at_mut(packs));
        (
            Outputs {
                first_pack: self.first_pack,
                enthalpies: enthalpies.0,
                losses: losses.0,
                tallies: tallies.0,
                potentials: potentials.0,
            },
            Outputs {
                first_pack: self.first_pack + packs,
                enthalpies: enthalpies.1,
                losses: losses.1,
                tallies: tallies.1,
                potentials: potentials.1,
            },
        )
    }
}

/// What a sweep reads, with its numbers spread over the lanes.
struct Kernel<'a, F, S> {
    simd: S,
    slots: &'a [Slot],
    reals: &'a [Lanes<F>],
    integers: &'a [Lanes<i32>],
    potentials: &'a [F],
    sweep: &'a Sweep,
    laws: Laws<Vector<F, S>>,
    air_temperature: Vector<F, S>,
    bed_temperature: Vector<F, S>,
    step: Vector<F, S>,
}

#[inline(always)]
pub fn run<F: Real, S: Simd>(simd: S, inputs: &Inputs<F>, mut outputs: Outputs<F>) -> Findings<F> {
    let Inputs { stencil, sweep, .. } = *inputs;
    let (mut findings, mut done) = (Findings::new(), 0);
    while done < outputs.enthalpies.len() {
        done = step_one_paste(simd, inputs, &mut outputs, done, &mut findings);
    }
    let packs = || stencil.packs[outputs.first_pack..].iter();
    if sweep.settle {
        for ((pack, enthalpy), lost) in packs().zip(outputs.enthalpies.iter_mut()).zip(outputs.losses) {
            settle(simd, enthalpy);
            if sweep.laid <= pack.last_section || pack.air != ZEROS || pack.bed != ZEROS {
                settle(simd, lost);
            }
        }
    }
    if sweep.audit {
        for (index, (enthalpy, potentials)) in
            (outputs.first_pack..).zip(outputs.enthalpies.iter().zip(outputs.potentials))
        {
            audit(inputs, index, enthalpy, potentials, &mut findings);
        }
    }
    findings
}

/// From the pack `first` of the outputs on, for as long as the laws stay the same. Returns where it stopped.
#[inline(always)]
fn step_one_paste<F: Real, S: Simd>(
    simd: S,
    inputs: &Inputs<F>,
    outputs: &mut Outputs<F>,
    first: usize,
    findings: &mut Findings<F>,
) -> usize {
    let Inputs { stencil, constants, potentials, .. } = *inputs;
    let (sweep, count) = (&inputs.sweep.clone(), outputs.enthalpies.len());
    let packs = &stencil.packs[outputs.first_pack..][..count];
    let (enthalpies, losses) = (&mut outputs.enthalpies[..count], &mut outputs.losses[..count]);
    let (tallies, next) = (&mut outputs.tallies[..count], &mut outputs.potentials[..count]);
    let (splat, laws) = (
        #[inline(always)]
        |value| Vector::splat(simd, value),
        packs[first].laws,
    );
    let kernel = Kernel {
        simd,
        slots: &stencil.slots,
        reals: &stencil.reals,
        integers: &stencil.integers,
        potentials,
        sweep,
        laws: Laws::unpack(&stencil.reals[laws as usize], splat),
        air_temperature: splat(constants.air_temperature),
        bed_temperature: splat(constants.bed_temperature),
        step: splat(F::narrow(sweep.step)),
    };
    let (law, lag) = (&kernel.laws.of_enthalpy, sweep.lag.unwrap_or_default());
    let (pull, inertia, floor) =
        (splat(F::narrow(lag[0])), splat(F::narrow(lag[1])), splat(F::narrow(NEVER_QUITE_ZERO)));
    let (mut lowest, mut highest, mut at) = (splat(F::max_value()), splat(F::min_value()), first);
    while at < count && packs[at].laws == laws {
        let (pack, index, here) = (&packs[at], outputs.first_pack + at, at);
        at += 1;
        if at + LOOK_AHEAD < count && packs[at + LOOK_AHEAD].air != ZEROS {
            prefetch(&losses[at + LOOK_AHEAD].recent);
        }
        let own = kernel.potentials(index * LANES);
        let gain = if sweep.laid > pack.last_section && index >= sweep.clear_of_sleepers {
            kernel.gain::<false>(pack, index * LANES, own, &mut losses[here])
        } else if sweep.laid > pack.first_section {
            kernel.gain::<true>(pack, index * LANES, own, &mut losses[here])
        } else {
            continue;
        };
        let (settled, earlier) = (kernel.vector(enthalpies[here].settled), kernel.vector(enthalpies[here].recent));
        let recent = earlier.plus_product(kernel.step * kernel.real(pack.inverse_volume), gain);
        let (before, after) = (settled + earlier, settled + recent);
        enthalpies[here].recent = recent.lanes;
        if pack.cover != ZEROS {
            kernel.follow_bonding(pack, kernel.laws.temperature_at(own), &mut tallies[here]);
        }
        // Most of a part is solid, where the law is linear and nothing can freeze.
        let mut potential = law.diffusivity[0] * after;
        if !before.greater(after).all_negative() {
            potential = law.potential(after) + floor;
            // It is not negative only in a lane that goes from 0 or more to 0 or less.
            if !before.lesser(splat(F::zero()) - after).all_negative() {
                record_freezing(sweep, before.lanes, after.lanes, &mut tallies[here].frozen_at);
            }
        }
        if sweep.lag.is_some() {
            let share = (pull / (inertia + kernel.real(pack.rate))).lesser(splat(F::one()));
            potential =
                own.plus_product(share, potential - own).greater(kernel.laws.bounds[0]).lesser(kernel.laws.bounds[1]);
        }
        (lowest, highest) = (lowest.lesser(potential), highest.greater(potential));
        next[here].0 = potential.lanes;
    }
    // Seeing single lanes used, the compiler would keep these in pieces all through the loop.
    let [lowest, highest] = std::hint::black_box([lowest, highest]);
    if lowest.lanes[0] <= highest.lanes[0] {
        findings.lowest = kernel.laws.temperature_at(lowest).lanes.into_iter().fold(findings.lowest, F::min);
        findings.highest = kernel.laws.temperature_at(highest).lanes.into_iter().fold(findings.highest, F::max);
    }
    at
}

impl<F: Real, S: Simd> Kernel<'_, F, S> {
    #[inline(always)]
    fn vector(&self, lanes: Lanes<F>) -> Vector<F, S> {
        Vector::new(self.simd, lanes)
    }

    #[inline(always)]
    fn real(&self, id: u32) -> Vector<F, S> {
        debug_assert!((id as usize) < self.reals.len());
        // SAFETY: every id of a real vector in a stencil comes from the interner that made this table.
        self.vector(unsafe { *self.reals.get_unchecked(id as usize) })
    }

    /// 1 in the lanes for which `is_set` holds, and 0 in the others.
    #[inline(always)]
    fn mask(&self, integers: u32, is_set: impl Fn(usize, i32) -> bool) -> Vector<F, S> {
        let mut mask = [F::zero(); LANES];
        for (lane, (mask, &integer)) in mask.iter_mut().zip(&self.integers[integers as usize]).enumerate() {
            *mask = if is_set(lane, integer) { F::one() } else { F::zero() };
        }
        self.vector(mask)
    }

    #[inline(always)]
    fn is_laid(&self, pack: &Pack, sections: u32) -> Vector<F, S> {
        let laid = (self.sweep.laid - pack.first_section) as i32;
        self.mask(
            sections,
            #[inline(always)]
            |_, section| section < laid,
        )
    }

    #[inline(always)]
    fn potentials(&self, first: usize) -> Vector<F, S> {
        debug_assert!(first + LANES <= self.potentials.len());
        // SAFETY: as in `gather`.
        self.vector(unsafe { self.potentials.as_ptr().add(first).cast::<Lanes<F>>().read() })
    }

    /// Of the potential or, across two pastes, of the temperature.
    #[inline(always)]
    fn difference(&self, slot: &Slot, first: usize, own: Vector<F, S>) -> Vector<F, S> {
        let neighbour = match slot.scatter {
            ZEROS => self.potentials(first),
            scatter => self.vector(gather(self.potentials, first, &self.integers[scatter as usize])),
        };
        if slot.foreign == ZEROS {
            return neighbour - own;
        }
        let laws = Laws::unpack(
            &self.reals[slot.foreign as usize],
            #[inline(always)]
            |value| Vector::splat(self.simd, value),
        );
        laws.temperature_at(neighbour) - self.laws.temperature_at(own)
    }

    #[inline(always)]
    fn simple_gain(&self, slots: &[Slot], place: usize, own: Vector<F, S>) -> Vector<F, S> {
        let mut gain = Vector::splat(self.simd, F::zero());
        for slot in slots {
            let neighbour = self.potentials(place.wrapping_add_signed(slot.distance as isize));
            gain = gain.plus_product(self.real(slot.conductance), neighbour - own);
        }
        gain
    }

    /// One pack's net inflow of heat. A `MASKED` pack holds or touches paste that is not yet laid, or asleep.
    #[inline(always)]
    fn gain<const MASKED: bool>(
        &self,
        pack: &Pack,
        place: usize,
        own: Vector<F, S>,
        lost: &mut Sums<F>,
    ) -> Vector<F, S> {
        let zero = Vector::splat(self.simd, F::zero());
        let first = pack.first_slot as usize;
        debug_assert!(pack.simple_slots <= pack.slot_count && first + pack.slot_count as usize <= self.slots.len());
        // SAFETY: a pack's slots are one run that the interner of this table stored, and the simple ones start it.
        let (simple, others) = unsafe {
            let slots = self.slots.get_unchecked(first..first + pack.slot_count as usize);
            slots.split_at_unchecked(if MASKED { 0 } else { pack.simple_slots as usize })
        };
        let (mut gain, mut unopened) = (zero, zero);
        // The usual counts are unrolled.
        match simple.len() {
            4 => gain = self.simple_gain(&simple[..4], place, own),
            6 => gain = self.simple_gain(&simple[..6], place, own),
            1.. => gain = self.simple_gain(simple, place, own),
            0 => {}
        }
        for slot in others {
            let (first, mut conductance) =
                (place.wrapping_add_signed(slot.distance as isize), self.real(slot.conductance));
            if MASKED {
                let (is_open, bare) = (self.is_laid(pack, slot.opens), self.real(slot.air));
                (conductance, unopened) = (conductance * is_open, unopened + (bare - bare * is_open));
                if place < self.sweep.clear_of_sleepers * LANES {
                    let least = (self.sweep.awake.start * LANES).wrapping_sub(first) as i32;
                    conductance = conductance
                        * self.mask(
                            slot.scatter,
                            #[inline(always)]
                            |lane, scatter| lane as i32 + scatter >= least,
                        );
                }
            }
            gain = gain.plus_product(conductance, self.difference(slot, first, own));
        }
        if !MASKED && pack.air == ZEROS && pack.bed == ZEROS {
            return gain;
        }
        let temperature = self.laws.temperature_at(own);
        let air = if MASKED { self.real(pack.air) + unopened } else { self.real(pack.air) };
        let mut loss = air * (temperature - self.air_temperature);
        if pack.bed != ZEROS {
            loss = loss.plus_product(self.real(pack.bed), temperature - self.bed_temperature);
        }
        if MASKED {
            let is_laid = self.is_laid(pack, pack.section);
            (gain, loss) = (gain * is_laid, loss * is_laid);
        }
        lost.recent = self.vector(lost.recent).plus_product(self.step, loss).lanes;
        gain - loss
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
}

#[inline(always)]
fn settle<F: Real, S: Simd>(simd: S, sums: &mut Sums<F>) {
    let (settled, recent) = (Vector::new(simd, sums.settled), Vector::new(simd, sums.recent));
    let total = settled + recent;
    *sums = Sums { settled: total.lanes, recent: (recent - (total - settled)).lanes };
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
