//! Seeded damage to a sample of every parser. `fuzz/run` does the same at length, guided by coverage.

use eegdfa::formats;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::at_250_hz;
use crate::write::samples::{for_every_parser, save};

const ROUNDS: usize = 150;
const NASTY: [&[u8]; 10] =
    [b"-1", b"0", b"99999999", b"1e308", b"nan", b"\n", b"\"", b",", b"\xff\xff\xff\x7f", b"\0\0\0\0"];

fn damage(bytes: &mut Vec<u8>, random: &mut ChaCha8Rng) {
    // Headers come first, and most of the parsing is there.
    let reach = if random.random() { bytes.len() } else { bytes.len().min(300) };
    let at = random.random_range(0..=reach);
    let nasty = NASTY[random.random_range(0..NASTY.len())];
    let end = (at + nasty.len()).min(bytes.len());
    match random.random_range(0..8) {
        0 => bytes.truncate(at),
        1 => drop(bytes.drain(at..end)),
        2 => drop(bytes.splice(at..at, nasty.iter().copied())),
        3 | 4 => bytes[at..end].iter_mut().take(1).for_each(|byte| *byte = random.random()),
        _ => drop(bytes.splice(at..end, nasty.iter().copied())),
    }
}

#[test]
fn a_damaged_file_is_refused_by_name_or_can_be_read_to_its_end() {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    let (mut read, mut refused) = (0, 0);
    for (name, sound) in for_every_parser() {
        let folder = tempfile::tempdir().unwrap();
        let path = save(folder.path(), &sound);
        formats::open(&path, &at_250_hz()).unwrap_or_else(|error| panic!("{name}: {error}"));
        for round in 0..ROUNDS {
            let mut files = sound.clone();
            (0..=round % 3).for_each(|_| damage(&mut files[round % sound.len()].1, &mut random));
            match formats::open(&save(folder.path(), &files), &at_250_hz()) {
                Ok(recording) => {
                    for (index, channel) in recording.header().channels.iter().enumerate() {
                        let mut length = None;
                        recording
                            .read(&[index], 0..channel.samples, &mut |_, row| length = Some(row.len() as u64))
                            .unwrap();
                        assert_eq!(length, Some(channel.samples), "{name}, round {round}");
                    }
                    read += 1;
                }
                Err(error) => {
                    assert!(error.message.starts_with(path.to_str().unwrap()), "{name}, round {round}: {error}");
                    assert!(!error.message.contains("Patient_Name"), "{name}, round {round}: {error}");
                    refused += 1;
                }
            }
        }
    }
    assert!(read > 1000 && refused > 1000, "{read} read and {refused} refused");
}
