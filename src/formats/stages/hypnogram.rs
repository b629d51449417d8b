//! What a file of sleep stages says, and where that lies in the recording.

use crate::Warning;
use crate::formats::calendar::DAY_S;
use crate::formats::fields;
use crate::formats::open_file::TimeBase;
use crate::formats::stage_marks::{EPOCH_S, StageMark};

#[derive(Default)]
pub(super) struct Hypnogram {
    pub marks: Vec<StageMark>,
    /// `None` if the marks count from the recording's first sample.
    pub origin: Option<Origin>,
    /// Whether nothing but a default says how long each entry lasts.
    pub has_assumed_epoch: bool,
    pub warnings: Vec<Warning>,
}

/// The moment that the marks count from.
pub(super) struct Origin {
    pub time_of_day_s: f64,
    /// The days that its date can mean.
    pub days: Vec<i64>,
    /// Whether the time may instead be that since the recording began.
    pub may_be_elapsed: bool,
}

impl Hypnogram {
    pub fn of(marks: Vec<StageMark>) -> Self {
        Self { marks, ..Self::default() }
    }

    pub fn warn(&mut self, message: impl Into<String>) {
        self.warnings.push(Warning::new("stages", message));
    }

    /// Makes the marks count from the first sample of a recording that lasts `end_s` seconds.
    pub fn line_up(&mut self, recording: TimeBase, end_s: f64) {
        if let Some(origin) = self.origin.take() {
            let delay_s = self.delay_s(&origin, recording, end_s);
            self.marks.iter_mut().for_each(|mark| mark.start_s += delay_s);
        }
        let last_s = self.marks.iter().map(|mark| mark.start_s).fold(0.0, f64::max);
        if self.has_assumed_epoch {
            // Scoring may outlast a recording a little, or leave out its last part.
            let scored_s = last_s + EPOCH_S;
            if scored_s > 1.1 * end_s + EPOCH_S || scored_s < 0.55 * end_s - EPOCH_S {
                self.warn(format!(
                    "at {EPOCH_S} s a row the hypnogram lasts {scored_s:.0} s, and the recording {end_s:.0} s; \
                     --stage-epoch sets the time of a row"
                ));
            }
        } else if last_s > 2.0 * end_s + EPOCH_S {
            self.warn(format!("the hypnogram runs past {last_s:.0} s, and the recording ends at {end_s:.0} s"));
        }
    }

    /// Dates come first, then times of day. Anonymisers change both, so each counts only if it puts stages into the
    /// recording.
    fn delay_s(&mut self, origin: &Origin, recording: TimeBase, end_s: f64) -> f64 {
        let own_s = origin.time_of_day_s;
        let covered_s = |delay_s: f64| -> f64 {
            let scored = self.marks.iter().filter(|mark| mark.stage.is_some());
            let within = |mark: &StageMark| {
                let start_s = mark.start_s + delay_s;
                ((start_s + mark.duration_s.unwrap_or(EPOCH_S)).min(end_s) - start_s.max(0.0)).max(0.0)
            };
            scored.map(within).sum()
        };
        let best = |delays_s: Vec<f64>| {
            // Anonymisers set times to midnight, so a hypnogram that seems to start then cannot be early.
            let possible = delays_s.into_iter().filter(|&delay_s| own_s != 0.0 || delay_s >= 0.0);
            let judged = possible.map(|delay_s| (delay_s, covered_s(delay_s))).filter(|&(_, seconds)| seconds > 0.0);
            judged.reduce(|best, next| if next.1 > best.1 { next } else { best }).map(|(delay_s, _)| delay_s)
        };
        let by_date = recording.day.zip(recording.start_s).and_then(|(day, start_s)| {
            best(origin.days.iter().map(|own| (own - day) as f64 * DAY_S + own_s - start_s).collect())
        });
        let start_s = recording.start_s.filter(|&start_s| own_s != 0.0 && (start_s != 0.0 || origin.may_be_elapsed));
        let nearest_s = start_s.map(|start_s| fields::across_midnight(own_s - start_s));
        let by_time = nearest_s.and_then(|nearest_s| best(vec![nearest_s, nearest_s + DAY_S]));
        let as_elapsed = best(vec![own_s]).filter(|_| origin.may_be_elapsed);

        let (delay_s, message) = match (by_date.or(by_time), as_elapsed, nearest_s) {
            (None, Some(delay_s), _) => {
                (delay_s, "the hypnogram's times are taken to count from the recording's start")
            }
            (Some(delay_s), ..) | (None, None, Some(delay_s))
                if recording.start_s != Some(0.0) || by_date.or(by_time).is_some() =>
            {
                // Headers give start times in whole seconds, so a smaller difference is not worth a warning.
                if delay_s.abs() >= 1.0 {
                    self.warn(format!(
                        "the hypnogram's start time differs from the recording's by {delay_s} s, and is moved to match"
                    ));
                }
                return delay_s;
            }
            _ if own_s == 0.0 => return 0.0,
            _ => (0.0, "the recording gives no start time, so the hypnogram is taken to start with it"),
        };
        self.warn(message);
        delay_s
    }
}
