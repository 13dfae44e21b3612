//! A scene as the page's script reads it, in `web/script/scene.js`.
//!
//! Whatever there is one of for each block is a *column* of whole numbers. Neighbouring blocks are much alike, so a
//! column is packed as the differences from each to the next, in varints, deflated, in base64.

use std::io::{Result, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use glam::Vec3;
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::output::picture::{Block, Colouring, Reading, Scene, Shade, palette};

/// Positions are counted in steps of the scene's longest side over this.
const POSITION_STEPS: f32 = 16_000.0;
/// In place of a reading.
const MISSING: i32 = i32::MIN;

fn packed(column: impl Iterator<Item = i32>) -> Result<String> {
    let (mut bytes, mut last) = (Vec::new(), 0);
    for value in column {
        let difference = value.wrapping_sub(std::mem::replace(&mut last, value));
        // Zigzag: small numbers of either sign become small and positive.
        let mut rest = ((difference << 1) ^ (difference >> 31)) as u32;
        while rest >= 0x80 {
            bytes.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        bytes.push(rest as u8);
    }
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(3));
    encoder.write_all(&bytes)?;
    Ok(BASE64_STANDARD.encode(encoder.finish()?))
}

/// Three columns for each corner of the top, then the heights. All but the first corner are measured from the first.
fn geometry(blocks: &[Block], origin: Vec3, step: f32) -> Result<Vec<String>> {
    let counted =
        |block: &Block, corner: usize, axis: usize| ((block.top[corner][axis] - origin[axis]) / step + 0.5) as i32;
    let value = |block: &Block, column: usize| match (column / 3, column % 3) {
        (0, axis) => counted(block, 0, axis),
        (4, _) => (block.height / step).ceil() as i32,
        (corner, axis) => counted(block, corner, axis) - counted(block, 0, axis),
    };
    (0..13).into_par_iter().map(|column| packed(blocks.iter().map(|block| value(block, column)))).collect()
}

fn colouring(Colouring { name, scale, shades }: &Colouring) -> Result<Value> {
    Ok(json!({
        "name": name,
        "colours": scale.colours().as_flattened(),
        "firstClass": Shade::class(0).0,
        "classes": scale.classes.iter().map(|(name, _)| name).collect::<Vec<_>>(),
        "shades": packed(shades.iter().map(|shade| shade.0.into()))?,
    }))
}

fn reading(Reading { name, unit, decimals, values }: &Reading) -> Result<Value> {
    // Values too large to count with so many decimals get fewer.
    let largest = values.iter().filter(|value| value.is_finite()).fold(1.0, |most: f64, value| most.max(value.abs()));
    let decimals = i32::from(*decimals).min((f64::from(i32::MAX) / largest).log10().floor() as i32);
    let factor = 10_f64.powi(decimals);
    let counted = values.iter().map(|value| if value.is_finite() { (value * factor).round() as i32 } else { MISSING });
    Ok(json!({ "name": name, "unit": unit, "decimals": decimals, "values": packed(counted)? }))
}

pub fn json(scene: &Scene) -> Result<Value> {
    let [low, high] = scene.bounds();
    let step = (high - low).max_element() / POSITION_STEPS;
    let steps: Vec<_> = scene.steps.iter().map(|step| json!({ "label": step.label, "end": step.end })).collect();
    Ok(json!({
        "count": scene.blocks.len(),
        "originMm": (low * 1e3).to_array(),
        "stepMm": step * 1e3,
        "view": scene.view,
        "axisNames": scene.axis_names,
        "stepName": scene.step_name,
        "steps": steps,
        "failureCount": scene.failures.len(),
        "failureColour": palette::VERMILION,
        "failures": packed(scene.failures.iter().map(|&block| block as i32))?,
        "geometry": geometry(&scene.blocks, low, step)?,
        "colourings": scene.colourings.par_iter().map(colouring).collect::<Result<Vec<_>>>()?,
        "readings": scene.readings.par_iter().map(reading).collect::<Result<Vec<_>>>()?,
    }))
}
