//! The structure of every level's matrix and blocks. It lasts while the mesh moves.

use super::{BASIS, Held, Pattern, Transfer};
use crate::flow::cell::{REACHES, SURFACE};
use crate::flow::mesh::Mesh;
use crate::flow::system::{TIE_SIGNS, Tie, faces, ties};
use crate::flow::unknowns::{Place, Unknowns};

pub struct Plan {
    /// The finest first. The last is one block.
    pub levels: Vec<Level>,
    /// The entries of the first level that ties reach, in order.
    pub tie_entries: Vec<u32>,
}

pub struct Level {
    pub pattern: Pattern,
    /// For each row, where its entries in its own station start, and where those in the next do.
    pub splits: Vec<[u32; 2]>,
    /// Each station's first row, and the end.
    pub stations: Vec<u32>,
    /// Blocks of one colour share no unknown.
    pub colours: Vec<Vec<Block>>,
    /// The count of numbers in all the blocks' factors.
    pub factor_length: usize,
    /// From the next level and to it. Empty on the last.
    pub prolongation: Transfer,
    pub restriction: Transfer,
}

/// A span for each station.
pub type Block = Vec<Span>;

/// A block's unknowns in one station: a run that may wrap round the station's end.
#[derive(Clone, Copy)]
pub struct Span {
    pub station_start: usize,
    pub station_length: usize,
    pub offset: usize,
    pub length: usize,
    /// Where its square of the factors starts.
    pub factor: usize,
}

impl Span {
    pub fn row(&self, local: usize) -> usize {
        let within = self.offset + local;
        self.station_start + if within < self.station_length { within } else { within - self.station_length }
    }

    /// The inverse of `row`, for an unknown of this station.
    pub fn local(&self, row: u32) -> Option<usize> {
        let within = row as usize - self.station_start;
        let local =
            if within >= self.offset { within - self.offset } else { within + self.station_length - self.offset };
        (local < self.length).then_some(local)
    }
}

/// Neighbouring sectors differ in colour.
pub fn colour_of(sector: usize, sectors: usize, is_closed: bool) -> usize {
    if is_closed && sectors % 2 == 1 && sector + 1 == sectors { 2 } else { sector % 2 }
}

impl Plan {
    pub fn new(mesh: &Mesh, unknowns: &Unknowns) -> Plan {
        let (is_closed, ties) = (mesh.fan.is_closed(), ties(mesh, unknowns, &[]));
        let (mut pattern, mut places, mut sectors) =
            (jacobian_pattern(mesh, unknowns, &ties), unknowns.places.clone(), mesh.fan.sectors());
        let mut tie_entries: Vec<_> = tie_entries(&ties, &pattern).map(|(entry, _)| entry as u32).collect();
        tie_entries.sort_unstable();
        tie_entries.dedup();
        let mut levels = Vec::new();
        while sectors > if is_closed { 4 } else { 2 } {
            let (coarse_places, prolongation) = merge_sectors(&places, sectors, is_closed);
            let (count, restriction) = (coarse_places.len(), prolongation.transposed(coarse_places.len()));
            let coarse = Pattern::new(count, count, |row| {
                let fine_columns = restriction.pattern.row(row).iter().flat_map(|&fine| pattern.row(fine as usize));
                fine_columns.flat_map(|&column| prolongation.pattern.row(column as usize)).copied()
            });
            levels.push(Level { prolongation, restriction, ..Level::new(pattern, &places, sectors, is_closed) });
            (pattern, places, sectors) = (coarse, coarse_places, sectors.div_ceil(2));
        }
        levels.push(Level::new(pattern, &places, 1, false));
        Plan { levels, tie_entries }
    }

    /// The length of each held vector, in the order of `number`.
    pub fn vector_lengths(&self) -> Vec<usize> {
        let heights = || self.levels.iter().map(|level| level.pattern.height());
        heights()
            .flat_map(|height| [height; 3])
            .chain(heights().take(1).flat_map(|height| [height; 2 + BASIS]))
            .collect()
    }

    pub fn number(&self, vector: Held) -> usize {
        match vector {
            Held::Load(level) => 3 * level,
            Held::Solution(level) => 3 * level + 1,
            Held::Defect(level) => 3 * level + 2,
            Held::Weights => 3 * self.levels.len(),
            Held::Scratch => 3 * self.levels.len() + 1,
            Held::Basis(index) => 3 * self.levels.len() + 2 + index,
        }
    }
}

