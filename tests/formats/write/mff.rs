use super::{Files, encoded, file};

/// Blocks of `block` samples at 250 Hz. Only the first and any shorter last one have a header.
pub fn signal_file(rows: &[Vec<f64>], block: usize) -> Vec<u8> {
    let (count, mut bytes) = (rows.len(), Vec::new());
    for first in (0..rows[0].len()).step_by(block) {
        let length = block.min(rows[0].len() - first);
        let mut words = vec![0];
        if first == 0 || length < block {
            words = vec![1, 20 + 8 * count, 4 * length * count, count];
            words.extend((0..count).map(|index| 4 * length * index).chain(vec![250 << 8 | 32; count]).chain([0]));
        }
        bytes.extend(words.iter().flat_map(|&word| (word as u32).to_le_bytes()));
        bytes.extend(rows.iter().flat_map(|row| encoded(&row[first..first + length], "<f4")));
    }
    bytes
}

/// Each epoch is its start and end in microseconds, and its first block. Channel 1 has the gain `first_gain`.
pub fn mff(rows: &[Vec<f64>], block: usize, epochs: &[[u64; 3]], first_gain: f64) -> Files {
    let epoch = |[begin, end, first]: &[u64; 3]| {
        format!("<epoch><beginTime>{begin}</beginTime><endTime>{end}</endTime><firstBlock>{first}</firstBlock></epoch>")
    };
    let epochs = format!(
        "<epochs xmlns='http://www.egi.com/epochs_mff'>{}</epochs>",
        epochs.iter().map(epoch).collect::<String>()
    );
    let info = format!(
        "<?xml version='1.0'?><dataInfo><fileDataType><EEG/></fileDataType><filters><filter><type>highpass</type>\
         <cutoffFrequency>0.1</cutoffFrequency></filter></filters><calibration><type>GCAL</type><channels>\
         <ch n='1'>{first_gain}</ch></channels></calibration></dataInfo>"
    );
    let places = "<coordinates><sensor><number>2</number><type>0</type><x>1</x><y>2</y><z>3</z></sensor></coordinates>";
    [
        file("a.mff/signal1.bin", signal_file(rows, block)),
        file("a.mff/info1.xml", info),
        file("a.mff/epochs.xml", epochs),
        file("a.mff/coordinates.xml", places),
    ]
    .concat()
}

pub fn with_ecg(files: Files, values: &[f64]) -> Files {
    let set = "<PNSSet><sensors><sensor><name>ECG</name><number>3</number><unit>mV</unit></sensor></sensors></PNSSet>";
    let added = [
        file("a.mff/signal2.bin", signal_file(&[values.to_vec()], 50)),
        file("a.mff/info2.xml", "<dataInfo><PNSData/></dataInfo>"),
        file("a.mff/pnsSet.xml", set),
    ];
    [files, added.concat()].concat()
}
