//! The shaders, and the host's copies of their constants and structs. A test holds the two in step.

use bytemuck::{Pod, Zeroable};

use crate::engine::tree::KERNEL_LEVELS;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shader {
    Rows,
    Reference,
    Subtract,
    Survey,
    Centre,
    Leaves(Kernel),
    Spans(Kernel),
    Slopes,
    Powers,
    Products,
    Naive,
}

/// The merging kernel is compiled once for each of these.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Kernel {
    pub order: usize,
    pub records: bool,
}

macro_rules! wgsl {
    ($($file:literal),+) => { concat!($(include_str!(concat!("../../../shaders/", $file, ".wgsl"))),+) };
}

impl Shader {
    #[rustfmt::skip]
    const PLAIN: [Self; 9] = [
        Self::Rows, Self::Reference, Self::Subtract, Self::Survey, Self::Centre, Self::Slopes, Self::Powers, Self::Products,
        Self::Naive,
    ];
    pub(super) const COUNT: usize = Self::PLAIN.len() + 2 * 2 * ORDERS.len();

    fn all() -> impl Iterator<Item = Self> {
        let kernels = (1..=ORDERS.len()).flat_map(|order| [false, true].map(|records| Kernel { order, records }));
        Self::PLAIN.into_iter().chain(kernels.flat_map(|kernel| [Self::Leaves(kernel), Self::Spans(kernel)]))
    }

    pub(super) fn index(self) -> usize {
        Self::all().position(|listed| listed == self).expect("orders are 1 to 3")
    }

    pub(super) fn source(self) -> String {
        match self {
            Self::Rows => wgsl!("tally", "sheet", "stored", "rows").to_owned(),
            Self::Reference => wgsl!("tally", "sheet", "reference").to_owned(),
            Self::Subtract => wgsl!("tally", "sheet", "subtract").to_owned(),
            Self::Survey => wgsl!("tally", "sheet", "stored", "parts", "survey").to_owned(),
            Self::Centre => wgsl!("tally", "sheet", "stored", "parts", "centre").to_owned(),
            Self::Leaves(kernel) => kernel.before(wgsl!("leaves")),
            Self::Spans(kernel) => kernel.before(wgsl!("spans")),
            Self::Slopes => wgsl!("tally", "sheet", "span", "slopes").to_owned(),
            Self::Powers => wgsl!("tally", "powers").to_owned(),
            Self::Products => wgsl!("products").to_owned(),
            Self::Naive => wgsl!("naive").to_owned(),
        }
    }
}

const ORDERS: [&str; 3] = [wgsl!("order1"), wgsl!("order2", "curved"), wgsl!("order3", "curved")];

impl Kernel {
    fn before(self, stage: &str) -> String {
        let recording = if self.records { wgsl!("recorded") } else { wgsl!("unrecorded") };
        [ORDERS[self.order - 1], wgsl!("span", "tree"), recording, stage].concat()
    }
}

const LEAF_LEVELS: usize = 3;
pub(super) const LEAF_WINDOWS: usize = 1 << LEAF_LEVELS;
pub(super) const SPAN_WINDOWS: usize = 1 << KERNEL_LEVELS;
/// `INTEGRATES`, `HALF_OVERLAPS` and `TAKES_ROOTS`.
pub(super) const MODE_BITS: [u32; 3] = [1, 2, 4];
// The shaders say what these are.
pub(super) const STAGED: usize = 3968;
pub(super) const SLOTS: usize = 1024;
pub(super) const PART: usize = 8192;
pub(super) const SIDE: usize = 32;
/// Invocations per workgroup, in `spans.wgsl`, in the shaders that include `tally.wgsl`, and in `naive.wgsl`.
pub(super) const SPAN_WORKGROUP: usize = 64;
pub(super) const TALLY_WORKGROUP: usize = 128;
pub(super) const NAIVE_WORKGROUP: usize = 64;

/// Column by column.
pub(super) type Matrix = [[f32; 4]; 4];

