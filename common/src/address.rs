//! Where a document lives under the XCAP root.

use std::fmt;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::{Deserialize, Serialize};

use crate::ids::{GroupId, McpttId};
use crate::usage::{GROUP, ts24484};
use crate::value::uri::{Identity, canonical};

/// A path segment cannot hold these characters as they are. `'` is among them so that an address can be quoted for a
/// shell.
pub(crate) const SEGMENT: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b':').remove(b'@').remove(b'+');

/// An XUI and a document's name may each have this many bytes.
pub const MAX_PART: usize = 512;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Address {
    pub auid: String,
    /// This is `None` for a document in the global tree.
    pub xui: Option<String>,
    /// It may have several segments, as in `ue-config/portable`.
    pub name: String,
}

/// Says whom an XUI stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Holder {
    /// The XUI is `sip:<domain>`, and this holds the domain.
    Organisation(String),
    User(Identity),
}

impl Holder {
    pub fn parse(xui: &str) -> Option<Self> {
        let identity = Identity::parse(xui).filter(|_| xui.len() <= MAX_PART)?;
        if identity.user.is_some() {
            return Some(Self::User(identity));
        }
        identity.host.filter(|host| identity.canonical == organisation_xui(host)).map(Self::Organisation)
    }
}

pub fn encode_segment(segment: &str) -> String {
    utf8_percent_encode(segment, SEGMENT).to_string()
}

pub fn organisation_xui(domain: &str) -> String {
    format!("sip:{domain}")
}

/// Completes an ID as people type it: `unit-11`, `unit-11@fire.example.org` or `+1 555 555 0100`.
pub fn complete_id(typed: &str, domain: &str) -> String {
    let typed = crate::text::clean_code(typed);
    match typed {
        _ if typed.starts_with("tel:+") => typed.replace(' ', ""),
        _ if typed.contains(':') => typed,
        _ if typed.contains('@') => format!("sip:{typed}"),
        _ if typed.starts_with('+') => format!("tel:{}", typed.replace(' ', "")),
        _ => format!("sip:{typed}@{domain}"),
    }
}

/// Returns the XUI for a typed MCPTT ID of this organisation, or why there is none. `sip:<domain>` stands for the
/// organisation itself.
pub fn typed_xui(typed: &str, domain: &str) -> Result<String, String> {
    let id = complete_id(typed, domain);
    check_id_length(&id)?;
    match Holder::parse(&id) {
        Some(Holder::User(user)) if user.host.as_ref().is_none_or(|host| host == domain) => Ok(user.canonical),
        Some(Holder::Organisation(own)) if own == domain => Ok(organisation_xui(domain)),
        Some(_) => Err(format!("The MCPTT ID must end in @{domain} to belong to this organisation.")),
        None => Err(format!("The MCPTT ID must look like unit-11, sip:unit-11@{domain} or tel:+15555550100.")),
    }
}

/// An ID that is too long looks right otherwise, so its refusal has to name the limit.
pub fn check_id_length(id: &str) -> Result<(), String> {
    if id.len() <= MAX_PART { Ok(()) } else { Err(format!("An ID has at most {MAX_PART} bytes.")) }
}

/// Returns the address for a typed ID of one of this organisation's groups, or why there is none.
pub fn typed_group(typed: &str, domain: &str) -> Result<Address, String> {
    let id = complete_id(typed, domain);
    check_id_length(&id)?;
    match Identity::parse(&id).and_then(|identity| identity.host) {
        Some(host) if host != domain => {
            Err(format!("The group ID must end in @{domain} to belong to this organisation."))
        }
        _ if crate::value::uri::is_group_id(&id) => Ok(Address::of_group(&id)),
        _ => Err(format!("The group ID must look like engine-1, sip:engine-1@{domain} or tel:+15555550100.")),
    }
}

impl Address {
    /// Gives the XUI or group ID its canonical spelling, so that one document has one address. An empty XUI is none.
    pub fn new(auid: &str, xui: Option<&str>, name: &str) -> Self {
        let xui = xui.filter(|xui| !xui.is_empty()).map(canonical);
        let address = Self { auid: auid.to_owned(), xui, name: name.to_owned() };
        match (address.group_id(), address.service_domain()) {
            (Some(id), _) => Self::of_group(id),
            (_, Some(_)) => Self { name: name.to_ascii_lowercase(), ..address },
            _ => address,
        }
    }

    pub fn of_group(id: &str) -> Self {
        Self { auid: GROUP.auid.to_owned(), xui: None, name: GROUP.naming.name(&canonical(id)) }
    }

    /// Returns the part of a group's address that holds its ID, whether or not that is a valid one.
    pub fn group_id(&self) -> Option<&str> {
        (self.auid == GROUP.auid && self.xui.is_none() && GROUP.naming.gave(&self.name))
            .then(|| GROUP.naming.short(&self.name))
    }

    /// Returns the group whose address this is, if the address holds a valid group ID.
    pub fn group(&self) -> Option<GroupId> {
        self.group_id()?.parse().ok()
    }

    /// Returns the user under whose XUI the document is.
    pub fn user(&self) -> Option<McpttId> {
        self.xui.as_deref()?.parse().ok()
    }

    /// Returns the XUI or group ID that the document belongs to, or an empty text if it has neither.
    pub fn owner(&self) -> &str {
        self.xui.as_deref().or(self.group_id()).unwrap_or_default()
    }

    /// Returns where the document goes when its user or group gets this ID.
    pub fn with_owner(&self, id: &str) -> Self {
        if self.group_id().is_some() { Self::of_group(id) } else { Self::new(&self.auid, Some(id), &self.name) }
    }

    pub fn holder(&self) -> Option<Holder> {
        match &self.xui {
            Some(xui) => Holder::parse(xui),
            None => self.service_domain().map(|domain| Holder::Organisation(domain.to_owned())),
        }
    }

    /// Returns the organisation whose service configuration is here, in TS 24.484's global tree.
    fn service_domain(&self) -> Option<&str> {
        let service = &ts24484::SERVICE_CONFIG;
        let is_service = self.auid == service.auid && self.xui.is_none() && service.naming.gave(&self.name);
        self.name.split('/').next().filter(|_| is_service)
    }

    pub fn is_of_a_user(&self) -> bool {
        matches!(self.holder(), Some(Holder::User(_)))
    }

    /// Tells whether the name can be stored, and reached again by a URL.
    pub fn has_usable_name(&self) -> bool {
        self.name.len() <= MAX_PART
            && !self.name.contains(|c: char| c.is_control() || !crate::xml::is_xml_char(c))
            && self.name.split('/').all(|segment| !matches!(segment, "" | "." | ".." | "~~"))
    }
}

/// Writes the path under the XCAP root, percent-encoded.
impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", utf8_percent_encode(&self.auid, SEGMENT))?;
        match &self.xui {
            Some(xui) => write!(formatter, "/users/{}", utf8_percent_encode(xui, SEGMENT))?,
            None => formatter.write_str("/global")?,
        }
        self.name.split('/').try_for_each(|segment| write!(formatter, "/{}", utf8_percent_encode(segment, SEGMENT)))
    }
}
