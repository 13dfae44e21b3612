use std::path::Path;

use super::examples::{EXAMPLES, Example};
use super::*;
use crate::study::Study;

fn parse(text: &str, settings: &[&str]) -> Result<Study, Error> {
    let settings: Vec<_> = settings.iter().map(|&setting| setting.to_owned()).collect();
    Study::parse(Path::new("wall/case.toml"), text.to_owned(), &settings)
}

fn parse_beside(example: &Example, text: &str, settings: &[String]) -> Result<Study, Error> {
    Study::parse(
        &Path::new("cases").join(example.name).join(FILE_NAME).canonicalize().unwrap(),
        text.to_owned(),
        settings,
    )
}

fn wall() -> &'static str {
    Example::named("thin-wall").unwrap().text
}

#[track_caller]
fn refusal(text: &str, settings: &[&str]) -> String {
    match parse(text, settings) {
        Err(Error::Input(message)) => message,
        _ => panic!("{settings:?} was not refused"),
    }
}

#[test]
fn every_example_is_built_in_and_reads_the_same_once_resolved() {
    assert_eq!(std::fs::read_dir("cases").unwrap().count(), EXAMPLES.len());
    for example in EXAMPLES {
        let Study { case, job } = parse_beside(example, example.text, &[]).unwrap();
        let again = parse_beside(example, &case.resolved.to_string(), &[]).unwrap();
        assert_eq!(format!("{job:?}"), format!("{:?}", again.job), "{}", example.name);
    }
}

#[test]
fn a_refusal_names_the_file_the_line_the_key_and_the_fix() {
    let faults = [
        ("layers = 60", "layrs = 60", "part.layrs", "did you mean layers?"),
        ("bead_width = \"580 um\"", "bead_width = 580", "part.bead_width", "\"580 mm\""),
        ("speed = \"12.7 mm/s\"", "speed = \"12.7 mm\"", "process.speed", "mm/s"),
        ("layers = 60", "layers = 0", "part.layers", "from 1 to"),
        ("layers = 60", "convection = 1", "part.convection", "move it under [process]"),
        ("preset = \"alumina-45\"", "preset = \"alumina45\"", "material.preset", "\"alumina-45\""),
        ("layer_time = \"10 s\"", "layer_time = \"1 s\"", "process.layer_time", "raise it"),
        ("shape = \"wall\"", "shape = “wall”", "not valid TOML", "curly quotes"),
        ("format = 1", "format = 2", "format", "newer"),
    ];
    for (good, bad, key, fix) in faults {
        let line = wall().lines().position(|line| line == good).unwrap() + 1;
        let message = refusal(&wall().replace(good, bad), &[]);
        assert!(message.starts_with(&format!("wall/case.toml:{line}: {key}: ")), "{message}");
        assert!(message.split_once("fix: ").unwrap().1.contains(fix), "{message}");
    }
}

#[test]
fn a_setting_overrides_the_file_and_is_named_when_it_is_wrong() {
    let settings = ["process.layer_time=0.2 min", "material.solid.conductivity=9 W/mK"].map(String::from);
    let FreezeCase { problem, .. } =
        Example::named("thin-wall").unwrap().read("freeze", freeze::read, &settings).unwrap();
    assert_eq!(problem.print.layer_time, Some(12.0));
    assert_eq!([problem.material.solid.conductivity, problem.material.liquid.conductivity], [9.0, 19.7]);
    assert!(refusal(wall(), &["process.layer_time=12"]).starts_with("--set process.layer_time=12: "));
}

#[test]
fn no_value_in_any_key_causes_a_panic() {
    let values =
        ["0", "-1", "nan", "inf", "1e308", "true", "[]", "[[1]]", "{}", "\"\"", "1979-05-27", "99999999999999"];
    let sizes = ["0", "-1", "1e-300", "1e300", "nan"];
    for example in EXAMPLES {
        let resolved = parse_beside(example, example.text, &[]).unwrap().case.resolved;
        let tables = resolved.iter().filter_map(|(name, table)| Some((name, table.as_table()?)));
        for (name, (key, value)) in tables.flat_map(|(name, table)| table.iter().map(move |entry| (name, entry))) {
            let unit = value.as_str().and_then(|text| text.split_once(' ')).map_or("", |(_, unit)| unit);
            for value in values.map(String::from).into_iter().chain(sizes.map(|size| format!("{size} {unit}"))) {
                let result = parse_beside(example, example.text, &[format!("{name}.{key}={value}")]);
                assert!(!matches!(result, Err(Error::Failure(_))), "{name}.{key}={value}");
            }
        }
    }
}
