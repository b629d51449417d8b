//! How marks look. The colours are in the style sheet, and each has a shape, so that colour is never the only clue.

use std::fmt;

/// Outlines around the current point: circle, square, triangle, diamond, inverted triangle, plus.
const SHAPES: [&str; 6] = [
    "m-3.2 0a3.2 3.2 0 1 0 6.4 0a3.2 3.2 0 1 0-6.4 0",
    "m-2.9-2.9h5.8v5.8h-5.8z",
    "m0-3.5 3.6 6.4h-7.2z",
    "m0-4 4 4-4 4-4-4z",
    "m0 3.5 3.6-6.4h-7.2z",
    "m-3.8-1h2.8v-2.8h2v2.8h2.8v2h-2.8v2.8h-2v-2.8h-2.8z",
];
const CROSS: &str = "m-3-3 6 6m0-6-6 6";

/// A colour and a shape.
#[derive(Clone, Copy, Debug)]
pub(in crate::report) struct Ink {
    /// Its class in the style sheet: a name, and a number if it is one of a series.
    colour: (&'static str, Option<usize>),
    shape: &'static str,
    is_open: bool,
}

impl Ink {
    pub const DARK: Self = Self { colour: ("dark", None), shape: SHAPES[0], is_open: false };
    pub const PALE: Self = Self { colour: ("pale", None), ..Self::DARK };
    /// The number of ordered colours, which the style sheet has as the classes `v0` to `v9`.
    pub const LEVELS: usize = 10;

    pub const fn category(nth: usize) -> Self {
        Self { colour: ("c", Some(nth % SHAPES.len())), shape: SHAPES[nth % SHAPES.len()], is_open: false }
    }

    /// From dark to light.
    pub fn level(nth: usize) -> Self {
        Self { colour: ("v", Some(nth.min(Self::LEVELS - 1))), ..Self::category(nth) }
    }

    pub const fn open(self) -> Self {
        Self { is_open: true, ..self }
    }

    pub const fn round(self) -> Self {
        Self { shape: SHAPES[0], ..self }
    }

    pub const fn crossed(self) -> Self {
        Self { shape: CROSS, ..self }
    }

    /// A mark at a place in the drawing.
    pub fn mark(self, [x, y]: [f64; 2]) -> String {
        format!(r#"<path class="mark {self}{}" d="M{x:.1} {y:.1}{}"/>"#, self.filling(), self.shape)
    }

    pub(super) fn filling(self) -> &'static str {
        if self.is_open { " open" } else { "" }
    }
}

/// The class that gives its colour.
impl fmt::Display for Ink {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.colour.0)?;
        self.colour.1.map_or(Ok(()), |nth| write!(formatter, "{nth}"))
    }
}

#[derive(Clone, Copy, Debug)]
pub(in crate::report) enum Stroke {
    Solid,
    Dashed,
    Dotted,
    Thin,
}

impl Stroke {
    pub(super) fn class(self) -> &'static str {
        match self {
            Self::Solid => "solid",
            Self::Dashed => "dashed",
            Self::Dotted => "dotted",
            Self::Thin => "thin",
        }
    }
}

/// A sample of a mark, for a legend.
#[derive(Clone, Copy, Debug)]
pub(in crate::report) enum Swatch {
    Mark,
    Line(Stroke),
    MarkedLine(Stroke),
    Bar,
    Shade,
}

impl Swatch {
    pub fn draw(self, ink: Ink) -> String {
        let line = |stroke: Stroke| format!(r#"<path class="{} {ink}" d="M0 6h24"/>"#, stroke.class());
        let sample = match self {
            Self::Mark => ink.mark([12.0, 6.0]),
            Self::Line(stroke) => line(stroke),
            Self::MarkedLine(stroke) => line(stroke) + &ink.mark([12.0, 6.0]),
            Self::Bar => format!(r#"<path class="bar {ink}{}" d="M5 1h14v10H5z"/>"#, ink.filling()),
            Self::Shade => format!(r#"<path class="shade {ink}" d="M0 0h24v12H0z"/>"#),
        };
        format!(r#"<svg viewBox="0 0 24 12" aria-hidden="true">{sample}</svg>"#)
    }
}
