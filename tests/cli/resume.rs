//! Runs that are cut off, and go on.

use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use super::*;

const PROBE: &str = r#"output.probes=[{name="low", at=["0 mm", "0 mm", "1 mm"]}]"#;
const EAGERLY: [&str; 2] = ["--checkpoint-interval", "0 s"];

fn wall<'a>(flags: &[&'a str]) -> Vec<&'a str> {
    [&run(&["part.length=20 mm", "part.layers=14", "output.interval=9 s", PROBE])[..], flags].concat()
}

impl Desk {
    fn start(&self, arguments: &[&str]) -> Child {
        self.command(arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
    }

    /// The oldest first.
    fn checkpoints(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.path("case/results/checkpoints")).into_iter().flatten().flatten();
        let mut paths: Vec<_> = entries.map(|entry| entry.path()).filter(|path| path.extension().is_some()).collect();
        paths.sort();
        paths
    }

    fn checkpoint_count(&self) -> u64 {
        self.checkpoints().last().map_or(0, |path| path.file_stem().unwrap().to_str().unwrap().parse().unwrap())
    }

    /// Starts a run, and returns while it is going, once it has written so many checkpoints in all.
    fn run_until(&self, arguments: &[&str], count: u64) -> Child {
        let mut child = self.start(&[arguments, &EAGERLY].concat());
        while self.checkpoint_count() < count {
            assert!(child.try_wait().unwrap().is_none(), "it ended before checkpoint {count}");
            std::thread::sleep(Duration::from_micros(200));
        }
        child
    }

    fn kill_at(&self, arguments: &[&str], count: u64) {
        let mut child = self.run_until(arguments, count);
        child.kill().and_then(|()| child.wait()).unwrap();
    }

    /// Every result, but for what tells the time of day or the time taken.
    fn answers(&self) -> (Value, BTreeMap<PathBuf, Vec<u8>>) {
        let (mut summary, mut files) = (self.summary(), self.all_results());
        summary["wall_time_s"].take();
        let is_timed =
            |path: &Path| ["summary.json", "report.html", "fields.vtkhdf"].iter().any(|name| path.ends_with(name));
        files.retain(|path, _| !is_timed(path));
        (summary, files)
    }

    fn temperatures(&self) -> Vec<f32> {
        let file = hdf5::File::open(self.path("case/results/fields.vtkhdf")).unwrap();
        file.dataset("VTKHDF/CellData/temperature").unwrap().read_raw().unwrap()
    }
}

#[test]
fn a_run_that_is_killed_twenty_times_resumes_to_the_same_bits() {
    let (desk, mut rng) = (Desk::with("thin-wall"), fastrand::Rng::with_seed(2));
    let arguments = wall(&["--resume", "--set", "output.probe_interval=0.5 s"]);
    desk.succeed(&arguments);
    let (whole, temperatures) = (desk.answers(), desk.temperatures());
    for _ in 0..20 {
        let mut child = desk.run_until(&arguments, desk.checkpoint_count() + rng.u64(0..6));
        let moment = Instant::now() + Duration::from_micros(rng.u64(0..3000));
        while Instant::now() < moment {}
        child.kill().and_then(|()| child.wait()).unwrap();
        let (summary, files) = desk.answers();
        assert!(summary == whole.0 && whole.1.iter().all(|(path, bytes)| files[path] == *bytes));
        assert!(desk.temperatures() == temperatures);
    }
    assert!(desk.checkpoint_count() > 20);
    fs::remove_file(desk.path("case/results/summary.json")).unwrap();
    let output = expect(0, &mut desk.command(&arguments));
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    assert!(desk.answers() == whole && desk.temperatures() == temperatures);
}

#[test]
fn a_bead_that_is_killed_resumes_to_the_same_bits() {
    let (desk, arguments) = (Desk::with("second-road"), ["run", "case", "--resume"]);
    desk.succeed(&arguments);
    let whole = desk.answers();
    desk.kill_at(&arguments, 5);
    desk.kill_at(&arguments, 60);
    assert!(!String::from_utf8_lossy(&expect(0, &mut desk.command(&arguments)).stderr).contains("checkpoint"));
    assert!(desk.answers() == whole);
}

