//! Bounds what the files of one import may unpack to.

/// One import may hold at most this many bytes, once it is unpacked.
pub const MAX_IMPORT_BYTES: u64 = 256 * 1024 * 1024;

/// Counts the bytes that are left of [`MAX_IMPORT_BYTES`].
#[non_exhaustive]
pub struct Room(u64);

impl Default for Room {
    fn default() -> Self {
        Self(MAX_IMPORT_BYTES)
    }
}

impl Room {
    pub fn left(&self) -> u64 {
        self.0
    }

    /// Refuses, without taking anything, if there is not room for this many bytes.
    pub fn check(&self, bytes: u64) -> Result<(), String> {
        if bytes > self.0 {
            return Err(format!("The import is larger than the limit of {} MiB, unpacked.", MAX_IMPORT_BYTES >> 20));
        }
        Ok(())
    }

    pub fn take(&mut self, bytes: u64) -> Result<(), String> {
        self.check(bytes)?;
        self.0 -= bytes;
        Ok(())
    }
}
