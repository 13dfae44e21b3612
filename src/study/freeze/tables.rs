//! `layers.csv` and `probes.csv`.

use super::Solution;
use crate::Error;
use crate::case::FreezeCase;
use crate::material::ZERO_CELSIUS;
use crate::output::{Entry, ResultsFolder};

pub fn write_tables(case: &FreezeCase, solution: &Solution, folder: &mut ResultsFolder) -> Result<(), Error> {
    let (print, outcome) = (&case.problem.print, &solution.outcome);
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
    let rows = outcome.layers.iter().enumerate().map(|(index, layer)| {
        let number = (index + 1) as f64;
        let mut row = vec![
            Entry::Number(number),
            Entry::Number(number * print.bead_height),
            Entry::Number(print.layer_start(index)),
            print.time_to_next_layer(index).into(),
            layer.freezing_time.into(),
            layer.median_freezing_time.into(),
            Entry::Flag(layer.covered_unfrozen),
        ];
        row.extend(solution.one_d.as_ref().map(|one_d| one_d.layers[index].freezing_time.into()));
        row
    });
    folder.write_table("layers.csv", &header, rows)?;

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
