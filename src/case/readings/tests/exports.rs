use super::*;
use crate::input::sheet::tests::{ods, xlsx};

const PLAIN: &str = "Shear rate (1/s),Shear stress (Pa)\n";

fn rheocompass(test: &str, intervals: &[String]) -> String {
    let interval = |(at, rows): (usize, &String)| {
        let header = "Interval data:\tPoint No.\tShear Rate\tShear Stress\tStatus\n\t\tConstant component\t\t\n";
        format!("Interval and data points:\t{}\t6\n{header}\t\t[1/s]\t[Pa]\t\n{rows}\n", at + 1)
    };
    format!(
        "Test:\t{test}\n\nResult:\tFlow curve 1\n\n{}",
        intervals.iter().enumerate().map(interval).collect::<String>()
    )
}

#[test]
fn rheocompass_intervals_are_sorted_and_its_tests_kept_apart() {
    let row = "\t1\t{R}\t{S}\tDy_auto";
    let first =
        rheocompass("Paste A", &[hold(row), up(row) + "\t7\t512\t---\tM-\n(invalid)\t8\t900\t1\t\n", down(row)]);
    let readings = assert_law(first.clone(), &[], 12);
    assert_eq!(readings.used[0].place(), "block 2 \"Paste A, Flow curve 1, interval 2\", lines 26 to 31");
    let reasons: Vec<_> = readings.left_out.iter().map(|part| part.reason).collect();
    assert_eq!(reasons, ["which is a hold and no sweep", "with no reading"]);
    let both = first + &rheocompass("Paste A2", &[rows(row, RATES, 1.01)]);
    assert_fix_works(both.clone(), "\"Paste A2, Flow curve 1, interval 1\"", 12);
    assert_law(both.clone(), &["--block", "3"], 6);
    assert!(read(both, &["--block", "Paste C"]).err().unwrap().contains("it has no block \"Paste C\""));
}

#[test]
fn rheoplus_has_settings_between_its_intervals_and_commas_between_thousands() {
    let interval = |number: usize, rows: &str| {
        let settings = "Number of Data Points:\t\t\t4\n\nTime Setting:\t\t\t4 Meas. Pts.\n\t\t\tDuration 5 s\n\
            Measuring Profile:\n  Shear Rate\t\t\td(gamma)/dt = 0.1 ... 100 1/s log\n";
        let header = "Meas. Pts.\tShear Rate\tShear Stress\tSpeed\tStatus\n\t[1/s]\t[Pa]\t[1/min]\t[]";
        format!("Interval:\t\t\t{number}\n{settings}\n{header}\n{rows}\n")
    };
    let sweep =
        "1\t0.25\t525.0\t1\tDSO\n2\t1\t925\t2\tDSO\n3\t4\t1,725\t3\tDSO\n4\t16\t3,325\t4\tDSO\n5\t64\t******\t5\tM+\n";
    let head =
        "Data Series Information\nName:\t\t\tPaste 1\nNumber of Intervals:\t\t\t2\n\n - Csr [min/s]:\t\t\t1.3\n\n";
    assert_law(format!("{head}{}{}", interval(1, &"1\t50\t9,100\t1\tDSO\n".repeat(5)), interval(2, sweep)), &[], 4);
}

#[test]
fn trios_steps_have_their_own_columns_and_units() {
    let head = "Filename\tdemo\nSample name\tPaste\nProcedure name\tPeak hold\n\tFlow sweep\n[Geometry]\nGap\t2.5 mm\n";
    let spin_up = rows("{S}\t{R}", [0.1, 1.0, 10.0, 30.0, 50.0, 50.0], 3.0);
    let steps = [
        format!("Peak hold - 1\nStress\tShear rate\nPa\t1/s\n{spin_up}"),
        format!("Flow sweep - 2\nStress\tShear rate\tNormal stress\nPa\t1/s\tPa\n{}", up("{S}\t{R}\t-3")),
        format!("My own step\nShear rate\tViscosity\n1/s\tcP\n{}", rows("{R}\t{V}", RATES, 1e3)),
        "Amplitude sweep - 4\nStorage modulus\tTan(delta)\tOscillation stress\nPa\t\tPa\n900\t0.1\t1\n800\t0.2\t9\n"
            .into(),
    ];
    let file = |steps: &[String]| steps.iter().fold(head.to_owned(), |file, step| file + "\n[step]\n" + step);
    assert_eq!(assert_law(file(&steps), &[], 12).left_out.len(), 2);
    assert!(read(file(&[steps[0].clone(), steps[3].clone()]), &[]).err().unwrap().contains("oscillatory"));
    let lims = |name: &str, rows: String| {
        format!("[Step]\nStep name\t{name}\nNumber of points\t6\nVariables\tStress\tShear rate\nUnits\tPa\t1/s\n{rows}")
    };
    let row = "Data point\t{S}\t{R}";
    assert_law(lims("Conditioning", rows(row, RATES, 2.0)) + &lims("Flow ramp (25.0 °C)", up(row)), &[], 6);
    assert_law(include_bytes!("../../../../tests/stored/workbooks/steps.xls"), &[], 10);
}

