//! Path data, kept short because a page may hold thousands of curves.

/// Joins places in a drawing, to a tenth of a unit. A place that is not finite breaks the line.
pub(in crate::report) fn polyline(places: impl IntoIterator<Item = [f64; 2]>) -> String {
    /// Far outside any drawing, and well inside what a browser can add up.
    const FAR: f64 = 1e6;
    let mut data = String::new();
    let mut last = None::<[i64; 2]>;
    let mut command = 'M';
    for place in places {
        let is_finite = place.iter().all(|value| value.is_finite());
        let here = is_finite.then(|| place.map(|value| (10.0 * value.clamp(-FAR, FAR)).round() as i64));
        match (std::mem::replace(&mut last, here), here) {
            (_, None) => {}
            (None, Some([x, y])) => {
                data += &format!("M{}{}", tenths(x).trim_start(), tenths(y));
                command = 'M';
            }
            (Some([from_x, from_y]), Some([x, y])) => {
                if std::mem::replace(&mut command, 'l') != 'l' {
                    data.push('l');
                }
                data += &(tenths(x - from_x) + &tenths(y - from_y));
            }
        }
    }
    data
}

/// With the sign or space that parts it from the number before.
fn tenths(number: i64) -> String {
    let lead = if number < 0 { '-' } else { ' ' };
    match (number.abs() / 10, number.abs() % 10) {
        (whole, 0) => format!("{lead}{whole}"),
        (0, tenth) => format!("{lead}.{tenth}"),
        (whole, tenth) => format!("{lead}{whole}.{tenth}"),
    }
}

/// Keeps the highest and lowest place in each column of `width`, so that no peak is lost. `places` go left to right.
pub(super) fn thinned(places: &[[f64; 2]], width: f64) -> Vec<[f64; 2]> {
    let columns = places.chunk_by(|a, b| (a[0] / width).floor() == (b[0] / width).floor());
    let extremes = |column: &[[f64; 2]]| {
        let by_height = |&a: &usize, &b: &usize| column[a][1].total_cmp(&column[b][1]);
        let mut kept =
            Vec::from_iter((0..column.len()).min_by(by_height).into_iter().chain((0..column.len()).max_by(by_height)));
        kept.sort_unstable();
        kept.dedup();
        Vec::from_iter(kept.into_iter().map(|nth| column[nth]))
    };
    columns.flat_map(extremes).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_relative_and_breaks_at_a_gap() {
        let places = [[1.0, 2.04], [1.5, 1.0], [4.0, 1.0], [5.0, f64::NAN], [6.0, -0.25], [7.0, 0.0]];
        assert_eq!(polyline(places), "M1 2l .5-1 2.5 0M6-.3l 1 .3");
    }

    #[test]
    fn thinning_keeps_a_spike() {
        let places = Vec::from_iter((0..1000).map(|nth| [f64::from(nth) / 100.0, f64::from(u8::from(nth == 333))]));
        let kept = thinned(&places, 1.0);
        assert!(kept.len() <= 20 && kept.contains(&[3.33, 1.0]), "{kept:?}");
    }
}
