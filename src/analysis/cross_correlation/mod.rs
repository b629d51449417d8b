//! `cross-correlation` (Podobnik and Stanley 2008; Zebende 2011): how each two channels' residuals go together.

mod coefficients;
mod description;
mod presentation;
mod run;

pub(super) use description::DESCRIPTION;
