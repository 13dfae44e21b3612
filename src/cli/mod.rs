//! The command line: arguments in, text and an exit code out.

mod arguments;
mod devices;
mod new;
mod terminal;

use std::ffi::OsString;
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;

use self::arguments::{Arguments, CaseArguments, Command, Solving};
use self::terminal::Terminal;
use crate::Error;
use crate::case::Sweep;
use crate::study::{self, Monitor, Study, Task, validate};

/// Runs a `freezeform` command. The first argument is the program's name.
///
/// The code is 0 when the job is done, 2 for bad input, and 1 when a solve or a write fails. Solving commands
/// handle Ctrl-C and SIGTERM from then on.
///
/// ```
/// let code = freezeform::run_command_line(["freezeform", "check", "cases/thin-wall"]);
/// assert_eq!(code, std::process::ExitCode::SUCCESS);
/// ```
pub fn run_command_line(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> ExitCode {
    let arguments = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(message) => {
            drop(message.print());
            return ExitCode::from(message.exit_code() as u8);
        }
    };
    let Err(error) = execute(arguments.command) else { return ExitCode::SUCCESS };
    drop(writeln!(std::io::stderr(), "error: {error}"));
    ExitCode::from(match error {
        Error::Input(_) => 2,
        Error::Failure(_) => 1,
    })
}

fn execute(command: Command) -> Result<(), Error> {
    match command {
        Command::Run(solving) => solve(solving, Task::Solve),
        Command::Plan { mut solving, margin } => {
            solving.case.set.extend(margin.map(|margin| format!("plan.margin={margin}")));
            solve(solving, Task::Plan)
        }
        Command::Sweep { solving: Solving { case, hardware, resuming, out, quiet }, options } => {
            let sweep = Sweep::load(&case.case, &case.set)?;
            sweep.refuse_idle_settings()?;
            let out = out.unwrap_or_else(|| sweep.directory.join("results"));
            let verdict = study::sweep::run(&sweep, &hardware, &resuming, &options, &out, &mut Terminal::new(quiet))?;
            if options.cluster.slurm { print(&(verdict.join("\n") + "\n")) } else { conclude(&verdict, &out) }
        }
        Command::Fit { source, out, quiet } => {
            let out =
                out.unwrap_or_else(|| format!("{}-fit", source.file.file_stem().unwrap_or_default().display()).into());
            let table = study::fit::run(&source, &out, &mut Terminal::new(quiet))?;
            print(&format!("{table}# The plot is in {:?}\n", out.join("report.html")))
        }
        Command::Check { case: arguments, json } => {
            let study = load(&arguments, &mut Terminal::new(false))?;
            if study.case.has_sweep {
                let sweep = Sweep::load(&arguments.case, &arguments.set)?;
                (0..sweep.runs).try_for_each(|run| Study::of_run(&sweep, run).map(drop))?;
            }
            print(&study::check(&study, json)?)
        }
        Command::New { directory, from } => print(&new::write_or_list(directory.as_deref(), from.as_deref())?),
        Command::Devices => print(&devices::list()),
        Command::Validate { topics, quiet } => {
            let rows = validate::run(&topics, &mut Terminal::new(quiet))?;
            print(&validate::table(&rows))?;
            match rows.iter().filter(|row| row.passes() == Some(false)).count() {
                0 => Ok(()),
                failed => Err(Error::Failure(format!("{failed} of the checks failed"))),
            }
        }
    }
}

fn solve(Solving { case, hardware, resuming, out, quiet }: Solving, task: Task) -> Result<(), Error> {
    let mut terminal = Terminal::new(quiet);
    let study = load(&case, &mut terminal)?;
    let out = out.unwrap_or_else(|| study.case.directory.join("results"));
    let verdict = study::run(&study, task, &hardware, &resuming, &out, &mut terminal)?;
    drop(terminal);
    conclude(&verdict, &out)
}

fn conclude(verdict: &[String], out: &Path) -> Result<(), Error> {
    print(&format!("{}\nResults are in {}\n", verdict.join("\n"), out.display()))
}

fn load(arguments: &CaseArguments, terminal: &mut Terminal) -> Result<Study, Error> {
    let study = Study::load(&arguments.case, &arguments.set)?;
    study.case.warnings.iter().for_each(|warning| terminal.warn(warning));
    Ok(study)
}

/// A reader that stops early, as `head` does, is no failure.
fn print(text: &str) -> Result<(), Error> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::Failure(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}
