//! Each example of configuration passes the loader. A fragment is laid over the usual site.

use crate::page::Page;
use crate::site::{REFERENCE, Site};

#[track_caller]
fn assert_loads(site: Site, page: &Page, example: &str) {
    let loaded = site.load();
    assert!(loaded.site.is_some(), "{}:\n{example}\n{:#?}", page.path.display(), loaded.findings);
}

#[test]
fn the_opening_example_is_a_whole_site_without_a_warning() {
    let toml = Page::read(REFERENCE).blocks_in("toml").next().unwrap().parse().unwrap();
    let findings = Site { toml, ..Site::usual() }.load().findings;
    assert!(findings.is_empty(), "{findings:#?}");
}

#[test]
fn every_toml_example_loads() {
    for page in Page::all() {
        for example in page.blocks_in("toml") {
            assert_loads(Site::usual().with(example), &page, example);
        }
    }
}

#[test]
fn every_csv_example_loads_with_the_outstations_of_its_page() {
    for page in Page::all() {
        for example in page.blocks_in("csv") {
            let site = page.blocks_in("toml").fold(Site::usual(), Site::with);
            assert_loads(Site { csv: example.into(), ..site }, &page, example);
        }
    }
}

#[test]
fn every_variable_in_a_shell_example_loads() {
    let mut tried = 0;
    for page in Page::all() {
        let lines = page.blocks_in("sh").flat_map(str::lines).filter(|line| line.contains("OPMETER__"));
        for line in lines {
            let words = shlex::split(line.trim_end_matches('\\')).unwrap();
            let variables = words.iter().filter_map(|word| word.split_once('='));
            let environment = variables.map(|(name, value)| (name.into(), value.into())).collect();
            assert_loads(Site { environment, ..Site::usual() }, &page, line);
            tried += 1;
        }
    }
    assert!(tried > 0);
}

#[test]
fn no_example_escapes_by_naming_no_language() {
    let starts = ["[outstation.", "[uplink.", "[http]", "Binary Inputs", "Analogue Inputs"];
    for page in Page::all() {
        for block in page.blocks_in("") {
            let is_example = block.lines().any(|line| starts.iter().any(|start| line.starts_with(start)));
            assert!(!is_example, "{}: mark this as toml or csv:\n{block}", page.path.display());
        }
    }
}
