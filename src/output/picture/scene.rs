//! Something to look at in 3D, made of blocks that appear step by step: a part by layers, or a strand along its length.

use glam::Vec3;

use super::Colouring;

pub struct Scene {
    pub title: &'static str,
    pub caption: String,
    /// In the order of the steps.
    pub blocks: Vec<Block>,
    /// What a step is called, if it is known by its number.
    pub step_name: Option<&'static str>,
    pub steps: Vec<Step>,
    /// The first is the one that is shown at the start, and in the still picture.
    pub colourings: Vec<Colouring>,
    /// What pointing at a block tells.
    pub readings: Vec<Reading>,
    /// The blocks that fail, in order. They show through whatever hides them.
    pub failures: Vec<u32>,
    /// Of the first view, in radians: the eye's way round from the -y axis, anticlockwise, and its rise.
    pub view: [f32; 2],
    /// What the user calls the scene's x, y and z.
    pub axis_names: [&'static str; 3],
}

/// A quadrilateral and what lies below it. With no height it is a patch of a surface.
#[derive(Clone, Copy)]
pub struct Block {
    /// In order round its edge. For a bead: back right, front right, front left, back left.
    pub top: [Vec3; 4],
    pub height: f32,
}

pub struct Step {
    pub label: String,
    /// How many blocks there are once it is done.
    pub end: usize,
}

pub struct Reading {
    pub name: &'static str,
    pub unit: &'static str,
    pub decimals: u8,
    /// By block, in that unit. One that is not finite is not shown.
    pub values: Vec<f64>,
}

impl Block {
    /// The top's, then those below them.
    pub(super) fn corners(&self) -> [Vec3; 8] {
        std::array::from_fn(|corner| self.top[corner % 4] - (corner / 4) as f32 * self.height * Vec3::Z)
    }
}

impl Scene {
    /// The lowest and the highest corner of the box round it.
    pub fn bounds(&self) -> [Vec3; 2] {
        let corners = self.blocks.iter().flat_map(Block::corners);
        corners.fold([Vec3::MAX, Vec3::MIN], |[low, high], corner| [low.min(corner), high.max(corner)])
    }
}
