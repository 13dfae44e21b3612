//! `[sweep]`: a case and the values that some of its keys take in turn.

use std::path::{Path, PathBuf};

use super::{Case, Reader};
use crate::Error;
use crate::input::document::{Document, Value};
use crate::input::sheet::Options;
use crate::input::table::Table;
use crate::input::units;

const MAX_RUNS: usize = 100_000;
const OWN_KEYS: &[&str] = &["mode", "runs", "sheet"];

/// One value of a factor.
#[derive(Clone, Debug)]
pub struct Level {
    /// As `--set` takes it.
    pub text: String,
    /// In the factor's unit.
    pub number: Option<f64>,
}

pub struct Factor {
    pub key: String,
    /// That of its first value.
    pub unit: String,
    pub levels: Vec<Level>,
}

enum Design {
    Grid,
    OneAtATime,
    /// Run n has each factor's nth level. An empty one leaves the case's own value.
    Listed,
}

pub struct Sweep {
    pub title: String,
    pub directory: PathBuf,
    pub factors: Vec<Factor>,
    pub runs: usize,
    design: Design,
    pub file: PathBuf,
    pub text: String,
    pub settings: Vec<String>,
}

fn text_of(value: &Value) -> String {
    if let Value::Text(text) = value { text.clone() } else { value.to_toml().to_string() }
}

/// A value's number and its unit.
fn split(text: &str) -> Option<(f64, String)> {
    units::leading_number(&units::plain(text)).map(|(number, unit)| (number, unit.to_owned()))
}

fn number_in(text: &str, unit: &str) -> Option<f64> {
    let (number, own_unit) = split(text)?;
    if own_unit == unit { Some(number) } else { units::convert(number, &own_unit, unit) }
}

impl Factor {
    fn new(key: String, texts: Vec<String>) -> Factor {
        let unit = texts
            .iter()
            .find(|text| !text.is_empty())
            .and_then(|text| split(text))
            .map_or(String::new(), |(_, unit)| unit);
        Factor {
            key,
            levels: texts.into_iter().map(|text| Level { number: number_in(&text, &unit), text }).collect(),
            unit,
        }
    }

    pub fn label(&self) -> String {
        if self.unit.is_empty() { self.key.clone() } else { format!("{} ({})", self.key, self.unit) }
    }
}

fn range(table: Table) -> Result<Vec<String>, Error> {
    let table = table.allow(&["from", "to", "count", "scale"], &[])?;
    let end = |key| table.peek(key).map(text_of).ok_or_else(|| table.missing(key, "\"...\""));
    let (from, unit) =
        split(&end("from")?).ok_or_else(|| table.refuse("from", "not a number", "give a number and its unit"))?;
    let to = number_in(&end("to")?, &unit)
        .ok_or_else(|| table.refuse("to", "not of the same kind as from", "give both in one unit"))?;
    let count = table.count("count", 2..=MAX_RUNS)?.ok_or_else(|| table.missing("count", "5"))?;
    let is_log = table.choice_or_first("scale", &[("linear", false), ("log", true), ("logarithmic", true)])?.1;
    if is_log && from * to <= 0.0 {
        return Err(table.refuse(
            "scale",
            "a logarithmic range cannot reach or cross 0",
            "move its ends, or make it linear",
        ));
    }
    let value = |at: usize| {
        let share = at as f64 / (count - 1) as f64;
        let value = if is_log { from * (to / from).powf(share) } else { from + (to - from) * share };
        // Ten digits hide the rounding, so that whole numbers stay whole.
        format!("{} {unit}", format!("{value:.9e}").parse().unwrap_or(value)).trim().to_owned()
    };
    Ok((0..count).map(value).collect())
}

/// A dotted key without quotes is nested tables to TOML, so those are walked.
fn collect(table: &Table, prefix: &str, factors: &mut Vec<Factor>) -> Result<(), Error> {
    for name in table.keys().filter(|name| !prefix.is_empty() || !OWN_KEYS.contains(name)) {
        let key = format!("{prefix}{name}");
        match table.peek(name) {
            Some(Value::List(items)) if items.is_empty() => {
                return Err(table.refuse(name, "the list is empty", "give at least one value"));
            }
            Some(Value::List(items)) => {
                factors.push(Factor::new(key, items.iter().map(|item| text_of(&item.value)).collect()))
            }
            Some(Value::Table(entries)) if entries.iter().any(|(name, _)| name == "from" || name == "to") => {
                factors.push(Factor::new(key, range(table.table(name)?)?));
            }
            Some(Value::Table(_)) => collect(&table.table(name)?, &format!("{key}."), factors)?,
            _ => {
                return Err(table.refuse(
                    name,
                    "not a list or a range",
                    "write [a, b, c], or { from = a, to = b, count = 5 }",
                ));
            }
        }
    }
    Ok(())
}

