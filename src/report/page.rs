//! The page around the figures: its head, sections, tables and legends.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use sha2::{Digest, Sha256};

use super::markup::{Tag, Text, prose};
use super::plot::{Ink, Swatch};
use crate::Warning;
use crate::table::Grid;

const STYLE: &str = include_str!("assets/report.css");
const SCRIPT: &str = include_str!("assets/highlight.js");
const NOTICE: &str = "For research use only. eegdfa is not a medical device, and nothing on this page is a diagnosis.";
/// The widths at which a figure that spans the page is drawn, for a desktop and for a phone, with the class by which
/// the style sheet shows one. Each is about the screen's pixels, so text keeps its size.
const SPANNING_WIDTHS: [(&str, f64); 2] = [("desk", 1060.0), ("phone", super::plot::WIDTH)];

/// A drawing, with what a reader needs to understand it.
pub(super) struct Figure {
    title: String,
    drawing: String,
    spans_page: bool,
    legend: String,
    readout: String,
    caption: String,
}

impl Figure {
    pub fn new(title: impl Into<String>, drawing: String) -> Self {
        let [legend, readout, caption] = Default::default();
        Self { title: title.into(), drawing, spans_page: false, legend, readout, caption }
    }

    /// Drawn at two widths, since text that was scaled from one to the other could not be read.
    pub fn spanning(title: impl Into<String>, draw: impl Fn(f64) -> String) -> Self {
        let drawings = SPANNING_WIDTHS.map(|(class, width)| format!(r#"<div class="{class}">{}</div>"#, draw(width)));
        Self { spans_page: true, ..Self::new(title, drawings.concat()) }
    }

    /// The same, with what it is of in front of its title.
    pub fn of(self, subject: &str) -> Self {
        Self { title: format!("{subject}: {}", self.title), ..self }
    }

    /// Adds a line to the legend.
    pub fn key(mut self, swatch: Swatch, ink: Ink, meaning: &str) -> Self {
        self.legend += &format!("<li>{}{}</li>", swatch.draw(ink), Text(meaning));
        self
    }

    /// What is said below the drawing while nothing is pointed at.
    pub fn readout(self, readout: impl Into<String>) -> Self {
        Self { readout: readout.into(), ..self }
    }

    pub fn caption(self, caption: impl Into<String>) -> Self {
        Self { caption: caption.into(), ..self }
    }

    fn html(&self) -> String {
        let (title, readout, caption) = (Text(&self.title), Text(&self.readout), Text(&self.caption));
        let class = if self.spans_page { r#" class="spanning""# } else { "" };
        let focus = if self.drawing.contains(" data-key=\"") { r#" tabindex="0""# } else { "" };
        format!(
            r#"<figure{class}><h3>{title}</h3><div class="drawing" role="img" aria-label="{title}"{focus}>{}</div>
<ul class="legend">{}</ul><p class="readout">{readout}</p><figcaption>{caption}</figcaption></figure>
"#,
            self.drawing, self.legend
        )
    }
}

/// A report in the making. Every `&str` that it takes is plain text.
pub(super) struct Page {
    title: String,
    subtitle: String,
    /// The two columns at the top: the main results, and the warnings and settings beside them.
    opening: [String; 2],
    picker: String,
    sections: Vec<String>,
}

impl Page {
    pub fn new(title: &str, subtitle: &str) -> Self {
        let (title, subtitle) = (title.to_owned(), subtitle.to_owned());
        Self { title, subtitle, opening: Default::default(), picker: String::new(), sections: Vec::new() }
    }

    pub fn warnings(&mut self, warnings: &[Warning]) {
        let item = |warning: &Warning| {
            format!("<li>{} <code>{}</code></li>", prose(&sentence(&warning.message)), Text(&warning.code))
        };
        self.opening[1] += "<h2>Warnings</h2>";
        self.opening[1] += &match warnings {
            [] => "<p>None.</p>".to_owned(),
            _ => format!(r#"<ul class="warnings">{}</ul>"#, String::from_iter(warnings.iter().map(item))),
        };
    }

    /// A fact with no text is left out.
    pub fn settings<'a>(&mut self, facts: impl IntoIterator<Item = (&'a str, String)>) {
        let facts = facts.into_iter().filter(|(_, fact)| !fact.is_empty());
        let items = facts.map(|(name, fact)| format!("<dt>{}</dt><dd>{}</dd>", Text(name), prose(&fact)));
        self.opening[1] += &format!("<h2>Settings</h2><dl>{}</dl>", String::from_iter(items));
    }

    /// A list from which a `noun` can be highlighted without a pointer.
    pub fn picker<'a>(&mut self, noun: &str, choices: impl IntoIterator<Item = (impl ToString, &'a str)>) {
        let option = |(key, name): (_, &str)| {
            format!(r#"<option value="{}">{}</option>"#, Text(&ToString::to_string(&key)), Text(name))
        };
        self.picker = format!(
            r#"<nav hidden><label>Highlight a {noun} <select><option value="">none</option>{}</select></label>
<span>or point at one; a click or tap holds it, and arrow keys step through a figure</span></nav>"#,
            String::from_iter(choices.into_iter().map(option))
        );
    }

    /// Until the first section begins, what is added belongs to the opening.
    pub fn section(&mut self, title: &str) {
        self.sections.push(String::new());
        self.heading(title);
    }

    pub fn heading(&mut self, title: &str) {
        self.add(&format!("<h2>{}</h2>", Text(title)));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.add(&format!("<p>{}</p>", prose(text)));
    }

    pub fn figures(&mut self, figures: impl IntoIterator<Item = Figure>) {
        let figures = String::from_iter(figures.into_iter().map(|figure| figure.html()));
        if !figures.is_empty() {
            self.add(&format!(r#"<div class="figures">{figures}</div>"#));
        }
    }

    pub fn table(&mut self, grid: &Grid) {
        self.tagged_table(grid, &[]);
    }

    /// With a tag for each row. A column with nothing in it is left out.
    pub fn tagged_table(&mut self, grid: &Grid, tags: &[Tag]) {
        let Some((headings, rows)) = grid.rows().split_first() else { return };
        let is_filled = |column: usize| rows.iter().any(|row| row.get(column).is_some_and(|cell| !cell.is_empty()));
        let columns = Vec::from_iter((0..headings.len()).filter(|&column| is_filled(column)));
        let cells = |row: &[String], element: &str| {
            let cell = |&column: &usize| {
                let class = if grid.right_aligned()[column] { r#" class="n""# } else { "" };
                format!("<{element}{class}>{}</{element}>", Text(row.get(column).map_or("", String::as_str)))
            };
            String::from_iter(columns.iter().map(cell))
        };
        let row = |(nth, row): (usize, &Vec<String>)| {
            format!("<tr {}>{}</tr>", tags.get(nth).map(Tag::to_string).unwrap_or_default(), cells(row, "td"))
        };
        let head = cells(headings, "th");
        let body = String::from_iter(rows.iter().enumerate().map(row));
        self.add(&format!(
            r#"<div class="table"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"#
        ));
    }

    fn add(&mut self, html: &str) {
        *self.sections.last_mut().unwrap_or(&mut self.opening[0]) += &format!("{html}\n");
    }

    pub fn finish(self) -> String {
        // A browser turns CR LF into LF before it checks a hash, and a checkout may have either.
        let [style, script] = [STYLE, SCRIPT].map(|text| text.replace("\r\n", "\n"));
        let [style_hash, script_hash] = [&style, &script].map(|text| BASE64_STANDARD.encode(Sha256::digest(text)));
        let title = Text(&self.title);
        let subtitle = Text(&self.subtitle);
        let [results, beside] = &self.opening;
        let sections = String::from_iter(self.sections.iter().map(|section| format!("<section>{section}</section>\n")));
        let picker = &self.picker;
        let version = crate::VERSION;
        format!(
            r#"<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'sha256-{style_hash}'; script-src 'sha256-{script_hash}'; img-src data:; base-uri 'none'; form-action 'none'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="eegdfa {version}">
<link rel="icon" href="data:,">
<title>{title} · eegdfa</title>
<style>{style}</style></head>
<body><header><h1>{title}</h1><p>{subtitle}</p><p class="notice">{NOTICE}</p></header>
<main><div class="opening"><div>{results}</div><div>{beside}</div></div>
{picker}
{sections}</main>
<footer>Made with eegdfa {version}. {NOTICE}</footer>
<div id="tip" role="status"></div>
<script>{script}</script></body></html>
"#
        )
    }
}

/// A message starts in lower case to follow `warning:`. Symbols and names keep their case.
fn sentence(message: &str) -> String {
    let mut text = format!("{}.", message.trim_end_matches('.'));
    let word = text.split([' ', ',', ':']).next().unwrap_or_default();
    if !word.is_empty() && word.chars().all(|c| c.is_ascii_lowercase()) {
        text[..1].make_ascii_uppercase();
    }
    text
}
