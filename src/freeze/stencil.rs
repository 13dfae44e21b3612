//! The conductances in the form that the kernels read.
//!
//! `LANES` neighbouring places form a *pack*. A *slot* is one link for each lane of a pack, most often
//! to the cells a fixed distance away, which makes it one vector load. Equal vectors and equal lists
//! of slots are stored once, so a regular part reads next to nothing but its own state.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::{Range, RangeInclusive};

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::mesh::{CellFaces, Discretiser, Mesh, Strip};
use super::{Problem, Real};

pub const LANES: usize = 16;
pub type Lanes<T> = [T; LANES];

/// The id of the vector of zeros, in both tables.
pub const ZEROS: u32 = 0;
/// Links that share their distance with fewer lanes than this are gathered instead.
const LEAST_LANES_IN_STEP: usize = 3;
/// Below 1, so that the shortest waves decay instead of ringing.
pub const COURANT: f64 = 0.9;

/// Fields other than counts and sections are ids of vectors.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Pack {
    pub first_slot: u32,
    /// Those that are neither scattered nor foreign come first.
    pub simple_slots: u32,
    pub slot_count: u32,
    /// Zero in padding.
    pub inverse_volume: u32,
    /// One over the longest step that keeps a cell between its neighbours, with the margin of `COURANT`.
    pub rate: u32,
    pub air: u32,
    pub bed: u32,
    /// Each lane's section, less `first_section`.
    pub section: u32,
    pub first_section: u32,
    /// The last section that the pack holds or touches. Once that is laid, no lane needs a mask.
    pub last_section: u32,
    /// See `Paste::laws`.
    pub laws: u32,
    /// The section that covers each lane, less `first_section`. `ZEROS` if bonding is not followed.
    pub cover: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Pod, Zeroable)]
pub struct Slot {
    /// From a lane's place to its neighbour's.
    pub distance: i32,
    /// Added to `distance` lane by lane.
    pub scatter: u32,
    pub conductance: u32,
    /// What stands in for the link until it opens.
    pub air: u32,
    /// The section whose laying opens the link, less the pack's `first_section`.
    pub opens: u32,
    /// The laws of the neighbours, if their paste is another. Else `ZEROS`.
    pub foreign: u32,
}

pub struct Stencil<F> {
    pub packs: Vec<Pack>,
    pub slots: Vec<Slot>,
    pub reals: Vec<Lanes<F>>,
    pub integers: Vec<Lanes<i32>>,
}

impl Slot {
    fn is_simple(&self) -> bool {
        self.scatter == ZEROS && self.foreign == ZEROS
    }
}

impl<F: Real> Stencil<F> {
    pub fn slots_of(&self, pack: &Pack) -> &[Slot] {
        &self.slots[pack.first_slot as usize..][..pack.slot_count as usize]
    }

    /// The packs whose potentials these packs read.
    pub fn reach(&self, packs: Range<usize>) -> Range<usize> {
        let mut reach = packs.clone();
        for (index, slot) in
            packs.flat_map(|index| self.slots_of(&self.packs[index]).iter().map(move |slot| (index, slot)))
        {
            for (lane, scatter) in self.integers[slot.scatter as usize].iter().enumerate() {
                let other = (index * LANES + lane).wrapping_add_signed((slot.distance + scatter) as isize) / LANES;
                reach = reach.start.min(other)..reach.end.max(other + 1);
            }
        }
        reach
    }

    /// Some packs, with tables that hold only what those use.
    pub fn part(&self, packs: Range<usize>) -> Stencil<F> {
        let mut packer = Packer::new(0);
        packer.append(self, packs);
        packer.finish()
    }
}

/// A mesh's stencil, and what else its faces tell.
pub struct Discretised<F> {
    pub stencil: Stencil<F>,
    /// See `Pack::rate`. The means are by tool, and weighted by volume.
    pub fastest_rate: f64,
    pub mean_rates: Vec<(u16, f64)>,
    /// For each section, the one that first covers it.
    pub covered_by: Vec<Option<u32>>,
    /// For each strip, the sections that it touches.
    pub reaches: Vec<RangeInclusive<usize>>,
}

