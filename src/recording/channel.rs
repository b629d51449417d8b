//! One signal's description.

named_enum! {
    /// What a channel measures.
    #[derive(Default)]
    pub enum ChannelKind {
        /// Nothing says what it is.
        #[default]
        Unknown = "unknown",
        /// Electroencephalogram.
        Eeg = "eeg",
        /// An ear or mastoid reference.
        Reference = "reference",
        /// Eye movement.
        Eog = "eog",
        /// The heart.
        Ecg = "ecg",
        /// Muscle.
        Emg = "emg",
        /// Breathing.
        Respiration = "respiration",
        /// Triggers, status words and event tracks.
        Trigger = "trigger",
        /// Anything else that is known not to be EEG.
        Other = "other",
    }
}

/// One signal of a recording. A stored value `v` stands for `gain · v + offset`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    /// The file's label, trimmed. Two channels may share one.
    pub name: String,
    /// The kind that the file, a sidecar or the caller states. When it is unknown, the label decides.
    pub kind: ChannelKind,
    /// Samples per second.
    pub rate_hz: f64,
    /// The number of samples, over all runs. Padding may follow the last run.
    pub samples: u64,
    /// [`Channel::MICROVOLT`] for every known voltage, else the file's own word. Empty when unknown.
    pub unit: String,
    /// Units per stored value. It may be negative. Zero says that the file's calibration is unusable.
    pub gain: f64,
    /// The value, in units, of a stored zero.
    pub offset: f64,
    /// The lowest and highest value that the converter can store.
    pub digital_range: Option<[f64; 2]>,
    /// The recording chain's high-pass corner.
    pub high_pass_hz: Option<f64>,
    /// The recording chain's low-pass corner.
    pub low_pass_hz: Option<f64>,
    /// The recording chain's notch.
    pub notch_hz: Option<f64>,
    /// Marked bad by the file, a sidecar or the caller.
    pub bad: bool,
    /// What the file says that it was measured against, apart from its label. Empty when it says nothing.
    pub reference: String,
    /// The electrode's place in any one length unit: x to the right ear, y to the nose, z up.
    pub position: Option<[f64; 3]>,
}

impl Channel {
    /// The unit that every known voltage is converted to.
    pub const MICROVOLT: &'static str = "µV";

    /// A channel whose stored values are its values, in an unknown unit.
    pub fn new(name: &str, rate_hz: f64, samples: u64) -> Self {
        Self { name: name.trim().to_owned(), rate_hz, samples, gain: 1.0, ..Self::default() }
    }

    /// Sets the calibration, given in `unit`, and converts any spelling of a voltage to microvolts.
    pub fn calibrated(self, gain: f64, offset: f64, unit: &str) -> Self {
        let (factor, unit) = microvolts_per(unit).map_or((1.0, unit.trim()), |factor| (factor, Self::MICROVOLT));
        Self { gain: gain * factor, offset: offset * factor, unit: unit.to_owned(), ..self }
    }

    /// Whether amplitudes are known in microvolts.
    pub fn is_voltage(&self) -> bool {
        self.unit == Self::MICROVOLT
    }
}

fn microvolts_per(unit: &str) -> Option<f64> {
    let unit = unit.trim().to_lowercase();
    let prefix = ["volts", "volt", "v"].iter().find_map(|volt| unit.strip_suffix(volt))?;
    match prefix.trim() {
        "" => Some(1e6),
        "m" | "milli" => Some(1e3),
        "u" | "\u{b5}" | "\u{3bc}" | "micro" => Some(1.0),
        // µ in Shift JIS, GBK, EUC-KR, Big5, DOS or UTF-8, when those bytes are read as Windows-1252, or not at all.
        "ƒê" | "¦ì" | "¥ì" | "£g" | "æ" | "âµ" | "î¼" | "\u{fffd}" => Some(1.0),
        "n" | "nano" => Some(1e-3),
        _ => None,
    }
}
