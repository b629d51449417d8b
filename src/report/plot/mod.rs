//! SVG plots: two axes, and marks placed by their values.

mod axis;
mod colour_bar;
mod histogram;
mod ink;
mod path;

pub(super) use axis::{Axis, extent, round_step, span};
pub(super) use colour_bar::colour_bar;
pub(super) use histogram::Histogram;
pub(super) use ink::{Ink, Stroke, Swatch};
pub(super) use path::polyline;

use super::markup::{Tag, Text};

/// A figure's usual width, in units that are about a pixel on a phone and in a column of a desk's screen.
pub(super) const WIDTH: f64 = 360.0;
/// Three quarters of the width.
const HEIGHT: f64 = 270.0;
/// The room that a tick wants along x and along y, so that labels stay well apart.
const TICK_SPACING: [f64; 2] = [62.0, 42.0];
/// About that of a digit in a tick label. Text cannot be measured here, so its width is estimated.
const CHARACTER_WIDTH: f64 = 6.6;
/// Beyond this share of the width, a label stands to the left of its point, so that it stays inside the plot.
pub(super) const LABELS_TURN_LEFT_AT: f64 = 0.6;
/// For the upright title of y. This and the margins below are round figures that fit the style sheet's text.
const Y_TITLE_WIDTH: f64 = 16.0;
/// Around the tick labels of y.
const Y_LABEL_GAP: f64 = 8.0;
/// Enough for most labels, so that plots which stand one above another line up.
const LEAST_LEFT_MARGIN: f64 = 56.0;
/// Half a tick label, which may be centred on the top edge.
const TOP_MARGIN: f64 = 6.0;
/// Half of a short tick label, which may be centred on the right edge.
const RIGHT_MARGIN: f64 = 10.0;
/// The ticks and title of x, and half a tick label of y.
const BOTTOM_MARGIN: f64 = 38.0;
/// The part of that which the ticks and title of x take.
const X_LABELS_HEIGHT: f64 = 32.0;
/// The ticks and title of a second x axis.
const TOP_AXIS_HEIGHT: f64 = 30.0;

pub(super) struct Plot {
    pub x: Axis,
    pub y: Axis,
    top: Option<Axis>,
    size: [f64; 2],
    /// The left, top, width and height of the area within the axes.
    area: [f64; 4],
    has_x_labels: bool,
    marks: String,
}

impl Plot {
    pub fn new(x: Axis, y: Axis) -> Self {
        Self::sized([WIDTH, HEIGHT], x, y)
    }

    pub fn sized(size: [f64; 2], x: Axis, y: Axis) -> Self {
        let longest = y.ticks(size[1] / TICK_SPACING[1]).iter().map(|(_, label)| label.chars().count()).max();
        let title = if y.title.is_empty() { 0.0 } else { Y_TITLE_WIDTH };
        let left = (CHARACTER_WIDTH * longest.unwrap_or(0) as f64 + Y_LABEL_GAP + title).max(LEAST_LEFT_MARGIN).round();
        let area = [left, TOP_MARGIN, size[0] - left - RIGHT_MARGIN, size[1] - (TOP_MARGIN + BOTTOM_MARGIN)];
        Self { x, y, top: None, size, area, has_x_labels: true, marks: String::new() }
    }

    /// Shows x in a second unit along the top. It moves the area, so it comes before any mark.
    pub fn with_top_axis(mut self, title: &str, factor: f64) -> Self {
        self.top = Some(self.x.converted(title, factor));
        self.area[1] += TOP_AXIS_HEIGHT;
        self.size[1] += TOP_AXIS_HEIGHT;
        self
    }

    /// For a plot that stands on another with the same x.
    pub fn without_x_labels(self) -> Self {
        Self { has_x_labels: false, size: [self.size[0], self.size[1] - X_LABELS_HEIGHT], ..self }
    }

    fn place(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let [left, top, width, height] = self.area;
        [left + width * self.x.share(x), top + height * (1.0 - self.y.share(y))]
    }

    fn places(&self, points: impl IntoIterator<Item = [f64; 2]>) -> Vec<[f64; 2]> {
        points.into_iter().map(|point| self.place(point)).collect()
    }

