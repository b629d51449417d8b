//! A header and its samples, once their marks are applied.

use super::marks::{Kept, Marked, Marks};
use super::store::{Excerpt, Excerpts, Store};
use crate::Result;
use crate::recording::Header;

/// Divides the header's runs, gives it the marks' stages if it has none, and returns the samples that are left.
pub(super) fn apply(marks: &Marks, header: &mut Header, store: Box<dyn Store>) -> Result<Box<dyn Store>> {
    let fastest_hz = header.channels.iter().map(|channel| channel.rate_hz).fold(0.0, f64::max);
    // A header like this is refused later, with its own cause.
    if !(header.end_s().is_finite() && header.duration_s() * fastest_hz >= 0.5) {
        return Ok(store);
    }
    let Marked { kept, holes, stages, warnings } = marks.apply(&header.runs, fastest_hz)?;
    let is_all_kept = warnings.is_empty() && holes.is_empty();
    header.runs = kept.iter().map(|piece| piece.run).collect();
    header.warnings.extend(warnings);
    if header.stages.is_empty() {
        header.stages = stages;
    }
    if is_all_kept {
        return Ok(store);
    }

    let excerpt = |next_s: &mut f64, piece: &Kept| {
        let start_s = std::mem::replace(next_s, *next_s + piece.run.duration_s);
        Some(Excerpt { place_s: start_s..*next_s, source_s: piece.stored_s })
    };
    let mut by_channel = vec![Vec::new(); header.channels.len()];
    for hole in holes {
        if let Some(index) = header.channels.iter().position(|channel| channel.name == hole.channel) {
            let sample = |time_s: f64| (time_s * header.channels[index].rate_hz).round() as u64;
            by_channel[index].push(sample(hole.stored_s.start)..sample(hole.stored_s.end));
        }
    }
    let excerpts = Excerpts {
        whole: store,
        excerpts: kept.iter().scan(0.0, excerpt).collect(),
        rates_hz: header.channels.iter().map(|channel| channel.rate_hz).collect(),
        holes: by_channel,
    };
    for (index, channel) in header.channels.iter_mut().enumerate() {
        channel.samples = excerpts.samples(index, channel.samples);
    }
    Ok(Box::new(excerpts))
}
