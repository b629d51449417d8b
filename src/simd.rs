//! What SIMD loops share: the instruction set, the transpose, the logarithm and aligned storage.

use std::cell::RefCell;
use std::f64::consts::{FRAC_1_SQRT_2, LN_2};
use std::ops::{Deref, DerefMut};
use std::sync::LazyLock;

use fearless_simd::{Level, f32x16, f64x8, prelude::*};
use fearless_simd_macros::simd;

/// The most float32 lanes that any instruction set has.
pub(crate) const MAX_LANES: usize = 16;

/// The instruction sets that this processor has, best first.
pub(crate) fn levels() -> Vec<(&'static str, Level)> {
    let best = Level::new();
    #[cfg(target_arch = "x86_64")]
    let levels = [
        ("avx512", best.as_avx512().map(Level::Avx512)),
        ("avx2", best.as_avx2().map(Level::Avx2)),
        ("sse2", best.as_sse2().map(Level::Sse2)),
    ];
    #[cfg(not(target_arch = "x86_64"))]
    let levels = [(if cfg!(target_arch = "aarch64") { "neon" } else { "portable" }, Some(best))];
    levels.into_iter().filter_map(|(name, level)| Some((name, level?))).collect()
}

/// The instruction set in use: the best one, unless `EEGDFA_SIMD` names another that the processor has.
pub(crate) fn chosen() -> (&'static str, Level) {
    static CHOSEN: LazyLock<(&str, Level)> = LazyLock::new(|| {
        let (levels, wanted) = (levels(), std::env::var("EEGDFA_SIMD").unwrap_or_default());
        // SSE4.2 adds nothing that these loops use, so it shares the code of SSE2.
        levels.iter().copied().find(|(name, _)| *name == wanted.replace("sse4.2", "sse2")).unwrap_or(levels[0])
    });
    *CHOSEN
}

/// Runs a `#[simd]` function, whose first argument is the instruction set, with the one in use or with the one named.
#[cfg(target_arch = "x86_64")]
macro_rules! vectorised {
    ($level:expr; $function:ident($($argument:expr),* $(,)?)) => {
        // `dispatch!` would compile a fourth copy, for SSE4.2.
        match ($level.as_avx512(), $level.as_avx2(), $level.as_sse2()) {
            (Some(simd), ..) => $function(simd, $($argument),*),
            (_, Some(simd), _) => $function(simd, $($argument),*),
            (.., simd) => $function(simd.expect("every x86-64 processor has SSE2"), $($argument),*),
        }
    };
    ($($call:tt)+) => {{
        let level = $crate::simd::chosen().1;
        vectorised!(level; $($call)+)
    }};
}

#[cfg(not(target_arch = "x86_64"))]
macro_rules! vectorised {
    ($level:expr; $function:ident($($argument:expr),* $(,)?)) => {
        fearless_simd::dispatch!($level, simd => $function(simd, $($argument),*))
    };
    ($($call:tt)+) => {
        vectorised!($crate::simd::chosen().1; $($call)+)
    };
}
pub(crate) use vectorised;

/// Transposes the square formed by the first `S::f32s::LEN` vectors.
#[inline(always)]
pub(crate) fn transpose<S: Simd>(mut square: [S::f32s; MAX_LANES]) -> [S::f32s; MAX_LANES] {
    let half = S::f32s::LEN / 2;
    for _ in 0..S::f32s::LEN.ilog2() {
        let before = square;
        for index in 0..half {
            (square[2 * index], square[2 * index + 1]) = before[index].interleave(before[index + half]);
        }
    }
    square
}

