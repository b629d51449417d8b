use super::{Files, encoded, file, multiplexed};

const DEVICE: &[u8] = b"EEG-1100C V01.00";
const FIRST_BLOCK: usize = 0x17fe;

/// At 250 Hz, from half a minute before the midnight that ends 2020.
pub struct NihonKohden<'a> {
    /// The layout of the EEG-1200.
    pub extended: bool,
    /// Each block's start in seconds, and its samples, which are a multiple of 25.
    pub blocks: &'a [(usize, usize)],
}

fn put(bytes: &mut Vec<u8>, at: usize, content: &[u8]) {
    bytes.resize(bytes.len().max(at + content.len()), 0);
    bytes[at..at + content.len()].copy_from_slice(content);
}

fn put_address(bytes: &mut Vec<u8>, at: usize, address: usize) {
    put(bytes, at, &(address as u32).to_le_bytes());
}

/// `YYYYMMDDhhmmss`.
fn date(start_s: usize) -> String {
    match start_s.checked_sub(30) {
        None => format!("202012312359{}", 30 + start_s),
        Some(seconds) => format!("20210101{:02}{:02}{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60),
    }
}

fn block_header(extended: bool, start_s: usize, samples: usize, codes: &[u16]) -> Vec<u8> {
    let date = date(start_s).into_bytes();
    let mut header = [b"\x01TIME", &date[8..]].concat();
    if extended {
        put(&mut header, 0x12, &[&[2, 2], &date[..]].concat());
        put(&mut header, 0x44, &(codes.len() as u32).to_le_bytes());
    } else {
        put(&mut header, 0x14, &Vec::from_iter(date[2..].chunks(2).map(|pair| pair[0] << 4 | pair[1] & 15)));
        put(&mut header, 0x1a, &(0xc000_u16 | 250).to_le_bytes());
        put(&mut header, 0x1c, &(samples as u32 / 25).to_le_bytes());
        put(&mut header, 0x26, &[codes.len() as u8]);
    }
    header.extend(codes.iter().flat_map(|code| [&code.to_le_bytes()[..], &[0; 8]].concat()));
    header
}

impl NihonKohden<'_> {
    /// `rows` are steps of the converter, from its zero.
    pub fn files(&self, codes: &[u16], rows: &[Vec<f64>]) -> Files {
        let mut bytes = Vec::new();
        for at in [0, 0x81, 0x401] {
            put(&mut bytes, at, if self.extended { b"EEG-1200A V01.00" } else { DEVICE });
        }
        put(&mut bytes, 0x4f, b"Patient_Name");
        put(&mut bytes, 0x91, &[1]);
        put_address(&mut bytes, 0x92, 0x400);
        put(&mut bytes, 0x411, &[if self.extended { 1 } else { self.blocks.len() as u8 }]);
        bytes.resize(FIRST_BLOCK, 0);
        if self.extended {
            put_address(&mut bytes, 0x412, FIRST_BLOCK);
            bytes.extend([block_header(false, 0, 25, &[0]), vec![0; 100]].concat());
            let end = bytes.len();
            for (at, address) in [(0x3ee, end), (end + 18, end + 24), (end + 44, end + 48)] {
                put_address(&mut bytes, at, address);
            }
        }
        let events = vec![-32767.0; rows[0].len()];
        let stored = Vec::from_iter(multiplexed(&[rows, &[events]].concat()).iter().map(|value| value + 32768.0));
        let mut rest = &stored[..];
        for (index, &(start_s, samples)) in self.blocks.iter().enumerate() {
            let (address, own) = (bytes.len(), rest.split_off(..samples * (codes.len() + 1)).unwrap());
            if !self.extended {
                put_address(&mut bytes, 0x412 + 20 * index, address);
            }
            bytes.extend([block_header(self.extended, start_s, samples, codes), encoded(own, "<u2")].concat());
        }
        file("a.EEG", bytes)
    }
}

pub fn electrodes(lines: &str) -> Files {
    file("a.21E", format!("[ELECTRODE]\r\n{lines}\r\n[REFERENCE]\r\n0076=$A1\r\n[SYSTEM_SETUP]\r\n0000=other\r\n"))
}

/// Notes within the first hour.
pub fn log(notes: &[(f64, &str)]) -> Files {
    let mut bytes = DEVICE.to_vec();
    put(&mut bytes, 0x91, &[1]);
    bytes.resize(0x280, 0);
    let main =
        |&(time_s, text): &(f64, &str)| format!("{text:\0<20}00{:02}{:02}", time_s as u32 / 60, time_s as u32 % 60);
    let supplement = |&(time_s, _): &(f64, &str)| format!("{:\0<24}{:06.0}", "", time_s.fract() * 1e6);
    for (entry, page) in [(0, Vec::from_iter(notes.iter().map(main))), (22, notes.iter().map(supplement).collect())] {
        let address = bytes.len();
        put_address(&mut bytes, 0x92 + 20 * entry, address);
        put(&mut bytes, address + 18, &[notes.len() as u8, 0]);
        bytes.extend(page.iter().flat_map(|note| format!("{note:\0<45}").into_bytes()));
    }
    file("a.LOG", bytes)
}
