//! The crate's modules form layers, and none import each other in a circle.
//!
//! The test reads the paths in the sources. A name that a module only re-exports counts as the module
//! that defines it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use pathfinding::directed::strongly_connected_components::strongly_connected_components;

/// Each may use only those before it.
const LAYERS: [&str; 7] = ["numerics", "model", "cells", "gibbs", "fast", "programs", "summaries"];

/// A path from the root of the crate.
type Name = Vec<String>;

/// Each module's source.
type Sources = BTreeMap<Name, String>;

fn read_sources(folder: &Path, module: &[String], sources: &mut Sources) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let name = match stem {
            "tests" => continue,
            "lib" | "mod" => module.to_vec(),
            _ => [module, &[stem.into()]].concat(),
        };
        if path.is_dir() {
            read_sources(&path, &name, sources);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            sources.insert(name, fs::read_to_string(&path).unwrap());
        }
    }
}

/// The words and signs of a source, without its comments and its tests.
fn tokens(source: &str) -> Vec<String> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = code.lines().map(|line| line.split("//").next().unwrap());
    let spaced = lines.flat_map(|line| line.chars().chain([' '])).map(|c| match c {
        _ if c.is_alphanumeric() || c == '_' => c.to_string(),
        _ => format!(" {c} "),
    });
    let spaced = spaced.collect::<String>().replace(":  :", "::");
    spaced.split_whitespace().map(String::from).collect()
}

/// Adds the names in the path or `use` tree at the start of `tokens`, and returns the other tokens.
fn expand<'a>(mut name: Name, mut tokens: &'a [String], names: &mut Vec<Name>) -> &'a [String] {
    match tokens[0].as_str() {
        "{" => {
            while tokens[0] != "}" && tokens[1] != "}" {
                tokens = expand(name.clone(), &tokens[1..], names);
                tokens = &tokens[tokens.iter().position(|t| t == "," || t == "}").unwrap()..];
            }
            return &tokens[if tokens[0] == "}" { 1 } else { 2 }..];
        }
        "crate" => name.clear(),
        "super" => _ = name.pop(),
        "self" => {}
        word => name.push(word.into()),
    }
    if tokens[1] == "::" {
        return expand(name, &tokens[2..], names);
    }
    names.push(name);
    &tokens[1..]
}

/// The names within the crate that a module uses, and those that it passes on.
fn mentions(module: &Name, sources: &Sources) -> [Vec<Name>; 2] {
    let (tokens, mut names) = (tokens(&sources[module]), [Vec::new(), Vec::new()]);
    for (i, pair) in tokens.windows(2).enumerate() {
        let is_child = sources.contains_key(&[module, &pair[..1]].concat());
        let starts = is_child || ["crate", "super", "self"].contains(&pair[0].as_str());
        let before = &tokens[i.saturating_sub(2)..i];
        if starts && pair[1] == "::" && !before.ends_with(&["::".into()]) {
            let passed_on = module.is_empty() || before == ["pub", "use"] || before == [")", "use"];
            expand(module.clone(), &tokens[i..], &mut names[usize::from(passed_on)]);
        }
    }
    names
}

/// The module that defines a name.
fn home(name: &[String], modules: &BTreeMap<Name, [Vec<Name>; 2]>) -> Name {
    let depth = (0..=name.len()).rfind(|&depth| modules.contains_key(&name[..depth])).unwrap();
    let module = name[..depth].to_vec();
    let [_, passed_on] = &modules[&module];
    let original = passed_on.iter().find(|original| original.last() == name.get(depth));
    original.map_or(module, |original| home(original, modules))
}

/// The imports from a higher layer, and the circles among the files and folders of any one folder.
fn faults(sources: &Sources) -> Vec<String> {
    let layer = |module: &Name| {
        let found = LAYERS.iter().position(|&layer| layer == module[0]);
        found.unwrap_or_else(|| panic!("`{}` is not in LAYERS", module[0]))
    };
    let (mut faults, mut imports) = (Vec::new(), BTreeMap::<String, BTreeSet<String>>::new());
    let modules: BTreeMap<_, _> =
        sources.keys().map(|module| (module.clone(), mentions(module, sources))).collect();
    for (from, [used, _]) in &modules {
        // A macro is named from the root, wherever it is defined.
        for to in used.iter().map(|name| home(name, &modules)).filter(|to| !to.is_empty()) {
            if layer(&to) > layer(from) {
                faults.push(format!("{} imports {}", from.join("::"), to.join("::")));
            }
            let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
            let [from, to] = [from, &to].map(|name| name[..name.len().min(shared + 1)].join("::"));
            imports.entry(from).or_default().insert(to);
        }
    }
    let importers: Vec<String> = imports.keys().cloned().collect();
    let imported = |module: &String| imports.get(module).cloned().unwrap_or_default();
    for mut circle in strongly_connected_components(&importers, imported) {
        circle.sort();
        faults.extend((circle.len() > 1).then(|| format!("a circle: {}", circle.join(", "))));
    }
    faults
}

fn sources() -> Sources {
    let mut sources = Sources::new();
    read_sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut sources);
    sources
}

#[test]
fn no_module_imports_from_above_or_in_a_circle() {
    assert_eq!(faults(&sources()), [""; 0]);
}

#[test]
fn a_planted_import_is_caught() {
    for (module, line, fault) in [
        ("gibbs::state", "use crate::{fast::{Fit}, Result};", "gibbs::state imports fast"),
        ("cells::block", "use super::Request;", "a circle: cells::block, cells::gibbs"),
        (
            "gibbs::joint::scale",
            "let a = crate::gibbs::genes::noise::update;",
            "a circle: gibbs::genes",
        ),
        ("cells::newton::scores", "use super::Job;", "a circle: cells::newton, "),
    ] {
        let (mut sources, module) =
            (sources(), Name::from_iter(module.split("::").map(Into::into)));
        sources.get_mut(&module).unwrap().insert_str(0, &format!("{line}\n"));
        let found = faults(&sources);
        assert!(found.iter().any(|found| found.starts_with(fault)), "{line}: {found:?}");
    }
}
