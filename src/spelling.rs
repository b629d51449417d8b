//! A setting has two names: its field's, such as `epoch_s`, and its flag's, such as `--epoch`.
//!
//! Errors name a setting by its field, in backticks, because that is what Rust, gRPC and Python callers write. The
//! command respells them just before it shows them.

/// The flag that sets a field: its name with dashes, and without a unit.
pub(crate) fn flag(field: &str) -> String {
    // These flags are given once for each value.
    let field = if matches!(field, "servers" | "bands") { field.trim_end_matches('s') } else { field };
    format!("--{}", field.trim_end_matches("_s").trim_end_matches("_hz").replace('_', "-"))
}

/// `message`, with the flag in place of each field that `is_a_flag` accepts.
///
/// Messages hold a user's own text in double quotes, where nothing is touched.
pub(crate) fn with_flags(message: &str, is_a_flag: impl Fn(&str) -> bool) -> String {
    let mut respelt = String::new();
    let mut rest = message;
    while let Some(start) = rest.find(['"', '`']) {
        respelt += &rest[..start];
        rest = &rest[start..];
        let (enclosed, after) = rest.split_at(enclosed_len(rest));
        match field_in(enclosed).filter(|field| is_a_flag(field)) {
            Some(field) => respelt += &flag(field),
            None => respelt += enclosed,
        }
        rest = after;
    }
    respelt + rest
}

/// The length of the quotation that `text` starts with, or 1 if its mark is never closed.
fn enclosed_len(text: &str) -> usize {
    let bytes = text.as_bytes();
    let mut index = 1;
    while index < bytes.len() && bytes[index] != bytes[0] {
        index += if bytes[index] == b'\\' { 2 } else { 1 };
    }
    if index < bytes.len() { index + 1 } else { 1 }
}

fn field_in(enclosed: &str) -> Option<&str> {
    let name = enclosed.strip_prefix('`')?.strip_suffix('`')?;
    (!name.is_empty() && name.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_')).then_some(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_become_flags_and_quoted_text_stays() {
        let respelt = |message| with_flags(message, |_| true);
        assert_eq!(respelt("`stage_epoch_s` and `max_rate_hz`"), "--stage-epoch and --max-rate");
        assert_eq!(respelt(r#"`channels`: no "a \" `order`" here"#), r#"--channels: no "a \" `order`" here"#);
        assert_eq!(respelt("`eegdfa screen` takes a 5\" `band_hz`"), "`eegdfa screen` takes a 5\" --band");
        assert_eq!(with_flags("`order`, `seed`", |field| field == "seed"), "`order`, --seed");
    }
}
