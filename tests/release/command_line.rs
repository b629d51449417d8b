//! The commands, flags and variables, their help, and the errors that name them.

use std::collections::BTreeSet;
use std::net::TcpListener;
use std::process::Stdio;

use crate::desk::{Desk, Ran};
use crate::recordings::single_recordings;
use crate::snapshot::Snapshot;
use crate::stored;

/// The commands that `eegdfa --help` lists.
fn commands(desk: &Desk) -> Vec<String> {
    let help = desk.ends_with(0, "--help");
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    names.filter(|name| !["", "help"].contains(name)).map(str::to_owned).collect()
}

/// A line for each flag of a help page, and for each of its short forms, variables and listed values.
fn names_in(help: &str) -> Vec<String> {
    let is_flag = |line: &str| line.starts_with("  -") || line.starts_with("      --");
    let mut entries: Vec<String> = Vec::new();
    for line in help.lines() {
        if is_flag(line) || line.starts_with("  <") || entries.is_empty() {
            entries.push(String::new());
        }
        *entries.last_mut().unwrap() += &format!("{}\n", line.trim());
    }
    let mut names = Vec::new();
    for entry in &entries[1..] {
        let mut words = entry.split_whitespace();
        let first = words.next().unwrap();
        let flag = if first.ends_with(',') { words.next().unwrap() } else { first };
        let unwrapped = Vec::from_iter(entry.split_whitespace()).join(" ");
        let between = |opening, closing| Some(unwrapped.split_once(opening)?.1.split_once(closing)?.0);
        let described = entry.lines().filter_map(|line| line.strip_prefix("- ")?.split(':').next());
        let values = between("[possible values: ", ']').into_iter().flat_map(|list| list.split(", ")).chain(described);
        // Some flags list their values in place of a name for them, as in `--notch <50|60>`.
        let inline = words.next().filter(|word| word.contains('|'));
        let values = values.chain(inline.into_iter().flat_map(|word| word.trim_matches(['<', '>']).split('|')));
        names.push(flag.to_owned());
        names.extend(first.strip_suffix(',').map(|short| format!("{flag} short {short}")));
        names.extend(between("[env: ", '=').map(|variable| format!("{flag} variable {variable}")));
        names.extend(values.map(|value| format!("{flag} value {value}")));
    }
    names
}

#[test]
fn no_released_command_flag_value_or_variable_has_gone() {
    let desk = Desk::new();
    let mut current = BTreeSet::new();
    for command in commands(&desk).into_iter().chain([String::new()]) {
        let names = names_in(&desk.ends_with(0, &format!("{command} --help")));
        let invocation = format!("eegdfa {command}").trim_end().to_owned();
        current.extend(names.iter().map(|name| format!("{invocation} {name}")));
        current.insert(invocation);
    }
    stored::assert_none_has_gone("frozen/command_line.txt", &current);
}

#[test]
fn the_token_variables_are_read() {
    let desk = single_recordings();
    // If a variable were ignored, the server would fail on the taken port, and the client on the missing file.
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap();
    for (variable, arguments) in [
        ("EEGDFA_SERVER_TOKEN", format!("serve --listen {address}")),
        ("EEGDFA_TOKEN", format!("analyze missing.edf --server http://{address}")),
    ] {
        let ran = Ran::of(desk.command(&arguments).env(variable, "two words"));
        assert!(ran.stderr.contains("a token must be printable ASCII"), "{variable}: {}", ran.stderr);
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn the_instruction_set_variable_is_read() {
    let ran = Ran::of(Desk::new().command("devices --format csv").env("EEGDFA_SIMD", "sse2"));
    assert!(ran.stdout.contains("sse2"), "{}", ran.stdout);
}

/// The released Python package starts the command with it, and no help page lists it.
#[test]
fn the_hidden_flag_is_accepted() {
    let desk = Desk::new();
    let mut command = desk.command("--exit-with-stdin completions bash");
    let mut run = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    let _kept_open = run.stdin.take();
    assert!(run.wait().unwrap().success());
}

#[test]
fn help() {
    let desk = Desk::new();
    Snapshot::on(&desk).run("--help").check("help/eegdfa");
    for command in commands(&desk) {
        Snapshot::on(&desk).run(&format!("{command} --help")).check(&format!("help/{command}"));
    }
}

#[test]
fn errors_name_the_flag() {
    let desk = single_recordings();
    desk.write("series.txt", "1\n2\n4\n");
    Snapshot::on(&desk)
        .run("analyze rest.edf --order 2")
        .run("analyze rest.edf --preset classic --band 8,13")
        .run("analyze rest.edf --preset classic --order 4")
        .run("analyze rest.edf --preset classic --overlap 1")
        .run("analyze rest.edf --preset classic --fit-range 9,3")
        .run("analyze rest.edf --preset classic --windows 2")
        .run("analyze rest.edf --preset envelope --band 100,200")
        .run("analyze rest.edf --epoch 1")
        .run("analyze rest.edf --notch 55")
        .run("analyze rest.edf --start 100")
        .run("analyze rest.edf --duration 1")
        .run("analyze rest.edf --channels Oz")
        .run("analyze rest.edf --reference Oz")
        .run("analyze rest.edf --max-channels 2")
        .run("analyze rest.edf --max-rate 100")
        .run("analyze rest.edf --windows 3..2000")
        .run("analyze rest.edf --subject Patient/1")
        .run("analyze series.txt")
        .run("analyze series.txt --rate 0")
        .run("screen rest.edf --out out --curves")
        .run("screen pair.edf --out out")
        .run("screen pair.edf --out out --epoch 5 --notch 50 --rate 100")
        .check("errors");
}
