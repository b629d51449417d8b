//! Axes: from values to a share of the way along, and the round values to label.

/// The share of the data's range that is left free at each end, so that the frame does not cut a mark.
const PADDING: f64 = 0.06;
/// Differences smaller than this share are taken for rounding error.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Debug)]
enum Scale {
    Linear,
    /// Whole numbers from 0 up.
    Counts,
    Log,
    Named(Vec<(f64, String)>),
}

#[derive(Clone, Debug)]
pub(in crate::report) struct Axis {
    pub(super) title: String,
    /// The values at its two ends.
    pub ends: [f64; 2],
    scale: Scale,
}

impl Axis {
    /// With room for all of `values`.
    pub fn linear(title: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        Self::between(title, padded(values))
    }

    /// With room for the positive ones of `values`.
    pub fn log(title: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        Self { title: title.into(), ends: padded(values.into_iter().map(f64::ln)).map(f64::exp), scale: Scale::Log }
    }

    pub fn between(title: impl Into<String>, ends: [f64; 2]) -> Self {
        Self { title: title.into(), ends, scale: Scale::Linear }
    }

    pub fn counts(title: impl Into<String>, ends: [f64; 2]) -> Self {
        Self { scale: Scale::Counts, ..Self::between(title, ends) }
    }

    /// Rows, from the top down, at 0, −1, −2 and so on.
    pub fn rows(title: impl Into<String>, names: impl IntoIterator<Item = String>, margin: f64) -> Self {
        let names: Vec<(f64, String)> =
            names.into_iter().enumerate().map(|(nth, name)| (-(nth as f64), name)).collect();
        Self { title: title.into(), ends: [1.0 - names.len() as f64 - margin, margin], scale: Scale::Named(names) }
    }

    /// The same axis in another unit.
    pub fn converted(&self, title: impl Into<String>, factor: f64) -> Self {
        Self { title: title.into(), ends: self.ends.map(|end| end * factor), scale: self.scale.clone() }
    }

    /// 0 at the first end and 1 at the second. It is not finite for a value that has no place.
    pub fn share(&self, value: f64) -> f64 {
        let [low, high, value] = [self.ends[0], self.ends[1], value].map(|value| match self.scale {
            Scale::Log => value.ln(),
            _ => value,
        });
        (value - low) / (high - low)
    }

    /// About `wanted` values, with their labels.
    pub fn ticks(&self, wanted: f64) -> Vec<(f64, String)> {
        let [low, high] = self.ends;
        let step = round_step((high - low) / wanted);
        match &self.scale {
            Scale::Named(names) => names.clone(),
            Scale::Counts => multiples(step.max(1.0), [low.max(0.0), high]),
            // Over less than a factor of 8, there may be only two of the ticks 1, 2, 5, 10, so even steps are used.
            Scale::Log if high / low >= 8.0 => powers(self.ends, wanted),
            Scale::Linear | Scale::Log => multiples(step, self.ends),
        }
    }
}

/// The least and greatest of the finite values.
pub(in crate::report) fn extent(values: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
    let finite = values.into_iter().filter(|value| value.is_finite()).map(|value| [value, value]);
    finite.reduce(|[low, high], [value, _]| [low.min(value), high.max(value)])
}

/// The extent, widened by a tenth each way if the values are all alike, so that it can be drawn.
pub(in crate::report) fn span(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    match extent(values) {
        Some([low, high]) if high - low > ROUNDING * high.abs() => [low, high],
        Some([0.0, _]) | None => [0.0, 1.0],
        Some([only, _]) => [only - 0.1 * only.abs(), only + 0.1 * only.abs()],
    }
}

fn padded(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let [low, high] = span(values);
    [low - PADDING * (high - low), high + PADDING * (high - low)]
}

/// The nearest of 1, 2 or 5 times a power of ten.
pub(in crate::report) fn round_step(rough: f64) -> f64 {
    let power = 10f64.powf(rough.log10().floor());
    // Each limit is near the geometric mean of the two steps that it divides.
    let limits = [(1.5, 1.0), (3.3, 2.0), (7.2, 5.0)];
    power * limits.iter().find(|(limit, _)| rough < limit * power).map_or(10.0, |&(_, digit)| digit)
}

