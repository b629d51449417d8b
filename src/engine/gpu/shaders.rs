//! The shaders, and the host's copies of their constants and structs. A test holds the two in step.

use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Debug)]
pub(super) enum Shader {
    Leaves,
    Spans,
    Direct,
    Naive,
}

impl Shader {
    pub(super) const ALL: [Self; 4] = [Self::Leaves, Self::Spans, Self::Direct, Self::Naive];

    pub(super) fn source(self) -> &'static str {
        macro_rules! wgsl {
            ($($file:literal),+) => { concat!($(include_str!(concat!("../../../shaders/", $file, ".wgsl"))),+) };
        }
        match self {
            Self::Leaves => wgsl!("line", "leaves"),
            Self::Spans => wgsl!("line", "spans"),
            Self::Direct => wgsl!("direct"),
            Self::Naive => wgsl!("naive"),
        }
    }
}

pub(super) const TILE: usize = 1280;
pub(super) const HALO: usize = crate::engine::plan::LARGEST_BASE;
pub(super) const SPAN_LEVELS: usize = 6;
pub(super) const RECORD_HEAD: usize = 4;
/// Invocations per workgroup in every shader but the first stage.
pub(super) const WORKGROUP: usize = 64;

macro_rules! shader_structs {
    ($($shader:ident: $name:ident { $($field:ident: $type:ty),+ })+) => {
        $(
            #[derive(Clone, Copy, Pod, Zeroable)]
            #[repr(C)]
            pub(super) struct $name { $(pub(super) $field: $type),+ }
        )+

        #[cfg(test)]
        fn host_layouts() -> Vec<tests::Layout> {
            vec![$((
                Shader::$shader,
                stringify!($name),
                size_of::<$name>(),
                vec![$((stringify!($field).to_owned(), std::mem::offset_of!($name, $field))),+],
            )),+]
        }
    };
}

shader_structs! {
    Leaves: Tile { first_sample: u32, samples: u32, first_track: u32, integrate: u32 }
    Leaves: Track { first_sample: u32, windows: u32, first_leaf: u32 }
    Leaves: Slot { chain: u32, nth: u32, size: u32, windows_per_leaf: u32 }
    Leaves: Leaf { sums: [f32; 4], mean: f32, slope: f32, rise: f32, visited: u32 }
    Spans: Span { first_leaf: u32, windows: u32, size: u32, leaf_level: u32, levels: u32, record: u32 }
    Direct: Point { whole: i32, fraction: f32 }
    Direct: Task { first_point: u32, size: u32, stride: u32, windows: u32, team: u32, order: u32 }
    Direct: Answer { weights: [f32; 4], rss: f32, rms: f32, visited: u32, tilt: i32 }
    Naive: Sweep { first_sample: u32, size: u32, windows: u32 }
}

#[cfg(test)]
mod tests {
    use wgpu::naga::{self, Expression, Literal, TypeInner};

    use super::*;

    pub(super) type Layout = (Shader, &'static str, usize, Vec<(String, usize)>);

    fn parsed(shader: Shader) -> naga::Module {
        naga::front::wgsl::parse_str(shader.source())
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(shader.source())))
    }

    #[test]
    fn shaders_are_valid_without_optional_features() {
        for shader in Shader::ALL {
            let mut validator =
                naga::valid::Validator::new(naga::valid::ValidationFlags::all(), naga::valid::Capabilities::empty());
            assert!(validator.validate(&parsed(shader)).map_err(|error| dbg!(error)).is_ok(), "{shader:?}");
        }
    }

    #[test]
    fn host_structs_have_the_shaders_layout() {
        for (shader, name, size, fields) in host_layouts() {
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
            (Shader::Leaves, "TILE", TILE),
            (Shader::Leaves, "HALO", HALO),
            (Shader::Spans, "SPAN_LEVELS", SPAN_LEVELS),
            (Shader::Spans, "RECORD_HEAD", RECORD_HEAD),
            (Shader::Spans, "WORKGROUP", WORKGROUP),
            (Shader::Direct, "WORKGROUP", WORKGROUP),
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
