//! Writes files so that they appear under their names whole, or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

const PREFIX: &str = "mcptt-console-partial-";
/// Linux follows this many symbolic links.
const MOST_LINKS: usize = 40;

/// Holds a private folder for a file that is being written. Dropping it removes the folder.
pub(crate) struct ScratchFolder {
    folder: TempDir,
    /// The lock tells other processes that the folder is in use.
    _lock: Option<File>,
}

impl ScratchFolder {
    /// Makes a folder in `parent`, and removes those there that a killed process has left behind.
    pub fn within(parent: &Path) -> io::Result<Self> {
        for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
            if entry.file_name().to_string_lossy().starts_with(PREFIX) {
                // It may be another user's, which is no reason to fail.
                let _ = remove_if_abandoned(&entry.path());
            }
        }
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = builder.prefix(PREFIX).tempdir_in(parent)?;
        let lock = File::open(folder.path()).ok().filter(|lock| lock.lock().is_ok());
        Ok(Self { folder, _lock: lock })
    }

    /// Makes a folder on the same file system as `target`, so that the file can be moved there in one step.
    pub fn beside(target: &Path) -> io::Result<Self> {
        Self::within(folder_of(&std::path::absolute(target)?))
    }

    pub fn file(&self) -> PathBuf {
        self.folder.path().join("partial")
    }

    /// Puts the file on the disk, and then moves it to `target`, unless something is there.
    pub fn publish_new(&self, target: &Path) -> io::Result<()> {
        File::open(self.file())?.sync_all()?;
        tempfile::TempPath::try_from_path(self.file())?.persist_noclobber(target).map_err(|failed| failed.error)?;
        self.sync_parent();
        Ok(())
    }

    /// Ignores a failure, as not every file system can sync a folder, and the file is whole either way.
    fn sync_parent(&self) {
        let _ = File::open(folder_of(self.folder.path())).and_then(|parent| parent.sync_all());
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

/// Leaves an empty folder alone, as it may be so new that it is not locked yet.
fn remove_if_abandoned(folder: &Path) -> io::Result<()> {
    if fs::read_dir(folder)?.next().is_some() {
        File::open(folder)?.try_lock()?;
        fs::remove_dir_all(folder)?;
    }
    Ok(())
}

/// Works like [`fs::write`], but if it fails or is cut short, an earlier file stays as it was.
pub fn write_whole(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let earlier = fs::metadata(path).ok();
    let is_a_stream = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|start| path.starts_with(start));
    if is_a_stream || earlier.as_ref().is_some_and(|earlier| !earlier.is_file()) {
        return fs::write(path, bytes);
    }
    // A file that may not be written is not replaced either.
    if earlier.is_some() {
        File::options().write(true).open(path)?;
    }
    let target = end_of_links(path)?;
    let scratch = ScratchFolder::beside(&target)
        .map_err(|error| io::Error::new(error.kind(), format!("no file can be made in its folder: {error}")))?;
    let mut file = File::create(scratch.file())?;
    file.write_all(bytes)?;
    if let Some(earlier) = earlier {
        #[cfg(unix)]
        keep_owner(&file, &earlier);
        file.set_permissions(earlier.permissions())?;
    }
    file.sync_all()?;
    fs::rename(scratch.file(), target)?;
    scratch.sync_parent();
    Ok(())
}

/// Returns the file that `path` leads to, which need not exist. Replacing that file leaves the links to it in place.
fn end_of_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(next) = fs::read_link(&path) else { return Ok(path) };
        path = folder_of(&path).join(next);
    }
    Err(io::Error::other("its links go round in a circle"))
}

/// Gives the file the earlier one's group and owner, as far as that is allowed. Only root can give a file away.
#[cfg(unix)]
fn keep_owner(file: &File, earlier: &fs::Metadata) {
    use std::os::unix::fs::{MetadataExt, fchown};
    let _ = fchown(file, None, Some(earlier.gid()));
    let _ = fchown(file, Some(earlier.uid()), None);
}