/// Writes one vector per time step to `columns`, from step `first` on, with row `n` in lane `n`.
#[inline(always)]
pub(crate) fn rows_to_lanes<S: Simd>(simd: S, rows: &[&[f32]], first: usize, columns: &mut [S::f32s]) {
    let (lanes, length) = (S::f32s::LEN, columns.len());
    // Spare lanes repeat a row, so that they hold ordinary numbers.
    let rows: [&[f32]; MAX_LANES] = std::array::from_fn(|lane| &rows[lane.min(rows.len() - 1)][first..][..length]);
    if length < lanes {
        for (time, column) in columns.iter_mut().enumerate() {
            *column = S::f32s::from_fn(simd, |lane| rows[lane][time]);
        }
        return;
    }
    // The last square overlaps the one before.
    for start in (0..length).step_by(lanes).map(|start| start.min(length - lanes)) {
        let mut square = [S::f32s::splat(simd, 0.0); MAX_LANES];
        for lane in 0..lanes {
            square[lane] = S::f32s::from_slice(simd, &rows[lane][start..][..lanes]);
        }
        for (column, vector) in columns[start..][..lanes].iter_mut().zip(&transpose::<S>(square)) {
            *column = *vector;
        }
    }
}

/// The reverse of [`rows_to_lanes`].
#[inline(always)]
pub(crate) fn lanes_to_rows<S: Simd>(columns: &[S::f32s], rows: &mut [&mut [f32]], first: usize) {
    let lanes = S::f32s::LEN;
    let blocks = columns.chunks_exact(lanes);
    let whole = columns.len() - blocks.remainder().len();
    for (block, start) in blocks.zip((first..).step_by(lanes)) {
        let square = transpose::<S>(std::array::from_fn(|time| block[time % lanes]));
        for (lane, vector) in square[..lanes].iter().enumerate() {
            if let Some(row) = rows.get_mut(lane) {
                vector.store_slice(&mut row[start..start + lanes]);
            }
        }
    }
    for (lane, row) in rows.iter_mut().enumerate() {
        row[first + whole..].iter_mut().zip(&columns[whole..]).for_each(|(value, column)| *value = column[lane]);
    }
}

/// Right to about a millionth of the values' range, however many they are.
pub(crate) fn mean(values: &[f32]) -> f32 {
    vectorised!(mean_in_lanes(values))
}

#[simd]
pub(crate) fn mean_in_lanes<S: Simd>(simd: S, values: &[f32]) -> f32 {
    /// Float32 adds up this many, a few in each lane, before float64 takes over.
    const PART: usize = 4096;
    let mut total = 0.0;
    for part in values.chunks(PART) {
        let (blocks, rest) = part.as_chunks::<{ 2 * MAX_LANES }>();
        let [mut early, mut late] = [f32x16::splat(simd, 0.0); 2];
        for block in blocks {
            early += f32x16::from_slice(simd, &block[..MAX_LANES]);
            late += f32x16::from_slice(simd, &block[MAX_LANES..]);
        }
        total += f64::from((early + late).reduce_sum() + rest.iter().sum::<f32>());
    }
    (total / values.len() as f64) as f32
}

/// Replaces each positive, normal value x by `scale` × ln x + `shift`. The logarithm is within 1e-13.
pub(crate) fn logarithms(values: &mut Vec<f64>, scale: f64, shift: f64) {
    let len = values.len();
    values.resize(len.next_multiple_of(8), 1.0);
    vectorised!(block_logarithms(values.as_chunks_mut().0, scale, shift));
    values.truncate(len);
}

#[simd]
fn block_logarithms<S: Simd>(simd: S, blocks: &mut [[f64; 8]], scale: f64, shift: f64) {
    const MANTISSA_BITS: u32 = 52;
    // Writing an integer into the mantissa of 2^52 converts it, which AVX2 has no instruction for.
    const CONVERTER: f64 = (1u64 << MANTISSA_BITS) as f64;
    for block in blocks {
        // x = 2^exponent × m, with m within a factor √2 of 1; then ln m = 2 artanh((m − 1)/(m + 1)).
        let bits = f64x8::load_array_ref(simd, block).to_bits();
        let biased_exponent = (bits + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits())) >> MANTISSA_BITS;
        let m = f64x8::from_bits(bits + 1f64.to_bits() - (biased_exponent << MANTISSA_BITS));
        let exponent = f64x8::from_bits(biased_exponent | CONVERTER.to_bits()) - (CONVERTER + 1023.0);
        let z = (m - 1.0) / (m + 1.0);
        let (square, mut series) = (z * z, f64x8::splat(simd, 2.0 / 15.0));
        for odd in [13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
            series = series.mul_add(square, 2.0 / odd);
        }
        exponent.mul_add(LN_2, z * series).mul_add(scale, shift).store_array(block);
    }
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f32; MAX_LANES]);

