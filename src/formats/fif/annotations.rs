//! MNE's annotations: parallel lists of starts, ends, texts and channels.

use super::tags::{self, Tag};
use crate::Result;
use crate::formats::errors::damaged;
use crate::formats::marks::Marks;

const ANNOTATIONS: i32 = 3810;

/// The tags, which are read only for the first file of a split recording.
#[derive(Default)]
pub(super) struct Annotations {
    starts: Option<Tag>,
    ends: Option<Tag>,
    texts: Option<Tag>,
    channels: Option<Tag>,
    origin: Option<Tag>,
}

impl Annotations {
    /// Takes in a tag, if it belongs to the annotations.
    pub fn note(&mut self, tag: &Tag) {
        let slot = match (tag.block, tag.kind) {
            (ANNOTATIONS, 3568) => &mut self.starts,
            (ANNOTATIONS, 3569) => &mut self.ends,
            (ANNOTATIONS, 206) => &mut self.texts,
            (ANNOTATIONS, 3801) => &mut self.channels,
            (ANNOTATIONS, 204) => &mut self.origin,
            _ => return,
        };
        *slot = Some(tag.clone());
    }

    /// The acquisition began at `date_s`, and `first_s` before the first sample in the file.
    pub fn marks(&self, date_s: Option<f64>, first_s: f64, rate_hz: f64) -> Result<Marks> {
        let numbers = |tag: &Option<Tag>| tag.as_ref().map_or(Ok(Vec::new()), Tag::numbers);
        let (starts, ends) = (numbers(&self.starts)?, numbers(&self.ends)?);
        let texts = self.texts.as_ref().map(Tag::text).transpose()?.unwrap_or_default();
        if ends.len() != starts.len() || texts.split(':').count() != starts.len().max(1) {
            return Err(damaged("the annotations' starts, ends and texts differ in number"));
        }
        let channels: Vec<Vec<String>> = match &self.channels {
            Some(tag) => serde_json::from_str(&tag.text()?).map_err(|_| tag.misfit())?,
            None => Vec::new(),
        };
        let delay_s = match (self.origin.as_ref().map(Tag::date_s).transpose()?, date_s) {
            (Some(origin_s), Some(date_s)) => origin_s - date_s - first_s,
            (None, Some(_)) => 0.0,
            (_, None) => -first_s,
        };
        // The times have only seven digits, and were meant for whole samples.
        let on_sample = |time_s: f64| ((time_s + delay_s) * rate_hz).round() / rate_hz;
        let mut marks = Marks::default();
        for (index, ((&start_s, &end_s), text)) in starts.iter().zip(&ends).zip(tags::names(&texts)).enumerate() {
            let (start_s, duration_s) = (on_sample(start_s), on_sample(end_s) - on_sample(start_s));
            match channels.get(index).filter(|names| !names.is_empty()) {
                Some(names) => names.iter().for_each(|name| marks.note_for_channel(start_s, duration_s, &text, name)),
                None => marks.note(start_s, duration_s, &text),
            }
        }
        Ok(marks)
    }
}
