use std::f64::consts::PI;

use super::*;

/// In Pa, for a bore of 1 mm, with an entrance loss that does not follow the law.
fn pressure(rate: f64, millimetres: f64) -> f64 {
    4.0 * millimetres * law(rate) + 20_000.0 + 3000.0 * rate.powf(0.8)
}

fn table(lengths: &[f64], row: impl Fn(f64, f64) -> String) -> String {
    lengths.iter().flat_map(|&length| RATES.map(|rate| row(rate, length) + "\n")).collect()
}

#[test]
fn the_apparent_rate_is_known_by_its_symbol_and_preferred() {
    let files = [
        format!("γ̇aw (s⁻¹);τw (Pa)\n{}", up("{R};{S}")),
        format!("γ̇w (s⁻¹);γ̇aw (s⁻¹);τw (Pa)\n{}", up("7;{R};{S}")),
        format!("γ̇a (s⁻¹);η (Pa·s);ηa (Pa·s)\n{}", up("{R};7;{V}")),
        format!("Uncorrected rate (1/s);Uncorrected stress (Pa);Corrected stress (Pa)\n{}", up("{R};7;{S}")),
    ];
    for file in files {
        assert!(assert_law(file, &[], 6).data.is_capillary);
    }
    let corrected = format!("Apparent rate (1/s);True rate (1/s);True viscosity (Pa s)\n{}", up("7;{R};{V}"));
    let rotational = format!("Shear rate (1/s);Apparent viscosity (Pa s)\n{}", up("{R};{V}"));
    assert!([corrected, rotational].into_iter().all(|file| !assert_law(file, &[], 6).data.is_capillary));
}

#[test]
fn the_entrance_loss_is_taken_out_wherever_the_lengths_are_given() {
    let (dies, bore) = ([5.0, 10.0, 20.0], ["--die-diameter", "1 mm"]);
    // A plunger of 10 mm moves 1 mm/s at an apparent rate of 800 1/s.
    let raw = table(&dies, |rate, length| format!("{length},{},{}", rate / 800.0, pressure(rate, length) * PI * 25e-6));
    let flags = [&bore[..], &["--plunger-diameter", "10 mm"]].concat();
    let readings = assert_law(format!("Die length (mm),Speed (mm/s),Force (N)\n{raw}"), &flags, 6);
    let share = 1.0 - 80.0 * law(0.25) / pressure(0.25, 20.0);
    assert!(readings.data.is_capillary && (readings.entrance_shares.unwrap()[1] - share).abs() < 1e-9);

    let uncorrected = table(&dies, |rate, length| format!("{length},{rate},{}", pressure(rate, length) / 4.0 / length));
    assert!(assert_law(format!("L/D,Shear rate (1/s),Shear stress (Pa)\n{uncorrected}"), &[], 6).data.is_capillary);

    let one_die = |length| {
        let rows = table(&[length], |rate, length| format!("{rate},{}", pressure(rate, length)));
        format!("Apparent rate (1/s),Pressure (Pa)\n{rows}")
    };
    assert_law(dies.map(|length| format!("Die length: {length} mm\n{}", one_die(length))).concat(), &bore, 6);
    let flags = [&bore[..], &["--die-length", "20 mm", "--die-length", "0 mm"]].concat();
    assert_law(format!("Long die\n{}Orifice\n{}", one_die(20.0), one_die(0.0)), &flags, 6);
    assert!(read(one_die(20.0), &flags).err().unwrap().contains("for 2 die lengths"));
    let twin = table(&[20.0], |rate, length| format!("{rate},{},{}", pressure(rate, length), pressure(rate, 0.0)));
    assert_law(format!("Shear rate (1/s),P left (Pa),P right (Pa)\n{twin}"), &flags, 6);
}

#[test]
fn lengths_that_cannot_be_right_are_refused() {
    let swapped = table(&[5.0, 20.0], |rate, length| format!("{},{rate},{}", 25.0 - length, pressure(rate, length)));
    let message = read(format!("L/D,Rate (1/s),Pressure (Pa)\n{swapped}"), &[]).err().unwrap();
    assert!(message.contains("does not rise with the die's length"), "{message}");
}
