//! Joins the files in `style/` into the console's one style sheet. The build script uses this file too.

use std::path::Path;
use std::{fs, io};

pub const NAME: &str = "console.css";
pub const MEDIA_TYPE: &str = "text/css; charset=utf-8";

/// Joins the folder's CSS files in the order of their names.
pub fn join(folder: &Path) -> io::Result<Vec<u8>> {
    let mut files = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    files.retain(|path| path.extension().is_some_and(|extension| extension == "css"));
    files.sort();
    Ok(files.iter().map(fs::read).collect::<io::Result<Vec<_>>>()?.concat())
}