#[test]
fn netzsch_and_haake_keep_all_their_steps_in_one_table() {
    let header = "Action Name;Time (action)(s);Shear stress(Pa);Shear rate(s-¹);Complex shear stress(Pa);\
        Shear modulus (elastic component)(Pa);Temperature(°C)\n";
    let steps = [hold("Pre Shear;1;{S};{R};;;21"), down("Flow Curve;1;{S};{R};;;21"), up("Sweep;1;;;7;900;21")];
    assert_law(format!("{header}{}", steps.concat().replace('.', ",")), &[], 6);
    let steps = [up("1|1; ;0.1;17.8; ;"), hold("2|1;{R};{S};30; ;"), up("3|1;{R};{S};60; ;")].concat();
    for names in ["GP in 1/s;Tau in Pa", "ɣ̇ in 1/s;τ in Pa", "? in 1/s;? in Pa"] {
        let head =
            "C:\\Data\\paste.rwd\nDate / Time / Version: 11.10.2025 / 13:47:12\nSubstance / Sample no: paste / \n";
        assert_law(format!("{head}\n;{names};t_seg in s;T in °C;\n{steps}"), &[], 6);
    }
}

#[test]
fn brookfield_holds_each_speed_and_gives_its_last_reading() {
    let step = |(at, rate): (usize, f64)| {
        [13.0, 11.0, 10.0].map(|factor| rows(&format!("{at},00:01:30,{{S}},{{R}},12,25"), [rate], factor)).concat()
    };
    let head = "TEST METHOD\nStep,Speed,Temperature\n(#),(RPM),(°C)\n1,10,25\n\nDATA\n\
        Step,Time,Shear Stress,Shear Rate,Speed,Temperature\n(#),(hh:mm:ss),(dyne/cm²),(1/s),(RPM),(Deg C)\n";
    let readings = assert_law(head.to_owned() + &RATES.into_iter().enumerate().map(step).collect::<String>(), &[], 6);
    assert_eq!(readings.data.readings[0].temperature, Some(298.15));
    let by_speed = format!(
        "Speed (RPM),Viscosity (Pa s)\n{}",
        RATES.map(|rate| format!("{},{}\n", rate / 0.5, law(rate) / rate)).concat()
    );
    assert_law(by_speed, &["--column", "rate=Speed", "--unit", "rate=0.5 1/s"], 6);
}

#[test]
fn totals_remarks_and_holds_are_left_out_of_a_plain_table() {
    let numbered = format!("Point,{PLAIN}{}", up("1,{R},{S}"));
    for ending in [
        "Total,341.25,25950",
        ",341.25,25950",
        ",341,26000,Total",
        "7,512,overload",
        "\nMean,56.9,4325\nMax,256,12925",
        "Slope,0.5,0.01",
        "by Jo, on Monday",
    ] {
        assert_law(numbered.clone() + ending, &[], 6);
    }
    assert_law(
        format!("Sample,Clock,{}{}Average,,56.9,4325", PLAIN.replace('\n', ",Note\n"), up("A,10:22:05,{R},{S},ok")),
        &[],
        6,
    );
    let (low, high) = (rows("{R},{S}", RATES[..4].to_vec(), 1.0), rows("{R},{S}", RATES[4..].to_vec(), 1.0));
    for between in ["sample trimmed\n", "trimmed, then went on\n", PLAIN] {
        assert_law(format!("{PLAIN}{low}{between}{high}"), &[], 6);
    }
    let named = [rows("Pre-shear,{R},{S}", [50.0; 3], 1.3), up("Ramp,{R},{S}")].concat();
    assert_law(format!("What,{PLAIN}{named}"), &[], 6);
    let jittery = rows("{R},{S}", [47.0, 49.9, 50.6, 49.4, 50.7, 49.3, 50.5], 1.3);
    assert_law(format!("{PLAIN}{jittery}{}", up("{R},{S}")), &[], 6);
    let programme = [hold("{R},{S}"), up("{R},{S}"), hold("{R},{S}"), down("{R},{S}")].concat();
    assert_eq!(assert_law(PLAIN.to_owned() + &programme, &[], 12).used[0].place(), "lines 14 to 19, 32 to 37");
    assert_law(PLAIN.to_owned() + &rows("{R},{S}", RATES.into_iter().flat_map(|rate| [rate; 5]), 1.0), &[], 30);
}

