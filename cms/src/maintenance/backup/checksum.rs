//! Writes and checks the line that ends a backup, which has the SHA-256 of every byte before it. SQLite ignores what
//! follows its last page.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use sha2::{Digest, Sha256};

const LABEL: &str = "\nmcptt-console backup, SHA-256 ";
const LINE_BYTES: usize = LABEL.len() + 64 + 1;

#[derive(PartialEq, Eq)]
pub enum ChecksumState {
    Matches,
    Differs,
    Absent,
}

pub fn append(file: &Path) -> io::Result<()> {
    let mut file = File::options().read(true).append(true).open(file)?;
    let line = line_for(&file)?;
    file.write_all(line.as_bytes())
}

/// Takes the line off the file, if it ends in one.
pub fn remove_and_check(file: &mut File) -> io::Result<ChecksumState> {
    let Some(content_length) = file.metadata()?.len().checked_sub(LINE_BYTES as u64) else {
        return Ok(ChecksumState::Absent);
    };
    let mut line = [0; LINE_BYTES];
    file.seek(SeekFrom::Start(content_length))?;
    file.read_exact(&mut line)?;
    if !line.starts_with(LABEL.as_bytes()) {
        return Ok(ChecksumState::Absent);
    }
    file.set_len(content_length)?;
    file.rewind()?;
    Ok(if line_for(file)?.as_bytes() == line { ChecksumState::Matches } else { ChecksumState::Differs })
}

fn line_for(mut content: impl Read) -> io::Result<String> {
    let mut hash = Sha256::new();
    let mut buffer = vec![0; 1 << 16];
    loop {
        match content.read(&mut buffer)? {
            0 => return Ok(format!("{LABEL}{}\n", hex::encode(hash.finalize()))),
            length => hash.update(buffer.get(..length).unwrap_or_default()),
        }
    }
}
