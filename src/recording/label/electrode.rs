//! Electrode names of the 10-20, 10-10 and 10-5 systems.

/// The rows of the 10-5 system, front to back, then the cerebellar and sphenoidal sites.
const ROWS: [&str; 27] = [
    "Fp", "AFp", "AF", "AFF", "F", "FFC", "FFT", "FC", "FT", "FCC", "FTT", "C", "T", "CCP", "TTP", "CP", "TP", "CPP",
    "TPP", "P", "PPO", "PO", "POO", "O", "OI", "Cb", "Sp",
];

/// The four 10-20 names that the 10-10 system changed.
const RENAMED: [(&str, &str); 4] = [("T3", "T7"), ("T4", "T8"), ("T5", "P7"), ("T6", "P8")];

/// The canonical name of the scalp electrode that an upper-case `word` names.
pub(super) fn scalp(word: &str) -> Option<String> {
    if let Some((_, name)) = RENAMED.iter().find(|(old, _)| *old == word) {
        return Some((*name).to_owned());
    }
    if matches!(word, "IZ" | "I1" | "I2" | "NZ") {
        return Some(word.replace('Z', "z"));
    }
    let (row, column) = word.split_at(word.find(|c: char| c.is_ascii_digit() || c == 'Z')?);
    let row = ROWS.iter().find(|name| name.eq_ignore_ascii_case(row))?;
    let number = column.strip_suffix('H').unwrap_or(column);
    let valid = column == "Z" || !number.starts_with('0') && number.parse::<u8>().is_ok_and(|number| number <= 12);
    valid.then(|| format!("{row}{}", column.to_lowercase()))
}

/// The canonical name of the ear or mastoid electrode that an upper-case `word` names.
pub(super) fn ear(word: &str) -> Option<String> {
    let name = match word {
        "A1" | "A2" | "M1" | "M2" => word,
        "LPA" => "A1",
        "RPA" => "A2",
        "LM" | "LMAS" => "M1",
        "RM" | "RMAS" => "M2",
        _ => return None,
    };
    Some(name.to_owned())
}

/// Either of the two.
pub(super) fn any(word: &str) -> Option<String> {
    scalp(word).or_else(|| ear(word))
}

/// Two electrodes written as one word, such as `C3A2` or `FPZCZ`.
pub(super) fn joined_pair(word: &str) -> Option<(String, String)> {
    let starts_a_name = |&at: &usize| word.as_bytes()[at].is_ascii_alphabetic();
    (2..word.len().min(7)).filter(starts_a_name).find_map(|at| Some((any(word.get(..at)?)?, any(word.get(at..)?)?)))
}