#[test]
fn samples_are_never_pooled_however_they_are_told_apart() {
    let other = |row: &str| rows(row, RATES, 1.08);
    let (first, second) = (PLAIN.to_owned() + &up("{R},{S}"), PLAIN.to_owned() + &other("{R},{S}"));
    let beside: String = first.lines().zip(second.lines()).map(|(left, right)| format!("{left},,{right}\n")).collect();
    let files = [
        format!("Sample,{PLAIN}{}{}", up("Thin,{R},{S}"), other("Stiff,{R},{S}")),
        format!("Supplier,{PLAIN}{}{}", up("Thin,{R},{S}"), other("Stiff,{R},{S}")),
        format!("Thin\n{first}\nStiff\n{second}"),
        format!("Sample: Thin\n{first}Sample: Stiff\n{}", other("{R},{S}")),
        format!("Sample Description,{PLAIN}{}{}", up("Thin,{R},{S}"), rows("Stiff,{R},{S}", RATES, 1.01)),
        format!("Result:,Thin 1\n{first}Result:,Stiff 1\n{second}"),
        format!("Thin after a rest\n{first}\nStiff\n{second}"),
        format!("Thin,,,Stiff,\n{beside}"),
    ];
    for file in files {
        assert_fix_works(file, "Stiff", 6);
    }
    assert_fix_works(format!("Solids (vol%),{PLAIN}{}{}", up("40,{R},{S}"), other("42,{R},{S}")), "42", 6);
    for write in [xlsx, ods] {
        let workbook = write(&[("Thin", &first.replace(',', "\t")), ("Stiff", &second.replace(',', "\t"))]);
        assert_fix_works(workbook.clone(), "--sheet \"Thin\"", 6);
        assert_law(workbook, &["--sheet", "thin"], 6);
    }
}

#[test]
fn sweeps_that_differ_are_pooled_with_a_warning_or_only_when_asked() {
    let file = |factor| format!("Direction,{PLAIN}{}{}", rows("up,{R},{S}", RATES, factor), down("down,{R},{S}"));
    assert!(read(file(1.1), &[]).unwrap().warnings[0].contains("differ by 10 %"));
    let unlabelled = format!("{PLAIN}{}{}", rows("{R},{S}", RATES, 1.3), down("{R},{S}"));
    for thixotropic in [file(1.3), unlabelled] {
        let pooled = read(thixotropic.clone(), &[]).unwrap();
        assert!(pooled.lines.len() == 12 && pooled.warnings[0].contains("differ by 30 %, as a thixotropic"));
        assert_law(thixotropic, &["--block", "2"], 6);
    }
    let repeated = format!("{PLAIN}{}0,0\n{}{}", hold("{R},{S}"), up("{R},{S}"), rows("{R},{S}", RATES, 1.08));
    let pooled = read(repeated, &[]).unwrap();
    assert!(pooled.lines.len() == 12 && pooled.warnings[0].contains("differ by 8 %"), "{:?}", pooled.warnings);
    let reasons: Vec<_> = pooled.left_out.iter().map(|part| part.reason).collect();
    assert_eq!(reasons, ["with no positive rate or stress", "which is a hold and no sweep"]);
    assert_eq!(read(file(1.3), &["--block", "up", "--block", "down"]).unwrap().lines.len(), 12);
    assert_fix_works(format!("{PLAIN}{}{}", rows("{R},{S}", RATES, 1.3), up("{R},{S}")), "differ by 30 %", 6);
    assert_eq!(read(file(1.3), &["--block", "all"]).unwrap().lines.len(), 12);
    let warmed = format!("T (degC),{PLAIN}{}{}", up("20,{R},{S}"), rows("40,{R},{S}", RATES, 0.5));
    assert_eq!(read(warmed, &[]).unwrap().lines.len(), 12);
}

