//! A recording's scores in a cohort model.

use crate::analysis::symbol;
use crate::result::{ModelScores, Pair};
use crate::table::Grid;
use crate::text::{ABSENT, number};

pub(crate) const CAVEAT: &str = "The scores place this recording among the model's subjects. They are no diagnosis.";

pub(crate) fn grid(scores: &ModelScores) -> Grid {
    let mut grid = Grid::new(["Cohort model", ">Score", "Place"]);
    let reason =
        |name: &str| scores.absent.get(name).map_or(ABSENT.to_owned(), |reason| reason.name().replace('_', " "));
    for (&pair, score) in
        Pair::ALL.iter().zip([scores.means, scores.second_moments, scores.high_moments, scores.eta_nu])
    {
        let side = |score: f64| if score > 0.0 { &scores.case_group } else { &scores.control_group };
        let place =
            score.map_or_else(|| reason(pair.name()), |score| format!("on the side of the {} group", side(score)));
        grid.push([format!("Line in {}", plane(pair)), number(score), place]);
    }
    let place = scores.inside_wedge.map_or_else(
        || reason("inside_wedge"),
        |inside| {
            format!("{} the wedge of the {} group", if inside { "inside" } else { "outside" }, scores.control_group)
        },
    );
    grid.push([format!("Wedge in {}", plane(Pair::EtaNu)), String::new(), place]);
    grid
}

/// `η, ν`.
pub(crate) fn plane(pair: Pair) -> String {
    pair.measures().map(symbol).join(", ")
}
