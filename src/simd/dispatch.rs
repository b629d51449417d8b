//! Chooses the instructions at run time.

use std::sync::LazyLock;

use fearless_simd::Level;

#[cfg(target_arch = "x86_64")]
use super::avx512::Avx512;

#[derive(Clone, Copy)]
pub(crate) struct InstructionSet {
    pub name: &'static str,
    /// For `vectorised!`.
    pub level: Level,
    /// For `at_full_width!`, which otherwise takes the level.
    #[cfg(target_arch = "x86_64")]
    pub avx512: Option<Avx512>,
}

impl InstructionSet {
    /// Those that this processor has, best first.
    #[cfg(target_arch = "x86_64")]
    pub fn all() -> Vec<Self> {
        let (best, avx512) = (Level::new(), Avx512::detect());
        let avx2 = best.as_avx2().map(Level::Avx2);
        let sets = [
            ("avx512", best.as_avx512().map(Level::Avx512), avx512),
            ("avx512f", avx512.and(avx2), avx512),
            ("avx2", avx2, None),
            ("sse2", best.as_sse2().map(Level::Sse2), None),
        ];
        sets.into_iter().filter_map(|(name, level, avx512)| Some(Self { name, level: level?, avx512 })).collect()
    }

    /// The one that this processor has.
    #[cfg(not(target_arch = "x86_64"))]
    pub fn all() -> Vec<Self> {
        vec![Self { name: if cfg!(target_arch = "aarch64") { "neon" } else { "portable" }, level: Level::new() }]
    }

    /// The best one, unless `EEGDFA_SIMD` names another that the processor has.
    pub fn chosen() -> Self {
        static CHOSEN: LazyLock<InstructionSet> = LazyLock::new(|| {
            // SSE4.2 adds nothing that these loops use, so it shares the code of SSE2.
            let wanted = std::env::var("EEGDFA_SIMD").unwrap_or_default().replace("sse4.2", "sse2");
            let all = InstructionSet::all();
            all.iter().copied().find(|set| set.name == wanted).unwrap_or(all[0])
        });
        *CHOSEN
    }
}

/// Runs a `#[simd]` function, whose first argument is the proof of its instructions, with the chosen set or the one given.
macro_rules! vectorised {
    ($set:expr; $function:ident($($argument:expr),* $(,)?)) => {{
        // `dispatch!` would compile a fourth copy, for SSE4.2.
        #[cfg(target_arch = "x86_64")]
        let outcome = match ($set.level.as_avx512(), $set.level.as_avx2(), $set.level.as_sse2()) {
            (Some(simd), ..) => $function(simd, $($argument),*),
            (_, Some(simd), _) => $function(simd, $($argument),*),
            (.., simd) => $function(simd.expect("every x86-64 processor has SSE2"), $($argument),*),
        };
        #[cfg(not(target_arch = "x86_64"))]
        let outcome = fearless_simd::dispatch!($set.level, simd => $function(simd, $($argument),*));
        outcome
    }};
    ($($call:tt)+) => {{
        let set = $crate::simd::InstructionSet::chosen();
        vectorised!(set; $($call)+)
    }};
}
pub(crate) use vectorised;

/// As `vectorised!`, for a function that takes any [`Lanes`](super::Lanes) and is `compiled!` within.
macro_rules! at_full_width {
    ($set:expr; $function:ident($($argument:expr),* $(,)?)) => {{
        #[cfg(target_arch = "x86_64")]
        let outcome = match ($set.avx512, $set.level.as_avx2(), $set.level.as_sse2()) {
            (Some(simd), ..) => $function(simd, $($argument),*),
            (_, Some(simd), _) => $function(simd, $($argument),*),
            (.., simd) => $function(simd.expect("every x86-64 processor has SSE2"), $($argument),*),
        };
        #[cfg(not(target_arch = "x86_64"))]
        let outcome = $crate::simd::vectorised!($set; $function($($argument),*));
        outcome
    }};
}
pub(crate) use at_full_width;