    fn path(&mut self, class: &str, ink: Ink, data: &str) {
        if !data.is_empty() {
            self.marks += &format!(r#"<path class="{class} {ink}" d="{data}"/>"#);
        }
    }

    /// A point that has no place breaks the line.
    pub fn line(&mut self, stroke: Stroke, ink: Ink, points: impl IntoIterator<Item = [f64; 2]>) {
        self.path(stroke.class(), ink, &polyline(self.places(points)));
    }

    /// A line of rising x, with no more points than can be seen: two in each column of 1.5 units.
    pub fn dense_line(&mut self, stroke: Stroke, ink: Ink, points: impl IntoIterator<Item = [f64; 2]>) {
        self.path(stroke.class(), ink, &polyline(path::thinned(&self.places(points), 1.5)));
    }

    /// Small round marks, in one element. They are thinned to two in each column of 2 units, beyond which they would
    /// overlap.
    pub fn beads(&mut self, ink: Ink, points: impl IntoIterator<Item = [f64; 2]>) {
        let places = path::thinned(&self.places(points), 2.0).into_iter().filter(|place| is_finite(*place));
        self.path("beads", ink, &String::from_iter(places.map(|[x, y]| format!("M{x:.1} {y:.1}h0"))));
    }

    pub fn mark(&mut self, ink: Ink, point: [f64; 2]) {
        let place = self.place(point);
        if is_finite(place) {
            self.marks += &ink.mark(place);
        }
    }

    pub fn tagged_mark(&mut self, ink: Ink, point: [f64; 2], tag: &Tag) {
        self.tagged(tag, "", |plot| plot.mark(ink, point));
    }

    pub fn marked_line(&mut self, stroke: Stroke, ink: Ink, points: &[[f64; 2]]) {
        self.line(stroke, ink, points.iter().copied());
        points.iter().for_each(|&point| self.mark(ink, point));
    }

    pub fn bar(&mut self, ink: Ink, x: [f64; 2], y: [f64; 2]) {
        self.path(&format!("bar{}", ink.filling()), ink, &(polyline(self.places(corners(x, y))) + "z"));
    }

    /// A translucent polygon.
    pub fn shade(&mut self, ink: Ink, outline: impl IntoIterator<Item = [f64; 2]>) {
        self.path("shade", ink, &polyline(self.places(outline)));
    }

    /// Shades the whole height between each two values of x.
    pub fn shade_columns(&mut self, ink: Ink, columns: impl IntoIterator<Item = [f64; 2]>) {
        let height = self.y.ends;
        self.shade(ink, columns.into_iter().flat_map(|x| corners(x, height).into_iter().chain([[f64::NAN; 2]])));
    }

    /// Text beside a point, on the side that has more room.
    pub fn label(&mut self, ink: Ink, point: [f64; 2], text: &str) {
        let [x, y] = self.place(point);
        // The text starts 6 units away, clear of a mark, and its baseline is 4 lower, which centres it on the point.
        let (x, anchor) =
            if self.x.share(point[0]) > LABELS_TURN_LEFT_AT { (x - 6.0, "end") } else { (x + 6.0, "start") };
        if is_finite([x, y]) {
            let y = y + 4.0;
            let text = Text(text);
            self.marks +=
                &format!(r#"<text class="label {ink}" x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{text}</text>"#);
        }
    }

    /// Whatever `draw` adds stands for one thing.
    pub fn tagged(&mut self, tag: &Tag, class: &str, draw: impl FnOnce(&mut Self)) {
        let class = if class.is_empty() { String::new() } else { format!(r#" class="{class}""#) };
        self.group(&format!("{tag}{class}"), draw);
    }

    /// Whatever `draw` adds shows only while the thing that it belongs to is highlighted.
    pub fn detail(&mut self, draw: impl FnOnce(&mut Self)) {
        self.group(r#"class="detail""#, draw);
    }

    fn group(&mut self, attributes: &str, draw: impl FnOnce(&mut Self)) {
        self.marks += &format!("<g {attributes}>");
        draw(self);
        self.marks += "</g>";
    }

    pub fn finish(self) -> String {
        let [full_width, full_height] = self.size;
        let [left, top, width, height] = self.area;
        let bottom = top + height;
        let centre = left + width / 2.0;
        let mut grid = String::new();
        let mut text = String::new();
        let along = |axis: &Axis| {
            // A wide plot needs no more than about ten ticks, and a low one, below, still needs about three.
            let ticks = axis.ticks((width / TICK_SPACING[0]).min(10.0));
            Vec::from_iter(ticks.into_iter().map(|(value, label)| (left + width * axis.share(value), label)))
        };
        grid.extend(along(&self.x).iter().map(|(x, _)| format!("M{x:.1} {top}v{height}")));
        // Each has a class, its axis, and the baselines of its ticks and of its title.
        let below = self.has_x_labels.then_some(("x", &self.x, bottom + 15.0, bottom + X_LABELS_HEIGHT));
        let above = self.top.as_ref().map(|axis| ("top", axis, top - 6.0, top - 22.0));
        for (name, axis, y, title_y) in below.into_iter().chain(above) {
            let label = |(x, label): (f64, String)| format!(r#"<text x="{x:.1}" y="{y}">{}</text>"#, Text(&label));
            let labels = String::from_iter(along(axis).into_iter().map(label));
            let title = Text(&axis.title);
            text += &format!(r#"<g class="ticks {name}" text-anchor="middle">{labels}</g>"#);
            text += &format!(r#"<text class="title" x="{centre}" y="{title_y}" text-anchor="middle">{title}</text>"#);
        }
        text += r#"<g class="ticks y" text-anchor="end" dominant-baseline="central">"#;
        for (value, label) in self.y.ticks((height / TICK_SPACING[1]).max(3.0)) {
            let y = top + height * (1.0 - self.y.share(value));
            grid += &format!("M{left} {y:.1}h{width}");
            text += &format!(r#"<text x="{}" y="{y:.1}">{}</text>"#, left - 5.0, Text(&label));
        }
        let middle = top + height / 2.0;
        let title = Text(&self.y.title);
        let marks = &self.marks;
        // The inner element keeps the outer one's coordinates, and clips the marks to the area.
        format!(
            r#"<svg viewBox="0 0 {full_width} {full_height}"><path class="grid" d="{grid}"/>{text}</g>
<text class="title" transform="translate(12 {middle})rotate(-90)" text-anchor="middle">{title}</text>
<path class="frame" d="M{left} {top}h{width}v{height}H{left}z"/>
<svg x="{left}" y="{top}" width="{width}" height="{height}" viewBox="{left} {top} {width} {height}">{marks}</svg></svg>"#
        )
    }
}

fn corners([left, right]: [f64; 2], [bottom, top]: [f64; 2]) -> [[f64; 2]; 4] {
    [[left, bottom], [left, top], [right, top], [right, bottom]]
}

fn is_finite([x, y]: [f64; 2]) -> bool {
    x.is_finite() && y.is_finite()
}
