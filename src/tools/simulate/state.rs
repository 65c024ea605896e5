//! Keeps simulated values away from the site's real bridge and its store.

use std::path::{Path, PathBuf, absolute};

use tempfile::TempDir;

use super::error::Error;
use crate::monitor::control::{self, Request};
use crate::monitor::status::Status;
use crate::site;

const FOLDER: &str = "simulated-state";

/// The `state_dir` for a bridge that reads the simulation. `loaded` is the site's, after the environment's overrides.
pub fn separate_folder(config: &Path, loaded: &Path) -> Result<PathBuf, Error> {
    let beside = absolute(config).map_err(Error::StateFolder)?.with_file_name(FOLDER);
    let real = |path: &Path| path.canonicalize().or_else(|_| absolute(path)).ok();
    let is_beside = |path: &Path| real(path) == real(&beside);
    let written = site::state_dir(config, &[]).ok();
    // The environment may hold what an earlier `simulate` printed.
    let overridden = Some(loaded).filter(|loaded| !is_beside(loaded));
    written.as_deref().into_iter().chain(overridden).try_for_each(check_stopped)?;
    let is_writable = beside.parent().is_some_and(|folder| tempfile::tempfile_in(folder).is_ok());
    if is_writable && !written.as_deref().is_some_and(is_beside) {
        return Ok(beside);
    }
    // Kept, since the bridge may outlive us.
    TempDir::with_prefix("opmeter-simulated-state-")
        .and_then(|folder| absolute(folder.keep()))
        .map_err(Error::StateFolder)
}

fn check_stopped(state_dir: &Path) -> Result<(), Error> {
    match control::ask::<Status>(state_dir, &Request::Status { points: false }) {
        Err(control::Error::NotRunning(_)) => Ok(()),
        Ok(_) => Err(Error::BridgeRunning(state_dir.into())),
        Err(cause) => Err(Error::BridgeUnknown { state_dir: state_dir.into(), cause }),
    }
}
