//! The report of one recording: the opening that all presets share, and then the preset's own figures.

use super::page::Page;
use super::recording::{Subject, duration, options, subtitle};
use super::scalp::Layout;
use super::{bands, cross_correlation, multifractal, per_channel, sleep, two_region};
use crate::result::{Analysis, Figures};
use crate::settings::{Reference, Settings};
use crate::text::{counted, listed, trimmed};
use crate::{Result, Warning};

/// Analyses a recording, and returns its page and the warnings on it.
pub(crate) fn page(subject: &Subject<'_>) -> Result<(String, Vec<Warning>)> {
    let mut analysis = match subject.settings.preset.has_epochs() {
        true => two_region::analyze(subject)?,
        false => {
            let settings = Settings { curves: true, ..subject.settings.clone() };
            subject.analyzer.analyze(subject.id, subject.recording, &settings)?
        }
    };
    let channels = &subject.recording.header().channels;
    let is_chosen = |index: &u32| analysis.left_out.iter().all(|signal| signal.index != *index);
    let chosen: Vec<u32> = (0..channels.len() as u32).filter(is_chosen).collect();
    let layout = Layout::new(channels, &chosen, subject.positions);
    if layout.is_empty() && subject.positions.is_some() {
        analysis.warnings.push(Warning::new("positions_unmatched", "--positions places none of the channels"));
    }

    let mut page = Page::new(subject.id, &subtitle(analysis.settings.preset));
    page.warnings(&analysis.all_warnings());
    page.settings(facts(&analysis, subject.settings));
    page.picker("channel", chosen.iter().map(|&index| (index, channels[index as usize].name.as_str())));
    match &analysis.figures {
        Figures::TwoRegion(figures) | Figures::TwoRegion2005(figures) => {
            two_region::draw(&mut page, subject, &analysis, figures, &layout)?;
        }
        Figures::Envelope(_) if analysis.band.is_some() => bands::draw(&mut page, &analysis, &layout),
        Figures::Classic(figures) | Figures::Envelope(figures) => {
            per_channel::draw(&mut page, &analysis, figures, &layout, |_, _| Vec::new())
        }
        Figures::LongRange(figures) => per_channel::draw(&mut page, &analysis, figures, &layout, |_, _| Vec::new()),
        Figures::Multifractal(figures) => {
            per_channel::draw(&mut page, &analysis, figures, &layout, multifractal::figures)
        }
        Figures::CrossCorrelation(figures) => {
            per_channel::draw(&mut page, &analysis, figures, &layout, cross_correlation::figures)
        }
        Figures::Sleep(figures) => sleep::draw(&mut page, &analysis, figures),
    }
    Ok((page.finish(), analysis.all_warnings()))
}

fn facts(analysis: &Analysis, asked: &Settings) -> [(&'static str, String); 8] {
    let source = &analysis.source;
    let resampled = match source.analysis_rate_hz == source.rate_hz {
        true => String::new(),
        false => format!(", analysed at {} Hz", trimmed(source.analysis_rate_hz)),
    };
    let filters = [("high-pass", source.high_pass_hz), ("low-pass", source.low_pass_hz), ("notch", source.notch_hz)];
    let filters =
        Vec::from_iter(filters.iter().filter_map(|(name, hertz)| Some(format!("{name} {} Hz", trimmed((*hertz)?)))));
    let of_all_bands = match analysis.band {
        Some(_) => Settings {
            band_hz: None,
            bands: asked.bands.clone(),
            fit_range: asked.fit_range,
            ..analysis.settings.clone()
        },
        None => analysis.settings.clone(),
    };
    let reference = match &analysis.settings.reference {
        Reference::Average => "the average of the channels in use",
        Reference::Channel(name) => name,
        Reference::Auto | Reference::None => "the recording's own",
    };
    [
        ("Recording", format!("{}, {}", counted(source.channels as usize, "channel"), duration(source.duration_s))),
        ("Format", source.format.clone()),
        ("Sample rate", format!("{} Hz{resampled}", trimmed(source.rate_hz))),
        ("Filters", if filters.is_empty() { "none stated".to_owned() } else { filters.join(", ") }),
        ("Reference", reference.to_owned()),
        ("Left out", listed(&Vec::from_iter(analysis.left_out.iter().map(|signal| &signal.name)))),
        ("Options", options(&of_all_bands)),
        ("Back end", analysis.backend.name().to_uppercase().replace("MIXED", "GPU and CPU")),
    ]
}
