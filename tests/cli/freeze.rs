use super::*;

fn small<'a>(settings: &[&'a str]) -> Vec<&'a str> {
    let probe = r#"output.probes=[{name="low", at=["0 mm", "0 mm", "1 mm"]}]"#;
    let base = ["material.preset=zirconia-45", "part.length=8 mm", "part.layers=3", "process.layer_time=3 s", probe];
    run(&[&base, settings].concat())
}

#[test]
fn a_run_writes_every_file_and_its_resolved_case_gives_the_same_answer() {
    let desk = Desk::with("thin-wall");
    assert!(desk.succeed(&small(&[])).contains("layer time"));
    let first = desk.summary();
    let volume = 3.0 * 8e-3 * 580e-6 * 580e-6;
    assert!((first["paste_volume_m3"].as_f64().unwrap() / volume - 1.0).abs() < 1e-9);
    assert_eq!(first["backend"], "cpu");
    assert_eq!(first["one_d"]["freezing_time_s"].as_array().unwrap().len(), 3);
    assert_eq!(desk.result("layers.csv").lines().count(), 4);
    assert!(desk.result("probes.csv").starts_with("time_s,low_c\n0,\n"));

    let frames: Vec<_> =
        desk.result("fields.pvd").split('"').filter(|part| part.ends_with(".vtu")).map(String::from).collect();
    let last = vtkio::Vtk::import(desk.path("case/results").join(frames.last().unwrap())).unwrap();
    let vtkio::model::DataSet::UnstructuredGrid { pieces, .. } = last.data else { panic!("not a grid") };
    assert_eq!(pieces[0].load_piece_data(None).unwrap().cells.types.len(), first["cells"]);
    let hdf = hdf5::File::open(desk.path("case/results/fields.vtkhdf")).unwrap();
    assert_eq!(hdf.dataset("VTKHDF/Steps/Values").unwrap().size(), frames.len());

    desk.succeed(&["run", "case/results/case.resolved.toml", "--out", "case/results"]);
    assert_eq!(desk.summary()["freezing_time_s"], first["freezing_time_s"]);
}

#[test]
fn a_part_that_fails_to_freeze_is_a_result() {
    let desk = Desk::with("thin-wall");
    let verdict = desk.succeed(&small(&["process.layer_time=0.7 s", "output.fields=false"]));
    assert!(verdict.starts_with("Layer 1 of 3 is covered before it freezes") && verdict.contains("should be safe"));
    assert_eq!(desk.summary()["first_unfrozen_layer"], 1);
    desk.succeed(&small(&["process.ambient_temperature=2 C", "output.fields=false"]));
    assert!(desk.summary()["freezing_time_s"][0].is_null());
}

#[test]
fn the_gpu_runs_when_asked_for_and_never_falls_back() {
    let desk = Desk::with("thin-wall");
    let arguments = [&small(&["part.layers=2"])[..], &["--backend", "gpu"]].concat();
    desk.succeed(&arguments);
    assert_eq!(desk.summary()["backend"], "gpu");
    let output = expect(1, desk.command(&arguments).env("WGPU_BACKEND", "none"));
    assert!(String::from_utf8_lossy(&output.stderr).contains("no GPU adapter"));
    desk.succeed(&[&arguments[..], &["--set", "solver.model=1d"]].concat());
    assert_eq!(desk.summary()["backend"], "cpu");
}

#[test]
fn refused_and_failed_runs_leave_earlier_results_whole() {
    let desk = Desk::with("thin-wall");
    desk.succeed(&small(&[]));
    fs::write(desk.path("case/results/fields/mine.vtu"), "mine").unwrap();
    fs::remove_file(desk.path("case/results/report.html")).unwrap();
    fs::create_dir(desk.path("case/results/report.html")).unwrap();
    let before = desk.all_results();

    let message = desk.fail(2, &run(&["part.length=1 km", "part.layers=100000", "process.layer_time=1e5 s"]));
    assert!(message.contains("cells") && message.contains("bytes"), "{message}");
    assert!(desk.fail(1, &small(&["part.layers=2"])).contains("report.html"));
    assert!(desk.all_results() == before);

    fs::remove_dir(desk.path("case/results/report.html")).unwrap();
    desk.succeed(&small(&["output.fields=false"]));
    assert!(before.keys().all(|path| path.exists()));
}

#[test]
fn text_from_the_case_stays_text() {
    let desk = Desk::with("thin-wall");
    let probe = r#"output.probes=[{name="=1+1,<img>", at=["0 mm", "0 mm", "1 mm"]}]"#;
    desk.succeed(&small(&["title=</title><script>x</script>", probe, "output.fields=false"]));
    let page = desk.result("report.html");
    assert!(!page.contains("<script>x") && !page.contains("<img>") && page.contains("&lt;script&gt;"));
    assert!(desk.result("probes.csv").starts_with("time_s,\"'=1+1,<img>_c\"\n"));
}
