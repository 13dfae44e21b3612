//! Where a march has come to. Checkpoints store these types field by field, so a change here is a new format.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::tree::Tree;
use crate::freeze::mesh::{Grain, Mesh};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Status {
    /// None of its paste is there yet.
    Unlaid,
    /// A piece with nodes of its own, or a block whose children stand for themselves.
    Open,
    /// Solid, and stepped as one lump.
    Closed,
    /// Part of a closed block.
    Merged,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct OpenPiece {
    pub grain: Grain,
    /// By node.
    pub enthalpies: Vec<f64>,
    /// By node: when it was first solid. Infinite until then.
    pub frozen_at: Vec<f64>,
    /// By section: how much later than the nozzle's own time it was laid, which is at the start of a step.
    pub delays: Vec<f32>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct State {
    pub time: f64,
    /// The count of the shortest steps.
    pub steps: u64,
    /// How many sections are laid.
    pub laid: usize,
    /// Heat given to the air and the bed.
    pub lost: f64,
    pub temperature_range: [f64; 2],
    /// By node of the tree. An enthalpy counts while its node is closed.
    pub status: Vec<Status>,
    pub enthalpies: Vec<f64>,
    pub open: BTreeMap<u32, OpenPiece>,
    /// Blocks across which the temperature varies too much for them to be closed.
    pub rough: Vec<u32>,
    /// Closed pieces that have been warmed past solid.
    pub thawed: Vec<u32>,
    /// By section: when the last of it was first solid. Infinite until then.
    pub frozen_at: Vec<f64>,
    /// For sections that were covered too early: the share of the heat to be solid that they had yet to give.
    pub heat_left: BTreeMap<u32, f32>,
    /// By section, if bonding is followed: the temperature of its top when it was covered, and its bonding time.
    pub bonding: Vec<[f32; 2]>,
    /// By piece and cell, if the fields show every cell: its freezing time, or NaN.
    pub freezing_times: Vec<Vec<f32>>,
}

impl State {
    pub fn new(mesh: &Mesh, tree: &Tree, keeps_cells: bool) -> State {
        let follows_bonding = mesh.pastes.iter().any(|paste| paste.bonding_temperature.is_some());
        let cells = mesh.pieces.iter().filter(|_| keeps_cells).map(|piece| vec![f32::NAN; piece.counts.cells()]);
        let temperatures = mesh.pastes.iter().map(|paste| paste.temperature);
        State {
            time: 0.0,
            steps: 0,
            laid: 0,
            lost: 0.0,
            temperature_range: temperatures
                .fold([f64::MAX, f64::MIN], |[low, high], own| [low.min(own), high.max(own)]),
            status: vec![Status::Unlaid; tree.parents.len()],
            enthalpies: vec![0.0; tree.parents.len()],
            open: BTreeMap::new(),
            rough: Vec::new(),
            thawed: Vec::new(),
            frozen_at: vec![f64::INFINITY; mesh.sections.len()],
            heat_left: BTreeMap::new(),
            bonding: vec![[f32::NAN, 0.0]; if follows_bonding { mesh.sections.len() } else { 0 }],
            freezing_times: cells.collect(),
        }
    }

    /// The node that is stepped in place of this one.
    #[inline]
    pub fn holder(&self, tree: &Tree, mut node: usize) -> usize {
        while self.status[node] == Status::Merged {
            node = tree.parents[node] as usize;
        }
        node
    }

    /// Of one cell, or of the node that holds it. Paste that is not yet laid waits at the nozzle's temperature.
    pub fn enthalpy_at(&self, mesh: &Mesh, tree: &Tree, [piece, column, row]: [usize; 3]) -> f64 {
        match self.status[piece] {
            Status::Unlaid => mesh.paste_of(piece).enthalpy(),
            Status::Open => {
                let open = &self.open[&(piece as u32)];
                open.enthalpies[mesh.pieces[piece].counts.node(open.grain, column, row)]
            }
            _ => self.enthalpies[self.holder(tree, piece)],
        }
    }

    pub fn mean_enthalpy(&self, mesh: &Mesh, tree: &Tree, piece: usize) -> f64 {
        match self.open.get(&(piece as u32)) {
            Some(open) => open.heat(mesh, piece, |enthalpy| enthalpy) / mesh.volume(piece),
            None => self.enthalpy_at(mesh, tree, [piece, 0, 0]),
        }
    }

    /// The heat that must yet go for all the paste that is laid to be solid.
    pub fn liquid_heat(&self, mesh: &Mesh) -> f64 {
        self.open.iter().map(|(&piece, open)| open.heat(mesh, piece as usize, |enthalpy| enthalpy.max(0.0))).sum()
    }
}

impl OpenPiece {
    pub fn uniform(mesh: &Mesh, piece: usize, enthalpy: f64, frozen_at: f64) -> OpenPiece {
        let delays = vec![0.0; mesh.pieces[piece].counts.along];
        OpenPiece { grain: Grain::Whole, enthalpies: vec![enthalpy], frozen_at: vec![frozen_at], delays }
    }

    /// The integral over the piece of a function of enthalpy.
    pub fn heat(&self, mesh: &Mesh, piece: usize, density: impl Fn(f64) -> f64) -> f64 {
        let mut volumes = Vec::with_capacity(self.enthalpies.len());
        mesh.node_volumes(piece, self.grain, &mut volumes);
        volumes.iter().zip(&self.enthalpies).map(|(volume, &enthalpy)| volume * density(enthalpy)).sum()
    }

    /// The same heat at another grain.
    pub fn regrain(&mut self, mesh: &Mesh, piece: usize, grain: Grain, now: f64) {
        if grain == self.grain {
            return;
        }
        let enthalpy = if grain == Grain::Whole {
            self.heat(mesh, piece, |own| own) / mesh.volume(piece)
        } else {
            self.enthalpies[0]
        };
        let latest = self.frozen_at.iter().copied().fold(0.0, f64::max);
        // A last trace of liquid may be lost in the mean.
        let frozen_at = if enthalpy <= 0.0 { latest.min(now) } else { latest };
        let count = mesh.pieces[piece].counts.nodes(grain);
        (self.grain, self.enthalpies, self.frozen_at) = (grain, vec![enthalpy; count], vec![frozen_at; count]);
    }
}