thread_local! {
    static SPARE: RefCell<Vec<Vec<CacheLine>>> = const { RefCell::new(Vec::new()) };
}

/// Float32 storage that starts on a cache line. Its memory goes back to the thread, still warm, when it is dropped.
#[derive(Default)]
pub(crate) struct AlignedBuffer {
    lines: Vec<CacheLine>,
    len: usize,
}

impl AlignedBuffer {
    const MOST_SPARES: usize = 24;
    const MOST_SPARE_BYTES: usize = 8 << 20;

    /// A buffer of `len` values, which are whatever its last user left.
    pub(crate) fn recycled(len: usize) -> Self {
        let mut buffer = Self::with_room(len);
        buffer.set_len(len);
        buffer
    }

    /// An empty buffer that can grow to `len` values without moving. Memory is not touched before it is needed.
    pub(crate) fn with_room(len: usize) -> Self {
        if len == 0 {
            return Self::default();
        }
        let wanted = len.div_ceil(MAX_LANES);
        let closest = SPARE.with_borrow_mut(|spare| {
            let index = (0..spare.len()).min_by_key(|&index| spare[index].capacity().abs_diff(wanted))?;
            Some(spare.swap_remove(index))
        });
        let lines = closest.filter(|lines| lines.capacity() >= wanted).unwrap_or_else(|| Vec::with_capacity(wanted));
        Self { lines, len: 0 }
    }

    /// Adds `count` arbitrary values, and returns them.
    pub(crate) fn grow(&mut self, count: usize) -> &mut [f32] {
        let start = self.len;
        self.set_len(start + count);
        &mut self[start..]
    }

    /// Changes the length. New values are arbitrary.
    pub(crate) fn set_len(&mut self, len: usize) {
        let lines = len.div_ceil(MAX_LANES).max(self.lines.len());
        self.lines.resize(lines, CacheLine([0.0; MAX_LANES]));
        self.len = len;
    }
}

impl Deref for AlignedBuffer {
    type Target = [f32];

    fn deref(&self) -> &[f32] {
        &bytemuck::cast_slice(&self.lines)[..self.len]
    }
}

impl DerefMut for AlignedBuffer {
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut bytemuck::cast_slice_mut(&mut self.lines)[..self.len]
    }
}

impl Drop for AlignedBuffer {
    fn drop(&mut self) {
        // This fails only while the thread ends, when the memory is simply freed.
        let _ = SPARE.try_with(|spare| {
            let mut spare = spare.borrow_mut();
            let lines = self.lines.capacity() + spare.iter().map(Vec::capacity).sum::<usize>();
            if !self.lines.is_empty()
                && spare.len() < Self::MOST_SPARES
                && lines * size_of::<CacheLine>() <= Self::MOST_SPARE_BYTES
            {
                spare.push(std::mem::take(&mut self.lines));
            }
        });
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn logarithms_match_the_standard_library() {
        let values: Vec<f64> = (-3000..3001).map(|step| 1.0123f64.powi(step)).collect();
        let mut found = values.clone();
        super::logarithms(&mut found, 0.5, 1.0);
        assert_eq!(found.len(), values.len());
        assert!(values.iter().zip(found).all(|(value, found)| (found - (0.5 * value.ln() + 1.0)).abs() < 5e-14));
    }
}
