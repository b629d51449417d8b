//! Enums whose variants have one fixed name in JSON, on the command line and in messages.

/// An enum that results carry ends with `or Unknown`. That variant stands for any value that a later version sends or
/// stores, so that one new reason or stage does not make a whole result unreadable.
macro_rules! named_enum {
    (
        $(#[$meta:meta])* $vis:vis enum $name:ident { $($(#[$doc:meta])* $variant:ident = $text:literal,)+ }
        $(or $unknown:ident)?
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        #[cfg_attr(feature = "grpc", derive(clap::ValueEnum))]
        #[non_exhaustive]
        $vis enum $name {
            $($(#[$doc])* #[serde(rename = $text)] #[cfg_attr(feature = "grpc", value(name = $text))] $variant,)+
            $(
                /// A value from a later version of eegdfa. This version never computes it.
                #[serde(rename = "unknown", other)]
                #[cfg_attr(feature = "grpc", value(skip))]
                $unknown,
            )?
        }

        #[allow(dead_code, reason = "not every enum needs every method")]
        impl $name {
            /// Every variant that this version knows, in order.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The name used in JSON and on the command line.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $text,)+ $(Self::$unknown => "unknown",)? }
            }

            /// The variant with exactly this name.
            pub fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|variant| variant.name() == name)
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.pad(self.name())
            }
        }
    };
}
