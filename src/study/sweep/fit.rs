//! A straight line or a power law through an answer and a factor.

use serde::Serialize;

use crate::output::number::significant;

/// A law holds if it misses no point by more than this share of the largest answer.
const HOLDS: f64 = 0.05;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Fit {
    /// `linear` is a + b x, and `power` is a |x|^b.
    pub law: &'static str,
    pub a: f64,
    pub b: f64,
    pub worst_miss: f64,
}

fn line(points: impl Iterator<Item = (f64, f64)> + Clone) -> (f64, f64) {
    let mean = |of: &dyn Fn((f64, f64)) -> f64| points.clone().map(of).sum::<f64>() / points.clone().count() as f64;
    let (x, y) = (mean(&|point| point.0), mean(&|point| point.1));
    let slope = mean(&|point| (point.0 - x) * (point.1 - y)) / mean(&|point| (point.0 - x).powi(2));
    (y - slope * x, slope)
}

impl Fit {
    /// The better of the two, if it holds. It takes three points, which are sorted by x.
    pub fn through(points: &[(f64, f64)]) -> Option<Fit> {
        let [first, _, .., last] = points else { return None };
        let (intercept, slope) = line(points.iter().copied());
        let (logarithm, power) = line(points.iter().map(|(x, y)| (x.abs().ln(), y.ln())));
        let largest = points.iter().map(|point| point.1.abs()).fold(0.0, f64::max);
        let judged = |(law, a, b): (_, f64, f64)| {
            let fit = Fit { law, a, b, worst_miss: 0.0 };
            let worst_miss = points.iter().map(|&(x, y)| (fit.at(x) - y).abs() / largest).fold(0.0, f64::max);
            ((a + b).is_finite() && worst_miss < HOLDS).then_some(Fit { worst_miss, ..fit })
        };
        let laws = [("linear", intercept, slope)]
            .into_iter()
            .chain((first.0 * last.0 > 0.0).then(|| ("power", logarithm.exp(), power)));
        laws.filter_map(judged).min_by(|a, b| a.worst_miss.total_cmp(&b.worst_miss))
    }

    pub fn at(&self, x: f64) -> f64 {
        if self.law == "linear" { self.a + self.b * x } else { self.a * x.abs().powf(self.b) }
    }

    pub fn formula(&self) -> String {
        let (a, sign) = (significant(self.a, 3), if self.b < 0.0 { '−' } else { '+' });
        if self.law == "linear" {
            format!("{a} {sign} {} x", significant(self.b.abs(), 3))
        } else {
            format!("{a} |x|^{}", significant(self.b, 3))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Fit;

    #[test]
    fn each_law_is_found_and_none_is_forced() {
        let fit =
            |law: fn(f64) -> f64| Fit::through(&[-9.0, -5.0, -2.0, -1.0].map(|x| (x, law(x)))).map(|fit| fit.formula());
        assert_eq!(fit(|x| 3.0 - 2.0 * x).unwrap(), "3.00 − 2.00 x");
        assert_eq!(fit(|x| 7.0 / (-x).sqrt()).unwrap(), "7.00 |x|^-0.500");
        assert_eq!(fit(|x| 2.0 + x.sin()), None);
    }
}
