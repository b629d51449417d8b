//! The host's side of `sheet.wgsl` and `stored.wgsl`, which epochs and whole channels share.

use super::faults::fault;
use super::launch::{Launch, Region};
use super::shaders::{Row, Sheet, Source};
use crate::Result;
use crate::engine::stored::{RowFigures, StoredJob, Verdict};

/// Well within the 65,535 workgroups of a dispatch, and the 65,535 turns that lavapipe allows an invocation's loops.
pub(super) const MOST_WORKGROUPS: usize = 1 << 15;
pub(super) const MOST_TURNS: usize = 1 << 15;
/// In the order of their numbers in `sheet.wgsl`.
const VERDICTS: [Verdict; 5] = [Verdict::Usable, Verdict::Flat, Verdict::Clipped, Verdict::Undecided, Verdict::Missing];

/// Adds a job's `sheet`, `source` and `stored` to a launch.
pub(super) fn add(launch: &mut Launch<'_>, job: &StoredJob) -> [Region; 3] {
    let rows = &job.recipe.rows;
    let sheet = Sheet {
        serial: launch.serial,
        rows: job.rows() as u32,
        channels: rows.channels.len() as u32,
        len: rows.len as u32,
    };
    let source = Source {
        encoding: rows.encoding as u32,
        len: rows.source_len as u32,
        words: (rows.row_bytes() / size_of::<u32>()) as u32,
        fewest_flat: rows.fewest_flat as u32,
        fewest_clipped: rows.fewest_clipped as u32,
        up: rows.filter.firsts.len() as u32,
        down: rows.filter.down as u32,
        taps: rows.filter.taps_per_phase() as u32,
    };
    [launch.table(&[sheet]), launch.table(&[source]), launch.block(job.block, job.rows() * rows.row_bytes())]
}

/// Those that a row has before its slopes. `others` are more numbers, which must be finite if it is usable.
pub(super) fn figures(row: &Row, others: &[f32]) -> Result<RowFigures> {
    let are_finite = [row.unit, row.reach, row.swing].iter().chain(others).all(|number| number.is_finite());
    let verdict = VERDICTS.get(row.verdict as usize).filter(|&&verdict| are_finite || verdict != Verdict::Usable);
    Ok(RowFigures {
        verdict: *verdict.ok_or_else(|| fault("its figures are not numbers"))?,
        reach: row.reach.into(),
        unit: row.unit.into(),
        swing: row.swing.into(),
        smallest_square: 0.0,
        lines: Default::default(),
    })
}
