//! Reads the records of an XLS workbook (BIFF8, in [MS-XLS]), and the numbers and strings in them.

use std::collections::VecDeque;

const CONTINUE: u16 = 0x003c;

pub struct BiffRecord<'b> {
    pub kind: u16,
    /// The size is in bytes, and includes the header and the continuations.
    pub size: usize,
    data: &'b [u8],
    /// A record of more than 8 KB goes on in further ones.
    continuations: VecDeque<&'b [u8]>,
}

/// Ends where the stream does, or at a record that is cut short.
pub fn records(mut stream: &[u8]) -> impl Iterator<Item = BiffRecord<'_>> {
    std::iter::from_fn(move || {
        let (Frame { kind, data }, mut rest) = split_frame(stream)?;
        let mut continuations = VecDeque::new();
        while let Some((Frame { kind: CONTINUE, data: more }, after)) = split_frame(rest) {
            continuations.push_back(more);
            rest = after;
        }
        let size = stream.len() - rest.len();
        stream = rest;
        Some(BiffRecord { kind, size, data, continuations })
    })
}

/// A frame is one record as the stream has it, before its continuations are joined to it.
struct Frame<'b> {
    kind: u16,
    data: &'b [u8],
}

/// Returns the first frame, and the rest of the stream.
fn split_frame(stream: &[u8]) -> Option<(Frame<'_>, &[u8])> {
    let (kind, rest) = stream.split_first_chunk()?;
    let (length, rest) = rest.split_first_chunk()?;
    let (data, rest) = rest.split_at_checked(u16::from_le_bytes(*length).into())?;
    Some((Frame { kind: u16::from_le_bytes(*kind), data }, rest))
}

impl BiffRecord<'_> {
    /// Returns how many bytes are left in this part of the record and in the next.
    pub fn bytes_left(&self) -> usize {
        self.data.len() + self.continuations.front().map_or(0, |next| next.len())
    }

    pub fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        if self.data.is_empty() {
            self.data = self.continuations.pop_front()?;
        }
        let (bytes, rest) = self.data.split_first_chunk()?;
        self.data = rest;
        Some(*bytes)
    }

    pub fn byte(&mut self) -> Option<u8> {
        self.bytes().map(u8::from_le_bytes)
    }

    pub fn short(&mut self) -> Option<usize> {
        self.bytes().map(u16::from_le_bytes).map(usize::from)
    }

    pub fn long(&mut self) -> Option<u32> {
        self.bytes().map(u32::from_le_bytes)
    }

    pub fn skip(&mut self, bytes: usize) -> Option<()> {
        (0..bytes).try_for_each(|_| self.byte().map(drop))
    }

    /// Reads a number that is packed into four bytes, which the format calls RK.
    pub fn packed_number(&mut self) -> Option<f64> {
        let packed = self.long()?;
        let is_hundredfold = packed & 1 != 0;
        let is_whole = packed & 2 != 0;
        let number =
            if is_whole { f64::from(packed.cast_signed() >> 2) } else { f64::from_bits(u64::from(packed & !3) << 32) };
        Some(if is_hundredfold { number / 100.0 } else { number })
    }

    /// Reads a string that has two bytes for its length.
    pub fn string(&mut self) -> Option<String> {
        let length = self.short()?;
        self.string_of(length)
    }

    /// `length` is in UTF-16 code units.
    pub fn string_of(&mut self, length: usize) -> Option<String> {
        let flags = self.byte()?;
        let formatting_runs = if flags & 8 != 0 { self.short()? } else { 0 };
        let phonetic_bytes = if flags & 4 != 0 { self.long()? as usize } else { 0 };
        let mut is_wide = flags & 1 != 0;
        let mut units = Vec::new();
        for _ in 0..length {
            // Each continuation says anew how wide its characters are.
            if self.data.is_empty() {
                is_wide = self.byte()? & 1 != 0;
            }
            units.push(if is_wide { u16::from_le_bytes(self.bytes()?) } else { self.byte()?.into() });
        }
        self.skip(4 * formatting_runs + phonetic_bytes)?;
        Some(String::from_utf16_lossy(&units))
    }
}
