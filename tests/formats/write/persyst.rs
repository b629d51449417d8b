use super::{Files, encoded, file, multiplexed};

/// At 250 Hz and 1 µV a step, behind a header of six bytes. `more` follows the layout's own sections.
pub fn persyst(kind: &str, labels: &[&str], rows: &[Vec<f64>], more: &str) -> Files {
    let (count, data_type) = (rows.len(), if kind == "<i2" { 0 } else { 7 });
    // The last channel comes first, since only its number gives a channel its place.
    let map = Vec::from_iter(labels.iter().enumerate().rev().map(|(index, label)| format!("{label}={}", index + 1)));
    let layout = format!(
        "[FileInfo]\nFile=D:\\Patient_Name.dat\nFileType=Interleaved\nSamplingRate=250\nHeaderLength=6\nCalibration=1\n\
         WaveformCount={count}\nDataType={data_type}\nMainsFrequency=60\n\n[Patient]\nLast=Patient_Name\n\
         TestTime=23:59:59\n\n[ChannelMap]\n{}\n\n{more}",
        map.join("\n")
    );
    [file("a.lay", layout), file("a.dat", [vec![9; 6], encoded(&multiplexed(rows), kind)].concat())].concat()
}
