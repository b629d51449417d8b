//! Rows of samples to one row in each lane, and back.

use super::lanes::{Lanes, MAX_LANES, Vector};

/// Transposes the square formed by the first `L::LEN` vectors.
#[inline(always)]
fn transpose<L: Lanes>(mut square: [L::Vector; MAX_LANES]) -> [L::Vector; MAX_LANES] {
    let half = L::LEN / 2;
    for _ in 0..L::LEN.ilog2() {
        let before = square;
        for index in 0..half {
            (square[2 * index], square[2 * index + 1]) = before[index].interleave(before[index + half]);
        }
    }
    square
}

/// Writes one vector per time step to `columns`, from step `first` on, with row `n` in lane `n`.
#[inline(always)]
pub(crate) fn rows_to_lanes<L: Lanes>(simd: L, rows: &[&[f32]], first: usize, columns: &mut [L::Vector]) {
    let (lanes, length) = (L::LEN, columns.len());
    // Spare lanes repeat a row, so that they hold ordinary numbers.
    let rows: [&[f32]; MAX_LANES] = std::array::from_fn(|lane| &rows[lane.min(rows.len() - 1)][first..][..length]);
    if length < lanes {
        for (time, column) in columns.iter_mut().enumerate() {
            *column = simd.load(&rows.map(|row| row[time])[..lanes]);
        }
        return;
    }
    // The last square overlaps the one before.
    for start in (0..length).step_by(lanes).map(|start| start.min(length - lanes)) {
        let mut square = [simd.splat(0.0); MAX_LANES];
        for lane in 0..lanes {
            square[lane] = simd.load(&rows[lane][start..][..lanes]);
        }
        for (column, vector) in columns[start..][..lanes].iter_mut().zip(&transpose::<L>(square)) {
            *column = *vector;
        }
    }
}

/// The reverse of [`rows_to_lanes`].
#[inline(always)]
pub(crate) fn lanes_to_rows<L: Lanes>(columns: &[L::Vector], rows: &mut [&mut [f32]], first: usize) {
    let lanes = L::LEN;
    let blocks = columns.chunks_exact(lanes);
    let whole = columns.len() - blocks.remainder().len();
    for (block, start) in blocks.zip((first..).step_by(lanes)) {
        let square = transpose::<L>(std::array::from_fn(|time| block[time % lanes]));
        for (lane, vector) in square[..lanes].iter().enumerate() {
            if let Some(row) = rows.get_mut(lane) {
                row[start..start + lanes].copy_from_slice(vector.as_slice());
            }
        }
    }
    for (lane, row) in rows.iter_mut().enumerate() {
        row[first + whole..]
            .iter_mut()
            .zip(&columns[whole..])
            .for_each(|(value, column)| *value = column.as_slice()[lane]);
    }
}
