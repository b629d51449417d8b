//! Text with a row for each channel and sample, as data frames are saved in their long form.

use std::collections::HashMap;

use super::cells::Cells;
use super::content::ColumnContent;
use super::dialect::Dialect;
use super::layout::Layout;
use super::numbers;
use super::titles::{self, ColumnRole};
use crate::formats::errors::{ambiguous, damaged};
use crate::formats::fields;
use crate::formats::options::DecimalMark;
use crate::formats::store::{EndToEnd, Records, SideBySide, Spool};
use crate::recording::{ChannelKind, Label};
use crate::{Limits, Result};

const NAME_TITLES: [&str; 6] = ["channel", "chan", "ch", "sensor", "electrode", "lead"];
const NAME_FILLERS: [&str; 9] = ["eeg", "name", "label", "position", "number", "num", "no", "id", "index"];
const VALUE_TITLES: [&str; 9] = ["value", "values", "amplitude", "voltage", "uv", "signal", "eeg", "data", "reading"];
/// Each channel keeps this many samples in memory before they go to disk.
const CHUNK_SAMPLES: usize = 1024;

/// The columns of such a file.
pub(super) struct LongForm {
    name: usize,
    pub value: usize,
    /// A time or, failing that, a count of the samples. Either shows where a trial starts.
    pub time: Option<(usize, ColumnRole)>,
}

/// The channels in the order of their first rows. The store has the first one's times after them.
pub(super) struct Regrouped {
    pub names: Vec<String>,
    pub samples: u64,
    pub store: SideBySide,
}

impl LongForm {
    /// `None` if each channel has a column of its own.
    pub fn find(dialect: &Dialect, layout: &Layout) -> Result<Option<Self>> {
        let is_titled = |index: usize, words: &[&str]| titles::has_word(&layout.columns[index].name, words);
        let cells = |index: usize| dialect.body().filter_map(move |row| row.cells.get(index));
        let is_words = |index: &usize| ColumnContent::of_column(dialect, *index) == ColumnContent::Words;
        let is_eeg = |name: &str| Label::parse(name).kind == ChannelKind::Eeg;
        // In `Channel 1` or `Sensor A` the word is part of a channel's own name.
        let says_channel = |index: &usize| {
            let mut words = titles::words(&layout.columns[*index].name).into_iter();
            is_titled(*index, &NAME_TITLES)
                && words.all(|word| NAME_TITLES.iter().chain(&NAME_FILLERS).any(|own| *own == word))
        };
        let is_numbering = |index: &usize| says_channel(index) && cells(*index).all(|cell| cell.parse::<u16>().is_ok());
        let values = Vec::from_iter(layout.signals().into_iter().filter(|index| !is_numbering(index)));
        if values.len() > 3 || values.iter().any(|&index| Label::parse(&layout.columns[index].name).electrode.is_some())
        {
            return Ok(None);
        }
        let all = || 0..layout.columns.len();
        let holds_labels = |index: &usize| {
            values.len() == 1 && cells(*index).filter(|cell| is_eeg(cell)).count() * 2 > cells(*index).count()
        };
        let named = all().filter(is_words).find(|index| says_channel(index) || holds_labels(index));
        let Some(name) = named.or_else(|| all().find(is_numbering)) else { return Ok(None) };

        if let Some(index) = all().filter(is_words).find(|&index| is_titled(index, &["value", "amplitude", "voltage"]))
        {
            return Err(damaged(format!("column {} is titled as the samples, and holds no numbers", index + 1)));
        }
        let value = match (&values[..], values.iter().find(|&&index| is_titled(index, &VALUE_TITLES))) {
            ([], _) => return Ok(None),
            ([only], _) | (_, Some(only)) => *only,
            _ => {
                return Err(ambiguous(
                    "the file has a row for each channel and sample, and several columns could be the samples; \
                     give one of them the title \"value\"",
                ));
            }
        };
        let counter = || all().find(|&index| index != value && is_titled(index, &["sample", "samples"]));
        let time = layout.time().map(|index| (index, layout.columns[index].role));
        Ok(Some(Self { name, value, time: time.or_else(|| Some((counter()?, ColumnRole::Time(None)))) }))
    }