macro_rules! shader_structs {
    ($($shader:expr => $name:ident { $($field:ident: $type:ty),+ })+) => {
        $(
            #[derive(Clone, Copy, Pod, Zeroable)]
            #[repr(C)]
            pub(super) struct $name { $(pub(super) $field: $type),+ }
        )+

        #[cfg(test)]
        fn host_layouts() -> Vec<tests::Layout> {
            vec![$((
                $shader,
                stringify!($name),
                size_of::<$name>(),
                vec![$((stringify!($field).to_owned(), std::mem::offset_of!($name, $field))),+],
            )),+]
        }
    };
}

// WGSL rounds a struct's size up to its alignment, which `padding` does here.
shader_structs! {
    Shader::Rows => Sheet { serial: u32, rows: u32, channels: u32, len: u32 }
    Shader::Rows => Channel { weight: f32, in_reference: u32, floor: [u32; 2], ceiling: [u32; 2] }
    Shader::Rows => Row { stamp: u32, verdict: u32, reach: f32, swing: f32, unit: f32 }
    Shader::Rows => Source {
        encoding: u32, len: u32, words: u32, fewest_flat: u32, fewest_clipped: u32, up: u32, down: u32, taps: u32
    }
    Shader::Survey => Part { stamp: u32, verdict: u32, reach: f32, sum: f32 }
    Shader::Centre => Mirror { is_wanted: u32, kept: u32 }
    tests::LEAVES => Tiling {
        first_group: u32, first_sample: u32, row_len: u32, tile_len: u32, tiles_per_row: u32, slots: u32, first_track: u32,
        tracks: u32
    }
    tests::LEAVES => Track {
        first_slot: u32, first_group: u32, serial: u32, chain: u32, mode: u32, size: u32, stride: u32, offset: u32,
        rows: u32, windows: u32, spans_per_row: u32, first_leaf: u32, first_span: u32
    }
    tests::LEAVES => Stream { first_record: u32, windows: u32, details: u32 }
    tests::LEAVES => Merge { even: Matrix, odd: Matrix }
    tests::LEAVES => Chain { to_terms: Matrix, merges: [Merge; KERNEL_LEVELS] }
    tests::LEAVES => Leaf { terms: [f32; 4], sums: [f32; 4], rss: f32, rise: f32, stamp: u32, padding: [u32; 1] }
    tests::SPANS => Span {
        terms: [f32; 4], rss: f32, rise: f32, sums: [f32; KERNEL_LEVELS + 1], stamp: u32, padding: [u32; 3]
    }
    Shader::Powers => Run { serial: u32, first_record: u32, count: u32 }
    Shader::Products => Square {
        serial: u32, first_record: u32, pitch: u32, count: u32, corner: [u32; 2], rows: u32, padding: [u32; 1]
    }
    Shader::Products => Products { sums: [[f32; SIDE]; SIDE], stamp: u32, padding: [u32; 3] }
    Shader::Slopes => Size {
        taken: [f32; 2], x: [f32; 2], first_span: u32, spans_per_row: u32, level: u32, per_sample: f32
    }
    Shader::Slopes => Figures {
        slope: [f32; 2], mean: [f32; 2], total: [f32; 2], unexplained: [f32; 2], smallest_square: f32, row: Row
    }
    Shader::Naive => Sweep { first_sample: u32, size: u32, windows: u32 }
}

#[cfg(test)]
mod tests {
    use wgpu::naga::{self, Expression, Literal, TypeInner};

    use super::*;

