//! Compares two outputs: text and order exactly, and each number within its tolerance.

use crate::tolerance::Tolerance;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Help and messages, whose numbers are text like any other.
    Words,
    /// Rounded figures, whose padding does not matter.
    Table,
    Csv,
    /// One object a line. FHIR too.
    Json,
}

struct Token {
    text: String,
    line: usize,
    /// None for what must match to the letter.
    tolerance: Option<Tolerance>,
}

impl Token {
    fn accepts(&self, found: &Self) -> bool {
        match self.tolerance.zip(found.tolerance) {
            Some((tolerance, _)) => tolerance.allows(self.text.parse().unwrap(), found.text.parse().unwrap()),
            None => self.text == found.text,
        }
    }
}

/// Describes the first difference that is not allowed.
pub fn difference(kind: Kind, released: &str, found: &str) -> Option<String> {
    let [ours, theirs] = [released, found].map(|text| tokens(kind, text));
    let place = ours.iter().zip(&theirs).position(|(released, found)| !released.accepts(found))?;
    let context = |tokens: &[Token]| {
        String::from_iter(tokens[place.saturating_sub(24)..=place].iter().map(|token| token.text.as_str()))
    };
    let limit = ours[place].tolerance.map(|tolerance| format!(", beyond {tolerance:?}")).unwrap_or_default();
    Some(format!("line {}{limit}\nreleased: …{}\n   found: …{}", ours[place].line, context(&ours), context(&theirs)))
}

/// The same text with seven digits to a number, which is ample for every tolerance and halves a snapshot.
pub fn shortened(kind: Kind, text: &str) -> String {
    if matches!(kind, Kind::Words | Kind::Table) {
        return text.to_owned();
    }
    let short = |token: Token| match token.tolerance {
        Some(_) => format!("{:?}", format!("{:.6e}", token.text.parse::<f64>().unwrap()).parse::<f64>().unwrap()),
        None => token.text,
    };
    tokens(kind, text).into_iter().take_while(|token| token.text != END).map(short).collect()
}

/// The last token, by which an output that stops early differs.
const END: &str = "(the end)";

fn tokens(kind: Kind, text: &str) -> Vec<Token> {
    let columns = Vec::from_iter(text.lines().next().unwrap_or_default().split(','));
    let mut tokens = Vec::new();
    for (line, content) in (1..).zip(text.split_inclusive('\n')) {
        let mut push = |text: &str, tolerance| tokens.push(Token { text: text.to_owned(), line, tolerance });
        match kind {
            Kind::Words => push(content, None),
            Kind::Table => split_table(content, push),
            Kind::Csv => split_csv(content, &columns, push),
            Kind::Json => split_json(content, push),
        }
    }
    tokens.push(Token { text: END.to_owned(), line: text.lines().count() + 1, tolerance: None });
    tokens
}

fn is_number(text: &str) -> bool {
    text.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit()) && text.parse::<f64>().is_ok()
}

/// Whole numbers in JSON and CSV are counts, and must match to the letter.
fn is_fraction(text: &str) -> bool {
    is_number(text) && text.contains(['.', 'e'])
}

fn split_table(line: &str, mut push: impl FnMut(&str, Option<Tolerance>)) {
    for word in line.split_whitespace() {
        let core = word.trim_start_matches('(').trim_end_matches([')', ',', ';', ':', '.']);
        match word.split_once(core).filter(|_| is_number(core)) {
            Some((before, after)) => {
                push(before, None);
                push(core, Some(Tolerance::of_printed(core)));
                push(after, None);
            }
            None => push(word, None),
        }
        push(" ", None);
    }
    push("\n", None);
}

fn split_csv(line: &str, columns: &[&str], mut push: impl FnMut(&str, Option<Tolerance>)) {
    let mut is_quoted = false;
    let ends_cell = |c: char| {
        is_quoted ^= c == '"';
        c == ',' && !is_quoted
    };
    for (column, cell) in line.split_inclusive(ends_cell).enumerate() {
        let (value, separator) = cell.split_at(cell.trim_end_matches([',', '\n']).len());
        push(value, is_fraction(value).then(|| Tolerance::of(columns.get(column..=column).unwrap_or_default())));
        push(separator, None);
    }
}

/// `serde_json::Value` would forget the order of the keys.
fn split_json(line: &str, mut push: impl FnMut(&str, Option<Tolerance>)) {
    let mut keys: Vec<&str> = Vec::new();
    // FHIR and cohorts name a number in an earlier field of the object that holds it, or of one around that.
    let mut measures: Vec<&str> = Vec::new();
    let mut rest = line;
    while !rest.is_empty() {
        let (token, after) = rest.split_at(json_token_len(rest));
        match token {
            "{" => {
                keys.push("");
                measures.push("");
            }
            "}" => {
                keys.pop();
                measures.pop();
            }
            _ if after.starts_with(':') => *keys.last_mut().unwrap() = token.trim_matches('"'),
            _ if token.starts_with('"') => match keys[..] {
                [.., "code", "coding", "code"] => measures[keys.len() - 3] = token.trim_matches('"'),
                [.., "measure"] => measures[keys.len() - 1] = token.trim_matches('"'),
                _ => {}
            },
            _ => {}
        }
        let path = || Vec::from_iter(measures.iter().zip(&keys).flat_map(|(&measure, &key)| [measure, key]));
        push(token, is_fraction(token).then(|| Tolerance::of(&path())));
        rest = after;
    }
}

fn json_token_len(text: &str) -> usize {
    if let Some(string) = text.strip_prefix('"') {
        let mut is_escaped = false;
        let closes = |c: char| {
            let closes = c == '"' && !is_escaped;
            is_escaped = c == '\\' && !is_escaped;
            closes
        };
        return string.find(closes).expect("a string has an end") + 2;
    }
    text.find(|c| "{}[]:,\" \n".contains(c)).unwrap_or(text.len()).max(1)
}

#[test]
fn only_rounding_and_padding_may_differ() {
    let fhir = |value| format!(r#"{{"code":{{"coding":[{{"code":"alpha"}}]}},"valueQuantity":{{"value":{value}}}}}"#);
    let cases = [
        (Kind::Json, r#"{"alpha":1.5}"#, r#"{"alpha":1.50009}"#, r#"{"alpha":1.5002}"#),
        (Kind::Json, r#"{"fluctuation":[0.01]}"#, r#"{"fluctuation":[0.0100009]}"#, r#"{"fluctuation":[0.010002]}"#),
        (Kind::Json, r#"{"a":1,"b":1}"#, r#"{"a":1,"b":1}"#, r#"{"b":1,"a":1}"#),
        (Kind::Json, r#"{"eta":2.0}"#, r#"{"eta":2.001}"#, r#"{"eta":null}"#),
        (Kind::Json, &fhir(1.5), &fhir(1.50009), &fhir(1.5002)),
        (Kind::Csv, "id,alpha\n\"a,b\",1.5\n", "id,alpha\n\"a,b\",1.50009\n", "id,alpha\n\"a,b\",1.5002\n"),
        (Kind::Csv, "count\n100000\n", "count\n100000\n", "count\n100001\n"),
        (Kind::Table, "O1  (0.999)", "O1 (1.00)", "O1  (0.997)"),
        (Kind::Table, "3 epochs", "3  epochs", "4 epochs"),
        (Kind::Words, "a\nb\n", "a\nb\n", "a\n"),
    ];
    for (kind, released, allowed, refused) in cases {
        assert_eq!(difference(kind, released, allowed), None);
        assert!(difference(kind, released, refused).is_some(), "{refused}");
    }
}
