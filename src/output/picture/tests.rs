use glam::{Vec2, Vec3};

use super::image::{PAPER, cover};
use super::still::still;
use super::*;

#[test]
fn two_triangles_cover_every_pixel_of_their_rectangle_and_no_other() {
    let [a, b, c, d] = [(1.2, 0.9), (7.1, 0.9), (7.1, 5.2), (1.2, 5.2)].map(Vec2::from);
    let mut covered = [false; 80];
    for corners in [[a, b, c], [a, d, c]] {
        cover(corners, [10, 8], |at, weights| {
            let place: Vec2 = corners.iter().zip(weights.to_array()).map(|(corner, weight)| corner * weight).sum();
            assert!(place.distance(Vec2::new((at % 10) as f32, (at / 10) as f32) + 0.5) < 1e-4);
            covered[at] = true;
        });
    }
    assert_eq!(covered, std::array::from_fn(|at| (1..7).contains(&(at % 10)) && (1..5).contains(&(at / 10))));
}

#[test]
fn a_ramp_is_logarithmic_only_for_values_that_are_far_apart() {
    let labels = |values: [f64; 3]| {
        let ramp = Ramp::fitted("", Gradient::Viridis, values.into_iter()).unwrap();
        ramp.ticks().into_iter().map(|tick| tick.label).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(labels([0.9, f64::INFINITY, 120.0]), "1 3 10 30 100");
    assert_eq!(labels([0.9, f64::NAN, 5.2]), "1 2 3 4 5");
    assert!(labels([0.0; 3]).split(' ').any(|label| label == "0"));
    assert!(Ramp::linear("", Gradient::Viridis, [f64::NAN].into_iter()).is_none());
}

#[test]
fn a_failure_inside_a_part_shows_through_it() {
    let cube = |half: f32| {
        let top = [(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)].map(|(x, y)| half * Vec3::new(x, y, 1.0));
        Block { top, height: 2.0 * half }
    };
    let warm_pixels = |failures| {
        let classes = vec![(String::new(), palette::VERMILION), (String::new(), palette::BLUE)];
        let shades = vec![Shade::class(0), Shade::class(1)];
        let scene = Scene {
            title: "",
            caption: String::new(),
            blocks: vec![cube(0.5), cube(1.0)],
            step_name: None,
            steps: Vec::new(),
            colourings: vec![Colouring { name: "", scale: Scale { ramp: None, classes }, shades }],
            readings: Vec::new(),
            failures,
            view: [0.5, 0.5],
            axis_names: [""; 3],
        };
        let image = still(&scene, 200, 200);
        assert!(image.pixels[0] == PAPER && image.pixels[40 * 200 + 100][2] > 100);
        image.pixels.iter().filter(|[red, _, blue]| red > blue).count()
    };
    assert_eq!(warm_pixels(Vec::new()), 0);
    assert!(warm_pixels(vec![0]) > 1000);
}
