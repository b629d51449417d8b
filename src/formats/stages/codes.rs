//! Choosing what a hypnogram's numbers stand for. No file says, so a choice that the user did not make is told.

use std::collections::BTreeSet;

use crate::formats::errors::ambiguous;
use crate::formats::stage_codes::StageCodes;
use crate::text::listed;
use crate::{Result, Warning};

/// `numbers` are the entries that are numbers. `has_rem` is whether another entry, or the format, shows that 4 is not REM.
pub(super) fn settle(
    given: Option<StageCodes>,
    numbers: &[f64],
    has_rem: bool,
    warnings: &mut Vec<Warning>,
) -> Result<StageCodes> {
    if let Some(codes) = given {
        let others = numbers.iter().filter(|&&number| codes.scores(number).is_none());
        let others = Vec::from_iter(BTreeSet::from_iter(others.map(|&number| number as i64)));
        if !others.is_empty() {
            let message = format!("--stage-codes {codes} has no stage for {}; that time is unscored", listed(&others));
            warnings.push(Warning::new("stage_codes", message));
        }
        return Ok(codes);
    }
    let has = |code: f64| numbers.contains(&code);
    if has(4.0) && !has(5.0) && !has_rem {
        return Err(ambiguous(
            "4 may be REM or stage 4; give `stage_codes` aasm for REM, `stage_codes` rk, or a mapping such as 0=W,4=R",
        ));
    }
    // Beside `W` and `R`, the numbers 1 to 4 are the stages' names.
    if !numbers.is_empty() && (!has_rem || has(0.0) || has(5.0)) {
        let message = "the hypnogram's numbers are read as 0=W,1=N1,2=N2,3=N3,4=N4,5=R; --stage-codes sets any mapping";
        warnings.push(Warning::new("stage_codes", message));
    }
    Ok(StageCodes::Rk)
}
