//! Turns byte offsets into the lines and columns that messages name.

use std::iter::Peekable;
use std::str::CharIndices;

/// Names a place in a text. Line and column count from 1, and the column counts characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

impl Position {
    pub const START: Self = Self { line: 1, column: 1 };
}

/// Turns rising byte offsets into positions, in one pass over the text however many there are.
pub struct Locator<'t> {
    rest: Peekable<CharIndices<'t>>,
    position: Position,
}

impl<'t> Locator<'t> {
    pub fn new(text: &'t str) -> Self {
        Self { rest: text.char_indices().peekable(), position: Position::START }
    }

    pub fn locate(&mut self, offset: usize) -> Position {
        while let Some((index, character)) = self.rest.next_if(|&(index, _)| index < offset) {
            match character {
                '\u{feff}' if index == 0 => {}
                '\r' if matches!(self.rest.peek(), Some((_, '\n'))) => {}
                '\n' | '\r' => self.position = Position { line: self.position.line + 1, column: 1 },
                _ => self.position.column += 1,
            }
        }
        self.position
    }
}
