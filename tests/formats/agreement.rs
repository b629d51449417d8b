//! One signal, whatever it is saved as.

use crate::support::*;
use crate::write::edf::Edf;
use crate::write::samples::in_every_format;
use crate::write::signals;

#[test]
fn every_format_gives_the_same_values_in_any_block() {
    let rows = signals(3, 14_000);
    for (name, files) in in_every_format(&LABELS, &rows) {
        let opened = try_open(&files, &at_250_hz()).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!((opened.rates()[0], opened.warnings(), opened.header().runs.len()), (250.0, vec![], 1), "{name}");
        for range in [0..14_000, 1..2, 49..51, 37..1234, 6999..7001, 13_999..14_000, 5..5] {
            for channels in [&[0, 1, 2][..], &[2, 0], &[1]] {
                let want: Vec<_> = channels.iter().map(|&channel| rows[channel][range.clone()].to_vec()).collect();
                assert!(
                    opened.block(channels, range.start as u64..range.end as u64) == want,
                    "{name}: {channels:?} {range:?}"
                );
            }
        }
        assert!(opened.recording.read(&[0], 13_999..14_001, &mut |_, _| {}).is_err(), "{name}");
    }
}

#[test]
fn threads_read_few_or_many_channels_of_wide_records_at_once() {
    let rows = signals(40, 3000);
    let opened = open(&Edf::new(&["EEG"; 40], &rows, 500).files());
    std::thread::scope(|scope| {
        for (count, first) in [(1, 0), (2, 499), (20, 1000), (40, 1234)] {
            let (opened, rows) = (&opened, &rows);
            scope.spawn(move || {
                let channels: Vec<_> = (40 - count..40).collect();
                for _ in 0..20 {
                    assert!(opened.block(&channels, first as u64..2900) == cut(&rows[40 - count..], first..2900));
                }
            });
        }
    });
}
