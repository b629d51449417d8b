//! The shaders, and the host's copies of their constants and structs. A test holds the two in step.

use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shader {
    Rows,
    Reference,
    Subtract,
    /// For one order.
    Leaves(usize),
    Spans(usize),
    Slopes,
    Naive,
}

impl Shader {
    #[rustfmt::skip]
    pub(super) const ALL: [Self; 11] = [
        Self::Rows, Self::Reference, Self::Subtract, Self::Slopes, Self::Naive,
        Self::Leaves(1), Self::Leaves(2), Self::Leaves(3), Self::Spans(1), Self::Spans(2), Self::Spans(3),
    ];

    pub(super) fn index(self) -> usize {
        Self::ALL.iter().position(|&listed| listed == self).expect("orders are 1 to 3")
    }

    pub(super) fn source(self) -> String {
        macro_rules! wgsl {
            ($($file:literal),+) => { concat!($(include_str!(concat!("../../../shaders/", $file, ".wgsl"))),+) };
        }
        const ORDERS: [&str; 3] = [wgsl!("order1"), wgsl!("order2"), wgsl!("order3")];
        match self {
            Self::Rows => wgsl!("sheet", "rows").to_owned(),
            Self::Reference => wgsl!("sheet", "reference").to_owned(),
            Self::Subtract => wgsl!("sheet", "subtract").to_owned(),
            Self::Leaves(order) => [ORDERS[order - 1], wgsl!("span", "tree", "leaves")].concat(),
            Self::Spans(order) => [ORDERS[order - 1], wgsl!("span", "tree", "spans")].concat(),
            Self::Slopes => wgsl!("sheet", "span", "slopes").to_owned(),
            Self::Naive => wgsl!("naive").to_owned(),
        }
    }
}

const LEAF_LEVELS: usize = 3;
const SPAN_LEVELS: usize = 6;
/// The merges from a chain's base to a span.
pub(super) const LEVELS: usize = LEAF_LEVELS + SPAN_LEVELS;
pub(super) const LEAF_WINDOWS: usize = 1 << LEAF_LEVELS;
pub(super) const SPAN_WINDOWS: usize = 1 << LEVELS;
/// Invocations per workgroup, in the shaders that include `tree.wgsl`, in those that include `sheet.wgsl`, and in the other.
pub(super) const TREE_WORKGROUP: usize = 64;
pub(super) const SHEET_WORKGROUP: usize = 128;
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
    Shader::Leaves(1) => Track {
        first_groups: [u32; 2], serial: u32, chain: u32, first_sample: u32, pitch: u32, rows: u32, windows: u32,
        spans_per_row: u32, first_leaf: u32, first_span: u32, padding: [u32; 1]
    }
    Shader::Leaves(1) => Merge { even: Matrix, odd: Matrix }
    Shader::Leaves(1) => Chain {
        to_terms: Matrix, merges: [Merge; LEVELS], lifts: [f32; LEVELS], size: u32, stride: u32, integrates: u32,
        half_overlaps: u32, takes_roots: u32, padding: [u32; 2]
    }
    Shader::Leaves(1) => Leaf { terms: [f32; 4], sums: [f32; 4], rss: f32, rise: f32, stamp: u32, padding: [u32; 1] }
    Shader::Spans(1) => Span {
        terms: [f32; 4], rss: f32, rise: f32, sums: [f32; LEVELS + 1], stamp: u32, padding: [u32; 3]
    }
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

    fn parsed(shader: Shader) -> naga::Module {
        naga::front::wgsl::parse_str(&shader.source())
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&shader.source())))
    }

    /// `.ci/steps/shaders` has this write them out, for Tint and for AMD's compiler.
    #[test]
    fn shaders_compile_without_optional_features() {
        for shader in Shader::ALL {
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
        std::fs::write(folder.join(format!("{shader:?}.wgsl")), shader.source()).unwrap();
        std::fs::write(folder.join(format!("{shader:?}.spv")), bytemuck::cast_slice(&words)).unwrap();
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
            (Shader::Spans(1), "LEAF_LEVELS", LEAF_LEVELS),
            (Shader::Spans(1), "SPAN_LEVELS", SPAN_LEVELS),
            (Shader::Spans(1), "WORKGROUP", TREE_WORKGROUP),
            (Shader::Rows, "WORKGROUP", SHEET_WORKGROUP),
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
