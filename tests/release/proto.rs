//! A client that was generated from the released `proto/` keeps working.

use std::collections::{BTreeMap, BTreeSet};

use prost::Message;
use prost_types::{DescriptorProto, EnumDescriptorProto, FileDescriptorSet};

use crate::library::DESCRIPTORS;
use crate::stored;

/// A released client stops at an enum value that it does not know. So a server may send a new value only with a newer
/// preset, which such a client cannot ask for. Each is listed here by its line, such as `value Reason.REASON_NEW = 15`.
const SENT_BY_NEWER_PRESETS_ONLY: &[&str] =
    &["value Preset.PRESET_CROSS_CORRELATION = 8", "value Preset.PRESET_MULTIFRACTAL = 7"];

const PACKAGE: &str = ".eegdfa.v1.";

/// The protocol, with names relative to the package.
#[derive(Default)]
struct Protocol {
    /// One for each service, method, message, field, enum and value.
    lines: BTreeSet<String>,
    responses: Vec<String>,
    /// Each field's line and type, by its message.
    fields: BTreeMap<String, Vec<(String, String)>>,
    /// Each value's line, by its enum.
    values: BTreeMap<String, Vec<String>>,
}

fn relative(name: &str) -> String {
    name.trim_start_matches(PACKAGE).to_owned()
}

impl Protocol {
    fn current() -> Self {
        let mut protocol = Self::default();
        for file in FileDescriptorSet::decode(DESCRIPTORS).unwrap().file {
            let scope = format!(".{}.", file.package());
            file.message_type.iter().for_each(|message| protocol.add_message(&scope, message));
            file.enum_type.iter().for_each(|enumeration| protocol.add_enum(&scope, enumeration));
            for service in &file.service {
                let name = relative(&format!("{scope}{}", service.name()));
                protocol.lines.insert(format!("service {name}"));
                for method in &service.method {
                    let side =
                        |is_stream, name| format!("{}{}", if is_stream { "stream " } else { "" }, relative(name));
                    let input = side(method.client_streaming(), method.input_type());
                    let output = side(method.server_streaming(), method.output_type());
                    protocol.lines.insert(format!("method {name}.{}({input}) returns ({output})", method.name()));
                    protocol.responses.push(relative(method.output_type()));
                }
            }
        }
        protocol
    }

    fn add_message(&mut self, scope: &str, message: &DescriptorProto) {
        let name = relative(&format!("{scope}{}", message.name()));
        self.lines.insert(format!("message {name}"));
        for field in &message.field {
            let kind = relative(field.type_name.as_deref().unwrap_or(field.r#type().as_str_name()));
            let label = field.label().as_str_name();
            // A proto3 `optional` is a oneof of one field.
            let oneof = field.oneof_index.map(|index| format!(" in {}", message.oneof_decl[index as usize].name()));
            let line = format!(
                "field {name}.{} = {} {label} {kind}{}",
                field.name(),
                field.number(),
                oneof.unwrap_or_default()
            );
            self.lines.insert(line.clone());
            self.fields.entry(name.clone()).or_default().push((line, kind));
        }
        let scope = format!("{name}.");
        message.nested_type.iter().for_each(|nested| self.add_message(&scope, nested));
        message.enum_type.iter().for_each(|enumeration| self.add_enum(&scope, enumeration));
    }

    fn add_enum(&mut self, scope: &str, enumeration: &EnumDescriptorProto) {
        let name = relative(&format!("{scope}{}", enumeration.name()));
        let lines = enumeration.value.iter().map(|value| format!("value {name}.{} = {}", value.name(), value.number()));
        self.lines.extend(lines.clone().chain([format!("enum {name}")]));
        self.values.insert(name.clone(), lines.collect());
    }

    /// The types that a response can hold in fields that are among the `known` lines. A client skips other fields.
    fn received_types(&self, known: &BTreeSet<String>) -> BTreeSet<&String> {
        let mut types = BTreeSet::new();
        let mut waiting = Vec::from_iter(&self.responses);
        while let Some(name) = waiting.pop() {
            if types.insert(name) {
                let fields = self.fields.get(name).into_iter().flatten();
                waiting.extend(fields.filter(|(line, _)| known.contains(line)).map(|(_, kind)| kind));
            }
        }
        types
    }
}

#[test]
fn nothing_released_has_changed_and_released_presets_send_no_new_enum_value() {
    let protocol = Protocol::current();
    let released = stored::assert_none_has_gone("frozen/proto.txt", &protocol.lines);

    let received = protocol.received_types(&released);
    let values = Vec::from_iter(received.into_iter().filter_map(|name| protocol.values.get(name)).flatten());
    assert!(values.iter().any(|line| line.starts_with("value Reason.")), "the walk does not reach the results");
    let new = values.into_iter().filter(|line| !released.contains(*line)).map(String::as_str);
    assert_eq!(
        BTreeSet::from_iter(new),
        BTreeSet::from_iter(SENT_BY_NEWER_PRESETS_ONLY.iter().copied()),
        "the new values of enums in responses must be those that only newer presets send"
    );
}
