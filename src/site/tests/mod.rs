use super::testing::Folder;

#[test]
fn the_example_site_loads_with_no_finding() {
    assert_eq!(Folder::example().findings(), [""; 0]);
    assert_eq!(Folder::example().site().lists[0].points.len(), 7);
}
