//! Sorting cells' links into slots, and storing equal vectors once.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;

use bytemuck::Pod;

use super::{LANES, Lanes, Pack, Slot, Stencil, ZEROS};
use crate::freeze::Real;
use crate::freeze::mesh::CellFaces;

/// Links that share their distance with fewer lanes than this are gathered instead.
const LEAST_LANES_IN_STEP: usize = 3;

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

pub struct Packer<F> {
    places: usize,
    pub packs: Vec<Pack>,
    slots: Interner<Slot>,
    reals: Interner<Lanes<F>>,
    integers: Interner<Lanes<i32>>,
}

impl<F: Real> Packer<F> {
    pub fn new(places: usize) -> Self {
        Packer { places, packs: Vec::new(), slots: Interner::new(), reals: Interner::new(), integers: Interner::new() }
    }

    pub fn finish(self) -> Stencil<F> {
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
    pub fn append(&mut self, other: &Stencil<F>, packs: Range<usize>) {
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

    pub fn push(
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