/// The same for one strip.
struct StripStencil<F> {
    stencil: Stencil<F>,
    fastest_rate: f64,
    /// The volume, and its sum with each cell's weighted by its rate.
    volumes: [f64; 2],
    covered_by: Vec<Option<u32>>,
    reach: RangeInclusive<usize>,
}

impl<F: Real> StripStencil<F> {
    fn new(mesh: &Mesh, problem: &Problem, discretiser: &Discretiser, strip: &Strip) -> Self {
        let laws_of = |tool| mesh.paste(tool, problem).laws(problem.material.solidus);
        let (faces, law) = (discretiser.faces_of(strip), mesh.paste(strip.tool, problem).material.law());
        let (diffusivity, warming) = (law.fastest_diffusivity(), law.fastest_warming());
        let (mut packer, mut lanes) = (Packer::new(mesh.places), Lanes::<CellFaces>::default());
        let (mut fastest_rate, mut volumes, mut reach) =
            (0.0_f64, [0.0; 2], strip.sections.start..=strip.sections.end - 1);
        for first_place in strip.places.clone().step_by(LANES) {
            let mut rates = [0.0; LANES];
            for ((place, lane), rate) in (first_place..).zip(&mut lanes).zip(&mut rates) {
                let Some(cell) = mesh.cell_at(strip, place) else {
                    *lane = CellFaces::default();
                    continue;
                };
                faces.describe(cell, lane);
                let links = lane.links.iter().map(|link| {
                    (link.conductance * link.foreign.map_or(diffusivity, |_| warming)).max(link.air * warming)
                });
                *rate = (links.sum::<f64>() + (lane.air + lane.bed) * warming) / (COURANT * lane.volume);
                (fastest_rate, volumes) =
                    (fastest_rate.max(*rate), [volumes[0] + lane.volume, volumes[1] + lane.volume * *rate]);
                reach = lane
                    .links
                    .iter()
                    .fold(reach, |reach, link| link.section.min(*reach.start())..=link.section.max(*reach.end()));
            }
            packer.push(first_place, &lanes, &rates, strip.tool, laws_of);
        }
        let covered_by = strip.sections.clone().map(|section| faces.covered_by(section).map(|by| by as u32)).collect();
        StripStencil { stencil: packer.finish(), fastest_rate, volumes, covered_by, reach }
    }
}

impl<F: Real> Discretised<F> {
    pub fn new(mesh: &Mesh, problem: &Problem) -> Self {
        const STRIPS_AT_ONCE: usize = 64;
        let (discretiser, mut packer) = (Discretiser::new(mesh, problem), Packer::new(mesh.places));
        packer.packs.reserve_exact(mesh.places / LANES);
        let (mut covered_by, mut reaches) =
            (Vec::with_capacity(mesh.sections.len()), Vec::with_capacity(mesh.strips.len()));
        let (mut fastest_rate, mut volumes) = (0.0_f64, BTreeMap::<u16, [f64; 2]>::new());
        for strips in mesh.strips.chunks(STRIPS_AT_ONCE) {
            let parts: Vec<_> =
                strips.par_iter().map(|strip| StripStencil::<F>::new(mesh, problem, &discretiser, strip)).collect();
            for (strip, part) in strips.iter().zip(parts) {
                packer.append(&part.stencil, 0..part.stencil.packs.len());
                fastest_rate = fastest_rate.max(part.fastest_rate);
                volumes
                    .entry(strip.tool)
                    .or_default()
                    .iter_mut()
                    .zip(part.volumes)
                    .for_each(|(sum, part)| *sum += part);
                covered_by.extend(part.covered_by);
                reaches.push(part.reach);
            }
        }
        let mean_rates = volumes.into_iter().map(|(tool, [volume, weighted])| (tool, weighted / volume)).collect();
        Discretised { stencil: packer.finish(), fastest_rate, mean_rates, covered_by, reaches }
    }
}

