//! One span of the march: handing the nodes in focus to the kernels, and taking back what they found.

use std::ops::Range;

use super::focus::warm_enthalpy;
use super::state::Status;
use super::{Marcher, Probes, instant, pace};
use crate::freeze::kernel::{Arrival, Backend, Cell, LANES, Quantity};
use crate::freeze::mesh::{Grain, Mesh, NodeLink};
use crate::freeze::{ProbeSample, SolveError};

/// Closed nodes whose temperatures differ by more than this share of the paste's undercooling do not merge further.
const ROUGHNESS: f64 = 0.02;
/// Merging doubles such a difference, so a block opens again only beyond this many times as much.
const REOPENING: f64 = 2.5;

/// Where things are in the packer, and what was asked of it.
#[derive(Default)]
pub struct Span {
    /// By node of the tree: its place, or its first node's. The grain is that of an open piece.
    places: Vec<(u32, Grain)>,
    /// The sections that arrive. The first is arrival 0.
    arriving: Range<usize>,
    /// Between closed nodes.
    links: Vec<[u32; 2]>,
    /// A section that is covered, and the first of the readings of its nodes and of its top.
    covers: Vec<(usize, usize)>,
    /// The time of a sample, and for each probe that is in the paste its reading.
    samples: Vec<(f64, Vec<Option<(Arrival, usize)>>)>,
    /// Room to work in.
    temperatures: Vec<f32>,
    volumes: Vec<f64>,
    inner_links: [Vec<f32>; 3],
    contact_links: Vec<NodeLink>,
}

impl Span {
    pub fn new(nodes: usize) -> Span {
        Span { places: vec![(0, Grain::Whole); nodes], temperatures: vec![0.0; nodes], ..Span::default() }
    }

    #[inline]
    fn arrival(&self, section: usize) -> Option<Arrival> {
        self.arriving.contains(&section).then(|| (section - self.arriving.start) as Arrival)
    }

    fn place(&self, mesh: &Mesh, [piece, column, row]: [usize; 3]) -> usize {
        let (first, grain) = self.places[piece];
        first as usize + mesh.pieces[piece].counts.node(grain, column, row)
    }
}

/// The nodes that hold a section, each once.
fn nodes_of(mesh: &Mesh, grain: Grain, section: usize) -> impl Iterator<Item = usize> {
    let piece = mesh.piece_of(section);
    let cells =
        piece.counts.cells_of(section - piece.first_section).take(if grain == Grain::Cells { usize::MAX } else { 1 });
    cells.map(move |(column, row)| piece.counts.node(grain, column, row))
}

/// The cell on the middle of a section's top.
fn top_cell(mesh: &Mesh, section: usize) -> [usize; 3] {
    let (piece, counts) = (mesh.piece_of(section), mesh.piece_of(section).counts);
    let column = (section - piece.first_section) * counts.across + counts.across / 2;
    [mesh.sections[section].piece as usize, column, counts.up - 1]
}

impl<B: Backend> Marcher<'_, B> {
    pub(super) fn pack(&mut self, arriving: usize, until: f64, probes: &Probes) {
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
        for grain in [Grain::Cells, Grain::Whole] {
            packer.start_tile();
            for (&piece, open) in state.open.iter().filter(|(_, open)| open.grain == grain) {
                let (piece, own) = (piece as usize, &mesh.pieces[piece as usize]);
                let pace = pace::of_a_piece(mesh, piece, grain, lags[piece].into());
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
                    packer.add_cells(lump.paste, pace::of_a_lump(mesh, lump.paste, lump.volume, lump.air.into()), cell);
                span.places[node] = (place as u32, Grain::Whole);
                packer.sink(place, Quantity::Air, lump.air.into(), [None; 2]);
                packer.sink(place, Quantity::Bed, lumps.bed_conductance(mesh, node), [None; 2]);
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

    /// A link between two levels is taken from the finer.
    fn pack_closed_links(&mut self) {
        let Marcher { tree, state, packer, span, focus, lumps, .. } = self;
        let mut found = Vec::<(usize, f64)>::new();
        span.links.clear();
        for &node in focus.closed.iter().flatten() {
            for entry in tree.neighbours.range(node) {
                let neighbour = tree.neighbours.items[entry] as usize;
                let other = match state.status[neighbour] {
                    Status::Closed if node < neighbour => neighbour,
                    Status::Merged => state.holder(tree, neighbour),
                    _ => continue,
                };
                let conductance = lumps.conductance([node, other], entry);
                match found.iter_mut().find(|(known, _)| *known == other) {
                    Some((_, sum)) => *sum += conductance,
                    None => found.push((other, conductance)),
                }
            }
            for (other, conductance) in found.drain(..).filter(|&(_, conductance)| conductance > 0.0) {
                packer.link([node, other].map(|node| span.places[node].0 as usize), conductance, None);
                span.links.push([node as u32, other as u32]);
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
                Some((arrival, packer.read(place, Quantity::Gained, arrival)))
            };
            let readings = probes.cells.iter().map(ask).collect();
            span.samples.push((time, readings));
        }
    }

    /// `end` is when the program stopped, which may be before all that was packed had arrived.
    pub(super) fn unpack(&mut self, end: f64, probes: &mut Probes) -> Result<(), SolveError> {
        let arrived =
            (0..self.span.arriving.len()).take_while(|&arrival| self.packer.time_of(arrival as Arrival).is_some());
        let laid = self.state.laid + arrived.count();
        self.take_samples(end, probes);
        self.take_covers(laid);
        self.take_open_pieces(laid);
        self.take_closed_nodes();
        self.state.lost += self.packer.lost();
        (self.state.time, self.state.laid) = (end, laid);
        // Any cell that is not finite soon makes its own loss so, even through a conductance of 0.
        if self.state.lost.is_finite() { Ok(()) } else { Err(SolveError::NotFinite { time: end }) }
    }

    fn take_samples(&self, end: f64, probes: &mut Probes) {
        for (time, readings) in self.span.samples.iter().take_while(|(time, _)| *time < end) {
            let gains = readings.iter().map(|reading| reading.map_or(0.0, |(_, number)| self.packer.reading(number)));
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
            let liquid =
                |(number, node): (usize, usize)| (open.enthalpies[node] + packer.reading(first + 2 + number)).max(0.0);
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
            }
        }
    }

    /// Also finds those that must not be closed, or merge, in the next span.
    fn take_closed_nodes(&mut self) {
        let Marcher { mesh, tree, state, packer, span, focus, lumps, .. } = self;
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
        let surroundings = mesh.problem.surroundings;
        let coldest = surroundings.coldest();
        let undercooling = mesh.pastes.iter().map(|paste| paste.material.solidus - coldest).filter(|&drop| drop > 0.0);
        let smooth = ROUGHNESS / mesh.resolution.fineness() * undercooling.fold(f64::INFINITY, f64::min);
        for pair in &span.links {
            let step = f64::from(span.temperatures[pair[0] as usize] - span.temperatures[pair[1] as usize]).abs();
            for &node in pair.iter().filter(|_| step > smooth) {
                let is_too_large = step > REOPENING * smooth && node as usize >= mesh.pieces.len();
                state.rough.extend(if is_too_large {
                    Some(node)
                } else {
                    tree.parent(node as usize).map(|parent| parent as u32)
                });
            }
        }
        state.rough.sort_unstable();
        state.rough.dedup();
    }
}

fn widen(range: &mut [f64; 2], [low, high]: [f64; 2]) {
    *range = [range[0].min(low), range[1].max(high)];
}
