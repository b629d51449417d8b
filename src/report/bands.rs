//! The report of `envelope` in named bands, which stand side by side.

use super::markup::Tag;
use super::page::Page;
use super::per_channel::ChannelReport;
use super::recording::note_exclusions;
use super::scalp::Layout;
use crate::analysis::description::PerChannel;
use crate::result::{Analysis, Figures};
use crate::statistics::median;
use crate::table::Grid;
use crate::text::{exponent, trimmed};

pub(super) fn draw(page: &mut Page, analysis: &Analysis, layout: &Layout) {
    let bands = Vec::from_iter(analysis.parts().filter_map(|part| match &part.figures {
        Figures::Envelope(figures) => Some(ChannelReport::new(part, figures.by_channel(), layout)),
        _ => None,
    }));
    let Some(first) = bands.first() else { return };
    let name = |band: &ChannelReport<'_>| band.analysis.band.map(String::from).unwrap_or_default();

    page.heading("Exponents");
    let mut summary = Grid::new(["Band", "Fitted windows", ">Median α"]);
    for band in &bands {
        let [low, high] = band.analysis.settings.fit_range.unwrap_or_default().map(trimmed);
        let middle = median(band.figures.channels.iter().filter_map(|channel| channel.values[0].value));
        summary.push([
            band.analysis.band_in_words().unwrap_or_default(),
            format!("{low} to {high} s"),
            exponent(middle),
        ]);
    }
    page.table(&summary);

    page.section("Figures");
    page.paragraph(&layout.note);
    page.figures(bands.iter().flat_map(|band| band.maps().map(|map| map.of(&name(band)))));
    page.figures(bands.iter().flat_map(|band| band.curves().map(|curve| curve.of(&name(band)))).chain(first.spectra()));

    page.section("Channels");
    let headings = Vec::from_iter(bands.iter().map(|band| format!(">α, {}", name(band))));
    let mut grid = Grid::new(["Channel"].into_iter().chain(headings.iter().map(String::as_str)));
    for (place, channel) in first.figures.channels.iter().enumerate() {
        let values = bands.iter().map(|band| exponent(band.figures.channels[place].values[0].value));
        grid.push([channel.name.to_owned()].into_iter().chain(values));
    }
    page.tagged_table(
        &grid,
        &Vec::from_iter(first.figures.channels.iter().map(|channel| Tag::new(channel.index, channel.name))),
    );
    note_exclusions(page, first.figures.excluded);
}
