//! Files that appear under their names whole, or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

const PREFIX: &str = "mcptt-console-partial-";
/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// A private folder for a file in the making, which goes when it is dropped.
pub(crate) struct Scratch {
    folder: TempDir,
    /// Tells other processes that the folder is in use.
    _lock: Option<File>,
}

impl Scratch {
    /// Also removes those in `parent` that a killed process has left behind.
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

    /// On the same file system as `target`, so that the file can be moved there in one step.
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

    /// Not every file system can, and the file is whole either way.
    fn sync_parent(&self) {
        let _ = File::open(folder_of(self.folder.path())).and_then(|parent| parent.sync_all());
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

/// An empty one may be so new that it is not locked yet.
fn remove_if_abandoned(folder: &Path) -> io::Result<()> {
    if fs::read_dir(folder)?.next().is_some() {
        File::open(folder)?.try_lock()?;
        fs::remove_dir_all(folder)?;
    }
    Ok(())
}

/// Like [`fs::write`], but if it fails or is cut short, an earlier file stays as it was.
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
    let scratch = Scratch::beside(&target)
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

/// The file that `path` leads to, which need not exist. Replacing that leaves a link a link.
fn end_of_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(next) = fs::read_link(&path) else { return Ok(path) };
        path = folder_of(&path).join(next);
    }
    Err(io::Error::other("its links go round in a circle"))
}

/// As far as we may: only root can give a file away.
#[cfg(unix)]
fn keep_owner(file: &File, earlier: &fs::Metadata) {
    use std::os::unix::fs::{MetadataExt, fchown};
    let _ = fchown(file, None, Some(earlier.gid()));
    let _ = fchown(file, Some(earlier.uid()), None);
}
