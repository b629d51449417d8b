//! How the moments across channels grow with their order (Hwa and Ferree 2002, figures 6, 7 and 9).

use crate::report::page::Figure;
use crate::report::plot::{Axis, Ink, Plot, Stroke, Swatch};
use crate::result::Epoch;
use crate::statistics::mean;
use crate::text::number;

/// The slopes are fitted from this order on. It must agree with `analysis::two_region::moments`.
const FIRST_HIGH_ORDER: usize = 5;

/// None where there are too few channels for moments.
pub(super) fn figures(epoch: &Epoch) -> Vec<Figure> {
    let moments = &epoch.moments;
    let indices = &epoch.indices;
    if moments.alpha1.is_empty() || moments.alpha2.is_empty() {
        return Vec::new();
    }
    let by_order =
        |moments: &[f64]| Vec::from_iter(moments.iter().zip(1..).map(|(moment, q)| [f64::from(q), moment.ln()]));
    let series = [
        ("ln Mq(α1)", "μ1", indices.mu1, by_order(&moments.alpha1)),
        ("ln Mq(α2)", "μ2", indices.mu2, by_order(&moments.alpha2)),
        ("ln Nq(β)", "ν", indices.nu, by_order(&moments.beta)),
    ];
    let heights = series.iter().flat_map(|(.., points)| points).map(|point| point[1]);
    // Orders 1 to 10, with half a step to spare at each end.
    let mut plot = Plot::new(Axis::counts("Order q", [0.5, 10.5]), Axis::linear("ln Mq, ln Nq", heights));
    for (nth, (_, _, slope, points)) in series.iter().enumerate() {
        draw(&mut plot, Ink::category(nth), points, *slope);
    }
    let growth = Figure::new("ln Mq and ln Nq against q", plot.finish());
    let growth = series.iter().enumerate().fold(growth, |figure, (nth, (name, symbol, slope, _))| {
        figure.key(
            Swatch::MarkedLine(Stroke::Solid),
            Ink::category(nth),
            &format!("{name}: {symbol} = {}", number(*slope)),
        )
    });

    let points = Vec::from_iter(moments.alpha1.iter().zip(&moments.alpha2).map(|(x, y)| [x.ln(), y.ln()]));
    let [x, y] = [0, 1].map(|axis| Axis::linear(series[axis].0, points.iter().map(|point| point[axis])));
    let mut plot = Plot::new(x, y);
    draw(&mut plot, Ink::DARK, &points, indices.eta);
    let against = Figure::new("ln Mq(α2) against ln Mq(α1)", plot.finish())
        .key(Swatch::Mark, Ink::DARK.open(), "q = 1 to 4")
        .key(Swatch::Mark, Ink::DARK, "q = 5 to 10")
        .key(Swatch::Line(Stroke::Solid), Ink::DARK, &format!("η = μ2/μ1 = {}", number(indices.eta)));
    vec![growth.caption("Each line is fitted to the filled points, from q = 5 to 10."), against]
}

/// The points, and the line of `slope` through the centre of the high orders, dotted below them.
fn draw(plot: &mut Plot, ink: Ink, points: &[[f64; 2]], slope: Option<f64>) {
    if let Some((slope, high @ [first, .., last])) = slope.zip(points.get(FIRST_HIGH_ORDER - 1..)) {
        let [x, y] = [0, 1].map(|axis| mean(&Vec::from_iter(high.iter().map(|point| point[axis]))));
        let at = |along: f64| [along, y + slope * (along - x)];
        plot.line(Stroke::Dotted, ink, [points[0][0], first[0]].map(at));
        plot.line(Stroke::Solid, ink, [first[0], last[0]].map(at));
    }
    for (&point, order) in points.iter().zip(1..) {
        plot.mark(if order < FIRST_HIGH_ORDER { ink.open() } else { ink }, point);
    }
}
