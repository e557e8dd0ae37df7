//! The crate's modules form layers, and no file imports itself by way of others.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// Each may use only those before it.
const ORDER: [&str; 29] = [
    "math",
    "raw",
    "error",
    "threads",
    "lines",
    "converter",
    "acquire",
    "decode",
    "ambiguity",
    "verify",
    "repair",
    "pieces",
    "circuit",
    "search",
    "fold",
    "sparse",
    "paper",
    "note",
    "options",
    "metrics",
    "mend",
    "report",
    "spectrum",
    "unfold",
    "estimate",
    "unwrap",
    "stream",
    "combine",
    "properties",
];
const STAGES: [&str; 11] = [
    "math",
    "lines",
    "converter",
    "acquire",
    "decode",
    "ambiguity",
    "verify",
    "repair",
    "pieces",
    "circuit",
    "search",
];
const MOST_FILES: usize = 12;

type Module = Vec<String>;

/// The source of each module under `folder`, by its path from the crate's root.
fn sources(folder: &Path, path: &[String]) -> BTreeMap<Module, String> {
    let mut found = BTreeMap::new();
    let entries: Vec<_> = fs::read_dir(folder).unwrap().map(|each| each.unwrap().path()).collect();
    let files = entries.iter().filter(|entry| entry.is_file()).count();
    assert!(files <= MOST_FILES, "{} has {files} files", folder.display());
    for entry in entries {
        let name = entry.file_stem().unwrap().to_str().unwrap().to_owned();
        let own = [path, std::slice::from_ref(&name)].concat();
        if entry.is_dir() {
            found.extend(sources(&entry, &own));
        } else {
            let module = if name == "mod" || name == "lib" { path.to_vec() } else { own };
            found.insert(module, fs::read_to_string(entry).unwrap());
        }
    }
    found
}

fn crate_sources() -> BTreeMap<Module, String> {
    sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[])
}

/// Each path from `crate` or `super` in `source`, outside its comments and its tests.
fn paths(source: &str) -> Vec<Vec<String>> {
    let code = source.split("#[cfg(test)]\nmod tests").next().unwrap();
    let code: String = code.lines().map(|line| line.split("//").next().unwrap()).collect();
    // A visibility names a path, but imports nothing.
    let code = code.replace("pub(in crate::", "pub(in ");
    let is_name = |letter: char| letter.is_alphanumeric() || letter == '_';
    let starts = code.match_indices("crate::").chain(code.match_indices("super::"));
    let mut found = Vec::new();
    for (start, _) in starts.filter(|&(start, _)| !code[..start].ends_with("::")) {
        let rest = &code[start..];
        let (stem, rest) = rest.split_at(rest.find(|c| !is_name(c) && c != ':').unwrap());
        let group = rest.strip_prefix('{').filter(|_| stem.ends_with("::"));
        for name in group.map_or("", |group| group.split('}').next().unwrap()).split(',') {
            let path = format!("{stem}{}", name.trim());
            if !path.ends_with("::") || group.is_none() {
                found.push(path.split("::").map(str::to_owned).collect());
            }
        }
    }
    found
}

/// For each module, those that it imports. A folder's `mod.rs` imports its files.
fn imports(sources: &BTreeMap<Module, String>) -> BTreeMap<Module, BTreeSet<Module>> {
    let exporter = |name: &str| {
        let names = |line: &&str| {
            line.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name)
        };
        let line =
            sources[&Vec::new()].lines().filter(|line| line.starts_with("pub use")).find(names)?;
        Some(vec![line["pub use ".len()..].split("::").next()?.to_owned()])
    };
    let resolve = |from: &Module, path: Vec<String>| {
        let ups = path.iter().take_while(|&part| part == "super").count();
        let base = if ups == 0 { &[][..] } else { &from[..from.len() - ups] };
        let full = [base, &path[ups.max(1)..]].concat();
        let module =
            (1..=full.len()).rev().map(|n| full[..n].to_vec()).find(|m| sources.contains_key(m));
        module.or_else(|| exporter(&full[0])).filter(|module| sources.contains_key(module))
    };
    let of = |(module, source): (&Module, &String)| {
        let children = sources
            .keys()
            .filter(|other| other.len() == module.len() + 1 && other.starts_with(module));
        let used = paths(source).into_iter().filter_map(|path| resolve(module, path));
        (module.clone(), used.chain(children.cloned()).filter(|used| used != module).collect())
    };
    sources.iter().filter(|(module, _)| !module.is_empty()).map(of).collect()
}

/// The modules that are left when those that import nothing are taken away, again and again.
fn in_cycles(mut imports: BTreeMap<Module, BTreeSet<Module>>) -> Vec<Module> {
    loop {
        let left: BTreeSet<Module> = imports.keys().cloned().collect();
        imports.retain(|_, used| !used.is_disjoint(&left));
        if imports.len() == left.len() {
            return left.into_iter().collect();
        }
    }
}

#[test]
fn each_module_uses_only_those_before_it() {
    let rank = |module: &Module| {
        ORDER.iter().position(|&name| name == module[0]).expect("every module has its place")
    };
    for (module, used) in imports(&crate_sources()) {
        for other in used {
            assert!(rank(&other) <= rank(&module), "{module:?} uses {other:?}");
        }
    }
}

#[test]
fn no_file_is_in_a_cycle() {
    assert_eq!(in_cycles(imports(&crate_sources())), Vec::<Module>::new());
}

#[test]
fn a_cycle_would_be_seen_even_through_the_root_or_inside_a_function() {
    let mut sources = crate_sources();
    let file = ["math", "simd"].map(str::to_owned).to_vec();
    sources.get_mut(&file).unwrap().insert_str(0, "fn f() { crate::Options::new(); }");
    assert!(in_cycles(imports(&sources)).contains(&file));
}

#[test]
fn each_stage_has_tests_of_its_own() {
    let sources = crate_sources();
    for stage in STAGES {
        let mut own =
            sources.iter().filter(|(module, _)| module.first().is_some_and(|m| m == stage));
        assert!(own.any(|(_, source)| source.contains("#[test]")), "{stage} has none");
    }
}
