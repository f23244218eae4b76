//! Walks through one of a workbook's XML parts without keeping it.

use std::io::BufRead;

use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};

use super::broken;

/// Element names come without their prefixes.
pub enum XmlEvent<'s> {
    Open(&'s str, Attributes<'s>),
    Close(&'s str),
    Text(&'s str),
}

#[derive(Clone, Copy)]
pub struct Attributes<'s>(&'s BytesStart<'s>);

impl Attributes<'_> {
    /// Returns the values of all attributes that have this name, under any prefix.
    pub fn all(self, name: &str) -> impl Iterator<Item = String> {
        let mut attributes = self.0.attributes();
        attributes.with_checks(false);
        let named =
            attributes.map_while(Result::ok).filter(move |attribute| attribute.key.local_name().as_ref() == name);
        named.filter_map(|attribute| Some(attribute.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned()))
    }

    pub fn get(self, name: &str) -> Option<String> {
        self.all(name).next()
    }

    pub fn number(self, name: &str) -> Option<usize> {
        self.get(name)?.parse::<u32>().ok().map(|number| number as usize)
    }

    pub fn is_set(self, name: &str) -> bool {
        matches!(self.get(name).as_deref(), Some("1" | "true"))
    }
}

pub fn walk(part: impl BufRead, mut visit: impl FnMut(XmlEvent<'_>) -> Result<(), String>) -> Result<(), String> {
    let mut reader = quick_xml::Reader::from_reader(part);
    reader.config_mut().expand_empty_elements = true;
    let mut buffer = Vec::new();
    let mut depth = 0_usize;
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).map_err(broken)? {
            Event::Start(start) => {
                depth += 1;
                visit(XmlEvent::Open(start.local_name().as_ref(), Attributes(&start)))?;
            }
            Event::End(end) => {
                depth = depth.saturating_sub(1);
                visit(XmlEvent::Close(end.local_name().as_ref()))?;
            }
            Event::Text(text) => visit(XmlEvent::Text(&text.xml10_content()))?,
            Event::CData(text) => visit(XmlEvent::Text(&text.xml10_content()))?,
            Event::GeneralRef(name) => {
                let reference = format!("&{};", name.xml10_content());
                visit(XmlEvent::Text(&quick_xml::escape::unescape(&reference).map_err(broken)?))?;
            }
            Event::Eof if depth > 0 => return Err(broken("it is cut short")),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}
