//! The shortcut for plain rows changes nothing: seeded files are read with it and without it.

use std::io::Write;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::body::RowReader;
use super::cells::{Cells, SEPARATORS};
use super::column::Column;
use super::layout::Layout;
use super::plain::PlainRows;
use super::titles::ColumnRole::{self, Clock, Events, Ignored, Index, Signal, Time};
use crate::formats::lines::Lines;
use crate::formats::options::DecimalMark;
use crate::formats::store::{Source, Store};
use crate::{Result, Warning};

/// Cells that are nearly numbers, numbers that are hard to round, and the marks that have rules of their own.
const ODD_CELLS: &str = "~ ~NaN~-nan~inf~-Infinity~NA~-~+~.~,~?~#N/A~#DIV/0!~# 1~%1~Total~é~1.~1,~.5~,5~-.5~-,5~1.e2~1,e2~1e~1e+~e5~\
    .e5~--1~+-1~-0~-0.0~+7~007~1_0~0x10~1f~1 2~1 234~1\t234~1'234~1,234~1.234~1.234,5~1,234.5~\u{2212}1~\u{a0}1~1\u{a0}~\
    \u{feff}1~1\0~1e999~1e-999~0e99999999999999999999~1e-99999999999999999999~4.9e-324~2.4703282292062327e-324~\
    1.7976931348623158e308~1.7976931348623159e308~9007199254740993~9007199254740993.00000000000000000000001~\
    123456789012345678901234567890~0.000000000000000000000~00000000000000000000012~\
    12:00:01~\"\"~\"~\"1~1\"~\"1\"2~\"1\"\"\"~ \"1\"~\"1\" ~\" 1 \"~\"1\t234\"~\"1\n2\"~\"a,b;c\"";

fn pick<T: Copy>(random: &mut ChaCha8Rng, choices: &[T]) -> T {
    choices[random.random_range(0..choices.len())]
}

/// How one file is written.
struct Style {
    layout: Layout,
    separator: u8,
    mark: DecimalMark,
    is_quoted: bool,
    padding: &'static str,
}

impl Style {
    fn new(random: &mut ChaCha8Rng) -> Self {
        let width = random.random_range(1..6);
        let signal_at = random.random_range(0..width);
        let column = |index| {
            let any = pick(random, &[Signal, Signal, Signal, Signal, Time(None), Clock, Index, Ignored, Events]);
            let role = if index == signal_at { Signal } else { any };
            Column { name: String::new(), unit: String::new(), role, is_numeric: random.random_bool(0.9) }
        };
        let columns = (0..width).map(column).collect();
        let prefix = pick(random, &[None, Some(""), Some("E")]);
        let header = prefix.map(|prefix| (0..width).map(|index| format!("{prefix}{index}")).collect());
        let layout = Layout { first_line: random.random_range(1..3), columns, header, rate_hz: None, microvolts: None };
        let separator = pick(random, &SEPARATORS);
        let mark = pick(random, DecimalMark::ALL);
        let is_quoted = random.random_bool(0.2) || separator == b',' && mark == DecimalMark::Comma;
        let padding = if is_quoted { "" } else { pick(random, &["", "", " ", "  "]) };
        Self { layout, separator, mark, is_quoted, padding }
    }

    fn plain_cell(&self, role: ColumnRole, random: &mut ChaCha8Rng) -> String {
        let value: f64 = random.random_range(-500.0..500.0);
        let text = match (role, random.random_range(0..6)) {
            (Events, _) => return String::new(),
            (Clock, _) => format!("12:00:{:06.3}", value.abs() / 10.0),
            (Ignored, 0..3) => "rest".to_owned(),
            // A row of small whole numbers could be the header.
            (_, 0) => format!("{:.0}", value.abs() + 10.0),
            (_, 1) => format!("{value:.3}"),
            (_, 2) => format!("{value}"),
            (_, 3) => format!("{value:+.18E}"),
            (_, 4) => format!("{:.25}", value * 1e-6),
            _ => format!("{:e}", f64::from_bits(random.random_range(0..f64::INFINITY.to_bits()))),
        };
        let text = if self.mark == DecimalMark::Comma { text.replace('.', ",") } else { text };
        if self.is_quoted { format!("\"{text}\"") } else { format!("{0}{text}{0}", self.padding) }
    }

