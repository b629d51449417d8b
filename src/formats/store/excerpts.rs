//! A store of which only some stretches are signal.

use std::ops::Range;

use super::{RowSink, Store};
use crate::Result;
use crate::recording::Samples;

/// A stretch that is kept, in seconds.
pub(crate) struct Excerpt {
    /// Its place among the excerpts, which lie back to back.
    pub place_s: Range<f64>,
    /// Where it starts in the whole store.
    pub source_s: f64,
}

pub(crate) struct Excerpts {
    pub whole: Box<dyn Store>,
    pub excerpts: Vec<Excerpt>,
    pub rates_hz: Vec<f64>,
    /// For each channel, the samples of the whole store that count as missing.
    pub holes: Vec<Vec<Range<u64>>>,
}

impl Excerpt {
    /// Its samples among the excerpts, and the first of them in the whole store.
    fn at(&self, rate_hz: f64) -> (Range<u64>, u64) {
        let [start, end, source] =
            [self.place_s.start, self.place_s.end, self.source_s].map(|time_s| (time_s * rate_hz).round() as u64);
        (start..end, source)
    }
}

impl Excerpts {
    /// How many samples are left of a channel that has `stored` in the whole store.
    pub fn samples(&self, channel: usize, stored: u64) -> u64 {
        let mut count = 0;
        for (place, source) in self.excerpts.iter().map(|excerpt| excerpt.at(self.rates_hz[channel])) {
            count = place.end.min(place.start.saturating_add(stored.saturating_sub(source)));
            if count < place.end {
                break;
            }
        }
        count
    }

    fn holes_in(&self, channel: usize, range: &Range<u64>) -> impl Iterator<Item = Range<usize>> {
        let overlaps = self.holes[channel].iter().map(|hole| hole.start.max(range.start)..hole.end.min(range.end));
        let overlaps = overlaps.filter(|overlap| !overlap.is_empty());
        overlaps.map(|overlap| (overlap.start - range.start) as usize..(overlap.end - range.start) as usize)
    }
}

impl Store for Excerpts {
    fn read(&self, channels: &[usize], range: Range<u64>, row: RowSink<'_>) -> Result<()> {
        let rate_hz = self.rates_hz[channels[0]];
        let first = self.excerpts.partition_point(|excerpt| excerpt.at(rate_hz).0.end <= range.start);
        let later = self.excerpts[first..].iter().map(|excerpt| excerpt.at(rate_hz));
        let share = |(place, source): (Range<u64>, u64)| {
            source + (range.start.max(place.start) - place.start)..source + (range.end.min(place.end) - place.start)
        };
        let shares = later.take_while(|(place, _)| place.start < range.end).map(share);
        let shares = Vec::from_iter(shares.filter(|share| !share.is_empty()));
        if let [only] = &shares[..]
            && channels.iter().all(|&channel| self.holes_in(channel, only).next().is_none())
        {
            return self.whole.read(channels, only.clone(), row);
        }
        let mut rows = vec![Vec::new(); channels.len()];
        for share in shares {
            self.whole.read(channels, share.clone(), &mut |position, values| {
                let (out, done) = (&mut rows[position], (share.end - share.start) as usize);
                values.widen_into(out);
                let start = out.len() - done;
                self.holes_in(channels[position], &share).for_each(|hole| out[start..][hole].fill(f64::NAN));
            })?;
        }
        rows.iter().enumerate().for_each(|(position, values)| row(position, Samples::F64(values)));
        Ok(())
    }
}
