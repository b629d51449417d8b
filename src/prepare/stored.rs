//! Which stored samples a device takes as they are.

use std::ops::Range;

use bytemuck::cast_slice;

use crate::engine::stored::Encoding;
use crate::recording::{Recording, Samples};

/// The gains for which a device's figures, brought back to their channel's unit, stay well within float64.
pub(super) const USUAL_GAINS: Range<f64> = 1e-60..1e60;

/// `None` for float64.
pub(super) fn as_bytes(stored: Samples<'_>) -> Option<(Encoding, &[u8])> {
    match stored {
        Samples::I16(values) => Some((Encoding::I16, cast_slice(values))),
        Samples::I32(values) => Some((Encoding::I32, cast_slice(values))),
        Samples::F32(values) => Some((Encoding::F32, cast_slice(values))),
        Samples::F64(_) => None,
    }
}

/// The encoding that all the channels have at one sample. If it cannot be read, the host will meet that error again.
pub(super) fn common_encoding(recording: &dyn Recording, channels: &[usize], sample: u64) -> Option<Encoding> {
    let mut found = Vec::new();
    recording
        .read(channels, sample..sample + 1, &mut |_, stored| found.push(as_bytes(stored).map(|(encoding, _)| encoding)))
        .ok()?;
    found.dedup();
    if let [encoding] = found[..] { encoding } else { None }
}
