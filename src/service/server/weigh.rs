//! How much memory decoding a message would take, found without decoding it.
//!
//! Two bytes on the wire can stand for a struct of hundreds, so a message's length alone bounds nothing.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};
use prost::{DecodeError, Message};
use prost_types::field_descriptor_proto::Type;
use prost_types::{FieldDescriptorProto, FileDescriptorSet};

use crate::service::proto::DESCRIPTORS;

/// One field of a decoded struct: up to 32 bytes, and as much again because the struct may be in a vector that has just
/// doubled.
const FIELD_BYTES: u64 = 64;
/// One number of up to 8 bytes, likewise in a vector that has just doubled.
const NUMBER_BYTES: u64 = 16;

/// Each message's fields, by the message's full name.
static MESSAGES: LazyLock<BTreeMap<String, Vec<FieldDescriptorProto>>> = LazyLock::new(|| {
    let files = FileDescriptorSet::decode(DESCRIPTORS).expect("the build wrote these descriptors").file;
    let messages = files.into_iter().flat_map(|file| file.message_type);
    messages.map(|message| (format!(".eegdfa.v1.{}", message.name()), message.field)).collect()
});

/// An upper bound on the bytes that decoding `encoded` as the message `name` allocates. It stops counting past `enough`.
pub(super) fn weigh(name: &str, mut encoded: &[u8], enough: u64) -> Result<u64, DecodeError> {
    let fields = MESSAGES.get(name).map_or(&[][..], Vec::as_slice);
    let mut total = FIELD_BYTES * (fields.len() as u64 + 1);
    while !encoded.is_empty() && total <= enough {
        let (tag, wire_type) = decode_key(&mut encoded)?;
        let mut value = encoded;
        skip_field(wire_type, tag, &mut encoded, DecodeContext::default())?;
        let field = fields.iter().find(|field| field.number() as u32 == tag);
        let Some(field) = field.filter(|_| wire_type == WireType::LengthDelimited) else {
            total += NUMBER_BYTES;
            continue;
        };
        let len = decode_varint(&mut value)?;
        total += match field.r#type() {
            Type::Message => weigh(field.type_name(), &value[..len as usize], enough - total)?,
            // These share the message's buffer.
            Type::Bytes => NUMBER_BYTES,
            // Text is copied into results too, so four copies are allowed for.
            Type::String => FIELD_BYTES + 4 * len,
            // Packed doubles keep their size, in a vector that may have doubled.
            Type::Double => NUMBER_BYTES + 2 * len,
            // Packed integers can be as short as one byte each.
            _ => NUMBER_BYTES + NUMBER_BYTES * len,
        };
    }
    Ok(total)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::service::proto::{AnalyzeRequest, Channel, Recording, Samples};

    fn weight(recordings: Vec<Recording>) -> u64 {
        let request = AnalyzeRequest { recordings, ..AnalyzeRequest::default() };
        weigh(".eegdfa.v1.AnalyzeRequest", &request.encode_to_vec(), u64::MAX).unwrap()
    }

    #[test]
    fn empty_messages_weigh_what_their_structs_do_and_packed_samples_nothing() {
        assert!(weight(vec![Recording::default(); 1000]) >= 2000 * size_of::<Recording>() as u64);
        let channels = vec![Channel::default(); 1000];
        assert!(weight(vec![Recording { channels, ..Recording::default() }]) >= 3000 * size_of::<Channel>() as u64);
        let samples = Some(Samples { data: vec![0; 1 << 20].into(), ..Samples::default() });
        assert!(weight(vec![Recording { samples, ..Recording::default() }]) < 2000);
    }
}
