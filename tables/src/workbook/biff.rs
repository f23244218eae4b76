//! The records of an XLS workbook (BIFF8, in [MS-XLS]), and the numbers and strings in them.

use std::collections::VecDeque;

const CONTINUE: u16 = 0x003c;

pub struct Record<'b> {
    pub kind: u16,
    /// With its header and continuations, in bytes.
    pub size: usize,
    data: &'b [u8],
    /// A record of more than 8 KB goes on in further ones.
    continuations: VecDeque<&'b [u8]>,
}

/// Ends where the stream does, or at a record that is cut short.
pub fn records(mut stream: &[u8]) -> impl Iterator<Item = Record<'_>> {
    std::iter::from_fn(move || {
        let (kind, data, mut rest) = split_record(stream)?;
        let mut continuations = VecDeque::new();
        while let Some((CONTINUE, more, after)) = split_record(rest) {
            continuations.push_back(more);
            rest = after;
        }
        let size = stream.len() - rest.len();
        stream = rest;
        Some(Record { kind, size, data, continuations })
    })
}

fn split_record(stream: &[u8]) -> Option<(u16, &[u8], &[u8])> {
    let (kind, rest) = stream.split_first_chunk()?;
    let (length, rest) = rest.split_first_chunk()?;
    let (data, rest) = rest.split_at_checked(u16::from_le_bytes(*length).into())?;
    Some((u16::from_le_bytes(*kind), data, rest))
}

impl Record<'_> {
    /// In bytes.
    pub fn left(&self) -> usize {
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

    /// A number that is packed into four bytes, which the format calls RK.
    pub fn packed_number(&mut self) -> Option<f64> {
        let packed = self.long()?;
        let is_hundredfold = packed & 1 != 0;
        let is_whole = packed & 2 != 0;
        let number =
            if is_whole { f64::from(packed.cast_signed() >> 2) } else { f64::from_bits(u64::from(packed & !3) << 32) };
        Some(if is_hundredfold { number / 100.0 } else { number })
    }

    /// A string with two bytes for its length.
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