#[test]
fn a_checkpoint_goes_on_on_either_back_end() {
    let desk = Desk::with("thin-wall");
    let on = |backend| wall(&["--set", "part.layers=4", "--resume", "--backend", backend]);
    let times = || serde_json::from_value::<Vec<f64>>(desk.summary()["freezing_time_s"].take()).unwrap();
    desk.succeed(&on("gpu"));
    let (whole, expected) = (desk.answers(), times());
    desk.kill_at(&on("gpu"), 8);
    desk.succeed(&on("gpu"));
    assert!(desk.answers() == whole);
    for [first, second] in [["gpu", "cpu"], ["cpu", "gpu"]] {
        desk.kill_at(&on(first), 8);
        assert!(!String::from_utf8_lossy(&expect(0, &mut desk.command(&on(second))).stderr).contains("checkpoint"));
        assert!(times().iter().zip(&expected).all(|(time, expected)| (time / expected - 1.0).abs() < 1e-4));
    }
}

/// Each folder of `tests/stored` is a run that was interrupted. Every later release must go on from it.
#[test]
fn stored_checkpoints_go_on() {
    // Paste that was laid before a checkpoint keeps what its own mesh made of it. In "format-1" that is every layer.
    // The overhang is a bead that the release of format 1 left in the air, and so cut into other cells.
    let sliced = ["format-1-sliced", "format-1-overhang"].map(|name| (name, [0.2, 2e-3]));
    for (name, within) in [("format-1", [0.03; 2]), ("format-2", [1e-4, 2e-3])].into_iter().chain(sliced) {
        let (desk, stored) =
            (Desk::with("thin-wall"), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored").join(name));
        let copy = |folder: &str, to: &str| {
            fs::create_dir_all(desk.path(to)).unwrap();
            for file in fs::read_dir(stored.join(folder)).unwrap().flatten().filter(|file| file.path().is_file()) {
                fs::copy(file.path(), desk.path(to).join(file.file_name())).unwrap();
            }
        };
        let times = || serde_json::from_value::<Vec<f64>>(desk.summary()["freezing_time_s"].take()).unwrap();
        copy(".", "case");
        desk.succeed(&run(&[]));
        let (expected, frames) = (times(), desk.temperatures().len());
        // The one that has far enough to go is also cut off again, in today's format.
        for is_cut_off in [false].into_iter().chain((name == "format-1-sliced").then_some(true)) {
            copy("checkpoints", "case/results/checkpoints");
            let resume = ["run", "case", "--resume"];
            if is_cut_off {
                desk.kill_at(&resume, desk.checkpoint_count() + 1);
            }
            let warnings = String::from_utf8(expect(0, &mut desk.command(&resume)).stderr).unwrap();
            assert!(!warnings.contains("checkpoint"), "{name}: {warnings}");
            let errors: Vec<_> =
                times().iter().zip(&expected).map(|(time, expected)| (time / expected - 1.0).abs()).collect();
            assert!(errors[0] < within[0] && errors[errors.len() - 1] < within[1], "{name}: {errors:?}");
            assert!(name == "format-2" || errors[0] > 0.0, "{name} started again");
            assert!(desk.summary()["energy_error"].as_f64().unwrap() < 1e-6);
            assert_eq!(desk.temperatures().len(), frames, "{name}");
        }
    }
}

#[test]
fn plans_and_flows_resume_too() {
    let plan = [
        "plan",
        "case",
        "--set",
        PROBE,
        "--set",
        "part.layers=8",
        "--set",
        "part.length=20 mm",
        "--set",
        "process.layer_time=2 s",
    ];
    for (example, arguments) in [("thin-wall", &plan[..]), ("square-strand", &run(&["solver.refine=0.4"]))] {
        let (desk, arguments) = (Desk::with(example), [arguments, &["--resume"]].concat());
        desk.succeed(&arguments);
        let whole = desk.answers();
        for count in [3, 6] {
            desk.kill_at(&arguments, count);
        }
        assert!(!String::from_utf8_lossy(&expect(0, &mut desk.command(&arguments)).stderr).contains("checkpoint"));
        assert!(desk.answers() == whole, "{example}");
    }
}

#[test]
fn a_truncated_checkpoint_gives_way_to_the_one_before() {
    let (desk, arguments) = (Desk::with("thin-wall"), wall(&["--resume"]));
    desk.succeed(&arguments);
    let whole = desk.answers();
    desk.kill_at(&arguments, 10);
    let newest = fs::OpenOptions::new().write(true).open(desk.checkpoints().last().unwrap()).unwrap();
    newest.set_len(newest.metadata().unwrap().len() - 1).unwrap();
    let warnings = String::from_utf8(expect(0, &mut desk.command(&arguments)).stderr).unwrap();
    assert!(warnings.contains("truncated") && warnings.lines().count() == 1, "{warnings}");
    assert!(desk.answers() == whole);
}

#[test]
fn a_checkpoint_of_another_case_or_gcode_is_refused_and_kept() {
    let (desk, arguments) = (Desk::with("two-pastes"), ["run", "case", "--resume"]);
    desk.kill_at(&arguments, 2);
    let before = desk.checkpoints();
    assert!(desk.fail(2, &[&arguments[..], &["--set", "process.convection=9 W/m2K"]].concat()).contains("has changed"));
    let gcode = fs::read_to_string(desk.path("case/table.gcode")).unwrap();
    fs::write(desk.path("case/table.gcode"), gcode + "G4 P1\n").unwrap();
    assert!(desk.fail(2, &arguments).contains("has changed"));
    assert_eq!(desk.checkpoints(), before);
}

#[cfg(unix)]
#[test]
fn a_signal_to_stop_writes_a_checkpoint() {
    for signal in ["INT", "TERM"] {
        let desk = Desk::with("thin-wall");
        let mut child = desk.start(&run(&["solver.refine=3", "output.interval=1 s"]));
        let has_started_writing = || {
            let entries = fs::read_dir(desk.path("case/results")).into_iter().flatten();
            entries.flatten().any(|entry| entry.path().join("fields").exists())
        };
        while !has_started_writing() {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(10));
        }
        expect(0, Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]));
        assert_eq!(child.wait().unwrap().code(), Some(1));
        assert_eq!((desk.checkpoint_count(), fs::read_dir(desk.path("case/results")).unwrap().count()), (1, 1));
    }
}

