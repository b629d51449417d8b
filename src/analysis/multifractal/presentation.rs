//! The measures and rows of `multifractal`.

use crate::analysis::classic::ALPHA;
use crate::analysis::description::{
    ChannelFigures, ChannelValue, ChannelValues, FittedSeries, Measure, PerChannel, Rows, Unit,
};
use crate::result::{Multifractal, MultifractalChannel};
use crate::settings::PresetOption;
use crate::table::Row;

const fn of_surrogates(name: &'static str, symbol: &'static str, meaning: &'static str) -> Measure {
    Measure::new(name, symbol, Unit::One, meaning).only_with(PresetOption::Surrogate).not_compared()
}

impl PerChannel for Multifractal {
    const MEASURES: &'static [Measure] = &[
        Measure::new("width", "Width", Unit::One, "the range of the singularity spectrum"),
        ALPHA.slope_of(FittedSeries::SIGNAL),
        of_surrogates("surrogate_width_mean", "Shuffled width", "the mean width of the shuffled copies"),
        of_surrogates("surrogate_width_sd", "SD of shuffled width", "the deviation of their widths").shortened_to("SD"),
        of_surrogates("surrogate_share_as_wide", "Share as wide", "the share of them that reach the channel's width"),
    ];
    const FIT_COLUMNS: Option<[&'static str; 2]> = Some(["alpha_standard_error", "alpha_r_squared"]);

    fn by_channel(&self) -> ChannelFigures<'_> {
        let channels = self.channels.iter().map(|channel| {
            let shuffled =
                channel.surrogate.as_ref().map(|one| [one.width_mean, one.width_sd, one.share_as_wide].map(Some));
            let own = [
                ChannelValue::plain(channel.width),
                ChannelValue::slope(channel.alpha, channel.alpha_fit, &channel.fluctuation),
            ];
            ChannelValues {
                name: &channel.name,
                index: channel.index,
                values: own.into_iter().chain(shuffled.unwrap_or_default().map(ChannelValue::plain)).collect(),
                spectrum: None,
                absent: &channel.absent,
            }
        });
        ChannelFigures { windows: &self.windows, channels: channels.collect(), excluded: &self.excluded }
    }

    fn point_columns() -> Row<'static> {
        point(None)
    }

    fn points(&self) -> Rows<'_> {
        Box::new(
            self.channels
                .iter()
                .flat_map(|channel| self.q.iter().enumerate().map(move |(place, &q)| point(Some((channel, place, q))))),
        )
    }
}

/// A channel at one q, with its place among them.
fn point(at: Option<(&MultifractalChannel, usize, f64)>) -> Row<'_> {
    let channel = at.map(|(channel, ..)| channel);
    let values = at.map(|(channel, place, q)| {
        let [h, singularity, dimension] =
            [&channel.h, &channel.singularity, &channel.dimension].map(|list| list.get(place).copied());
        [Some(q), h, singularity, dimension]
    });
    Row::default()
        .text("channel", channel.map(|channel| channel.name.as_str()))
        .integer("channel_index", channel.map(|channel| channel.index))
        .numbers(["q", "h", "singularity", "dimension"], values)
        .absent(channel.filter(|channel| channel.dimension.is_empty()).map(|channel| &channel.absent))
}
