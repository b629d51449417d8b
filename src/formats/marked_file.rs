//! A header and its samples, once their marks are applied. Samples may hold marks too: event tracks, and padding.

use super::marks::{Clock, FEWEST_PADDING_SAMPLES, Kept, Marked, Marks, Track};
use super::store::{Excerpt, Excerpts, Store};
use crate::Result;
use crate::recording::{ChannelKind, Header, Label};

/// The samples of one channel that are looked at in one go.
const BLOCK_SAMPLES: u64 = 1 << 14;
/// Slower signals, such as oximetry, hold their values anyway.
const SLOWEST_LIVE_HZ: f64 = 25.0;

/// Divides the header's runs, gives it the marks' stages if it has none, and returns the samples that are left.
pub(super) fn apply(mut marks: Marks, header: &mut Header, store: Box<dyn Store>) -> Result<Box<dyn Store>> {
    let fastest_hz = header.channels.iter().map(|channel| channel.rate_hz).fold(0.0, f64::max);
    // A header like this is refused later, with its own cause.
    if !(header.end_s().is_finite() && fastest_hz.is_finite() && header.duration_s() * fastest_hz >= 0.5) {
        return Ok(store);
    }
    note_tracks(&mut marks, header, &*store)?;
    marks.note_constant_end(constant_end_s(header, &*store)?);
    let Marked { kept, holes, stages, warnings } = marks.apply(&header.runs, fastest_hz)?;
    header.runs = kept.iter().map(|piece| piece.run).collect();
    header.warnings.extend(warnings);
    if header.stages.is_empty() {
        header.stages = stages;
    }

    let excerpt = |next_s: &mut f64, piece: &Kept| {
        let start_s = std::mem::replace(next_s, *next_s + piece.run.duration_s);
        Some(Excerpt { place_s: start_s..*next_s, source_s: piece.stored_s })
    };
    let excerpts = Vec::from_iter(kept.iter().scan(0.0, excerpt));
    // What is left out at the end only lies past the last run.
    if holes.is_empty() && excerpts.iter().all(|one| (one.source_s - one.place_s.start) * fastest_hz < 0.5) {
        return Ok(store);
    }
    let mut by_channel = vec![Vec::new(); header.channels.len()];
    for hole in holes {
        if let Some(index) = header.channels.iter().position(|channel| channel.name == hole.channel) {
            let sample = |time_s: f64| (time_s * header.channels[index].rate_hz).round() as u64;
            by_channel[index].push(sample(hole.stored_s.start)..sample(hole.stored_s.end));
        }
    }
    let excerpts = Excerpts {
        whole: store,
        excerpts,
        rates_hz: header.channels.iter().map(|channel| channel.rate_hz).collect(),
        holes: by_channel,
    };
    for (index, channel) in header.channels.iter_mut().enumerate() {
        channel.samples = excerpts.samples(index, channel.samples);
    }
    Ok(Box::new(excerpts))
}

fn note_tracks(marks: &mut Marks, header: &Header, store: &dyn Store) -> Result<()> {
    for (index, channel) in header.channels.iter().enumerate() {
        // Other formats scale `Status`, which leaves no bits to read.
        let is_readable = |track: &Track| *track != Track::BioSemiStatus || header.format.starts_with("BDF");
        let Some(track) = Track::named(&channel.name).filter(is_readable) else { continue };
        let clock = Clock::of(&header.runs);
        for first in (1..channel.samples).step_by(BLOCK_SAMPLES as usize) {
            let values = store.values(index, first - 1..channel.samples.min(first + BLOCK_SAMPLES))?;
            for (sample, _) in (first..).zip(values.windows(2)).filter(|(_, pair)| track.breaks(pair[0], pair[1])) {
                marks.split_at(clock.time_s(sample as f64 / channel.rate_hz));
            }
        }
    }
    Ok(())
}

/// For how long every signal holds its last value. It is 0 for a few samples, which happens by chance.
fn constant_end_s(header: &Header, store: &dyn Store) -> Result<f64> {
    let is_live = |index: &usize| {
        let channel = &header.channels[*index];
        let is_trigger =
            channel.kind == ChannelKind::Trigger || Label::parse(&channel.name).kind == ChannelKind::Trigger;
        channel.rate_hz >= SLOWEST_LIVE_HZ && channel.samples > 0 && !is_trigger
    };
    let live = || (0..header.channels.len()).filter(is_live);
    // Nearly every file is settled by the first look, which is at a few samples of one channel.
    for index in live() {
        if repeats_at_end(store, index, header.channels[index].samples, FEWEST_PADDING_SAMPLES)?
            < FEWEST_PADDING_SAMPLES
        {
            return Ok(0.0);
        }
    }
    let mut constant_s = header.duration_s();
    for index in live() {
        let channel = &header.channels[index];
        let most = (constant_s * channel.rate_hz).round() as u64;
        constant_s = constant_s.min(repeats_at_end(store, index, channel.samples, most)? as f64 / channel.rate_hz);
    }
    Ok(constant_s)
}

/// How many of a channel's last samples are equal, up to `most`.
fn repeats_at_end(store: &dyn Store, channel: usize, samples: u64, most: u64) -> Result<u64> {
    let (most, mut repeats, mut last) = (most.min(samples), 0, None);
    while repeats < most {
        let count = BLOCK_SAMPLES.min(most - repeats);
        let values = store.values(channel, samples - repeats - count..samples - repeats)?;
        let equal = values.iter().rev().take_while(|&&value| value == *last.get_or_insert(value)).count() as u64;
        repeats += equal;
        if equal < count {
            break;
        }
    }
    Ok(repeats)
}
