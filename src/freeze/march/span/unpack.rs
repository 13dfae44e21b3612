//! Taking what the kernels found into the state.

use super::closed::ClosedLink;
use super::{nodes_of, top_cell};
use crate::freeze::kernel::{Arrival, Backend};
use crate::freeze::march::focus::warm_enthalpy;
use crate::freeze::march::state::Status;
use crate::freeze::march::{Marcher, Probes, edges, instant, roughness};
use crate::freeze::mesh::Grain;
use crate::freeze::{ProbeSample, SolveError};

impl<B: Backend> Marcher<'_, B> {
    /// `end` is when the program stopped, which may be before all that was packed had arrived.
    pub(in crate::freeze::march) fn unpack(&mut self, end: f64, probes: &mut Probes) -> Result<(), SolveError> {
        let arrived =
            (0..self.span.arriving.len()).take_while(|&arrival| self.packer.time_of(arrival as Arrival).is_some());
        let laid = self.state.laid + arrived.count();
        self.take_samples(end, probes);
        self.take_covers(laid);
        self.take_open_pieces(laid);
        self.take_closed_nodes();
        self.find_rough_blocks();
        self.state.lost += self.packer.lost();
        (self.state.time, self.state.laid) = (end, laid);
        // A cell that is not finite soon makes all that it is linked to so, and with them the loss.
        if self.state.lost.is_finite() { Ok(()) } else { Err(SolveError::NotFinite { time: end }) }
    }

    fn take_samples(&self, end: f64, probes: &mut Probes) {
        for (time, readings) in self.span.samples.iter().take_while(|(time, _)| *time < end) {
            let gains = readings.iter().map(|reading| reading.map_or(0.0, |number| self.packer.reading(number)));
            let temperatures = probes.cells.iter().zip(gains).map(|(&cell, gained)| self.probe(cell, *time, gained));
            probes.samples.push(ProbeSample { time: *time, temperatures: temperatures.collect() });
            probes.ticker.take(*time, false);
        }
    }

    fn take_covers(&mut self, laid: usize) {
        let Marcher { mesh, tree, state, packer, span, .. } = self;
        for &(section, first) in
            span.covers.iter().filter(|(section, _)| mesh.sections[*section].covered_by() < Some(laid))
        {
            let piece = mesh.sections[section].piece as usize;
            let (paste, open) = (mesh.paste_of(piece), &state.open[&(piece as u32)]);
            let arrival = mesh.sections[section].covered_by().and_then(|cover| span.arrival(cover));
            let covered_at = arrival.and_then(|arrival| packer.time_of(arrival));
            // A cell that has been solid counts as such, even if fresh paste beside it has just thawed it.
            let liquid = |(number, node): (usize, usize)| {
                let frozen_at = packer.frozen_at(span.places[piece].0 as usize + node);
                let has_frozen = open.frozen_at[node].is_finite() || frozen_at.is_some_and(|at| Some(at) < covered_at);
                if has_frozen { 0.0 } else { (open.enthalpies[node] + packer.reading(first + 2 + number)).max(0.0) }
            };
            let (sum, count) = nodes_of(mesh, open.grain, section)
                .enumerate()
                .map(liquid)
                .fold((0.0, 0.0), |(sum, count), own| (sum + own, count + 1.0));
            if sum > 0.0 {
                state.heat_left.insert(section as u32, (sum / count / paste.enthalpy()) as f32);
            }
            if !state.bonding.is_empty() {
                let enthalpy = state.enthalpy_at(mesh, tree, top_cell(mesh, section)) + packer.reading(first);
                // The whole span's bonding time is added later.
                state.bonding[section] =
                    [paste.material.temperature(enthalpy) as f32, -packer.reading(first + 1) as f32];
            }
        }
    }

    fn take_open_pieces(&mut self, laid: usize) {
        let Marcher { mesh, state, packer, span, laid_at, .. } = self;
        let mut solid = Vec::new();
        state.open.retain(|&piece, _| {
            let is_laid = mesh.pieces[piece as usize].first_section < laid;
            state.status[piece as usize] = if is_laid { Status::Open } else { Status::Unlaid };
            is_laid
        });
        for (&piece, open) in &mut state.open {
            let (piece, own) = (piece as usize, &mesh.pieces[piece as usize]);
            let (first, mut range) = (span.places[piece].0 as usize, [f64::MAX, f64::MIN]);
            for (node, enthalpy) in open.enthalpies.iter_mut().enumerate() {
                *enthalpy += packer.gained(first + node);
                range = [range[0].min(*enthalpy), range[1].max(*enthalpy)];
            }
            widen(
                &mut state.temperature_range,
                range.map(|enthalpy| mesh.paste_of(piece).material.temperature(enthalpy)),
            );
            for (number, section) in own.sections().enumerate().take_while(|&(_, section)| section < laid) {
                if let Some(time) = span.arrival(section).and_then(|arrival| packer.time_of(arrival)) {
                    open.delays[number] = (state.time + time - laid_at[section]) as f32;
                }
                if state.bonding.get(section).is_some_and(|bonding| bonding[0].is_finite()) {
                    state.bonding[section][1] += packer.bonding_time(span.place(mesh, top_cell(mesh, section))) as f32;
                }
                if state.frozen_at[section].is_finite() {
                    continue;
                }
                let mut rows = vec![0.0_f64; if open.grain == Grain::Cells { own.counts.up } else { 1 }];
                for (cell, (column, row)) in own.counts.cells_of(number).enumerate() {
                    let node = own.counts.node(open.grain, column, row);
                    // Rounding in the kernel can hide a crossing that the sum here shows.
                    let now =
                        packer.frozen_at(first + node).or((open.enthalpies[node] <= 0.0).then(|| packer.duration()));
                    let now = now.map_or(f64::INFINITY, |time| state.time + time - f64::from(open.delays[number]));
                    open.frozen_at[node] = open.frozen_at[node].min(now);
                    let latest = &mut rows[if open.grain == Grain::Cells { row } else { 0 }];
                    *latest = latest.max(open.frozen_at[node]);
                    if let Some(times) =
                        state.freezing_times.get_mut(piece).filter(|_| open.frozen_at[node].is_finite())
                    {
                        let time = &mut times[number * own.counts.across * own.counts.up + cell];
                        *time = time.min((open.frozen_at[node] - laid_at[section]) as f32);
                    }
                }
                let before = section.saturating_sub(1);
                let solid_at = instant::solid_at(
                    mesh,
                    section,
                    &rows,
                    state.frozen_at[before],
                    [laid_at[before], laid_at[section]],
                );
                state.frozen_at[section] = solid_at;
                solid.extend(solid_at.is_finite().then_some(section));
            }
        }
        solid.into_iter().for_each(|section| edges::time_edges(mesh, state, laid_at, section));
    }

    /// Also finds those that are no longer solid.
    fn take_closed_nodes(&mut self) {
        let Marcher { mesh, state, packer, span, focus, lumps, .. } = self;
        let laws: Vec<_> = mesh.pastes.iter().map(|paste| paste.material.law()).collect();
        let warm: Vec<_> = (0..mesh.pastes.len()).map(|paste| warm_enthalpy(mesh, paste as u16)).collect();
        state.rough.clear();
        state.thawed.clear();
        for &node in focus.closed.iter().flatten() {
            let (paste, enthalpy) = (usize::from(lumps.all[node].paste), &mut state.enthalpies[node]);
            *enthalpy += packer.gained(span.places[node].0 as usize);
            let temperature = mesh.pastes[paste].material.solidus + laws[paste].above_solidus(*enthalpy);
            span.temperatures[node] = temperature as f32;
            widen(&mut state.temperature_range, [temperature; 2]);
            if *enthalpy > warm[paste] {
                if node < mesh.pieces.len() { &mut state.thawed } else { &mut state.rough }.push(node as u32);
            }
        }
    }

    /// Finds the blocks that must not be closed in the next span.
    fn find_rough_blocks(&mut self) {
        let Marcher { mesh, tree, state, span, .. } = self;
        let smooth = roughness::usual(mesh);
        for (node, links) in span.closed.by_node() {
            let step = |link: &ClosedLink| (span.temperatures[node] - span.temperatures[link.other as usize]).abs();
            let excess = |link: &ClosedLink| if link.conductance > 0.0 { step(link) / link.allowance } else { 0.0 };
            for link in links.iter().filter(|link| excess(link) > smooth) {
                let is_too_rough = excess(link) > roughness::REOPENING * smooth;
                for node in [node, link.other as usize] {
                    let block = if is_too_rough && node >= mesh.pieces.len() { Some(node) } else { tree.parent(node) };
                    state.rough.extend(block.map(|block| block as u32));
                }
            }
        }
        state.rough.sort_unstable();
        state.rough.dedup();
    }
}

fn widen(range: &mut [f64; 2], [low, high]: [f64; 2]) {
    *range = [range[0].min(low), range[1].max(high)];
}
