use super::{Files, encoded, file, lines, multiplexed};

pub const FORMATS: [&str; 4] = ["INT_16", "INT_32", "IEEE_FLOAT_32", "ASCII"];

/// The header, the samples at 250 Hz, and the markers.
pub fn brainvision(format: &str, vectorised: bool, labels: &[&str], rows: &[Vec<f64>]) -> Files {
    let values = if vectorised { rows.concat() } else { multiplexed(rows) };
    let decimal = |value: f64| format!("{value:.1}").replace('.', ",");
    let named = |(label, row): (&&str, &Vec<f64>)| {
        format!("{label} {}\r\n", lines(std::slice::from_ref(row), "", decimal).join(" "))
    };
    let data = match format {
        "ASCII" if vectorised => labels.iter().zip(rows).map(named).collect::<String>().into_bytes(),
        "ASCII" => format!("{}\r\n{}\r\n", labels.join(" "), lines(rows, " ", decimal).join("\r\n")).into_bytes(),
        "INT_16" => encoded(&values, "<i2"),
        "INT_32" => encoded(&values, "<i4"),
        _ => encoded(&values, "<f4"),
    };
    let channels: String = (1..).zip(labels).map(|(number, label)| format!("Ch{number}={label},,1,µV\n")).collect();
    let header = format!(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\nDataFile=a.eeg\n\
         MarkerFile=a.vmrk\nDataFormat={}\nDataOrientation={}\nNumberOfChannels={}\nDataPoints={}\n\
         SamplingInterval=4000\n[Binary Infos]\nBinaryFormat={format}\n[ASCII Infos]\nDecimalSymbol=,\nSkipLines={}\n\
         SkipColumns={}\n[Channel Infos]\n; Ch<number>=<name>\n{channels}[Coordinates]\nCh1=1,-90,-72\nCh2=0,0,0\n",
        if format == "ASCII" { "ASCII" } else { "BINARY" },
        if vectorised { "VECTORIZED" } else { "MULTIPLEXED" },
        rows.len(),
        rows[0].len(),
        u8::from(!vectorised),
        u8::from(vectorised),
    );
    let markers = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n\
                   Mk1=New Segment,,1,1,0,20240229235958000000\nMk2=Stimulus,S  1,20,1,0\n";
    [file("a.vhdr", header), file("a.eeg", data), file("a.vmrk", markers)].concat()
}
