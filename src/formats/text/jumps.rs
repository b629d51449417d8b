//! Whether a jump in a column of times is a gap. It is if the times stay displaced; after a late packet they catch up.

/// The rows on each side of a jump that show where the times lie. They span some twenty packets.
const SIDE_ROWS: usize = 256;
/// So many of those rows are looked at, which keeps the cost of a jump small.
const PROBES: usize = 33;

/// For some consecutive rows, how far each time is from where the typical step would put it.
pub(super) struct Offsets {
    offsets: Vec<f64>,
    typical: f64,
    /// The rows that come at least half a step late, and those that come as early.
    late_and_early: [Vec<usize>; 2],
    /// How widely the offsets scatter where nothing happens.
    scatter: f64,
}

impl Offsets {
    pub fn new(times: &[f64], typical: f64, difference: impl Fn(f64, f64) -> f64) -> Self {
        let (mut offset, mut previous) = (0.0, None);
        let mut late_and_early = [Vec::new(), Vec::new()];
        let mut offsets = Vec::with_capacity(times.len());
        for (row, &time) in times.iter().enumerate() {
            if let Some((before, earlier)) = time.is_finite().then(|| previous.replace((row, time))).flatten() {
                let deviation = difference(earlier, time) - (row - before) as f64 * typical;
                offset += deviation;
                late_and_early[usize::from(deviation < 0.0)].extend((deviation.abs() > typical / 2.0).then_some(row));
            }
            offsets.push(offset);
        }
        let ranges = offsets.chunks(SIDE_ROWS).map(probed).map(|some| some[PROBES * 3 / 4] - some[PROBES / 4]);
        let scatter = quantile(ranges, 0.5).unwrap_or(0.0);
        Self { offsets, typical, late_and_early, scatter }
    }

    /// Whether the times stay displaced after the jump to `row`. The last gap was just before `since`.
    pub fn stay_displaced(&self, row: usize, jump: f64, since: usize) -> bool {
        // Catching up takes as many rows as were held back.
        let reach = SIDE_ROWS.saturating_add((4.0 * jump.abs() / self.typical) as usize);
        let before = row.saturating_sub(reach).max(since).min(row.saturating_sub(1))..row.max(1);
        let after = row..row.saturating_add(reach).min(self.offsets.len());
        let contrary = &self.late_and_early[usize::from(jump > 0.0)];
        let first = contrary.partition_point(|&own| own < before.start);
        // Where rows are lost all the time, the typical step has taken that in, and no displacement shows.
        if contrary.get(first).is_none_or(|&own| own >= after.end) && jump.abs() < 4.0 * self.scatter {
            return true;
        }
        let [before, after] = [before, after].map(|rows| probed(&self.offsets[rows])[PROBES / 2]);
        (after - before) * jump.signum()
            > (jump.abs() / 2.0).max(2.0 * self.scatter).min(jump.abs().max(8.0 * self.typical) * 0.9)
    }
}

/// Evenly spaced values, in order.
fn probed(values: &[f64]) -> [f64; PROBES] {
    let mut some: [f64; PROBES] = std::array::from_fn(|probe| values[probe * values.len() / PROBES]);
    some.sort_by(f64::total_cmp);
    some
}

pub(super) fn quantile(values: impl Iterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get((values.len().checked_sub(1)? as f64 * share) as usize).copied()
}
