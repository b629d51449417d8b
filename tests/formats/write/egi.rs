use super::{Files, encoded, file, multiplexed};

/// Simple binary at 250 Hz with one event track. Odd versions have a segment for each of `segment_ms`.
pub fn egi(version: u32, rows: &[Vec<f64>], bits_and_range: [u16; 2], segment_ms: &[u32]) -> Files {
    let shorts = |values: &[u16]| values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<_>>();
    let [bits, range] = bits_and_range;
    let mut bytes = version.to_be_bytes().to_vec();
    bytes.extend(shorts(&[2003, 2, 19, 9, 9, 38, 0, 0, 250, rows.len() as u16, 1, bits, range]));
    let segments = segment_ms.len().max(1);
    if version % 2 == 1 {
        bytes.extend([&shorts(&[1])[..], b"\x04rest", &shorts(&[segments as u16])].concat());
    }
    bytes.extend([&((rows[0].len() / segments) as u32).to_be_bytes()[..], &shorts(&[1]), b"stm+"].concat());
    let values = multiplexed(&[rows, &[vec![0.0; rows[0].len()]]].concat());
    for (index, segment) in values.chunks(values.len() / segments).enumerate() {
        if version % 2 == 1 {
            bytes.extend([&shorts(&[1])[..], &segment_ms[index].to_be_bytes()].concat());
        }
        bytes.extend(encoded(segment, [">i2", ">f4", ">f8"][version as usize / 2 - 1]));
    }
    file("a.raw", bytes)
}
