//! Writing new files: all of them or none, and over nothing.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

pub struct NewFile {
    pub name: &'static str,
    pub text: String,
    /// Before the umask.
    pub mode: u32,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{} already exists; choose another folder, or move it away", .0.display())]
    Exists(PathBuf),
    #[error("cannot create {} ({}); check the path, its permissions and the free space", .0.display(), .1)]
    Io(PathBuf, io::Error),
}

pub fn write_all(folder: &Path, files: &[NewFile]) -> Result<(), Error> {
    // A link counts, even one that leads nowhere.
    let exists = |path: &Path| path.symlink_metadata().is_ok();
    if let Some(path) = files.iter().map(|file| folder.join(file.name)).find(|path| exists(path)) {
        return Err(Error::Exists(path));
    }
    let new_folders: Vec<_> = folder.ancestors().take_while(|folder| !exists(folder)).collect();
    let mut created = Vec::new();
    let result = create(folder, files, &mut created);
    if result.is_err() {
        created.iter().for_each(|path| drop(fs::remove_file(path)));
        new_folders.iter().for_each(|folder| drop(fs::remove_dir(folder)));
    }
    result
}

fn create(folder: &Path, files: &[NewFile], created: &mut Vec<PathBuf>) -> Result<(), Error> {
    fs::create_dir_all(folder).map_err(|error| Error::Io(folder.to_owned(), error))?;
    for NewFile { name, text, mode } in files {
        let path = folder.join(name);
        let failed = |error| Error::Io(path.clone(), error);
        let mut file =
            OpenOptions::new().write(true).create_new(true).mode(*mode).open(&path).map_err(failed)?;
        created.push(path.clone());
        file.write_all(text.as_bytes()).map_err(failed)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_part_way_leaves_neither_files_nor_folders() {
        let root = tempfile::TempDir::new().unwrap();
        let files = ["first", "no-folder/second"].map(|name| NewFile { name, text: "x".into(), mode: 0o600 });
        assert!(matches!(write_all(&root.path().join("a/b"), &files), Err(Error::Io(..))));
        assert_eq!(root.path().read_dir().unwrap().count(), 0);
    }
}