/// Stores each distinct run of elements once.
struct Interner<T> {
    elements: Vec<T>,
    starts: HashMap<Box<[u8]>, u32>,
}

impl<T: Pod> Interner<T> {
    fn new() -> Self {
        let mut interner = Interner { elements: Vec::new(), starts: HashMap::new() };
        interner.intern(&[T::zeroed()]);
        interner
    }

    fn intern(&mut self, run: &[T]) -> u32 {
        let bytes: &[u8] = bytemuck::cast_slice(run);
        if let Some(&start) = self.starts.get(bytes) {
            return start;
        }
        let start = self.elements.len() as u32;
        self.elements.extend_from_slice(run);
        self.starts.insert(bytes.into(), start);
        start
    }
}

/// For each lane, the index of one of its links.
type Choice = Lanes<Option<usize>>;

struct Packer<F> {
    places: usize,
    packs: Vec<Pack>,
    slots: Interner<Slot>,
    reals: Interner<Lanes<F>>,
    integers: Interner<Lanes<i32>>,
}

impl<F: Real> Packer<F> {
    fn new(places: usize) -> Self {
        Packer { places, packs: Vec::new(), slots: Interner::new(), reals: Interner::new(), integers: Interner::new() }
    }

    fn finish(self) -> Stencil<F> {
        Stencil {
            packs: self.packs,
            slots: self.slots.elements,
            reals: self.reals.elements,
            integers: self.integers.elements,
        }
    }

    fn reals(&mut self, value: impl Fn(usize) -> f64) -> u32 {
        self.reals.intern(&[std::array::from_fn(|lane| F::narrow(value(lane)))])
    }

    fn integers(&mut self, value: impl Fn(usize) -> i64) -> u32 {
        self.integers.intern(&[std::array::from_fn(|lane| value(lane) as i32)])
    }

    /// Takes in packs of another stencil, with new ids for their vectors.
    fn append(&mut self, other: &Stencil<F>, packs: Range<usize>) {
        let mut known = [other.reals.len(), other.integers.len(), other.slots.len()].map(|count| vec![None; count]);
        let [known_reals, known_integers, known_slots] = &mut known;
        let mut real =
            |id: u32| *known_reals[id as usize].get_or_insert_with(|| self.reals.intern(&[other.reals[id as usize]]));
        let mut integer = |id: u32| {
            *known_integers[id as usize].get_or_insert_with(|| self.integers.intern(&[other.integers[id as usize]]))
        };
        for pack in &other.packs[packs] {
            let slot = |slot: &Slot| Slot {
                distance: slot.distance,
                scatter: integer(slot.scatter),
                conductance: real(slot.conductance),
                air: real(slot.air),
                opens: integer(slot.opens),
                foreign: real(slot.foreign),
            };
            let intern = || self.slots.intern(&other.slots_of(pack).iter().map(slot).collect::<Vec<_>>());
            self.packs.push(Pack {
                first_slot: if pack.slot_count == 0 {
                    0
                } else {
                    *known_slots[pack.first_slot as usize].get_or_insert_with(intern)
                },
                inverse_volume: real(pack.inverse_volume),
                rate: real(pack.rate),
                air: real(pack.air),
                bed: real(pack.bed),
                section: integer(pack.section),
                laws: real(pack.laws),
                cover: integer(pack.cover),
                ..*pack
            });
        }
    }

