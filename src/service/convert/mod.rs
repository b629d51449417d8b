//! Between the library's types and their protobuf messages.
//!
//! Each struct's fields are listed once, for both directions, and a field that either side lacks does not compile.

mod result;

use std::collections::BTreeMap;

use crate::recording::{ChannelKind, Reading, Run, Stage, StageSpan};
use crate::result::{Absent, Distribution, EpochFlag, Reason};
use crate::service::proto;
use crate::settings::{Average, Band, Montage, Preset, Reference, Settings};
use crate::{BackendKind, Error, ErrorCode, Result, Warning};

/// A type that travels as `W`.
pub(super) trait Wire<W>: Sized {
    fn into_wire(self) -> W;
    fn from_wire(wire: W) -> Result<Self>;
}

macro_rules! messages {
    ($($ours:ident $(<$of:ty>)? as $theirs:ident { $($field:ident),+ })+) => {$(
        impl Wire<proto::$theirs> for $ours $(<$of>)? {
            fn into_wire(self) -> proto::$theirs {
                proto::$theirs { $($field: self.$field.into_wire()),+ }
            }

            fn from_wire(wire: proto::$theirs) -> Result<Self> {
                Ok(Self { $($field: Wire::from_wire(wire.$field).map_err(|error| error.within(stringify!($field)))?),+ })
            }
        }

        /// Protobuf reads a missing message as an empty one.
        impl Wire<Option<proto::$theirs>> for $ours $(<$of>)? {
            fn into_wire(self) -> Option<proto::$theirs> {
                Some(self.into_wire())
            }

            fn from_wire(wire: Option<proto::$theirs>) -> Result<Self> {
                Self::from_wire(wire.unwrap_or_default())
            }
        }
    )+};
}
use messages;

macro_rules! scalars {
    ($($scalar:ty),+) => {$(
        impl Wire<Self> for $scalar {
            fn into_wire(self) -> Self {
                self
            }

            fn from_wire(wire: Self) -> Result<Self> {
                Ok(wire)
            }
        }
    )+};
}

/// Variants are numbered from 1 in their order, which a test holds to the names in `proto/`.
///
/// `or` names the variant that 0 stands for. `else` names the one for any number that this version does not know, which
/// suits what a server sends. A request with such a number is refused.
macro_rules! enums {
    ($($ours:ident as $theirs:ident $(or $unspecified:ident)? $(else $unknown:ident)?),+) => {
        $(impl Wire<i32> for $ours {
            fn into_wire(self) -> i32 {
                Self::ALL.iter().position(|&variant| variant == self).map_or(0, |place| place as i32 + 1)
            }

            fn from_wire(number: i32) -> Result<Self> {
                $(if number == 0 { return Ok(Self::$unspecified); })?
                let known = Self::ALL.iter().copied().find(|variant| variant.into_wire() == number);
                $(let known = known.or(Some(Self::$unknown));)?
                known.ok_or_else(|| invalid(format!("{number} is no known {}", stringify!($theirs))))
            }
        })+

        #[test]
        fn enums_are_numbered_as_in_the_proto_files() {
            $(
                let name = |number: i32| proto::$theirs::try_from(number).map(|value| value.as_str_name());
                let prefix = name(0).unwrap().strip_suffix("UNSPECIFIED").unwrap();
                for &variant in $ours::ALL {
                    let expected = format!("{prefix}{}", variant.name().to_uppercase().replace('-', "_"));
                    assert_eq!(name(variant.into_wire()).unwrap(), expected);
                }
                assert!(name($ours::ALL.len() as i32 + 1).is_err());
            )+
        }
    };
}

pub(super) fn invalid(message: impl Into<String>) -> Error {
    ErrorCode::InvalidInput.because(message)
}

scalars!(bool, u32, u64, f64, String);

enums!(
    Average as Average,
    BackendKind as Backend else Unknown,
    ChannelKind as ChannelKind or Unknown,
    Distribution as Distribution else Unknown,
    EpochFlag as EpochFlag else Unknown,
    ErrorCode as ErrorCode else Unknown,
    Montage as Montage,
    Preset as Preset or TwoRegion,
    Reason as Reason else Unknown,
    Stage as Stage else Unknown
);

messages! {
    Error as Error { code, message }
    Warning as Warning { code, message }
    Reading as Reading { rate_hz, decimal, blank_is_missing, channel_axis, variable, stages, stage_codes, stage_epoch_s }
    Run as Run { start_s, duration_s }
    StageSpan as StageSpan { start_s, duration_s, stage }
    Settings as Settings {
        preset, curves, start_s, duration_s, channels, exclude, montage, reference, notch_hz, native_rate, epoch_s,
        spectral, windows, fit_range, order, overlap, both_ends, no_integrate, average, band_hz, remove_alpha,
        surrogate, seed, bands, q, surrogates
    }
}

impl<W, T: Wire<W>> Wire<Option<W>> for Option<T> {
    fn into_wire(self) -> Option<W> {
        self.map(T::into_wire)
    }

    fn from_wire(wire: Option<W>) -> Result<Self> {
        wire.map(T::from_wire).transpose()
    }
}

impl<W, T: Wire<W>> Wire<Vec<W>> for Vec<T> {
    fn into_wire(self) -> Vec<W> {
        self.into_iter().map(T::into_wire).collect()
    }

    fn from_wire(wire: Vec<W>) -> Result<Self> {
        wire.into_iter().map(T::from_wire).collect()
    }
}

impl<W, T: Wire<W>> Wire<W> for Box<T> {
    fn into_wire(self) -> W {
        T::into_wire(*self)
    }

    fn from_wire(wire: W) -> Result<Self> {
        T::from_wire(wire).map(Self::new)
    }
}

impl<const N: usize> Wire<Vec<f64>> for Option<[f64; N]> {
    fn into_wire(self) -> Vec<f64> {
        self.map(Vec::from).unwrap_or_default()
    }

    fn from_wire(wire: Vec<f64>) -> Result<Self> {
        let wrong_count = |wire: Vec<f64>| invalid(format!("expected {N} numbers or none, not {}", wire.len()));
        (!wire.is_empty()).then(|| wire.try_into().map_err(wrong_count)).transpose()
    }
}

impl Wire<BTreeMap<String, i32>> for Absent {
    fn into_wire(self) -> BTreeMap<String, i32> {
        self.into_iter().map(|(name, reason)| (name, reason.into_wire())).collect()
    }

    fn from_wire(wire: BTreeMap<String, i32>) -> Result<Self> {
        wire.into_iter().map(|(name, reason)| Ok((name, Reason::from_wire(reason)?))).collect()
    }
}

impl Wire<String> for Reference {
    fn into_wire(self) -> String {
        self.into()
    }

    fn from_wire(wire: String) -> Result<Self> {
        Ok(wire.into())
    }
}

impl Wire<String> for Band {
    fn into_wire(self) -> String {
        self.into()
    }

    fn from_wire(wire: String) -> Result<Self> {
        wire.parse()
    }
}

/// A list cannot lack a value, so an absent one travels as a NaN.
impl Wire<f64> for Option<f64> {
    fn into_wire(self) -> f64 {
        self.unwrap_or(f64::NAN)
    }

    fn from_wire(wire: f64) -> Result<Self> {
        Ok(Some(wire).filter(|value| !value.is_nan()))
    }
}
