//! Numbers for people to read.

pub fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    match rounded.abs() {
        0.0 => "0".into(),
        size @ 1e-3..1e6 => format!("{rounded:.*}", (digits as f64 - 1.0 - size.log10().floor()).max(0.0) as usize),
        _ => format!("{value:.*e}", digits - 1),
    }
}

/// The same without the zeros at its end.
pub fn shortest(value: f64, digits: usize) -> String {
    significant(value, digits).parse().unwrap_or(value).to_string()
}

/// The least number of three digits that is not below a positive `value`.
pub fn round_up(value: f64) -> f64 {
    let exponent = value.log10().floor() - 2.0;
    let digits = (value / 10f64.powf(exponent) * (1.0 - 1e-12)).ceil();
    format!("{digits}e{exponent}").parse().unwrap_or(value)
}

pub fn seconds(time: f64) -> String {
    format!("{} s", significant(time, 3))
}

pub fn bytes(count: f64) -> String {
    let units = ["B", "kB", "MB", "GB", "TB", "PB"];
    let power = ((count.max(1.0).log10() / 3.0) as usize).min(units.len() - 1);
    format!("{} {}", significant(count / 1e3_f64.powi(power as i32), 3), units[power])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_digits_across_powers_of_ten() {
        let shown = [7.6184, 9.996, 1234.5, 0.016358, -10.0, 2.5e-7, 0.0].map(|value| significant(value, 3));
        assert_eq!(shown, ["7.62", "10.0", "1230", "0.0164", "-10.0", "2.50e-7", "0"]);
        assert_eq!([7.611, 10.0, 0.12301, 0.0].map(round_up), [7.62, 10.0, 0.124, 0.0]);
        assert_eq!(bytes(1.5e9), "1.50 GB");
    }
}
