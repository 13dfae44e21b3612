//! `layers.csv`, `unfrozen.csv` and `probes.csv`.

use super::Solution;
use crate::Error;
use crate::case::{FreezeCase, Model};
use crate::freeze::EarlyCover;
use crate::material::ZERO_CELSIUS;
use crate::output::{Entry, ResultsFolder};

pub fn write_tables(case: &FreezeCase, solution: &Solution, folder: &mut ResultsFolder) -> Result<(), Error> {
    let (timetable, outcome) = (case.timetable(), &solution.outcome);
    let mut header = vec![
        "layer",
        "top_m",
        "start_time_s",
        "layer_time_s",
        "freezing_time_s",
        "median_freezing_time_s",
        "covered_unfrozen",
    ];
    header.extend(solution.one_d.as_ref().map(|_| "one_d_freezing_time_s"));
    let has_bonding = outcome.layers.iter().any(|layer| layer.bonding.is_some());
    if has_bonding {
        header.extend([
            "least_covered_temperature_c",
            "covered_temperature_c",
            "least_bonding_time_s",
            "bonding_time_s",
        ]);
    }
    header.extend(["freezing_margin", "freezing_time_error"].into_iter().filter(|_| solution.errors.is_some()));
    let rows = outcome.layers.iter().enumerate().map(|(index, layer)| {
        let number = (index + 1) as f64;
        let mut row = vec![
            Entry::Number(number),
            Entry::Number(timetable[index].top),
            Entry::Number(timetable[index].start),
            timetable[index].time_to_next.into(),
            layer.freezing_time.into(),
            layer.median_freezing_time.into(),
            Entry::Flag(layer.covered_unfrozen),
        ];
        row.extend(solution.one_d.as_ref().map(|one_d| one_d.layers[index].freezing_time.into()));
        let bonding = layer
            .bonding
            .map(|bonding| [bonding.temperature.map(|kelvin| kelvin - ZERO_CELSIUS), bonding.time].concat());
        row.extend((0..4).filter(|_| has_bonding).map(|at| bonding.as_ref().map(|values| values[at]).into()));
        row.extend(
            solution.errors.iter().flat_map(|errors| [layer.margin, Some(errors.by_layer[index])].map(Entry::from)),
        );
        row
    });
    folder.write_table("layers.csv", &header, rows)?;

    if let Model::ThreeD(_) = case.model {
        let header = [
            "layer",
            "gcode_line",
            "covering_line",
            "x_m",
            "y_m",
            "z_m",
            "length_m",
            "laid_at_s",
            "covered_at_s",
            "frozen_at_s",
        ];
        let row = |cover: &EarlyCover| {
            let lines = cover.lines.map(|line| Some(f64::from(line)).filter(|_| line > 0));
            let numbers = [&cover.position.to_array()[..], &[cover.length, cover.laid_at, cover.covered_at]].concat();
            [Some((cover.layer + 1) as f64)]
                .into_iter()
                .chain(lines)
                .chain(numbers.into_iter().map(Some))
                .chain([cover.frozen_at])
                .map(Entry::from)
                .collect()
        };
        folder.write_table("unfrozen.csv", &header, outcome.early_covers.iter().map(row))?;
    }

    if case.probe_names.is_empty() {
        return Ok(());
    }
    let header: Vec<_> =
        ["time_s".to_owned()].into_iter().chain(case.probe_names.iter().map(|name| format!("{name}_c"))).collect();
    let rows = outcome.probe_samples.iter().map(|sample| {
        let readings = sample.temperatures.iter().map(|reading| reading.map(|kelvin| kelvin - ZERO_CELSIUS).into());
        [Entry::Number(sample.time)].into_iter().chain(readings).collect()
    });
    folder.write_table("probes.csv", &header, rows)
}
