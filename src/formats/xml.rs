//! The little that the readers need of XML. Namespaces are ignored, and a DTD is refused.

use roxmltree::{Document, Node};

use super::errors::damaged;
use super::fields;
use crate::Result;

/// Bounds the tree's memory. A night's scoring has some tens of thousands.
const MOST_NODES: u32 = 2_000_000;

pub(super) fn parse(text: &str) -> Result<Document<'_>> {
    let options = roxmltree::ParsingOptions { nodes_limit: MOST_NODES, ..Default::default() };
    Document::parse_with_options(text.trim_start(), options)
        .map_err(|error| damaged(format!("line {}: the XML is not well formed", error.pos().row)))
}

/// The elements with this name, at any depth.
pub(super) fn all<'a, 'input>(node: Node<'a, 'input>, name: &'static str) -> impl Iterator<Item = Node<'a, 'input>> {
    node.descendants().filter(move |element| element.tag_name().name() == name)
}

/// The text of the child with this name, or nothing.
pub(super) fn text<'a>(node: Node<'a, '_>, name: &str) -> &'a str {
    node.children().find(|child| child.tag_name().name() == name).and_then(|child| child.text()).unwrap_or("").trim()
}

pub(super) fn number(node: Node<'_, '_>, name: &str) -> Option<f64> {
    fields::number(text(node, name))
}
