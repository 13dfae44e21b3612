//! Handing the nodes in focus to the packer, with their links and what is to be read on the way.

use super::{nodes_of, top_cell};
use crate::freeze::kernel::{Backend, Cell, LANES, Pace, Quantity};
use crate::freeze::march::state::Status;
use crate::freeze::march::{Marcher, Probes, pace};
use crate::freeze::mesh::Grain;

impl<B: Backend> Marcher<'_, B> {
    pub(in crate::freeze::march) fn pack(&mut self, arriving: usize, until: f64, probes: &Probes) {
        self.packer.clear();
        self.span.arriving = self.state.laid..arriving;
        self.pack_nodes();
        for section in self.span.arriving.clone() {
            let (first, grain) = self.span.places[self.mesh.sections[section].piece as usize];
            let places = first as usize..first as usize + self.mesh.piece_of(section).counts.nodes(grain);
            self.packer.arrival(self.laid_at[section] - self.state.time, places);
        }
        self.pack_inner_links();
        self.pack_open_links();
        self.pack_closed_links();
        self.ask_at_covers();
        self.ask_for_samples(until, probes);
    }

    fn pack_nodes(&mut self) {
        let Marcher { mesh, state, packer, span, focus, lumps, lags, .. } = self;
        let with_cells = state.open.iter().filter(|(_, open)| open.grain == Grain::Cells);
        let own_step = |piece: u32| pace::lagging_step(mesh, lags, piece as usize, focus.is_at_a_front(piece as usize));
        let mean_step = pace::harmonic_mean(with_cells.map(|(&piece, _)| own_step(piece)));
        for grain in [Grain::Cells, Grain::Whole] {
            packer.start_tile();
            for (&piece, open) in state.open.iter().filter(|(_, open)| open.grain == grain) {
                let pace = match grain {
                    Grain::Cells => pace::of_cells(mesh, piece as usize, own_step(piece), mean_step),
                    Grain::Whole => pace::of_a_whole_piece(mesh, piece as usize),
                };
                let (piece, own) = (piece as usize, &mesh.pieces[piece as usize]);
                if open.enthalpies.len() >= LANES {
                    packer.start_tile();
                }
                mesh.node_volumes(piece, grain, &mut span.volumes);
                let cell = |(&volume, &enthalpy)| Cell { volume, enthalpy };
                let first = packer.add_cells(own.paste, pace, span.volumes.iter().zip(&open.enthalpies).map(cell));
                span.places[piece] = (first as u32, grain);
            }
        }
        for nodes in &mut focus.closed {
            packer.start_tile();
            if mesh.pastes.len() > 1 {
                nodes.sort_by_key(|&node| lumps.all[node].paste);
            }
            for &node in nodes.iter() {
                let lump = &lumps.all[node];
                let cell = std::iter::once(Cell { volume: lump.volume, enthalpy: state.enthalpies[node] });
                let place =
                    packer.add_cells(lump.paste, Pace { longest: lump.longest_step.into(), lagging: 0.0 }, cell);
                span.places[node] = (place as u32, Grain::Whole);
                packer.sink(place, Quantity::Air, lump.air.into(), [None; 2]);
                packer.sink(place, Quantity::Bed, lump.to_the_bed.into(), [None; 2]);
            }
        }
    }

    fn pack_inner_links(&mut self) {
        let Marcher { mesh, state, packer, span, .. } = self;
        let mut closed_yet = Vec::new();
        for piece in state.open.iter().filter(|(_, open)| open.grain == Grain::Cells).map(|(&piece, _)| piece as usize)
        {
            let (own, (first, grain)) = (&mesh.pieces[piece], span.places[piece]);
            let offsets = mesh.inner_links(piece, &mut span.inner_links);
            for (later, contact) in mesh.contacts_of(piece) {
                let other = if later == piece { contact.earlier as usize } else { later };
                if state.status[other] != Status::Unlaid && span.places[other].1 == Grain::Whole {
                    mesh.undo_short_circuit(later, contact, usize::from(later == piece), &mut span.inner_links[2]);
                }
            }
            // A section that is yet to be laid has one temperature, so only its links along the bead must wait.
            for section in own.sections().skip(1).filter(|&section| section >= state.laid) {
                for (column, row) in own.counts.cells_of(section - 1 - own.first_section) {
                    let node = own.counts.node(grain, column, row);
                    let (place, conductance) = (first as usize + node, std::mem::take(&mut span.inner_links[0][node]));
                    closed_yet.extend(
                        span.arrival(section).map(|arrival| ([place, place + offsets[0]], conductance, arrival)),
                    );
                }
            }
            span.inner_links
                .iter()
                .zip(offsets)
                .for_each(|(links, offset)| packer.link_run(first as usize, offset, links));
        }
        closed_yet
            .into_iter()
            .for_each(|(places, conductance, arrival)| packer.link(places, conductance.into(), Some(arrival)));
    }

    fn pack_open_links(&mut self) {
        let Marcher { mesh, state, packer, span, .. } = self;
        let end = span.arriving.end;
        for piece in state.open.keys().map(|&piece| piece as usize) {
            let (first, grain) = (span.places[piece].0 as usize, span.places[piece].1);
            mesh.sinks(piece, grain, state.laid, |sink| {
                if sink.section < end {
                    let times = [span.arrival(sink.section), sink.until.and_then(|section| span.arrival(section))];
                    let quantity = if sink.is_bed { Quantity::Bed } else { Quantity::Air };
                    packer.sink(first + sink.node, quantity, sink.conductance, times);
                }
            });
            for (later, contact) in mesh.contacts_of(piece) {
                // A contact between two open pieces is taken from the later.
                if later != piece && state.status[later] != Status::Closed {
                    continue;
                }
                let [(earlier_place, earlier_grain), (later_place, later_grain)] =
                    [contact.earlier as usize, later].map(|piece| span.places[piece]);
                mesh.contact_links(later, contact, [earlier_grain, later_grain], &mut span.contact_links);
                let is_laid = mesh.pieces[later].sections().end <= state.laid;
                for link in &span.contact_links {
                    let places =
                        [earlier_place + link.nodes[0], later_place + link.nodes[1]].map(|place| place as usize);
                    match if is_laid { 0 } else { mesh.pieces[later].section_of(link.column.into()) } {
                        section if section < state.laid => packer.link(places, link.conductance.into(), None),
                        section if section < end => packer.link(places, link.conductance.into(), span.arrival(section)),
                        _ => {}
                    }
                }
            }
        }
    }

    fn pack_closed_links(&mut self) {
        let Marcher { tree, state, packer, span, focus, lumps, .. } = self;
        span.closed.renew(focus.closed.iter().flatten().copied(), tree, state, lumps);
        for (node, links) in span.closed.by_node() {
            for link in links.iter().filter(|link| link.conductance > 0.0) {
                let places = [node, link.other as usize].map(|node| span.places[node].0 as usize);
                packer.link(places, link.conductance.into(), None);
            }
        }
    }

    fn ask_at_covers(&mut self) {
        let Marcher { mesh, state, packer, span, .. } = self;
        span.covers.clear();
        for (&piece, open) in &state.open {
            for section in mesh.pieces[piece as usize].sections() {
                let Some(arrival) = mesh.sections[section].covered_by().and_then(|cover| span.arrival(cover)) else {
                    continue;
                };
                if state.frozen_at[section].is_finite() && state.bonding.is_empty() {
                    continue;
                }
                let top = span.place(mesh, top_cell(mesh, section));
                span.covers.push((section, packer.read(top, Quantity::Gained, arrival)));
                packer.read(top, Quantity::Bonding, arrival);
                for node in nodes_of(mesh, open.grain, section) {
                    packer.read(span.places[piece as usize].0 as usize + node, Quantity::Gained, arrival);
                }
            }
        }
    }

    fn ask_for_samples(&mut self, until: f64, probes: &Probes) {
        let Marcher { mesh, state, packer, span, .. } = self;
        span.samples.clear();
        for time in probes.ticker.upcoming().take_while(|&time| time < until) {
            let ask = |&cell: &[usize; 3]| {
                let place = (state.status[cell[0]] != Status::Unlaid).then(|| span.place(mesh, cell))?;
                let arrival = packer.arrival(time - state.time, place..place + 1);
                Some(packer.read(place, Quantity::Gained, arrival))
            };
            let readings = probes.cells.iter().map(ask).collect();
            span.samples.push((time, readings));
        }
    }
}