    fn row(&self, is_odd: bool, random: &mut ChaCha8Rng) -> String {
        let columns = &self.layout.columns;
        let mut cells = Vec::from_iter(columns.iter().map(|column| self.plain_cell(column.role, random)));
        let at = random.random_range(0..cells.len());
        let odd_cell = pick(random, &Vec::from_iter(ODD_CELLS.split('~'))).to_owned();
        match is_odd.then(|| random.random_range(0..12)) {
            None => {}
            Some(0) => cells.truncate(at),
            Some(1) => cells.push(odd_cell),
            Some(2) => cells = self.layout.header.clone().unwrap_or_default(),
            Some(3) => cells.fill(odd_cell),
            Some(4) => {
                cells[1..].fill(String::new());
                cells[at] = odd_cell;
            }
            Some(5) => cells[at].insert(0, pick(random, &['#', '%', '\t', ' '])),
            Some(6) => {
                let characters = Vec::from_iter("0123456789+-.,eE \t\"".chars());
                cells[at] = (0..random.random_range(1..6)).map(|_| pick(random, &characters)).collect();
            }
            Some(_) => cells[at] = odd_cell,
        }
        cells.join(&char::from(self.separator).to_string())
    }
}

/// The bits of each column that is kept, whether it has numbers, and the warnings.
type Outcome = Result<(Vec<Vec<u64>>, Vec<bool>, Vec<Warning>)>;

fn read(text: &str, style: &Style, blank_is_missing: bool, shortcut: impl FnMut(&str, &mut [f64]) -> bool) -> Outcome {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(text.as_bytes()).unwrap();
    let layout = &style.layout;
    let columns = Vec::from_iter(layout.signals().into_iter().chain(layout.time()));
    let reader = RowReader { layout, columns: &columns, mark: style.mark, blank_is_missing };
    let body = reader.read(Cells::new(Lines::new(&Source::new(file)?)?, style.separator), shortcut)?;
    let bits = |column| body.store.values(column, 0..body.rows).unwrap().into_iter().map(f64::to_bits).collect();
    Ok(((0..columns.len()).map(bits).collect(), body.has_numbers, body.warnings))
}

#[test]
fn the_shortcut_takes_every_plain_row_and_changes_no_value_warning_or_error() {
    const FILES: usize = 5000;
    let mut random = ChaCha8Rng::seed_from_u64(12);
    let [mut clean, mut warned, mut refused] = [0; 3];
    for _ in 0..FILES {
        let style = Style::new(&mut random);
        let plain = PlainRows::new(&style.layout, style.separator, style.mark);
        let line_end = pick(&mut random, &["\n", "\r\n", "\r", "\r\r\n"]);
        let mut text = String::new();
        for _ in 0..8 {
            let is_odd = random.random_bool(0.2);
            let row = style.row(is_odd, &mut random);
            // Where white space separates, an empty cell shifts the others.
            let is_shifted = style.separator == b' ' && style.layout.columns.iter().any(|column| column.role == Events);
            assert!(is_odd || is_shifted || plain.parse(&row, &mut [0.0; 5]), "{row:?} is plain");
            text.extend([&row, line_end]);
        }
        let blank_is_missing = random.random();
        let general = read(&text, &style, blank_is_missing, |_, _| false);
        let fast = read(&text, &style, blank_is_missing, |line, values| plain.parse(line, values));
        assert_eq!(fast, general, "{text:?}, split at {:?}, with a {}", char::from(style.separator), style.mark);
        match general {
            Ok((.., warnings)) if warnings.is_empty() => clean += 1,
            Ok(_) => warned += 1,
            Err(_) => refused += 1,
        }
    }
    assert!(clean.min(warned).min(refused) > FILES / 20, "{clean} clean, {warned} warned, {refused} refused");
}