/// What the ties add to the Jacobian, by entry.
pub fn tie_entries(ties: &[Tie], pattern: &Pattern) -> impl Iterator<Item = (usize, f64)> {
    ties.iter().flat_map(move |tie| {
        let signed =
            move || tie.pressures.into_iter().zip(TIE_SIGNS).filter(move |&(at, _)| (at as usize) < pattern.height());
        signed().flat_map(move |(row, sign)| {
            signed().filter_map(move |(column, other)| {
                Some((pattern.find(row as usize, column)?, tie.weight * sign * other))
            })
        })
    })
}

fn jacobian_pattern(mesh: &Mesh, unknowns: &Unknowns, ties: &[Tie]) -> Pattern {
    let count = unknowns.count();
    let mut sources: Vec<Vec<&[u32]>> = vec![Vec::new(); count];
    for (number, slots) in unknowns.slots.iter().enumerate() {
        let on_surface = faces(mesh, mesh.cell(number)) & SURFACE != 0;
        for (slot, &row) in slots.iter().enumerate().filter(|&(_, &row)| (row as usize) < count) {
            if !(REACHES..REACHES + if on_surface { 2 } else { 4 }).contains(&slot) {
                sources[row as usize].push(slots);
            }
        }
    }
    for tie in ties {
        tie.pressures
            .iter()
            .filter(|&&row| (row as usize) < count)
            .for_each(|&row| sources[row as usize].push(&tie.pressures));
    }
    Pattern::new(count, count, |row| sources[row].iter().copied().flatten().copied())
}

/// Drops every second ray. Its nodes take the mean of their neighbours, and two sectors share a pressure.
fn merge_sectors(places: &[Place], sectors: usize, is_closed: bool) -> (Vec<Place>, Transfer) {
    let parents = |place: Place| {
        let (number, at) = (place.spoke / 2, |spoke| Place { spoke, ..place });
        if place.spoke % 2 == 1 {
            vec![at(number / 2 * 2 + 1)]
        } else if number % 2 == 0 || number as usize == sectors {
            vec![at(number.div_ceil(2) * 2)]
        } else {
            vec![at(number - 1), at(if is_closed && number as usize + 1 == sectors { 0 } else { number + 1 })]
        }
    };
    let mut coarse: Vec<_> =
        places.iter().filter_map(|&place| Some(parents(place)).filter(|all| all.len() == 1)).flatten().collect();
    coarse.sort_unstable();
    coarse.dedup();
    let row = |&place: &Place| {
        let parents = parents(place);
        let found = parents.iter().filter_map(|parent| coarse.binary_search(parent).ok());
        found.map(|column| (column as u32, 1.0 / parents.len() as f64)).collect()
    };
    let prolongation = Transfer::new(&places.iter().map(row).collect::<Vec<_>>());
    (coarse, prolongation)
}

impl Level {
    fn new(pattern: Pattern, places: &[Place], blocks: usize, is_closed: bool) -> Level {
        let first_from =
            |station: u32, spoke: u32| places.partition_point(|place| (place.station, place.spoke) < (station, spoke));
        let station_count = places[places.len() - 1].station + 1;
        let stations: Vec<_> = (0..=station_count).map(|station| first_from(station, 0) as u32).collect();
        let split = |(row, place): (usize, &Place)| {
            let before = |station: u32| pattern.row(row).partition_point(|&column| column < stations[station as usize]);
            [place.station, place.station + 1].map(|station| pattern.starts[row] + before(station) as u32)
        };
        let splits = places.iter().enumerate().map(split).collect();

        let (mut colours, mut factor_length) = (vec![Vec::new(); 3], 0);
        for (colour, blocks_of_colour) in colours.iter_mut().enumerate() {
            for sector in (0..blocks).filter(|&sector| colour_of(sector, blocks, is_closed) == colour) {
                let span = |station: u32| {
                    let (station_start, station_end) = (first_from(station, 0), first_from(station + 1, 0));
                    let start = first_from(station, 2 * sector as u32);
                    let end = match sector + 1 == blocks {
                        true if is_closed => station_end + first_from(station, 1) - station_start,
                        true => station_end,
                        false => first_from(station, 2 * sector as u32 + 3),
                    };
                    let (length, factor) = (end - start, factor_length);
                    factor_length += length * length;
                    Span {
                        station_start,
                        station_length: station_end - station_start,
                        offset: start - station_start,
                        length,
                        factor,
                    }
                };
                blocks_of_colour.push((0..station_count).map(span).collect());
            }
        }
        colours.retain(|blocks| !blocks.is_empty());
        Level {
            pattern,
            splits,
            stations,
            colours,
            factor_length,
            prolongation: Transfer::default(),
            restriction: Transfer::default(),
        }
    }
}