    fn push(
        &mut self,
        first_place: usize,
        lanes: &Lanes<CellFaces>,
        rates: &Lanes<f64>,
        tool: u16,
        laws_of: impl Fn(u16) -> Lanes<f64>,
    ) {
        let cells = || lanes.iter().filter(|lane| lane.volume > 0.0);
        let first_section = cells().map(|lane| lane.section).min().unwrap_or(0);
        let touched = cells().flat_map(|lane| lane.links.iter().map(|link| link.section).chain([lane.section]));
        let relative = |section: usize| section.saturating_sub(first_section) as i64;

        let mut slots = Vec::new();
        let kinds: BTreeSet<_> = lanes.iter().flat_map(|lane| &lane.links).map(|link| link.foreign).collect();
        let groups = kinds.into_iter().flat_map(|foreign| {
            self.group_links(first_place, lanes, foreign).into_iter().map(move |group| (foreign, group))
        });
        for (foreign, (distance, choice)) in groups.collect::<Vec<_>>() {
            let link = |lane: usize| choice[lane].map(|index| lanes[lane].links[index]);
            let scatter =
                |lane: usize| link(lane).map_or(0, |link| link.place as i64 - (first_place + lane) as i64 - distance);
            assert!((0..LANES).all(|lane| {
                (0..self.places as i64).contains(&((first_place + lane) as i64 + distance + scatter(lane)))
            }));
            slots.push(Slot {
                distance: distance as i32,
                scatter: self.integers(scatter),
                conductance: self.reals(|lane| link(lane).map_or(0.0, |link| link.conductance)),
                air: self.reals(|lane| link(lane).map_or(0.0, |link| link.air)),
                opens: self.integers(|lane| link(lane).map_or(0, |link| relative(link.section))),
                foreign: foreign.map(&laws_of).map_or(ZEROS, |laws| self.reals(|lane| laws[lane])),
            });
        }
        slots.sort_by_key(|slot| !slot.is_simple());
        let (laws, follows_bonding) = (laws_of(tool), lanes.iter().any(|lane| lane.bonds_to.is_some()));
        let pack = Pack {
            first_slot: self.slots.intern(&slots),
            simple_slots: slots.partition_point(Slot::is_simple) as u32,
            slot_count: slots.len() as u32,
            rate: self.reals(|lane| rates[lane]),
            inverse_volume: self.reals(|lane| if lanes[lane].volume > 0.0 { 1.0 / lanes[lane].volume } else { 0.0 }),
            air: self.reals(|lane| lanes[lane].air),
            bed: self.reals(|lane| lanes[lane].bed),
            section: self.integers(|lane| relative(lanes[lane].section)),
            first_section: first_section as u32,
            last_section: touched.max().unwrap_or(0) as u32,
            laws: self.reals(|lane| laws[lane]),
            cover: if follows_bonding {
                self.integers(|lane| lanes[lane].bonds_to.map_or(i32::MAX.into(), relative))
            } else {
                ZEROS
            },
        };
        self.packs.push(pack);
    }

    /// Sorts a pack's links into slots, each with its common distance.
    fn group_links(&self, first_place: usize, lanes: &Lanes<CellFaces>, foreign: Option<u16>) -> Vec<(i64, Choice)> {
        let mut by_distance: BTreeMap<i64, Choice> = BTreeMap::new();
        let mut strays = Vec::new();
        for (lane, faces) in lanes.iter().enumerate() {
            for (index, link) in faces.links.iter().enumerate().filter(|(_, link)| link.foreign == foreign) {
                let choice = by_distance.entry(link.place as i64 - (first_place + lane) as i64).or_default();
                strays.extend(choice[lane].replace(index).map(|second| (lane, second)));
            }
        }
        let mut groups = Vec::new();
        for (distance, choice) in by_distance {
            let start = first_place as i64 + distance;
            let fits = start >= 0 && start as usize + LANES <= self.places;
            if fits && choice.iter().flatten().count() >= LEAST_LANES_IN_STEP {
                groups.push((distance, choice));
            } else {
                strays.extend((0..LANES).filter_map(|lane| Some((lane, choice[lane]?))));
            }
        }
        let in_step = groups.len();
        for (lane, index) in strays {
            let free = (in_step..groups.len()).find(|&group| groups[group].1[lane].is_none()).unwrap_or_else(|| {
                groups.push((0, Choice::default()));
                groups.len() - 1
            });
            groups[free].1[lane] = Some(index);
        }
        groups
    }
}
