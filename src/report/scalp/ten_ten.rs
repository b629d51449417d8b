//! The places of the 10-20, 10-10 and 10-5 electrodes, from the system's rules on a spherical head.
//!
//! The nasion, the inion and the ears lie on the equator, so a tenth of the way between two of them is 18°.

const TENTH: f64 = std::f64::consts::PI / 10.0;
/// Fpz, T7, Oz and T8 lie on a ring this many tenths from the vertex.
const RING: f64 = 4.0;

/// Each row's names, from Fp to OI in twentieths of the way from the nasion to the inion.
const ROWS: [&[&str]; 18] = [
    &["Fp"],
    &["AFp"],
    &["AF"],
    &["AFF"],
    &["F"],
    &["FFC", "FFT"],
    &["FC", "FT"],
    &["FCC", "FTT"],
    &["C", "T"],
    &["CCP", "TTP"],
    &["CP", "TP"],
    &["CPP", "TPP"],
    &["P"],
    &["PPO"],
    &["PO"],
    &["POO"],
    &["O"],
    &["OI"],
];

/// The unit vector to an electrode with a canonical name: x to the right ear, y to the nose, z up.
pub(super) fn direction(name: &str) -> Option<[f64; 3]> {
    let (row, column) = name.split_at(name.find(|c: char| c.is_ascii_digit() || c == 'z')?);
    // Tenths in front of the vertex.
    let forward = match row {
        "N" => 5.0,
        "I" => -5.0,
        _ => RING - ROWS.iter().position(|names| names.contains(&row))? as f64 / 2.0,
    };
    if column == "z" {
        return Some(on_midline(forward));
    }
    let number: u8 = column.trim_end_matches('h').parse().ok()?;
    let outward = f64::from(number.div_ceil(2)) - if column.ends_with('h') { 0.5 } else { 0.0 };
    let [x, y, z] = match forward.abs() {
        // These rows run around the head, and their ninth and tenth places lie below their first and second.
        RING.. => {
            let (around, down) = if outward > RING { (1.0, outward) } else { (outward, forward.abs()) };
            on_sphere(down, if forward > 0.0 { around } else { 10.0 - around })
        }
        _ if outward >= RING => on_sphere(outward, 5.0 - forward),
        _ => on_arc(on_midline(forward), on_sphere(RING, 5.0 - forward), outward / RING),
    };
    Some([if number % 2 == 1 { -x } else { x }, y, z])
}

/// So many tenths down from the vertex, and round to the right from the nose.
fn on_sphere(down: f64, around: f64) -> [f64; 3] {
    let ((radius, z), (right, front)) = ((down * TENTH).sin_cos(), (around * TENTH).sin_cos());
    [radius * right, radius * front, z]
}

fn on_midline(forward: f64) -> [f64; 3] {
    on_sphere(forward, 0.0)
}

/// A share of the way from `middle` to `end`, along the circle through them and the mirror image of `end`.
fn on_arc(middle: [f64; 3], end: [f64; 3], share: f64) -> [f64; 3] {
    let rise = [middle[1] - end[1], middle[2] - end[2]];
    let height = rise[0].hypot(rise[1]);
    let radius = (end[0].powi(2) + height.powi(2)) / (2.0 * height);
    let (sin, cos) = (share * 2.0 * height.atan2(end[0])).sin_cos();
    let drop = radius * (1.0 - cos) / height;
    [radius * sin, middle[1] - drop * rise[0], middle[2] - drop * rise[1]]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn degrees_between(a: &str, b: &str) -> f64 {
        let [a, b] = [a, b].map(|name| direction(name).unwrap());
        (0..3).map(|axis| a[axis] * b[axis]).sum::<f64>().acos().to_degrees()
    }

    #[test]
    fn odd_numbers_are_on_the_left_and_f_is_in_front() {
        let signs = |name| direction(name).unwrap().map(|value| (100.0 * value).round() as i32).map(i32::signum);
        assert_eq!(
            ["F3", "P4", "T7", "Cz", "O1", "Iz"].map(signs),
            [[-1, 1, 1], [1, -1, 1], [-1, 0, 1], [0, 0, 1], [-1, -1, 1], [0, -1, 0]]
        );
        assert_eq!(["E12", "Cb1", "A1"].map(direction), [None; 3]);
    }

    #[test]
    fn electrodes_divide_their_arcs_as_the_system_says() {
        for (a, b, degrees) in
            [("Nz", "Fpz", 18.0), ("Fz", "Cz", 36.0), ("C3", "Cz", 36.0), ("T7", "C3", 36.0), ("T7", "T9", 18.0)]
        {
            assert!((degrees_between(a, b) - degrees).abs() < 1e-9, "{a} to {b}");
        }
        for [a, between, b] in [
            ["Fz", "F3", "F7"],
            ["Fp2", "F8", "T8"],
            ["POz", "PO4", "PO8"],
            ["FC1", "FC3h", "FC3"],
            ["Fp1", "Fpz", "Fp2"],
        ] {
            assert!((degrees_between(a, between) - degrees_between(between, b)).abs() < 1e-9, "{between}");
        }
    }
}
