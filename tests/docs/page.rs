//! Markdown files, reduced to what the tests ask of them.

use std::fs;
use std::path::{Path, PathBuf};

use pulldown_cmark::{CodeBlockKind, Event, Options, Parser, Tag, TagEnd};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[derive(Default)]
pub struct Page {
    pub path: PathBuf,
    pub headings: Vec<String>,
    pub links: Vec<String>,
    /// Each with its language.
    pub blocks: Vec<(String, String)>,
    /// The code in the first column of each table, with the heading above it.
    pub terms: Vec<(String, String)>,
}

impl Page {
    /// The README, and each page in the folders that hold documentation.
    pub fn all() -> Vec<Self> {
        let mut pages = vec![Self::read("README.md")];
        let mut paths = ["certs", "deploy", "docs"].map(|folder| Path::new(ROOT).join(folder)).to_vec();
        while let Some(path) = paths.pop() {
            if path.is_dir() {
                paths.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
            } else if path.extension().is_some_and(|extension| extension == "md") {
                pages.push(Self::read(path));
            }
        }
        pages
    }

    pub fn read(path: impl AsRef<Path>) -> Self {
        let mut page = Self { path: Path::new(ROOT).join(path), ..Self::default() };
        let markdown = fs::read_to_string(&page.path).unwrap();
        let (mut text, mut language, mut is_first_column) = (String::new(), String::new(), false);
        for event in Parser::new_ext(&markdown, Options::ENABLE_TABLES) {
            match event {
                Event::Start(Tag::Heading { .. }) => text.clear(),
                Event::End(TagEnd::Heading(_)) => page.headings.push(text.clone()),
                Event::Start(Tag::CodeBlock(kind)) => {
                    text.clear();
                    language =
                        if let CodeBlockKind::Fenced(name) = kind { name.to_string() } else { String::new() };
                }
                Event::End(TagEnd::CodeBlock) => page.blocks.push((language.clone(), text.clone())),
                Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
                    page.links.push(dest_url.to_string());
                }
                Event::Start(Tag::TableRow) => is_first_column = true,
                Event::End(TagEnd::TableCell) => is_first_column = false,
                Event::Code(code) if is_first_column => {
                    page.terms.push((page.headings.last().cloned().unwrap_or_default(), code.to_string()));
                }
                Event::Text(more) | Event::Code(more) => text.push_str(&more),
                _ => {}
            }
        }
        page
    }

    pub fn blocks_in<'a>(&'a self, language: &'a str) -> impl Iterator<Item = &'a str> {
        self.blocks.iter().filter(move |(name, _)| name == language).map(|(_, text)| text.as_str())
    }
}
