use crate::page::Page;

/// As GitHub makes it.
fn anchor(heading: &str) -> String {
    heading.to_lowercase().replace(' ', "-").replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
}

fn resolves(page: &Page, link: &str) -> bool {
    let (file, fragment) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() { page.path.clone() } else { page.path.with_file_name(file) };
    target.exists()
        && (fragment.is_empty()
            || Page::read(target).headings.iter().any(|heading| anchor(heading) == fragment))
}

#[test]
fn every_relative_link_leads_to_a_file_and_a_heading() {
    let pages = Page::all();
    let links = pages.iter().flat_map(|page| page.links.iter().map(move |link| (page, link)));
    let (good, broken): (Vec<_>, Vec<_>) =
        links.filter(|(_, link)| !link.contains("://")).partition(|(page, link)| resolves(page, link));
    let broken: Vec<_> =
        broken.iter().map(|(page, link)| format!("{}: {link}", page.path.display())).collect();
    assert!(broken.is_empty(), "{broken:#?}");
    assert!(good.iter().any(|(_, link)| link.contains(".md#")));
}
