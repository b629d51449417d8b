//! Maps of the scalp, seen from above with the nose up, so that the subject's left is on the left.

mod contour;
mod layout;
mod solve;
mod spline;
mod ten_ten;

use std::f64::consts::TAU;

use contour::Field;
pub(super) use layout::Layout;
use layout::Site;
use spline::Spline;

use super::markup::{Tag, Text, shortened};
use super::page::Figure;
use super::plot::{Axis, Ink, WIDTH, colour_bar, polyline, span};
use crate::text::exponent;

/// A round figure. Fewer electrodes say too little of the scalp between them, so they are drawn as coloured discs.
const FEWEST_TO_INTERPOLATE: usize = 8;
/// A common size of cap. With more electrodes their names would overlap.
const MOST_TO_NAME: usize = 32;
/// How far colour reaches beyond the electrodes at most, in radii of the head.
const MARGIN: f64 = 0.26;
/// The room between the outermost electrode and the edge of the map, in radii of the head.
const RIM: f64 = 0.06;
/// These three are in the drawing's units. They leave room for the nose above, the ears beside, and the colour bar to
/// the right.
const HEIGHT: f64 = 300.0;
const CENTRE: [f64; 2] = [150.0, 156.0];
const RADIUS: f64 = 126.0;
/// Along each side of the grid that contours are traced on. Its cells are about 3 units wide; finer ones would swell
/// the page.
const GRID_POINTS: usize = 80;

/// One channel's value.
pub(super) struct Reading<'a> {
    pub index: u32,
    pub name: &'a str,
    pub value: f64,
}