    pub fn read(&self, mut cells: Cells, layout: &Layout, mark: DecimalMark, limits: &Limits) -> Result<Regrouped> {
        let mut tracks = Tracks { spool: Spool::new()?, written: 0, tracks: Vec::new() };
        let (mut names, mut places) = (Vec::new(), HashMap::new());
        while cells.advance()? {
            let is_header = || layout.header.as_ref().is_some_and(|header| cells.iter().eq(header));
            if cells.line < layout.first_line || cells.is_comment || cells.is_blank() || is_header() {
                continue;
            }
            let cell = |index: usize| cells.iter().nth(index);
            let faulty = |index: usize| damaged(format!("line {}: column {} is not readable", cells.line, index + 1));
            let name =
                cell(self.name).filter(|name| name.len() <= titles::LONGEST_NAME).ok_or_else(|| faulty(self.name))?;
            if !places.contains_key(name) {
                limits.check_channels(names.len() + 1)?;
                names.push(name.to_owned());
                places.insert(name.to_owned(), names.len());
            }
            let value = layout.columns[self.value].value(cell(self.value), mark).map_err(|_| faulty(self.value))?;
            tracks.push(places[name], value)?;
            if places[name] == 1 {
                let time = self.time.and_then(|(index, role)| match role {
                    ColumnRole::Clock => fields::time_of_day_s(cell(index)?),
                    _ => numbers::value(cell(index)?, mark),
                });
                tracks.push(0, time.unwrap_or(f64::NAN))?;
            }
        }

        let mut stores = tracks.finish()?;
        let samples = stores.first().map_or(0, EndToEnd::frames);
        if let Some((name, store)) =
            names.iter().zip(stores.iter().skip(1)).find(|(_, store)| store.frames() != samples)
        {
            return Err(damaged(format!(
                "the file has a row for each channel and sample, and {name:?} has {} rows where {:?} has {samples}",
                store.frames(),
                names[0]
            )));
        }
        stores.rotate_left(usize::from(!names.is_empty()));
        let mut store = SideBySide::default();
        stores.into_iter().for_each(|track| store.push(1, track));
        Ok(Regrouped { names, samples, store })
    }
}

/// Series that grow in any order, in one temporary file.
struct Tracks {
    spool: Spool,
    written: u64,
    tracks: Vec<Track>,
}

#[derive(Default)]
struct Track {
    waiting: Vec<f64>,
    /// The first byte and the samples of each part on disk.
    parts: Vec<(u64, u64)>,
}

impl Tracks {
    fn push(&mut self, index: usize, value: f64) -> Result<()> {
        self.tracks.resize_with(self.tracks.len().max(index + 1), Track::default);
        self.tracks[index].waiting.push(value);
        if self.tracks[index].waiting.len() < CHUNK_SAMPLES { Ok(()) } else { self.store(index) }
    }

    fn store(&mut self, index: usize) -> Result<()> {
        let Track { waiting, parts } = &mut self.tracks[index];
        parts.push((self.written, waiting.len() as u64));
        self.written += size_of_val(waiting.as_slice()) as u64;
        waiting.drain(..).try_for_each(|value| self.spool.push(value))
    }

    fn finish(mut self) -> Result<Vec<EndToEnd<Records>>> {
        (0..self.tracks.len()).try_for_each(|index| self.store(index))?;
        let source = self.spool.finish()?;
        let joined = |track: Track| {
            let mut store = EndToEnd::new(vec![1]);
            for (start, samples) in track.parts {
                store.push(samples, Records::multiplexed(source.clone(), Spool::ENCODING, start, 1));
            }
            store
        };
        Ok(self.tracks.into_iter().map(joined).collect())
    }
}