impl Sweep {
    pub fn load(path: &Path, settings: &[String]) -> Result<Sweep, Error> {
        let (file, text) = super::read_file(path)?;
        let (document, directory) =
            (Document::parse(&file, text.clone(), settings)?, file.parent().unwrap_or(Path::new("")).to_owned());
        let root = Table::root(&document);
        let (table, mut factors) = (root.table("sweep")?, Vec::new());
        collect(&table, "", &mut factors)?;
        let sizes: Vec<_> = factors.iter().map(|factor| factor.levels.len() as f64).collect();
        let (design, runs) = if table.has("runs") {
            table.forbid(
                &table.keys().filter(|&key| key != "runs" && key != "sheet").collect::<Vec<_>>(),
                "runs is given too, and lists every run",
            )?;
            let listed = super::runs::read(&table.path("runs", &directory)?, &Options::of(&table)?)?;
            factors = listed.into_iter().map(|(key, texts)| Factor::new(key, texts)).collect();
            (Design::Listed, factors[0].levels.len() as f64)
        } else if table.choice_or_first("mode", &[("grid", true), ("one-at-a-time", false)])?.1 {
            (Design::Grid, sizes.iter().product())
        } else {
            (Design::OneAtATime, sizes.iter().sum())
        };
        if factors.is_empty() || runs == 0.0 {
            return Err(root.refuse(
                "sweep",
                "nothing is varied",
                "add a [sweep] with a line such as \"part.layers\" = [10, 20]",
            ));
        }
        if runs > MAX_RUNS as f64 {
            return Err(root.refuse(
                "sweep",
                &format!("it has {runs} runs, and the limit is {MAX_RUNS}"),
                "give fewer values",
            ));
        }
        for (at, Factor { key, .. }) in factors.iter().enumerate() {
            if factors[..at].iter().any(|earlier| earlier.key == *key) {
                return Err(root.refuse("sweep", &format!("it varies {key} twice"), "give each key once"));
            }
        }
        let wants_fields =
            root.table("output")?.has("fields") || factors.iter().any(|factor| factor.key == "output.fields");
        let settings = (!wants_fields)
            .then(|| "output.fields=false".to_owned())
            .into_iter()
            .chain(settings.iter().cloned())
            .collect();
        let title = root.label("title")?.map_or_else(|| super::directory_name(&directory), str::to_owned);
        Ok(Sweep { title, directory, factors, runs: runs as usize, design, file, text, settings })
    }

    /// A grid gives each of its keys a value in every run, so a `--set` of one would be lost.
    pub fn refuse_idle_settings(&self) -> Result<(), Error> {
        let is_varied = |key: &&str| self.is_grid() && self.factors.iter().any(|factor| factor.key == *key);
        let mut keys = self.settings.iter().filter_map(|setting| setting.split('=').next()).map(str::trim);
        keys.find(is_varied).map_or(Ok(()), |key| {
            let fix = format!("change its values with --set 'sweep.{key}=[...]'");
            Err(Error::Input(format!("--set {key}: the sweep varies it, so this has no effect\n  fix: {fix}")))
        })
    }

    /// Whether a run sets several factors.
    pub fn combines_factors(&self) -> bool {
        !matches!(self.design, Design::OneAtATime)
    }

    pub fn is_grid(&self) -> bool {
        matches!(self.design, Design::Grid)
    }

    /// For each factor, the number of its level in a run, if it has one. In a grid the last varies fastest.
    pub fn levels(&self, run: usize) -> Vec<Option<usize>> {
        let sizes = |factors: std::ops::Range<usize>| self.factors[factors].iter().map(|factor| factor.levels.len());
        let level = |(at, factor): (usize, &Factor)| match self.design {
            Design::Grid => Some(run / sizes(at + 1..self.factors.len()).product::<usize>() % factor.levels.len()),
            Design::OneAtATime => run.checked_sub(sizes(0..at).sum()).filter(|&level| level < factor.levels.len()),
            Design::Listed => Some(run).filter(|&run| !factor.levels[run].text.is_empty()),
        };
        self.factors.iter().enumerate().map(level).collect()
    }

    /// A refusal names the run, counted from 1.
    pub fn case<K>(&self, run: usize, kinds: &[(&'static str, Reader<K>)]) -> Result<(Case, K), Error> {
        let given = self.factors.iter().zip(self.levels(run));
        let own: Vec<_> = given
            .filter_map(|(factor, level)| Some(format!("{}={}", factor.key, factor.levels[level?].text)))
            .collect();
        Case::parse(&self.file, self.text.clone(), &[&self.settings[..], &own].concat(), kinds).map_err(|error| {
            let message = error.to_string();
            let key = own
                .iter()
                .find(|setting| message.starts_with(&format!("--set {setting}")))
                .and_then(|setting| setting.split('=').next());
            let lines = self.text.lines().enumerate().skip_while(|(_, line)| !line.trim_start().starts_with("[sweep"));
            let line = lines
                .into_iter()
                .find(|(_, line)| key.is_none_or(|key| line.contains(key)))
                .map_or(String::new(), |(at, _)| format!(":{}", at + 1));
            let cause = key.map_or(&message[..], |_| &message["--set ".len()..]);
            Error::Input(format!("{}{line}: sweep, run {}: {cause}", self.file.display(), run + 1))
        })
    }
}
