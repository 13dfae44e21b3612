//! What a program found, by the places and the numbers that the packer gave out.

use super::{Arrival, Packer};
use crate::freeze::kernel::{Cells, LANES, Quantity, Real};

impl<F: Real> Packer<F> {
    pub fn duration(&self) -> f64 {
        f64::from(self.timing.ticks) * self.timing.tick
    }

    /// When it was made to happen, from the start of the span, if it did.
    pub fn time_of(&self, arrival: Arrival) -> Option<f64> {
        let tick = self.arrival_ticks[arrival as usize];
        (tick != u32::MAX).then(|| f64::from(tick) * self.timing.tick)
    }

    pub(super) fn cells(&self, place: usize) -> &Cells<F> {
        &self.program.cells[self.positions[place / LANES] as usize]
    }

    /// The change of enthalpy, once the program has run.
    pub fn gained(&self, place: usize) -> f64 {
        self.cells(place).gained[place % LANES].widen()
    }

    /// From the start of the span, if the cell became solid within it.
    pub fn frozen_at(&self, place: usize) -> Option<f64> {
        Some(self.cells(place).frozen_at[place % LANES].widen() * self.timing.tick).filter(|&time| time >= 0.0)
    }

    pub fn bonding_time(&self, place: usize) -> f64 {
        self.cells(place).bonding[place % LANES].widen() * self.timing.tick
    }

    /// All the heat that went to the air and the bed.
    pub fn lost(&self) -> f64 {
        self.program.cells.iter().flat_map(|cells| cells.lost).map(F::widen).sum()
    }

    /// In the unit of `gained` or of `bonding_time`.
    pub fn reading(&self, number: usize) -> f64 {
        let unit = if matches!(self.wanted[number].2, Quantity::Bonding) { self.timing.tick } else { 1.0 };
        self.program.readings[self.reading_order[number]].value.widen() * unit
    }
}
