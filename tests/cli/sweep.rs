use super::*;

fn desk(sweep: &str) -> Desk {
    let desk = Desk::with("critical-time");
    let text =
        fs::read_to_string(desk.path("case/case.toml")).unwrap().replace("\"1d\"", "\"lumped\"").replace("= 60", "= 8");
    fs::write(desk.path("case/case.toml"), format!("{text}\n[sweep]\n{sweep}\n")).unwrap();
    desk
}

const GRID: &str = "process.layer_time = { from = \"1 s\", to = \"16000 ms\", count = 3, scale = \"log\" }\n\
                    \"material.preset\" = [\"alumina-45\", \"zirconia-45\"]";

fn starts(table: &str) -> Vec<String> {
    table.lines().map(|line| line.split(',').take(3).collect::<Vec<_>>().join(",")).collect()
}

#[test]
fn a_grid_runs_in_order_and_three_shards_give_the_same_table() {
    let desk = desk(GRID);
    desk.succeed(&["sweep", "case"]);
    let table = desk.result("sweep.csv");
    assert_eq!(
        starts(&table)[..4],
        ["run,process.layer_time (s),material.preset", "1,1,alumina-45", "2,1,zirconia-45", "3,4,alumina-45"]
    );
    assert!(desk.result("report.html").contains("Frozen or not"));
    let third = desk.summary()["runs"][2]["freezing_time_s"].clone();
    let hdf = hdf5::File::open(desk.path("case/results/sweep.h5")).unwrap();
    assert_eq!(hdf.dataset("process.layer_time").unwrap().read_raw::<f64>().unwrap(), [1.0, 1.0, 4.0, 4.0, 16.0, 16.0]);

    for shard in ["1/3", "2/3"] {
        desk.succeed(&["sweep", "case", "--out", "shared", "--shard", shard]);
    }
    assert!(
        desk.fail(1, &["sweep", "case", "--out", "shared", "--collect"]).contains("Run 3 failed: it has not been run")
    );
    desk.succeed(&["sweep", "case", "--out", "shared", "--shard", "3/3"]);
    desk.succeed(&["sweep", "case", "--out", "shared", "--collect"]);
    assert_eq!(fs::read_to_string(desk.path("shared/sweep.csv")).unwrap(), table);
    desk.succeed(&run(&["process.layer_time=4 s"]));
    assert_eq!(desk.summary()["freezing_time_s"], third);
}

#[test]
fn runs_may_come_from_a_spreadsheet() {
    let desk = desk("runs = \"runs.csv\"");
    fs::write(
        desk.path("case/runs.csv"),
        "\u{feff}Trials;\r\nprocess.layer_time (s);material.preset\r\n2,5;\r\n;\r\n0,1 min;tungsten-45\r\n",
    )
    .unwrap();
    desk.succeed(&["sweep", "case"]);
    assert_eq!(starts(&desk.result("sweep.csv"))[1..], ["1,2.5,", "2,6,tungsten-45"]);
    let write = |text: &str| fs::write(desk.path("case/runs.csv"), text).unwrap();
    write("DoE v1.2\nRun,process.layer_time,Note\n,ms,\n7,2500,first try\n");
    desk.succeed(&["sweep", "case"]);
    assert!(starts(&desk.result("sweep.csv"))[1].starts_with("1,2500,"));
    let tables = [
        "RUN,PROCESS.LAYER_TIME (MS),REMARKS\n1,2500,\n2,3000,slow\ntimes agreed on Monday\n",
        "process.layer_time (ms)\n2500\n3000\ntimes agreed, on Monday\n",
        "plan.xlsx\nname;process.layer_time (ms)\nlow;2500\naverage;3000\nTotal;5500\nChecked by:;Jo\n",
    ];
    for text in tables {
        write(text);
        desk.succeed(&["sweep", "case"]);
        assert_eq!(starts(&desk.result("sweep.csv")).len(), 3, "{text}");
        assert!(starts(&desk.result("sweep.csv"))[2].starts_with("2,3000,"), "{text}");
    }
    let faults = [
        ("process.layer_time (ms)\n900\n\"1,200\"\n", "thousands"),
        ("part.layers\n2\n#N/A\n", "runs.csv:3: column 1"),
        ("part.layers,part.layers\n2,3\n", "twice"),
        ("part.layers,speed\n2,3\n", "\"speed\" names no key"),
    ];
    for (text, cause) in faults {
        write(text);
        assert!(desk.fail(2, &["sweep", "case"]).contains(cause) && desk.fail(2, &["check", "case"]).contains(cause));
    }
}

#[test]
fn a_mistaken_command_loses_no_finished_run() {
    let desk = desk(GRID);
    desk.succeed(&["sweep", "case"]);
    let (table, runs) = (desk.result("sweep.csv"), desk.summary()["runs"].take());
    assert!(desk.fail(2, &["sweep", "case", "--collect", "--set", "part.layers=9"]).contains("no finished run"));
    assert!(desk.fail(2, &["sweep", "case", "--set", "process.layer_time=9 s"]).contains("no effect"));
    assert_eq!(desk.result("sweep.csv"), table);
    desk.succeed(&["sweep", "case", "--shard", "1/2", "--set", "part.layers=9"]);
    desk.succeed(&["sweep", "case", "--resume"]);
    assert_eq!(desk.summary()["runs"], runs);
}

