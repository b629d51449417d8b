//! The key to the ordered colours.

use super::axis::Axis;
use super::ink::Ink;
use crate::report::markup::Text;

pub(in crate::report) fn colour_bar(symbol: &str, colours: &Axis) -> String {
    /// At the right of a figure that is about 300 units high.
    const LEFT: f64 = 304.0;
    const TOP: f64 = 66.0;
    const LENGTH: f64 = 180.0;
    let step = LENGTH / Ink::LEVELS as f64;
    let band = |level: usize| {
        let y = TOP + LENGTH - step * (level + 1) as f64;
        format!(r#"<path class="band {}" d="M{LEFT} {y}h11v{step}h-11z"/>"#, Ink::level(level))
    };
    let tick = |(value, label): (f64, String)| {
        let y = TOP + LENGTH * (1.0 - colours.share(value));
        format!(r#"<path class="frame" d="M{LEFT} {y:.1}m11 0h3"/><text x="{}" y="{y:.1}">{label}</text>"#, LEFT + 16.0)
    };
    let bands = String::from_iter((0..Ink::LEVELS).map(band));
    let ticks = String::from_iter(colours.ticks(5.0).into_iter().map(tick));
    let title = format!(
        r#"<text class="title" x="{}" y="{}" text-anchor="middle">{}</text>"#,
        LEFT + 20.0,
        TOP - 12.0,
        Text(symbol)
    );
    format!(r#"{title}{bands}<g class="ticks" dominant-baseline="central">{ticks}</g>"#)
}
