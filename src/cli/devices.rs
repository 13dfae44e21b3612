//! `freezeform devices`.

use crate::gpu::Adapter;
use crate::output::number::bytes;
use crate::study::{GPU_GAINS_FROM_CELLS, automatic_adapter};

pub fn list() -> String {
    let adapters = Adapter::all();
    let describe = |(index, adapter): (usize, &Adapter)| {
        let buffers = bytes(adapter.largest_binding() as f64);
        format!("{index}: {} ({}, {}, buffers up to {buffers})\n", adapter.name(), adapter.kind(), adapter.api())
    };
    let choice = match automatic_adapter(&adapters) {
        Some(index) => format!(
            "--backend auto uses adapter {index} for 3D dies and for parts of {GPU_GAINS_FROM_CELLS} cells or more.\n"
        ),
        None if adapters.is_empty() => "No GPU adapter was found, so --backend auto uses the CPU.\n".into(),
        None => "There is no hardware GPU, so --backend auto uses the CPU. --backend gpu uses adapter 0.\n".into(),
    };
    adapters.iter().enumerate().map(describe).chain([choice]).collect()
}