#[test]
fn a_bad_sweep_is_refused_before_anything_runs() {
    let wide = "{ from = 1, to = 1000, count = 1000 }";
    let faults = [
        ("\"process.convektion\" = [\"5 W/m2K\"]".to_owned(), "did you mean convection?"),
        ("\"part.layers\" = []".into(), "empty"),
        ("\"part.layers\" = [2, 3, 0]".into(), "run 3"),
        (format!("\"part.layers\" = {wide}\n\"solver.refine\" = {wide}"), "limit"),
        (String::new(), "nothing is varied"),
        ("sheet = 2\n\"part.layers\" = [2, 3]".into(), "no workbook is named"),
    ];
    for (sweep, expected) in faults {
        let desk = desk(&sweep);
        let message = desk.fail(2, &["sweep", "case"]);
        assert!(
            message.contains(expected) && message.contains("case.toml:") && !desk.path("case/results").exists(),
            "{message}"
        );
    }
}

#[test]
fn a_failed_run_gets_its_error_and_stops_no_other() {
    let desk = Desk::with("die-swell");
    desk.fail(1, &["sweep", "case", "--set", "solver.refine=0.3", "--set", "sweep.solver.max_iterations=[1, 50]"]);
    let runs = &desk.summary()["runs"];
    assert!(runs[0]["error"].as_str().unwrap().contains("did not converge") && runs[1]["swell_ratio"].is_number());
    assert!(desk.result("sweep.csv").lines().nth(1).unwrap().contains("did not converge"));
}

#[test]
fn a_sweep_that_is_killed_again_and_again_resumes_to_the_same_table() {
    let desk = desk("\"process.convection\" = { from = \"5 W/m2K\", to = \"50 W/m2K\", count = 200 }");
    let started = std::time::Instant::now();
    desk.succeed(&["sweep", "case", "--out", "whole"]);
    let (whole, mut rng) = (started.elapsed(), fastrand::Rng::with_seed(1));
    for _ in 0..20 {
        let mut child = desk.command(&["sweep", "case", "--resume"]).spawn().unwrap();
        std::thread::sleep(whole.mul_f64(0.2 * rng.f64()));
        child.kill().and_then(|()| child.wait()).unwrap();
        let records =
            fs::read_dir(desk.path("case/results/runs")).into_iter().flatten().map(|entry| entry.unwrap().path());
        for path in records
            .chain([desk.path("case/results/summary.json")])
            .filter(|path| path.exists() && path.extension().is_some())
        {
            serde_json::from_slice::<Value>(&fs::read(path).unwrap()).unwrap();
        }
    }
    desk.succeed(&["sweep", "case", "--resume"]);
    fs::write(desk.path("case/results/runs/000007.json"), "{\"form").unwrap();
    let untouched = desk.result("runs/000008.json");
    desk.succeed(&["sweep", "case", "--resume"]);
    assert_eq!(desk.result("sweep.csv"), fs::read_to_string(desk.path("whole/sweep.csv")).unwrap());
    assert_eq!(desk.result("runs/000008.json"), untouched);
    assert!(desk.fail(2, &["sweep", "case", "--resume", "--set", "part.layers=9"]).contains("another case"));
}

#[cfg(unix)]
#[test]
fn two_processes_cannot_write_one_folder() {
    let desk = desk(GRID);
    fs::create_dir(desk.path("case/results")).unwrap();
    let held = fs::File::open(desk.path("case/results")).unwrap();
    held.lock().unwrap();
    for command in ["run", "sweep"] {
        assert!(desk.fail(1, &[command, "case"]).contains("another freezeform"));
    }
}

#[test]
#[ignore = "needs Slurm, which `make test-slurm` starts"]
fn slurm_gives_the_same_table_and_runs_none_of_the_users_text() {
    let desk = desk(GRID);
    let (title, out) = ("title=$(touch hacked)`touch hacked`'\"; touch hacked #", "odd %j $HOME 'out'");
    desk.succeed(&["sweep", "case"]);
    let submit = ["sweep", "case", "--set", title, "--out", out, "--slurm", "--shards", "3", "--time", "5"];
    assert!(desk.fail(1, &[&submit[..], &["--partition", "none; such"]].concat()).contains("invalid partition"));
    assert!(desk.fail(1, &[&submit[..], &["--gpus", "2"]].concat()).contains("Slurm refused"));
    desk.succeed(&[&submit[..], &["--partition", "local", "--threads", "1", "--gpus", "1"]].concat());
    for waited in 0.. {
        if expect(0, Command::new("squeue").arg("--noheader")).stdout.is_empty() {
            break;
        }
        assert!(waited < 600, "the jobs are still queued");
        std::thread::sleep(std::time::Duration::from_millis(200));
    }
    let read = |name: &str| fs::read_to_string(desk.path(out).join(name)).unwrap();
    assert_eq!(read("sweep.csv"), desk.result("sweep.csv"));
    assert_eq!(serde_json::from_str::<Value>(&read("summary.json")).unwrap()["title"], title["title=".len()..]);
    assert!(read("slurm/shard-3.log").contains("Shard 3 of 3") && !desk.path(out).join("slurm/hacked").exists());
}
