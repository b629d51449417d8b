//! The conventional measures of slowing and asymmetry, to compare the exponents with.

use crate::analysis::fit::ratio;
use crate::prepare::epochs::PreparedEpoch;
use crate::prepare::low_spectrum::LowSpectrum;
use crate::prepare::montage;
use crate::prepare::spectrum::Spectrum;
use crate::recording::{Header, Label};
use crate::result::{Computed, Reason, Spectral};
use crate::statistics::mean;

/// Resolves half a hertz, and gives a 10 s epoch nine segments.
const SEGMENT_S: f64 = 2.0;
const BANDS_HZ: [[f64; 2]; 4] = [[1.0, 4.0], [4.0, 8.0], [8.0, 13.0], [13.0, 30.0]];
const HIGHEST_HZ: f64 = BANDS_HZ[3][1];
const SYMMETRY_BAND_HZ: [f64; 2] = [1.0, 25.0];

pub(super) struct BandPowers {
    welch: LowSpectrum,
    /// Places among the chosen channels.
    mirror_pairs: Vec<[usize; 2]>,
}

impl BandPowers {
    pub fn new(header: &Header, chosen: &[usize], rate_hz: f64) -> Self {
        let labels = Label::of_all(&header.channels);
        let net_size = montage::net_size(&labels);
        let sites: Vec<_> = (chosen.iter().map(|&channel| &labels[channel]))
            .map(|label| Some((montage::site(label, net_size)?.to_owned(), label.scalp_reference().map(str::to_owned))))
            .collect();
        let mirror_of = |place: usize| {
            let (site, against) = sites[place].as_ref()?;
            let mirrored = Some((mirror(site), against.as_deref().map(mirror)));
            // A reference that both sides share mirrors onto itself.
            let shared = Some((mirror(site), against.clone()));
            let other = sites.iter().position(|other| *other == mirrored || *other == shared)?;
            (place < other).then_some([place, other])
        };
        let welch = LowSpectrum::new((SEGMENT_S * rate_hz).round() as usize, rate_hz, HIGHEST_HZ);
        Self { welch, mirror_pairs: (0..sites.len()).filter_map(mirror_of).collect() }
    }

    /// One for each epoch. Their rows share the SIMD lanes.
    pub fn measure(&self, samples: &[f32], epochs: &[PreparedEpoch]) -> Vec<Spectral> {
        let usable = epochs.iter().flat_map(|epoch| epoch.rows.iter().flatten());
        let (rows, units): (Vec<_>, Vec<_>) =
            usable.map(|(range, scaling)| (&samples[range.clone()], scaling.unit)).unzip();
        let mut spectra = self.welch.of_rows(&rows, &units).into_iter();
        let of_epoch = |epoch: &PreparedEpoch| {
            self.of_channels(&Vec::from_iter(
                epoch.rows.iter().map(|row| row.as_ref().ok().and_then(|_| spectra.next())),
            ))
        };
        epochs.iter().map(of_epoch).collect()
    }

    fn of_channels(&self, spectra: &[Option<Spectrum>]) -> Spectral {
        let [delta, theta, alpha, beta] = BANDS_HZ.map(|[low, high]| {
            let powers: Vec<f64> = spectra.iter().flatten().map(|spectrum| spectrum.power(low, high)).collect();
            if powers.is_empty() { Err(Reason::TooFewChannels) } else { ratio(mean(&powers), 1.0) }
        });
        let slow_over_fast = || ratio(delta? + theta?, alpha? + beta?);
        let delta_over_alpha = || ratio(delta?, alpha?);
        Spectral::from_values([delta, theta, alpha, beta, slow_over_fast(), delta_over_alpha(), self.symmetry(spectra)])
    }

    fn symmetry(&self, spectra: &[Option<Spectrum>]) -> Computed {
        let mut contrasts = Vec::new();
        for (one, other) in
            self.mirror_pairs.iter().filter_map(|&[one, other]| spectra[one].as_ref().zip(spectra[other].as_ref()))
        {
            for bin in one.bins(SYMMETRY_BAND_HZ[0], SYMMETRY_BAND_HZ[1] + one.resolution_hz / 2.0) {
                contrasts
                    .push(ratio((one.density[bin] - other.density[bin]).abs(), one.density[bin] + other.density[bin])?);
            }
        }
        if contrasts.is_empty() { Err(Reason::NoMirrorPairs) } else { Ok(mean(&contrasts)) }
    }
}

/// The site across the midline. Odd numbers are on the left, and each faces the next even one.
fn mirror(site: &str) -> String {
    let row = site.trim_end_matches(|c: char| c.is_ascii_digit());
    match site[row.len()..].parse::<u16>() {
        // The numbers of a geodesic net say nothing about sides.
        Ok(number @ 1..=10) if row != "E" => format!("{row}{}", if number % 2 == 1 { number + 1 } else { number - 1 }),
        _ => site.to_owned(),
    }
}
