//! What each bead rests on.

use super::*;

/// A straight bead of 9 mm along x, in millimetres.
#[derive(Clone, Copy)]
struct Laid {
    y: f64,
    top: f64,
    width: f64,
    height: f64,
}

/// Each layer is `lean` further along y than the last.
fn wall(y: f64, lean: f64, heights: &[f64]) -> Vec<Laid> {
    let top = |layer: usize| (1e3 * heights[..=layer].iter().sum::<f64>()).round() / 1e3;
    let bead = |at: usize| Laid { y: y + lean * at as f64, top: top(at), width: 1.0, height: heights[at] };
    (0..heights.len()).map(bead).collect()
}

fn by_height(walls: [Vec<Laid>; 2]) -> Vec<Laid> {
    let mut beads = walls.concat();
    beads.sort_by(|a, b| a.top.total_cmp(&b.top));
    beads
}

fn file(beads: &[Laid]) -> String {
    let moves = |bead: &Laid| format!("X0 Y{} Z{}\nX9 E{}\n", bead.y, bead.top, 9.0 * bead.width * bead.height);
    "M83\nG1 F600\n".to_owned() + &beads.iter().map(moves).collect::<String>()
}

#[track_caller]
fn assert_read_as_laid(beads: &[Laid], options: &Options) {
    let file = file(beads);
    let found = read(&file, options).unwrap().toolpath.beads;
    assert_eq!(found.len(), beads.len());
    for (found, laid) in found.iter().zip(beads) {
        let pairs = [(found.bottom, laid.top - laid.height), (found.height, laid.height), (found.width, laid.width)];
        assert!(pairs.iter().all(|(found, laid)| (1e3 * found - laid).abs() < 1e-6), "{file}{found:?}");
    }
}

#[test]
fn a_wall_keeps_its_beads_beside_one_with_other_layers() {
    for options in [options(), Options { bead_height: None, ..sized() }] {
        for (thin, thick) in [(0.3, 0.45), (0.25, 0.5), (0.2, 0.6), (0.2, 0.8), (0.3, 0.5)] {
            for (y, lean) in [(1.0, 0.0), (9.0, 0.0), (9.0, 0.5), (9.0, 0.9)] {
                assert_read_as_laid(&by_height([wall(0.0, 0.0, &[thin; 16]), wall(y, lean, &[thick; 4])]), &options);
            }
        }
    }
}

#[test]
fn infill_on_every_other_layer_rests_on_itself_though_it_overlaps_the_wall() {
    assert_read_as_laid(&by_height([wall(0.0, 0.0, &[0.25; 8]), wall(0.8, 0.0, &[0.5; 4])]), &options());
}

#[test]
fn a_leaning_wall_does_not_fall_to_the_bed() {
    for options in [options(), Options { bead_height: None, ..sized() }] {
        for heights in [[0.2; 5], [0.3, 0.3, 0.3, 0.4, 0.5]] {
            for lean in [0.3, 0.6, 0.9] {
                assert_read_as_laid(&wall(0.7, lean, &heights), &options);
            }
        }
    }
}

#[test]
fn a_flat_bridge_stays_on_the_beads_that_it_crosses() {
    let file = "M83\nG1 Z.2 F600\nY9 E1.8\nX20\nY0 E1.8\nX-3 Y4 Z.4\nX23 E5.2";
    let bridge = read(file, &options()).unwrap().toolpath.beads.pop().unwrap();
    assert!((bridge.bottom - 2e-4).abs() < 1e-9, "{bridge:?}");
}

#[test]
fn objects_in_turn_start_on_the_bed_whichever_height_is_the_more_common() {
    for counts in [[4, 6], [6, 4]] {
        let walls = [wall(0.0, 0.0, &vec![0.25; counts[0]]), wall(9.0, 0.0, &vec![0.5; counts[1]])];
        assert_read_as_laid(&walls.concat(), &options());
        assert_read_as_laid(&[&walls[1][..], &walls[0]].concat(), &options());
    }
}

#[test]
fn an_overhang_stays_in_the_air_however_its_beads_are_sized() {
    let wide = |beads: Vec<Laid>| beads.into_iter().map(|bead| Laid { width: 2.0, ..bead });
    let mut roofed: Vec<_> = wide(wall(0.0, 0.0, &[0.5; 5])).collect();
    roofed.extend(wide(wall(1.99, 0.0, &[0.5; 5])).skip(3).chain(wide(wall(3.98, 0.0, &[0.5; 5])).skip(3)));
    let flared = [wall(0.0, 0.0, &[0.5; 4]), wall(1.0, 0.0, &[0.5; 4]).split_off(1)];
    // With a thicker layer on top, the file's steps are uneven.
    let uneven = by_height([wall(0.0, 0.0, &[0.5, 0.5, 0.5, 0.5, 0.7]), flared[1].clone()]);
    for (beads, width) in [(by_height([roofed, Vec::new()]), 2e-3), (by_height(flared), 1e-3), (uneven, 1e-3)] {
        assert_read_as_laid(&beads, &options());
        assert_read_as_laid(&beads, &Options { bead_width: Some(width), bead_height: None, ..sized() });
    }
}

#[test]
fn a_wide_bead_leans_on_a_narrow_one() {
    for (below, width) in [(1, 1.45), (1, 2.0), (3, 1.45), (3, 2.5)] {
        let mut beads = wall(0.0, 0.0, &vec![0.5; below + 2]);
        beads[below..].iter_mut().for_each(|bead| (bead.y, bead.width) = (0.6, width));
        assert_read_as_laid(&beads, &options());
        assert_read_as_laid(&beads[..=below], &options());
    }
}

#[test]
fn an_object_goes_on_where_it_was_left_however_long_ago() {
    let (first, other) = (wall(0.0, 0.0, &[0.5; 5]), wall(9.0, 0.0, &[0.5; 40]));
    for options in [options(), Options { bead_height: None, ..sized() }] {
        assert_read_as_laid(&[&first[..2], &other, &first[2..]].concat(), &options);
    }
}

#[test]
fn a_thick_first_layer_stands_on_the_bed_and_a_raised_one_does_not() {
    for options in [options(), Options { bead_height: None, ..sized() }] {
        for heights in [[0.72, 0.2, 0.2, 0.2], [0.9, 0.08, 0.08, 0.08]] {
            assert_read_as_laid(&wall(0.0, 0.0, &heights), &options);
        }
        let raised: Vec<_> =
            wall(0.0, 0.0, &[0.2; 4]).iter().map(|&bead| Laid { top: bead.top + 1.0, ..bead }).collect();
        let reading = read(file(&raised), &options).unwrap();
        assert!((reading.bed - 1e-3).abs() < 1e-9 && (reading.toolpath.beads[0].height - 2e-4).abs() < 1e-9);
    }
}
