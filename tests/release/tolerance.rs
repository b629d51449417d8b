//! How far a number may move when a kernel or an instruction set changes.

#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    absolute: f64,
    relative: f64,
}

/// Counts, times, rates and the positions of bins owe nothing to the kernels. The margin is a snapshot's rounding.
const GIVEN: Tolerance = Tolerance { absolute: 0.0, relative: 1e-6 };
/// What docs/method.md promises of F. Deviations and powers, which are sums of squares too, are held to it.
const AMPLITUDE: Tolerance = Tolerance { absolute: 0.0, relative: 1e-4 };
/// What docs/method.md promises of an exponent.
const EXPONENT: Tolerance = Tolerance { absolute: 1e-4, relative: 0.0 };
/// Ratios, crossings and tenth powers of exponents magnify their errors about tenfold.
const DERIVED: Tolerance = Tolerance { absolute: 1e-4, relative: 1e-3 };
/// A likelihood is flat at its top, so a search that starts from other roundings stops elsewhere.
const SEARCHED: Tolerance = Tolerance { absolute: 2e-3, relative: 2e-3 };
/// One increment may cross the edge of a bin. The fewest at a scale are 2,048, and a bin is 0.2 wide.
const DENSITY: Tolerance = Tolerance { absolute: 1.0 / (2048.0 * 0.2), relative: 1e-6 };
/// The central bin holds over 100 increments, of which one may leave.
const CENTRAL_DENSITY: Tolerance = Tolerance { absolute: 0.0, relative: 1.0 / 100.0 };
/// That share is an absolute error in ln P(0, s), and bounds the error of its line and of a Kolmogorov distance.
const FROM_COUNTS: Tolerance = Tolerance { absolute: 1.0 / 100.0, relative: 0.0 };
/// Group statistics divide by the spread between subjects, which is about a hundredth of an exponent.
const STATISTIC: Tolerance = Tolerance { absolute: 1e-3, relative: 1e-2 };

impl Tolerance {
    pub const EXACT: Self = Self { absolute: 0.0, relative: 0.0 };

    /// `path` is a CSV column, a FHIR measure, or the JSON keys that lead to the number, outermost first.
    pub fn of(path: &[&str]) -> Self {
        // The lists of moments have the names of the exponents.
        if path.contains(&"moments") {
            return DERIVED;
        }
        path.iter().rev().find_map(|name| Self::named(name)).unwrap_or(DERIVED)
    }

    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "alpha" | "alpha1" | "alpha2" | "mean_alpha1" | "mean_alpha2" | "gamma" | "spectrum_slope" => EXPONENT,
            "theta" | "theta_increment" | "theta_magnitude" | "theta_sign" => EXPONENT,
            "sigma" | "spectrum" => AMPLITUDE,
            "crossover_hz" | "alpha_peak_hz" => DERIVED,
            "settings" | "conditions" | "x" | "density_bins" | "scale" => GIVEN,
            "density" => DENSITY,
            "p0" => CENTRAL_DENSITY,
            "p0_slope" | "p0_slope_fit" | "collapse_distance" => FROM_COUNTS,
            "student" | "welch" | "paired" | "discriminants" | "wedge" => STATISTIC,
            _ if name.starts_with("model") => STATISTIC,
            _ if name.starts_with("fluctuation") || name.ends_with("_power") => AMPLITUDE,
            _ if name.contains("q_gaussian") || name.contains("q_exponential") => SEARCHED,
            _ if name.ends_with("_s") || name.ends_with("_hz") => GIVEN,
            _ => return None,
        })
    }

    /// One unit in the last digit of a number that was rounded for people. Digits past the third are derived figures'.
    pub fn of_printed(number: &str) -> Self {
        let (digits, exponent) = number.split_once('e').unwrap_or((number, "0"));
        let size = number.parse::<f64>().unwrap().abs();
        let decimals = match digits.split_once('.') {
            Some((_, fraction)) => fraction.len() as i32,
            // A figure is printed with decimals until it has three digits, so this is a count.
            None if size < 100.0 => return Self::EXACT,
            None => return Self { absolute: 1.0, relative: 0.0 },
        };
        let unit = 10f64.powi(exponent.parse::<i32>().unwrap() - decimals);
        // The difference of two decimals is not exact in binary.
        Self { absolute: unit.max(DERIVED.relative * size), relative: 1e-9 }
    }

    pub fn allows(self, released: f64, found: f64) -> bool {
        (found - released).abs() <= self.absolute + self.relative * released.abs()
    }
}
