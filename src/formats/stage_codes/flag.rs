//! `--stage-codes` on the command line.

use clap::builder::{PossibleValue, TypedValueParser};

use super::StageCodes;

impl clap::ValueEnum for StageCodes {
    fn value_variants<'a>() -> &'a [Self] {
        Self::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        match self {
            Self::Aasm => Some(PossibleValue::new("aasm").help("0 is wake, 1 to 3 are N1 to N3, and 4 is REM")),
            Self::Rk => Some(PossibleValue::new("rk").help("0 is wake, 1 to 4 are stages 1 to 4, and 5 is REM")),
            Self::Mapped(_) => None,
        }
    }
}

/// Takes any mapping, and offers the named ones in help and completions.
#[derive(Clone)]
pub(in crate::formats) struct Parser;

impl TypedValueParser for Parser {
    type Value = StageCodes;

    fn parse_ref(
        &self,
        command: &clap::Command,
        flag: Option<&clap::Arg>,
        value: &std::ffi::OsStr,
    ) -> Result<StageCodes, clap::Error> {
        str::parse::<StageCodes>.parse_ref(command, flag, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(StageCodes::ALL.iter().filter_map(clap::ValueEnum::to_possible_value)))
    }
}