/// A limit on the size of files fails writes as a full disk does, and needs no privilege.
#[cfg(unix)]
#[test]
fn a_full_disk_is_a_failure_that_leaves_earlier_results_whole() {
    let desk = Desk::with("thin-wall");
    let sweep =
        ["sweep", "case", "--set", "solver.model=lumped", "--set", PROBE, "--set", "sweep.part.layers=[11, 12]"];
    let with_fields =
        [&sweep[..], &["--set", "solver.model=3d", "--set", "output.fields=true", "--set", "part.length=9 mm"]]
            .concat();
    for (arguments, blocks) in
        [(&with_fields[..], 100), (&wall(&[])[..], 4), (&wall(&[]), 100), (&wall(&EAGERLY), 40), (&sweep, 4)]
    {
        desk.succeed(arguments);
        let mut before = desk.all_results();
        // Those records fit, and are written anew.
        before.retain(|path, _| arguments != sweep || !path.parent().unwrap().ends_with("runs"));
        let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$@\"");
        let limited = ["-c", &script, "sh", env!("CARGO_BIN_EXE_freezeform")];
        let output = expect(1, Command::new("sh").current_dir(desk.path("")).args(limited).args(arguments));
        assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write"));
        let after = desk.all_results();
        assert!(before.iter().all(|(path, bytes)| after[path] == *bytes));
    }
}