/// `id` is unique on the page. There is no map if none of the channels has a place.
pub(super) fn map(id: &str, title: &str, symbol: &str, layout: &Layout, readings: &[Reading<'_>]) -> Option<Figure> {
    let placed: Vec<_> = readings.iter().filter_map(|reading| Some((layout.site(reading.index)?, reading))).collect();
    let knots: Vec<([f64; 2], f64)> = placed.iter().map(|(site, reading)| (site.place, reading.value)).collect();
    let outermost = knots.iter().map(|([x, y], _)| x.hypot(*y)).reduce(f64::max)?;
    let canvas = Canvas {
        radius: RADIUS / (outermost + RIM).max(1.0),
        colours: Axis::between("", span(knots.iter().map(|&(_, value)| value))),
        surface: (knots.len() >= FEWEST_TO_INTERPOLATE).then(|| Spline::through(&knots)).flatten(),
        has_names: knots.len() <= MOST_TO_NAME,
    };
    let sites = String::from_iter(placed.iter().map(|(site, reading)| canvas.site(site, reading, symbol)));
    let parts = [canvas.contours(id, &knots), head(canvas.radius), sites, colour_bar(symbol, &canvas.colours)].concat();
    let between = if canvas.surface.is_some() { "; colour between electrodes is interpolated" } else { "" };
    let figure = Figure::new(title, format!(r#"<svg viewBox="0 0 {WIDTH} {HEIGHT}">{parts}</svg>"#));
    Some(figure.caption(format!("Seen from above, nose up{between}.")))
}

struct Canvas {
    /// Of the head's outline. Electrodes below the ears lie outside it.
    radius: f64,
    colours: Axis,
    surface: Option<Spline>,
    has_names: bool,
}

impl Canvas {
    fn drawn(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [CENTRE[0] + self.radius * x, CENTRE[1] - self.radius * y]
    }

    fn level(&self, value: f64) -> usize {
        (self.colours.share(value) * Ink::LEVELS as f64) as usize
    }

    fn contours(&self, id: &str, knots: &[([f64; 2], f64)]) -> String {
        let Some(surface) = &self.surface else { return String::new() };
        let outline = |places: Vec<[f64; 2]>| polyline(places.into_iter().map(|place| self.drawn(place))) + "z";
        // The grid reaches 5% beyond the map, so that its border, where contours close, is clipped away.
        let field =
            Field::sample(GRID_POINTS, 1.05 * RADIUS / self.radius, |place| self.colours.share(surface.at(place)));
        let hull = outline(surround(knots));
        let band = |level: usize| {
            let data = match level {
                0 => hull.clone(),
                _ => field.above(level as f64 / Ink::LEVELS as f64).into_iter().map(outline).collect(),
            };
            format!(r#"<path class="band {}" d="{data}"/>"#, Ink::level(level))
        };
        let bands = String::from_iter((0..Ink::LEVELS).map(band));
        let [x, y] = CENTRE;
        format!(
            r#"<clipPath id="{id}-disc"><circle cx="{x}" cy="{y}" r="{RADIUS}"/></clipPath>
<clipPath id="{id}-hull"><path d="{hull}"/></clipPath>
<g clip-path="url(#{id}-disc)"><g clip-path="url(#{id}-hull)">{bands}</g></g>"#
        )
    }

    fn site(&self, site: &Site, reading: &Reading<'_>, symbol: &str) -> String {
        // A mark is large where it alone shows the colour, and small where there are many.
        let size = match (&self.surface, self.has_names) {
            (None, _) => 9.0,
            (_, true) => 3.0,
            (_, false) => 2.2,
        };
        // What stands on a dark colour is drawn in white. `drop` is how far below the electrode it stands.
        let contrast = |drop: f64| {
            let value =
                self.surface.as_ref().map(|surface| surface.at([site.place[0], site.place[1] - drop / self.radius]));
            if value.is_some_and(|value| self.level(value) < Ink::LEVELS / 2) { " on-dark" } else { "" }
        };
        let tag = Tag::new(reading.index, format!("{}: {symbol} {}", reading.name, exponent(reading.value)));
        let [x, y] = self.drawn(site.place);
        let ink = Ink::level(self.level(reading.value));
        let mut svg = format!(r#"<g class="site{}" {tag}>"#, contrast(0.0));
        svg += &format!(r#"<circle class="mark {ink}" cx="{x:.1}" cy="{y:.1}" r="{size}"/>"#);
        if self.has_names {
            // The name hangs below the mark: its middle by 7 units and its baseline by 11. A long one is cut.
            let class = contrast(size + 7.0);
            let y = y + size + 11.0;
            let name = shortened(&site.name, 9);
            svg += &format!(
                r#"<text class="label{class}" x="{x:.1}" y="{y:.1}" text-anchor="middle">{}</text>"#,
                Text(&name)
            );
        }
        svg + "</g>"
    }
}

/// The outline of the electrodes' convex hull, grown by [`MARGIN`].
fn surround(knots: &[([f64; 2], f64)]) -> Vec<[f64; 2]> {
    /// One every 2°, at which the outline looks smooth.
    const DIRECTIONS: u32 = 180;
    let farthest = |nth: u32| {
        let (sin, cos) = (TAU * f64::from(nth) / f64::from(DIRECTIONS)).sin_cos();
        let along = |[x, y]: [f64; 2]| x * cos + y * sin;
        let [x, y] = knots.iter().map(|&(place, _)| place).max_by(|&a, &b| along(a).total_cmp(&along(b)))?;
        Some([x + MARGIN * cos, y + MARGIN * sin])
    };
    (0..DIRECTIONS).filter_map(farthest).collect()
}

/// The outline, nose and ears. The small offsets put the ends of the nose and ears on the circle.
fn head(radius: f64) -> String {
    let [x, y] = CENTRE;
    let nose = y - radius + 0.6;
    let left = x - radius + 1.2;
    let right = x + radius - 1.2;
    let ear = y - 17.0;
    let outline = |class: &str| {
        format!(
            r#"<circle class="{class}" cx="{x}" cy="{y}" r="{radius:.1}"/><path class="{class}"
d="M{x} {nose:.1}m-12 0 12-15 12 15M{left:.1} {ear}c-14-8-14 42 0 34M{right:.1} {ear}c14-8 14 42 0 34"/>"#
        )
    };
    let side = |x: f64, name: &str| format!(r#"<text class="title" x="{x}" y="40" text-anchor="middle">{name}</text>"#);
    [outline("head rim"), outline("head"), side(x - 118.0, "Left"), side(x + 118.0, "Right")].concat()
}
