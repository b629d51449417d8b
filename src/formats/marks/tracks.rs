//! Breaks that a signal of its own marks.

/// BioSemi sets this bit of `Status` when a recording starts or goes on.
const NEW_EPOCH: i64 = 1 << 16;
/// The bits that give the amplifier's speed and model. If they change too, the signal is not BioSemi's.
const FIXED_BITS: i64 = 0b1010_1110 << 16;

/// An event track that can mark a break.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::formats) enum Track {
    BioSemiStatus,
    /// EGI's `epoc`.
    EpochStarts,
}

impl Track {
    pub fn named(name: &str) -> Option<Self> {
        [("Status", Self::BioSemiStatus), ("epoc", Self::EpochStarts)]
            .into_iter()
            .find_map(|(own, track)| own.eq_ignore_ascii_case(name).then_some(track))
    }

    /// Whether a step from one stored value to the next starts a new piece.
    pub fn breaks(self, before: f64, now: f64) -> bool {
        let (before, now) = (before as i64, now as i64);
        match self {
            Self::BioSemiStatus => !before & now & NEW_EPOCH != 0 && (before ^ now) & FIXED_BITS == 0,
            Self::EpochStarts => before == 0 && now != 0,
        }
    }
}
