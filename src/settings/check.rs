//! Which settings belong to a preset, and which values make sense.

use super::Settings;

named_enum! {
    /// A setting that only some presets take, by the name of its field.
    pub(crate) enum PresetOption {
        NativeRate = "native_rate",
        Epoch = "epoch_s",
        Spectral = "spectral",
        Windows = "windows",
        FitRange = "fit_range",
        Order = "order",
        Overlap = "overlap",
        BothEnds = "both_ends",
        NoIntegrate = "no_integrate",
        Average = "average",
        Band = "band_hz",
        RemoveAlpha = "remove_alpha",
        Surrogate = "surrogate",
        Seed = "seed",
        Bands = "bands",
        Q = "q",
        Surrogates = "surrogates",
    }
}

impl PresetOption {
    /// Whether it only adds figures, so that results with and without it can still be compared.
    pub fn only_adds_figures(self) -> bool {
        matches!(self, Self::Spectral | Self::Surrogate | Self::Surrogates | Self::Seed | Self::Bands)
    }
}

impl Settings {
    /// The preset options that are set.
    pub(crate) fn options_given(&self) -> impl Iterator<Item = PresetOption> + use<> {
        // Every field is named, so a new one does not compile until it is placed: as an option, or with `_` as a
        // setting that every preset takes.
        let Self {
            preset: _,
            curves: _,
            start_s: _,
            duration_s: _,
            channels: _,
            exclude: _,
            montage: _,
            reference: _,
            notch_hz: _,
            native_rate,
            epoch_s,
            spectral,
            windows,
            fit_range,
            order,
            overlap,
            both_ends,
            no_integrate,
            average,
            band_hz,
            remove_alpha,
            surrogate,
            seed,
            bands,
            q,
            surrogates,
        } = self;
        let given: [_; PresetOption::ALL.len()] = [
            (PresetOption::NativeRate, *native_rate),
            (PresetOption::Epoch, epoch_s.is_some()),
            (PresetOption::Spectral, *spectral),
            (PresetOption::Windows, !windows.is_empty()),
            (PresetOption::FitRange, fit_range.is_some()),
            (PresetOption::Order, order.is_some()),
            (PresetOption::Overlap, overlap.is_some()),
            (PresetOption::BothEnds, *both_ends),
            (PresetOption::NoIntegrate, *no_integrate),
            (PresetOption::Average, average.is_some()),
            (PresetOption::Band, band_hz.is_some()),
            (PresetOption::RemoveAlpha, *remove_alpha),
            (PresetOption::Surrogate, *surrogate),
            (PresetOption::Seed, seed.is_some()),
            (PresetOption::Bands, !bands.is_empty()),
            (PresetOption::Q, !q.is_empty()),
            (PresetOption::Surrogates, surrogates.is_some()),
        ];
        given.into_iter().filter_map(|(option, is_given)| is_given.then_some(option))
    }

    /// The first rule that a value breaks.
    pub(crate) fn broken_rule(&self) -> Option<&'static str> {
        let positive = |value: f64| value.is_finite() && value > 0.0;
        let rising = |[low, high]: [f64; 2]| positive(low) && positive(high) && low < high;
        let leaves_a_residual = |&size: &u32| size >= self.order.unwrap_or(1).saturating_add(2);
        let rules = [
            (self.start_s.is_none_or(|start| start == 0.0 || positive(start)), "`start_s` must be 0 or more seconds"),
            (self.duration_s.is_none_or(positive), "`duration_s` must be more than 0 seconds"),
            (self.epoch_s.is_none_or(|epoch| (4.0..=600.0).contains(&epoch)), "`epoch_s` must be 4 to 600 seconds"),
            (self.notch_hz.is_none_or(|hz| hz == 50.0 || hz == 60.0), "`notch_hz` must be 50 or 60"),
            (self.order.is_none_or(|order| (1..=3).contains(&order)), "`order` must be 1, 2 or 3"),
            (self.overlap.is_none_or(|share| (0.0..=0.95).contains(&share)), "`overlap` must be 0 to 0.95"),
            (self.fit_range.is_none_or(rising), "`fit_range` needs two positive numbers, the smaller first"),
            (self.band_hz.is_none_or(rising), "`band_hz` needs two positive frequencies, the lower first"),
            (self.windows.iter().all(leaves_a_residual), "`windows` must be at least the order plus 2 samples"),
            (self.bands.len() <= 16, "`bands` takes 16 bands at most"),
            (
                self.bands.iter().all(|band| rising(band.edges_hz)),
                "`bands` needs two positive frequencies, the lower first",
            ),
            (are_apart(&self.bands, |one, other| one != other), "`bands` has a band twice"),
            // A band's result has both.
            (
                self.band_hz.is_none_or(|edges_hz| self.bands.iter().all(|band| band.edges_hz == edges_hz)),
                "give `band_hz` or `bands`, not both",
            ),
            (self.q.len() <= 201, "`q` takes 201 values at most"),
            (self.q.iter().all(|q| q.abs() <= 100.0), "`q` must be -100 to 100"),
            // Closer ones would make dτ/dq mostly rounding.
            (are_apart(&self.q, |one, other| (one - other).abs() > 0.0099), "`q` must be at least 0.01 apart"),
            (self.surrogates.is_none_or(|count| (2..=1000).contains(&count)), "`surrogates` must be 2 to 1000"),
        ];
        rules.into_iter().find_map(|(holds, rule)| (!holds).then_some(rule))
    }
}

/// Whether every two are. A list that is far too long for its own rule is not gone through.
fn are_apart<T>(values: &[T], differ: impl Fn(&T, &T) -> bool) -> bool {
    values.iter().take(1000).enumerate().all(|(place, one)| values[..place].iter().all(|other| differ(one, other)))
}
