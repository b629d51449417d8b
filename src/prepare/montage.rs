//! Which channel stands at which electrode of the 10-20 system.

use crate::recording::Label;

/// The 19 electrodes, each with the nearest channel of the HydroCel 128 net. Its 129th is the vertex.
pub(crate) const TEN_TWENTY: [(&str, u16); 19] = [
    ("Fp1", 22),
    ("Fp2", 9),
    ("F7", 33),
    ("F3", 24),
    ("Fz", 11),
    ("F4", 124),
    ("F8", 122),
    ("T7", 45),
    ("C3", 36),
    ("Cz", 129),
    ("C4", 104),
    ("T8", 108),
    ("P7", 58),
    ("P3", 52),
    ("Pz", 62),
    ("P4", 92),
    ("P8", 96),
    ("O1", 70),
    ("O2", 83),
];

/// The number of sensors of the geodesic net that the labels come from, without its vertex.
pub(crate) fn net_size(labels: &[Label]) -> Option<u16> {
    let highest = labels.iter().filter_map(|label| label.number).max()?;
    let numbered = labels.iter().filter(|label| label.number.is_some()).count();
    if labels.iter().any(Label::is_geodesic) {
        // Cleaned data often lack some channels, the outer ring most of all.
        [32, 64, 128, 256].into_iter().find(|size| (size * 3 / 4..=size + 1).contains(&highest))
    } else {
        (matches!(highest, 128 | 129) && numbered == usize::from(highest)).then_some(128)
    }
}

/// The 10-20 name of a channel on a net of `net_size` sensors, or else the electrode in its label.
pub(crate) fn site(label: &Label, net_size: Option<u16>) -> Option<&str> {
    let on_net = match (net_size, label.number) {
        (Some(size), Some(number)) if number == size + 1 => Some("Cz"),
        (Some(128), Some(number)) => TEN_TWENTY.iter().find(|(_, sensor)| *sensor == number).map(|(name, _)| *name),
        _ => None,
    };
    on_net.or(label.electrode.as_deref())
}

pub(super) fn is_ten_twenty(site: &str) -> bool {
    TEN_TWENTY.iter().any(|(name, _)| *name == site)
}