/// Ticks at the multiples of `step`.
fn multiples(step: f64, [low, high]: [f64; 2]) -> Vec<(f64, String)> {
    /// Far more than any axis wants. It only bounds the work if the step is degenerate.
    const MOST: usize = 50;
    let decimals = -(step.log10() + ROUNDING).floor();
    // Labels of more than about seven digits are written with an exponent.
    let is_plain = decimals <= 6.0 && low.abs().max(high.abs()) < 1e7;
    let label = |value: f64| match is_plain {
        true => format!("{value:.*}", decimals as usize),
        false => format!("{:e}", value as f32),
    };
    let numbers = (low / step - ROUNDING).ceil() as i64..=(high / step + ROUNDING).floor() as i64;
    numbers.take(MOST).map(|number| number as f64 * step).map(|value| (value, label(value).replace('-', "−"))).collect()
}

/// Ticks for a logarithmic axis.
fn powers([low, high]: [f64; 2], wanted: f64) -> Vec<(f64, String)> {
    let decades = (high / low).log10();
    // The more ticks are wanted in each decade, the more digits get one. The thresholds are round figures.
    let digits: &[i32] = match wanted / decades {
        2.2.. => &[1, 2, 5],
        1.4.. => &[1, 3],
        _ if decades < 2.0 => &[1, 3],
        _ => &[1],
    };
    // Decades are skipped once there would be 1.4 times the ticks wanted.
    let stride = (decades / (1.4 * wanted)).ceil().max(1.0) as i32;
    // Labels of more than about six digits are written as powers of ten.
    let is_plain = low > 1e-4 && high < 1e6;
    let tick = |exponent: i32, digit: i32| {
        let value = f64::from(digit) * 10f64.powi(exponent);
        let label = match digit {
            _ if is_plain => format!("{value:.*}", (-exponent).max(0) as usize),
            1 => format!("10{}", superscript(exponent)),
            _ => format!("{digit}·10{}", superscript(exponent)),
        };
        (value, label)
    };
    // A float64 reaches 10^±308.
    let exponents =
        (low.log10().floor().max(-308.0) as i32..=high.log10().min(308.0) as i32).filter(|at| at % stride == 0);
    let all = exponents.flat_map(|exponent| digits.iter().map(move |&digit| tick(exponent, digit)));
    all.filter(|(value, _)| (low..=high).contains(value)).collect()
}

fn superscript(number: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    number.to_string().chars().map(|c| c.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis) -> String {
        Vec::from_iter(axis.ticks(5.0).into_iter().map(|(_, label)| label)).join(" ")
    }

    #[test]
    fn ticks_are_round_and_tell_neighbours_apart() {
        assert_eq!(labels(Axis::linear("", [-0.2, 0.65])), "−0.2 0.0 0.2 0.4 0.6");
        assert_eq!(labels(Axis::linear("", [1.001, 1.009])), "1.002 1.004 1.006 1.008");
        assert_eq!(labels(Axis::log("", [3.0, 500.0])), "3 10 30 100 300");
        assert_eq!(labels(Axis::log("", [1e-5, 0.1, -1.0])), "10⁻⁵ 10⁻⁴ 10⁻³ 10⁻² 10⁻¹");
        assert_eq!(labels(Axis::counts("", [-0.2, 2.1])), "0 1 2");
    }

    #[test]
    fn values_that_are_few_or_odd_still_give_an_axis() {
        for values in [&[][..], &[0.0], &[-7.0, -7.0], &[f64::NAN, 3.0], &[1e-200, 1e200]] {
            for axis in [Axis::linear("", values.iter().copied()), Axis::log("", values.iter().copied())] {
                assert!(axis.ends[0] < axis.ends[1] && !axis.ticks(5.0).is_empty(), "{values:?}: {axis:?}");
            }
        }
    }
}
