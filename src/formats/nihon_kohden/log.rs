//! The notes in a `.LOG` file.

use crate::Result;
use crate::formats::fields;
use crate::formats::marks::{Clock, Marks};
use crate::formats::store::Source;
use crate::recording::Run;

const PAGE_COUNT: u64 = 0x91;
const PAGE_ENTRY_BYTES: u64 = 20;
const NOTE_BYTES: usize = 45;
const TEXT_BYTES: usize = 20;
/// The page this many entries further on has the rest of each note's text, and the fraction of its second.
const SUPPLEMENT: u64 = 22;

pub(super) struct Note {
    time_s: f64,
    text: String,
}

pub(super) fn read(source: &Source) -> Result<Vec<Note>> {
    let pages = u64::from(source.bytes(PAGE_COUNT, 1, "the header")?[0]);
    let mut notes = Vec::new();
    for index in 0..pages {
        let main = page(source, index)?;
        let more = (pages < SUPPLEMENT).then(|| page(source, index + SUPPLEMENT).ok()).flatten();
        let more = more.filter(|more| more.len() == main.len()).unwrap_or_else(|| vec![0; main.len()]);
        for (note, more) in main.chunks_exact(NOTE_BYTES).zip(more.chunks_exact(NOTE_BYTES)) {
            let number = |digits: &[u8]| fields::count(&fields::decode(digits)).map(|number| number as f64);
            let [Some(hours), Some(minutes), Some(seconds)] = [20, 22, 24].map(|at| number(&note[at..at + 2])) else {
                continue;
            };
            let time_s = (hours * 60.0 + minutes) * 60.0 + seconds + number(&more[24..30]).unwrap_or(0.0) / 1e6;
            notes
                .push(Note { time_s, text: fields::padded_text(&[&note[..TEXT_BYTES], &more[..TEXT_BYTES]].concat()) });
        }
    }
    Ok(notes)
}

fn page(source: &Source, index: u64) -> Result<Vec<u8>> {
    let entry = source.bytes(PAGE_COUNT + 1 + index * PAGE_ENTRY_BYTES, 4, "the header")?;
    match u64::from(u32::from_le_bytes([entry[0], entry[1], entry[2], entry[3]])) {
        0 => Ok(Vec::new()),
        start => {
            let count = source.bytes(start + 18, 1, "a page")?[0];
            source.bytes(start + 20, u64::from(count) * NOTE_BYTES as u64, "a page")
        }
    }
}

/// Some systems' clocks run on in a pause and others stop, so a note counts from the start of its block if it can.
pub(super) fn mark(notes: &[Note], runs: &[Run], marks: &mut Marks) {
    let starts_block = |note: &Note| note.text.starts_with("REC START");
    let has_every_start = notes.iter().filter(|note| starts_block(note)).count() == runs.len();
    let (clock, mut runs, mut block) = (Clock::of(runs), runs.iter(), None);
    for note in notes {
        if has_every_start && starts_block(note) {
            block = runs.next().map(|run| (run, note.time_s));
        }
        let time_s = match block {
            Some((run, began_s)) => run.start_s + (note.time_s - began_s).clamp(0.0, run.duration_s),
            None => clock.time_s(note.time_s),
        };
        marks.note(time_s, 0.0, &note.text);
    }
}
