use super::{Files, encoded, file, multiplexed};

pub const FORMATS: [u32; 10] = [8, 16, 24, 32, 61, 80, 160, 212, 310, 311];

/// Samples in file order, in any format but 8.
pub fn packed(values: &[f64], format: u32) -> Vec<u8> {
    let shifted = |by: f64| values.iter().map(|value| value + by).collect::<Vec<_>>();
    let bits = |group: &[f64], index: usize, mask: u32| group.get(index).map_or(0, |&value| value as i32 as u32 & mask);
    let pair = |group: &[f64]| {
        let (a, b) = (bits(group, 0, 0xfff), bits(group, 1, 0xfff));
        [a as u8, (a >> 8 | b >> 8 << 4) as u8, b as u8][..group.len() + 1].to_vec()
    };
    let triple = |group: &[f64]| {
        let [a, b, c] = [0, 1, 2].map(|index| bits(group, index, 0x3ff));
        let word = if format == 311 { a | b << 10 | c << 20 } else { a << 1 | (c & 31) << 11 | b << 17 | c >> 5 << 27 };
        word.to_le_bytes()
    };
    match format {
        16 | 24 | 32 => encoded(values, &format!("<i{}", format / 8)),
        61 => encoded(values, ">i2"),
        80 => encoded(&shifted(128.0), "<u1"),
        160 => encoded(&shifted(32768.0), "<u2"),
        212 => values.chunks(2).flat_map(pair).collect(),
        _ => values.chunks(3).flat_map(triple).collect(),
    }
}

/// A record at 250 Hz with one file. `gain` is the field, such as `1/uV`.
pub fn record(name: &str, format: u32, gain: &str, labels: &[&str], rows: &[Vec<f64>]) -> Files {
    let mut header = format!("{name} {} 250 {}\n", rows.len(), rows[0].len());
    for (label, row) in labels.iter().zip(rows) {
        header += &format!("{name}.dat {format} {gain} 0 0 {} 0 0 {label}\n", row[0]);
    }
    let steps = |row: &Vec<f64>| (0..row.len()).map(|at| row[at] - row[at.saturating_sub(1)]).collect();
    let data = match format {
        8 => encoded(&multiplexed(&rows.iter().map(steps).collect::<Vec<_>>()), "<i1"),
        _ => packed(&multiplexed(rows), format),
    };
    [file(&format!("{name}.hea"), header), file(&format!("{name}.dat"), data)].concat()
}

/// Notes at these samples, in the MIT annotation format.
pub fn annotations(notes: &[(u32, &str)]) -> Vec<u8> {
    let (mut bytes, mut now) = (Vec::new(), 0);
    for &(sample, text) in notes {
        let step = sample - std::mem::replace(&mut now, sample);
        let skip = if step < 1024 { vec![22 << 10 | step] } else { vec![59 << 10, step >> 16, step, 22 << 10] };
        bytes.extend(
            skip.into_iter().chain([63 << 10 | text.len() as u32]).flat_map(|word| (word as u16).to_le_bytes()),
        );
        bytes.extend(text.bytes().chain((text.len() % 2 == 1).then_some(0)));
    }
    [bytes, vec![0, 0]].concat()
}
