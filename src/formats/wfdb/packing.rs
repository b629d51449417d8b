//! WFDB's signal formats. Each packs a group of one to three samples into a few bytes.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Packing {
    code: u64,
    bits: u32,
    pub group_bytes: u64,
    pub group_samples: u64,
}

impl Packing {
    /// Format 8, whose bytes are the steps from each sample to the next.
    pub const DIFFERENCES: Self = Self::new(8, 8, 1, 1);
    pub const INT_32: Self = Self::new(32, 32, 4, 1);
    const ALL: [Self; 10] = [
        Self::DIFFERENCES,
        Self::new(16, 16, 2, 1),
        Self::new(24, 24, 3, 1),
        Self::INT_32,
        Self::new(61, 16, 2, 1),
        Self::new(80, 8, 1, 1),
        Self::new(160, 16, 2, 1),
        Self::new(212, 12, 3, 2),
        Self::new(310, 10, 4, 3),
        Self::new(311, 10, 4, 3),
    ];

    const fn new(code: u64, bits: u32, group_bytes: u64, group_samples: u64) -> Self {
        Self { code, bits, group_bytes, group_samples }
    }

    pub fn of(code: u64) -> Option<Self> {
        Self::ALL.into_iter().find(|packing| packing.code == code)
    }

    /// The lowest value of a format stands for a missing sample.
    pub fn missing(self) -> i32 {
        i32::MIN >> (32 - self.bits)
    }

    /// The range of a converter with this resolution and zero, within what the format can hold.
    pub fn digital_range(self, bits: f64, zero: f64) -> Option<[f64; 2]> {
        let highest = -f64::from((if self == Self::DIFFERENCES { Self::INT_32 } else { self }).missing() + 1);
        let half = if bits > 0.0 { (bits - 1.0).exp2() } else { f64::INFINITY };
        Some([(zero - half).max(-highest), (zero + half - 1.0).min(highest)]).filter(|[low, high]| low < high)
    }

    /// How many samples `bytes` bytes hold. A file may end inside a group.
    pub fn samples_in(self, bytes: u64) -> u64 {
        let in_last_group = match (self.code, bytes % self.group_bytes) {
            (311, 3) => 2,
            (212 | 310 | 311, 2..) => 1,
            _ => 0,
        };
        bytes / self.group_bytes * self.group_samples + in_last_group
    }

    /// Appends the samples of whole groups.
    pub fn unpack(self, bytes: &[u8], out: &mut Vec<i32>) {
        let signed = |value: u32| (value << (32 - self.bits)) as i32 >> (32 - self.bits);
        let little_endian = |group: &[u8]| group.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte));
        let words = bytes.chunks_exact(self.group_bytes as usize).map(little_endian);
        match self.code {
            61 => out.extend(words.map(|word| signed(word.swap_bytes() >> 16))),
            80 | 160 => out.extend(words.map(|word| word as i32 + self.missing())),
            212 => out.extend(words.flat_map(|word| [word, word >> 16 | word >> 4 & 0xf00].map(signed))),
            310 => out.extend(
                words.flat_map(|word| [word >> 1, word >> 17, word >> 11 & 0x1f | word >> 27 << 5].map(signed)),
            ),
            311 => out.extend(words.flat_map(|word| [word, word >> 10, word >> 20].map(signed))),
            _ => out.extend(words.map(signed)),
        }
    }
}