#[test]
fn flags_supply_what_the_file_leaves_open() {
    assert_fix_works(format!("rate (1/s),stress\n{}", up("{R},{S}")), "no unit", 6);
    assert_fix_works(format!("rate (1/s),stress A (Pa),stress B (Pa)\n{}", up("{R},{S},7")), "both", 6);
    let flags = ["--column", "rate=2", "--column", "stress=1", "--unit", "rate=1/s", "--unit", "stress=kPa"];
    assert_law(rows("{S},{R}", RATES, 1e-3), &flags, 6);
    let grouped = "rate (1/s)\tstress (Pa)\n1\t925\n4\t1,725\n16\t3,325\n";
    assert!(read(grouped, &[]).err().unwrap().contains("--decimal-mark"));
    assert_law(grouped, &["--decimal-mark", "point"], 3);
    assert!(read(grouped, &["--column", "stress=tau"]).err().unwrap().contains("\"rate (1/s)\", \"stress (Pa)\""));
    assert!(read(grouped, &["--unit", "stress=mm"]).err().unwrap().contains("a unit of a pressure"));
}

#[test]
fn other_code_pages_give_the_same_readings_and_names() {
    let russian = format!("Скорость сдвига, 1/с;Напряжение сдвига, Па\n{}", up("{R};{S}"));
    let japanese = format!("せん断速度（1/s）,せん断応力（Pa）\n{}", up("{R},{S}"));
    let short = format!("Sample: Па\n{PLAIN}{}", up("{R},{S}"));
    assert_law(encoding_rs::WINDOWS_1251.encode(&russian).0, &[], 6);
    assert_law(encoding_rs::SHIFT_JIS.encode(&japanese).0, &[], 6);
    let named = assert_law(encoding_rs::WINDOWS_1251.encode(&short).0, &["--encoding", "windows-1251"], 6);
    assert!(serde_json::to_string(&named.used).unwrap().contains("\"Па\""));
}

#[test]
fn oscillatory_readings_are_named_even_with_a_rate_and_a_stress() {
    let headers = [
        "Shear Rate [1/s],Shear Stress [Pa],Storage Modulus [Pa]",
        "ω in rad/s,τ in Pa,G' in Pa",
        "Angular frequency (rad/s),Complex viscosity (Pa.s),Strain (%)",
        "Frequency (Hz),Viscosity (Pa s),Stress (Pa)",
    ];
    for header in headers {
        assert!(read(format!("{header}\n{}", up("{R},{S},9")), &[]).err().unwrap().contains("oscillatory"), "{header}");
    }
}

#[test]
fn samples_whose_names_cannot_be_read_are_not_pooled() {
    let file = format!("Sample,{PLAIN}{}{}", up("Мел,{R},{S}"), rows("Лак,{R},{S}", RATES, 1.02));
    let bytes = encoding_rs::WINDOWS_1251.encode(&file).0;
    assert!(read(bytes.clone(), &[]).err().unwrap().contains("--encoding windows-1251"));
    assert_law(bytes, &["--encoding", "windows-1251", "--block", "Мел"], 6);
    let repeated = format!("Sample: Мел\n{PLAIN}{}", up("{R},{S}").repeat(2));
    assert!(assert_law(encoding_rs::WINDOWS_1251.encode(&repeated).0, &[], 12).warnings[0].contains("--encoding"));
}

#[test]
fn a_steps_name_may_stand_above_its_settings() {
    let step =
        |name: &str, rows: String| format!("[step]\n{name}\nNumber of points\t6\nRate\tStress\n1/s\tPa\n{rows}\n");
    assert_law(step("Pre-shear", rows("{R}\t{S}", RATES, 1.1)) + &step("Flow sweep", up("{R}\t{S}")), &[], 6);
}

#[test]
fn a_refusal_of_the_columns_names_the_true_cause() {
    for heading in ["Stress x10^3 (Pa)", "Stress ×10³ (Pa)", "Stress (10^3 Pa)"] {
        assert_fix_works(format!("Rate (1/s),{heading}\n{}", rows("{R},{S}", RATES, 1e-3)), "power of ten", 6);
    }
    let by_speed = |zeros: &str| RATES.map(|rate| format!("{},{}{zeros}\n", rate / 0.93, law(rate) / rate)).concat();
    assert_fix_works(format!("RPM,Viscosity (Pa s)\n{}", by_speed("")), "a spindle's speed", 6);
    let blank = format!("Speed (RPM),Viscosity (Pa s),Stress (Pa),Rate (1/s)\n{}", by_speed(",0.00,0.00"));
    assert_fix_works(blank, "no row has a positive rate", 6);
    let refusal = |file: String| read(file, &[]).err().unwrap();
    assert!(refusal("Rate (1/s),1,4,16\nStress (Pa),925,1725,3325\n".into()).contains("transpose"));
    let twin = format!("Rate (1/s),P left (Pa),P right (Pa)\n{}", up("{R},{S},7"));
    assert!(refusal(twin).contains("--die-length for each"));
}
