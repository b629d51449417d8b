//! NumPy arrays of one or two dimensions.

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::axes::{Axes, set_counters_aside};
use super::errors::{ambiguous, damaged};
use super::format::{Format, Open, Signature, Verdict};
use super::open_file::{OpenFile, whole_units};
use super::options::ReadOptions;
use super::store::{Encoding, Records, Scalar, Source};
use crate::recording::{Channel, Header};
use crate::{Error, ErrorCode, Result};

pub(super) const FORMAT: Format = Format {
    names: &["NPY"],
    signature: Signature::Likely(|head| head.has_at(0, b"\x93NUMPY")),
    extensions: &["npy"],
    without_signature: |head| Verdict::damaged_unless_text(head, "the file does not start with the NPY signature"),
    parts: None,
    companions: |_| Vec::new(),
    stands_for_recording: |_| true,
    upload: Some(&["NPY"]),
    open: Open::Content(|content, options| open(content.source.clone(), options)),
};

fn open(source: Source, options: &ReadOptions) -> Result<OpenFile> {
    let (array, start) = read_header(&source)?;
    let encoding = encoding(&array.dtype()).ok_or_else(not_plain_numbers)?;
    let Axes { channel_axis: axis, channels: count, samples: declared } = Axes::of(array.shape(), None, options)?;
    let rate_hz =
        options.rate_hz.ok_or_else(|| ambiguous("an NPY file carries no sample rate; give it with `rate_hz`"))?;

    let (samples, warning) =
        whole_units(source.len() - start, count as u64 * encoding.width(), Some(declared), "samples");
    let store = if count == 1 || (axis == 1) == (array.order() == Order::C) {
        Records::multiplexed(source, encoding, start, count)
    } else if samples == declared {
        Records::uniform(source, encoding, start, count, samples)
    } else {
        return Err(damaged("the file is shorter than the header's shape needs, so its last channels are missing"));
    };
    let channels = (1..=count).map(|number| Channel::new(&number.to_string(), rate_hz, samples)).collect();
    let mut header = Header::continuous("NPY", channels);
    header.warnings.extend(warning);
    set_counters_aside(&mut header, &store)?;
    Ok(OpenFile::new(header, store))
}

/// The header, and where the values start.
fn read_header(source: &Source) -> Result<(NpyHeader, u64)> {
    // Six bytes of signature and two of version come first. The length has two bytes in version 1, and four later.
    let fixed = source.bytes(0, 12, "the header")?;
    let (text_start, length) = match fixed[6] {
        1 => (10, u32::from(u16::from_le_bytes([fixed[8], fixed[9]]))),
        _ => (12, u32::from_le_bytes([fixed[8], fixed[9], fixed[10], fixed[11]])),
    };
    let start = text_start + u64::from(length);
    let mut bytes = source.bytes(0, start.min(u64::from(u16::MAX)), "the header")?;
    // Python 2 wrote an `L` after each length.
    for at in text_start as usize + 1..bytes.len() {
        if bytes[at] == b'L' && bytes[at - 1].is_ascii_digit() {
            bytes[at] = b' ';
        }
    }

    // npyz trusts the header: it allocates the stated length, recurses into brackets and multiplies the shape out.
    let text = &bytes[text_start as usize..];
    // A plain array has two opening brackets: the dictionary's and the shape's.
    if text.iter().filter(|byte| b"([{".contains(byte)).count() > 2 {
        return Err(not_plain_numbers());
    }
    let plain = text.iter().all(|byte| byte.is_ascii_alphanumeric() || b"{}()'\":,<>|=_ \n".contains(byte));
    let words = text.split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'_');
    let mut numbers = words.filter(|word| word.first().is_some_and(u8::is_ascii_digit));
    let size = numbers
        .try_fold(1u64, |size, digits| size.checked_mul(str::from_utf8(digits).ok()?.parse::<u64>().ok()?.max(1)));
    let header = (plain && size.is_some() && start == bytes.len() as u64).then(|| NpyHeader::from_reader(&bytes[..]));
    Ok((header.and_then(Result::ok).ok_or_else(|| damaged("the header's type, order or shape is unreadable"))?, start))
}

fn encoding(dtype: &DType) -> Option<Encoding> {
    let DType::Plain(plain) = dtype else { return None };
    let scalar = match (plain.type_char(), plain.size_field()) {
        (TypeChar::Int, 1) => Scalar::I8,
        (TypeChar::Int, 2) => Scalar::I16,
        (TypeChar::Int, 4) => Scalar::I32,
        (TypeChar::Int, 8) => Scalar::I64,
        (TypeChar::Uint, 1) => Scalar::U8,
        (TypeChar::Uint, 2) => Scalar::U16,
        (TypeChar::Uint, 4) => Scalar::U32,
        (TypeChar::Uint, 8) => Scalar::U64,
        (TypeChar::Float, 4) => Scalar::F32,
        (TypeChar::Float, 8) => Scalar::F64,
        _ => return None,
    };
    Some(Encoding { scalar, big_endian: plain.endianness() == Endianness::Big })
}

fn not_plain_numbers() -> Error {
    ErrorCode::UnsupportedFormat.because("the array's type is not an integer, float32 or float64; save it as one")
}
