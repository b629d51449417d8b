//! Imports run one way: within each folder of `src/`, no file or subfolder depends on one that depends on it.
//!
//! A `mod.rs` counts as one more file of its folder. An import counts where the item is defined, whatever re-exports it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// `["engine", "cpu"]`. The crate's root is empty.
type Module = Vec<String>;

#[derive(Default)]
struct Source {
    /// Every path that it names, as written.
    paths: Vec<Vec<String>>,
    /// The paths that its `use` items bring in, by the name that they get.
    imports: BTreeMap<String, Vec<String>>,
}

fn read_tree(folder: &Path, module: &Module, tree: &mut BTreeMap<Module, Source>) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        let child = [module.clone(), vec![name.clone()]].concat();
        if path.is_dir() && name != "tests" {
            read_tree(&path, &child, tree);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let own = if name == "mod" || name == "lib" { module.clone() } else { child };
            tree.insert(own, parse(&std::fs::read_to_string(path).unwrap()));
        }
    }
}

fn parse(text: &str) -> Source {
    let without_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code = Vec::from_iter(without_tests.lines().filter(|line| !line.trim_start().starts_with("//"))).join("\n");
    // Who may see an item is no dependency on them.
    let code = code.replace("pub(in crate::", "pub(in ");
    let mut source = Source::default();
    for statement in code.split(';') {
        let Some((before, tree)) = statement.split_once("use ").filter(|(before, _)| starts_an_item(before)) else {
            let words = statement.split(|c: char| !(c.is_alphanumeric() || c == '_' || c == ':'));
            source.paths.extend(words.filter(|word| word.contains("::")).map(segments));
            continue;
        };
        for item in expand(tree) {
            let (path, alias) = item.split_once(" as ").unwrap_or((&item, item.rsplit("::").next().unwrap()));
            source.imports.insert(alias.to_owned(), segments(path));
            if !before.lines().last().unwrap_or_default().contains("pub") {
                source.paths.push(segments(path));
            }
        }
    }
    source
}

fn starts_an_item(before: &str) -> bool {
    let line = before.rsplit('\n').next().unwrap().trim();
    line.is_empty() || line == "pub" || line.starts_with("pub(") && line.ends_with(')')
}

fn segments(path: &str) -> Vec<String> {
    path.split("::").map(str::to_owned).collect()
}

/// `a::{b, c::{self, d}}` is `a::b`, `a::c` and `a::c::d`.
fn expand(tree: &str) -> Vec<String> {
    let Some((prefix, rest)) = tree.split_once('{') else { return vec![tree.trim().to_owned()] };
    let mut depth = 0;
    let items = rest.trim_end().strip_suffix('}').unwrap().split(|c| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        c == ',' && depth == 0
    });
    let items = items.filter(|item| !item.trim().is_empty()).flat_map(expand);
    items.map(|item| format!("{}{item}", prefix.trim()).trim_end_matches("::self").to_owned()).collect()
}

/// The module that defines what `path` names, seen from `from`.
fn definer(tree: &BTreeMap<Module, Source>, from: &Module, path: &[String]) -> Module {
    let Some((first, rest)) = path.split_first() else { return from.clone() };
    let child = [from.clone(), vec![first.clone()]].concat();
    match (first.as_str(), tree[from].imports.get(first)) {
        ("crate", _) => definer(tree, &Vec::new(), rest),
        ("super", _) => definer(tree, &from[..from.len().saturating_sub(1)].to_vec(), rest),
        _ if tree.contains_key(&child) => definer(tree, &child, rest),
        (_, Some(imported)) if imported[0] != *first => definer(tree, from, &[imported, rest].concat()),
        _ => from.clone(),
    }
}

/// For each file or subfolder, the others of its folder that it depends on.
fn dependencies(tree: &BTreeMap<Module, Source>) -> BTreeMap<String, BTreeSet<String>> {
    let mut graph: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for (module, source) in tree {
        for target in source.paths.iter().map(|path| definer(tree, module, path)).filter(|target| target != module) {
            let shared = module.iter().zip(&target).take_while(|(a, b)| a == b).count();
            let [from, to] = [module, &target].map(|end| match end.get(..=shared) {
                Some(part) => part.join("/"),
                None => format!("{}/mod", end.join("/")),
            });
            graph.entry(from).or_default().insert(to);
        }
    }
    graph
}

/// What is left after taking away, again and again, whatever depends on nothing or has nothing depending on it.
fn in_loops(mut graph: BTreeMap<String, BTreeSet<String>>) -> BTreeMap<String, BTreeSet<String>> {
    loop {
        let before = graph.clone();
        graph.values_mut().for_each(|targets| targets.retain(|target| before.contains_key(target)));
        graph.retain(|node, targets| !targets.is_empty() && before.values().any(|others| others.contains(node)));
        if graph == before {
            return graph;
        }
    }
}

#[test]
fn imports_run_one_way() {
    let mut tree = BTreeMap::new();
    read_tree(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &Vec::new(), &mut tree);
    let graph = dependencies(&tree);
    assert!(graph["analysis"].contains("engine"), "the sources were not understood");
    let loops = Vec::from_iter(in_loops(graph).iter().map(|(from, to)| format!("{from} imports {to:?}")));
    assert!(loops.is_empty(), "these imports form loops:\n{}", loops.join("\n"));
}

#[test]
fn a_loop_through_a_re_export_is_found() {
    let files = [
        ("", "pub use a::A;"),
        ("a", "use crate::b::{self, B};"),
        ("b", "fn f(_: super::A) {}"),
        ("c", "use crate::A;"),
    ];
    let module = |name: &str| Vec::from_iter((!name.is_empty()).then(|| name.to_owned()));
    let tree = BTreeMap::from(files.map(|(name, text)| (module(name), parse(text))));
    assert_eq!(Vec::from_iter(in_loops(dependencies(&tree)).into_keys()), ["a", "b"]);
}