    pub(super) type Layout = (Shader, &'static str, usize, Vec<(String, usize)>);

    const KERNEL: Kernel = Kernel { order: 2, records: true };
    pub(super) const LEAVES: Shader = Shader::Leaves(KERNEL);
    pub(super) const SPANS: Shader = Shader::Spans(KERNEL);

    fn parsed(shader: Shader) -> naga::Module {
        naga::front::wgsl::parse_str(&shader.source())
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&shader.source())))
    }

    /// `.ci/steps/shaders` has this write them out, for Tint and for AMD's compiler.
    #[test]
    fn shaders_compile_without_optional_features() {
        for shader in Shader::all() {
            let module = parsed(shader);
            let mut validator =
                naga::valid::Validator::new(naga::valid::ValidationFlags::all(), naga::valid::Capabilities::empty());
            let info = validator.validate(&module).unwrap_or_else(|error| panic!("{shader:?}: {error:?}"));
            #[cfg(target_os = "linux")]
            if let Some(folder) = std::env::var_os("EEGDFA_SHADER_FOLDER") {
                write_out(shader, &module, &info, folder.as_ref());
            }
            assert_eq!(module.entry_points.len(), 1, "{shader:?}: {info:?}");
        }
    }

    /// As WGSL, and as SPIR-V with the checks that wgpu adds.
    #[cfg(target_os = "linux")]
    fn write_out(shader: Shader, module: &naga::Module, info: &naga::valid::ModuleInfo, folder: &std::path::Path) {
        use naga::back::spv;
        let mut options = spv::Options { lang_version: (1, 3), fake_missing_bindings: true, ..Default::default() };
        options.bounds_check_policies.index = naga::proc::BoundsCheckPolicy::Restrict;
        options.zero_initialize_workgroup_memory = spv::ZeroInitializeWorkgroupMemoryMode::None;
        let words = spv::write_vec(module, info, &options, None).unwrap();
        let name = format!("{shader:?}").replace(|letter: char| !letter.is_alphanumeric(), "");
        std::fs::write(folder.join(format!("{name}.wgsl")), shader.source()).unwrap();
        std::fs::write(folder.join(format!("{name}.spv")), bytemuck::cast_slice(&words)).unwrap();
    }

    #[test]
    fn host_structs_have_the_shaders_layout() {
        for (shader, name, size, mut fields) in host_layouts() {
            fields.retain(|(field, _)| field != "padding");
            let module = parsed(shader);
            let (_, found) = module.types.iter().find(|(_, found)| found.name.as_deref() == Some(name)).expect(name);
            let TypeInner::Struct { members, span } = &found.inner else { panic!("{name} is no struct") };
            let offsets: Vec<_> =
                members.iter().map(|member| (member.name.clone().unwrap(), member.offset as usize)).collect();
            assert_eq!((*span as usize, offsets), (size, fields), "{name}");
        }
    }

    #[test]
    fn host_constants_have_the_shaders_values() {
        let constants = [
            (SPANS, "LEAF_LEVELS", LEAF_LEVELS),
            (SPANS, "SPAN_LEVELS", KERNEL_LEVELS - LEAF_LEVELS),
            (SPANS, "STREAMS", crate::engine::tree::Stream::IN_A_KERNEL),
            (SPANS, "LARGEST_BASE", crate::engine::plan::LARGEST_BASE),
            (SPANS, "INTEGRATES", MODE_BITS[0] as usize),
            (SPANS, "HALF_OVERLAPS", MODE_BITS[1] as usize),
            (SPANS, "TAKES_ROOTS", MODE_BITS[2] as usize),
            (SPANS, "WORKGROUP", SPAN_WORKGROUP),
            (LEAVES, "STAGED", STAGED),
            (LEAVES, "SLOTS", SLOTS),
            (Shader::Survey, "PART", PART),
            (Shader::Products, "SIDE", SIDE),
            (Shader::Rows, "WORKGROUP", TALLY_WORKGROUP),
            (Shader::Naive, "WORKGROUP", NAIVE_WORKGROUP),
        ];
        for (shader, name, value) in constants {
            let module = parsed(shader);
            let (_, found) =
                module.constants.iter().find(|(_, found)| found.name.as_deref() == Some(name)).expect(name);
            assert_eq!(
                module.global_expressions[found.init],
                Expression::Literal(Literal::U32(value as u32)),
                "{name}"
            );
        }
    }
}
