//! Pictures of results: a `Scene` of blocks in 3D, and a `Cut` through a flow.
//!
//! Both are coloured through a `Scale`. They are drawn on the CPU into an `Image`, so a picture needs no GPU and no
//! display. The page's script draws a scene again with WebGL, from the same blocks and colours.

mod cut;
mod image;
mod lettering;
mod plot_backend;
mod preview;
mod scale;
mod scene;
mod still;
#[cfg(test)]
mod tests;

pub(super) use cut::Window;
pub use cut::{Cut, CutField};
pub use image::Rgb;
pub(super) use preview::preview;
pub(super) use scale::Tick;
pub use scale::{Colouring, Gradient, Ramp, Scale, Shade, palette};
pub use scene::{Block, Reading, Scene, Step};

/// What a run has to show besides its plots.
#[derive(Default)]
pub struct Pictures {
    pub scene: Option<Scene>,
    pub cut: Option<Cut>,
}
