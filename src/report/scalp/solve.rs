//! Small systems of linear equations.

/// Gaussian elimination with partial pivoting. Each row ends in its right-hand side. `None` if there is no one answer.
pub(super) fn solve(mut rows: Vec<Vec<f64>>) -> Option<Vec<f64>> {
    let size = rows.len();
    // A pivot this small beside the largest entry is mostly rounding error, so the system counts as singular.
    let smallest_pivot =
        1e-12 * rows.iter().flat_map(|row| &row[..size]).fold(0.0, |most, value| value.abs().max(most));
    for column in 0..size {
        let best = (column..size).max_by(|&a, &b| rows[a][column].abs().total_cmp(&rows[b][column].abs()))?;
        rows.swap(column, best);
        let (pivot, below) = rows[column..].split_first_mut()?;
        if pivot[column].abs() <= smallest_pivot {
            return None;
        }
        for row in below {
            let factor = row[column] / pivot[column];
            row[column..].iter_mut().zip(&pivot[column..]).for_each(|(value, above)| *value -= factor * above);
        }
    }
    let mut answer = vec![0.0; size];
    for (nth, row) in rows.iter().enumerate().rev() {
        let known: f64 = (nth + 1..size).map(|column| row[column] * answer[column]).sum();
        answer[nth] = (row[size] - known) / row[nth];
    }
    answer.iter().all(|value| value.is_finite()).then_some(answer)
}
