//! Checks what `quick-xml` leaves unchecked of XML 1.0: characters, names, references and the inside of tags.

use super::error::{ErrorAtOffset, malformed};
use super::{Span, XmlErrorKind, slice};
use crate::value::is_digits;

pub fn is_xml_char(character: char) -> bool {
    matches!(character, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

/// Recognises white space as XML defines it, which is narrower than Unicode's definition.
pub fn is_space(character: char) -> bool {
    matches!(character, ' ' | '\t' | '\n' | '\r')
}

fn is_name_start(character: char) -> bool {
    matches!(character,
        'A'..='Z' | '_' | 'a'..='z' | '\u{c0}'..='\u{d6}' | '\u{d8}'..='\u{f6}' | '\u{f8}'..='\u{2ff}'
        | '\u{370}'..='\u{37d}' | '\u{37f}'..='\u{1fff}' | '\u{200c}'..='\u{200d}' | '\u{2070}'..='\u{218f}'
        | '\u{2c00}'..='\u{2fef}' | '\u{3001}'..='\u{d7ff}' | '\u{f900}'..='\u{fdcf}' | '\u{fdf0}'..='\u{fffd}'
        | '\u{10000}'..='\u{effff}')
}

pub(super) fn is_name_char(character: char) -> bool {
    is_name_start(character)
        || matches!(character, '-' | '.' | '0'..='9' | '\u{b7}' | '\u{300}'..='\u{36f}' | '\u{203f}'..='\u{2040}')
}

/// Returns whether `name` is an XML name without a colon.
pub fn is_ncname(name: &str) -> bool {
    let mut characters = name.chars();
    characters.next().is_some_and(is_name_start) && characters.all(is_name_char)
}

/// Returns the prefix, which is empty if there is none, and the local part.
pub(super) fn split_name(name: &str) -> (&str, &str) {
    // On texts as short as names, this is faster than `split_once`.
    let colon = name.bytes().position(|byte| byte == b':');
    colon.and_then(|colon| name.get(..colon).zip(name.get(colon + 1..))).unwrap_or(("", name))
}

/// Returns the character that `&reference;` stands for.
pub(super) fn resolve_reference(reference: &str) -> Option<char> {
    let (digits, radix) = match reference {
        "amp" => return Some('&'),
        "lt" => return Some('<'),
        "gt" => return Some('>'),
        "quot" => return Some('"'),
        "apos" => return Some('\''),
        _ => reference.strip_prefix("#x").map(|hex| (hex, 16)).or(reference.strip_prefix('#').map(|dec| (dec, 10)))?,
    };
    let code = u32::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))?;
    char::from_u32(code).filter(|&character| is_xml_char(character))
}

pub(super) fn check_characters(text: &str) -> Result<(), ErrorAtOffset> {
    // Beyond the control characters only U+FFFE and U+FFFF are barred. A pass over the bytes mostly settles it.
    let is_suspect = |byte: u8| (byte < b' ' && !matches!(byte, b'\t' | b'\n' | b'\r')) || byte == 0xef;
    if !text.bytes().fold(false, |found, byte| found | is_suspect(byte)) {
        return Ok(());
    }
    match text.char_indices().find(|&(_, character)| !is_xml_char(character)) {
        Some((offset, character)) => {
            malformed(offset, format!("XML cannot hold the character U+{:04X}.", u32::from(character)))
        }
        None => Ok(()),
    }
}

pub(super) const BAD_REFERENCE: &str =
    "“&” must begin &amp;, &lt;, &gt;, &quot;, &apos; or the number of a character that XML allows.";

pub(super) fn check_references(text: &str, span: Span) -> Result<(), ErrorAtOffset> {
    for (index, _) in slice(text, span.clone()).match_indices('&') {
        let offset = span.start + index;
        let reference = slice(text, offset + 1..span.end).split_once(';');
        if reference.and_then(|(name, _)| resolve_reference(name)).is_none() {
            return malformed(offset, BAD_REFERENCE);
        }
    }
    Ok(())
}

/// Reads the name and attributes inside a start tag or the XML declaration.
pub(super) struct TagScanner<'t> {
    text: &'t str,
    rest: Span,
}

impl<'t> TagScanner<'t> {
    pub fn new(text: &'t str, inside: Span) -> Self {
        Self { text, rest: inside }
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> Span {
        let start = self.rest.start;
        let length = slice(self.text, self.rest.clone()).find(|character| !wanted(character));
        self.rest.start = length.map_or(self.rest.end, |length| start + length);
        start..self.rest.start
    }

    fn take(&mut self, wanted: char) -> bool {
        let found = slice(self.text, self.rest.clone()).starts_with(wanted);
        self.rest.start += usize::from(found);
        found
    }

    pub fn name(&mut self) -> Result<Span, ErrorAtOffset> {
        let span = self.take_while(|character| !is_space(character) && character != '=');
        let name = slice(self.text, span.clone());
        let valid = match name.split_once(':') {
            Some((prefix, local)) => is_ncname(prefix) && is_ncname(local),
            None => is_ncname(name),
        };
        match name {
            _ if valid => Ok(span),
            "" => malformed(span.start, "A name is missing here. Write a plain “<” as &lt;."),
            _ => malformed(span.start, format!("“{name}” is not a valid XML name.")),
        }
    }

    /// Returns the next attribute's name, and its value without the quotes.
    pub fn attribute(&mut self) -> Result<Option<(Span, Span)>, ErrorAtOffset> {
        let gap = self.take_while(is_space);
        if self.rest.is_empty() {
            return Ok(None);
        }
        if gap.is_empty() {
            return malformed(gap.start, "A space is needed before an attribute.");
        }
        let name = self.name()?;
        self.take_while(is_space);
        let has_equals = self.take('=');
        self.take_while(is_space);
        let Some(quote) = ['"', '\''].into_iter().find(|&quote| has_equals && self.take(quote)) else {
            return malformed(name.start, "An attribute needs “=” and a value in quotes.");
        };
        let value = self.take_while(|character| character != quote && character != '<');
        if !self.take(quote) {
            return malformed(value.end, "A quote is missing, or a “<” in a value must be written as &lt;.");
        }
        check_references(self.text, value.clone())?;
        Ok(Some((name, value)))
    }
}

/// Checks what stands between `<?xml` and `?>`.
pub(super) fn check_declaration(text: &str, inside: Span) -> Result<(), ErrorAtOffset> {
    let start = inside.start;
    let mut scanner = TagScanner::new(text, inside);
    let mut allowed = ["version", "encoding", "standalone"].into_iter();
    let mut has_version = false;
    while let Some((name_span, value_span)) = scanner.attribute()? {
        let name = slice(text, name_span.clone());
        let value = slice(text, value_span.clone());
        let valid = match allowed.find(|&next| next == name) {
            Some("version") => value.strip_prefix("1.").is_some_and(is_digits),
            Some("encoding") if !value.eq_ignore_ascii_case("UTF-8") => {
                let kind = XmlErrorKind::NotUtf8(format!("“{value}”"));
                return Err(ErrorAtOffset { kind, offset: value_span.start });
            }
            Some("encoding") => true,
            Some(_) => matches!(value, "yes" | "no"),
            None => false,
        };
        if !valid {
            return malformed(name_span.start, format!("The XML declaration cannot have {name}=\"{value}\" here."));
        }
        has_version |= name == "version";
    }
    if has_version { Ok(()) } else { malformed(start, "The XML declaration must begin with version=\"1.0\".") }
}
