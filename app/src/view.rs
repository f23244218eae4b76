//! All that a page is rendered from.

use common::address::Address;
use common::change::membership::Member;
use common::role::Role;
use common::usage::Usage;
use common::wire::records::{Account, DocumentInfo, ListQuery, Listing, Organisation, StoredDocument, Token};
use serde::{Deserialize, Serialize};

use crate::report::{Report, Status};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct View {
    pub site: Site,
    pub viewer: Option<Viewer>,
    pub page: Page,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Site {
    /// The path under which the console is hosted, without a trailing slash.
    pub base: String,
    /// The XCAP root's absolute URL.
    pub xcap_root: String,
    pub demo: bool,
    /// False when the binary was built without the WASM bundle.
    pub interactive: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Viewer {
    pub name: String,
    pub role: Role,
    pub organisation: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Page {
    SignIn(SignIn),
    Setup(Setup),
    Password(Password),
    Report(Report),
    Transfer(Transfer),
    Organisations(List<Organisation>),
    /// With the documents that seem to hold a key, of those that anonymous reads would expose.
    Organisation(Organisation, Vec<DocumentInfo>),
    Accounts(List<Account>),
    Tokens(List<Token>),
    /// With the names of the templates, for a list of profiles.
    Documents(Kind, List<DocumentInfo>, Vec<String>),
    NewDocument(Box<NewDocument>),
    Editor(Box<Draft>),
    Members(Box<Members>),
    Failure {
        title: String,
        message: String,
    },
}

impl Page {
    pub fn title(&self) -> String {
        match self {
            Self::SignIn(_) => "Sign in".into(),
            Self::Setup(_) => "Set up the console".into(),
            Self::Password(_) => "Change password".into(),
            Self::Report(report) => report.title.clone(),
            Self::Transfer(_) => "Import and export".into(),
            Self::Organisations(_) => "Organisations".into(),
            Self::Organisation(organisation, _) => organisation.name.clone(),
            Self::Accounts(_) => "Accounts".into(),
            Self::Tokens(_) => "Tokens".into(),
            Self::Documents(Kind(usage), ..) => usage.plural.into(),
            Self::NewDocument(new) => format!("New {}", crate::widgets::in_sentence(new.kind.0.label)),
            Self::Editor(draft) => draft.title.clone(),
            Self::Members(members) => format!("Members of {}", members.group.title),
            Self::Failure { title, .. } => title.clone(),
        }
    }
}

/// A usage, which travels as its kind.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Kind(pub &'static Usage);

impl From<Kind> for String {
    fn from(kind: Kind) -> Self {
        kind.0.kind.to_owned()
    }
}

impl TryFrom<String> for Kind {
    type Error = &'static str;

    fn try_from(kind: String) -> Result<Self, Self::Error> {
        Usage::by_kind(&kind).map(Self).ok_or("unknown kind of document")
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SignIn {
    pub name: String,
    /// The path to go on to.
    pub next: String,
    pub error: Option<String>,
    pub needs_setup: bool,
    pub demo: Option<DemoAccounts>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DemoAccounts {
    pub accounts: Vec<(String, Role)>,
    pub password: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Setup {
    pub secret: String,
    pub name: String,
    pub error: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Password {
    pub changed: bool,
    pub error: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Transfer {
    pub organisations: Vec<Organisation>,
    /// Each as its organisation's domain and its name.
    pub templates: Vec<(String, String)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct List<T> {
    pub query: ListQuery,
    pub listing: Listing<T>,
    /// Those that the viewer sees, to filter by and to add to.
    pub organisations: Vec<Organisation>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Members {
    pub group: DocumentInfo,
    pub list: List<Member>,
    pub status: Status,
}

/// The questions asked before a new document or a copy opens, with the answers so far.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NewDocument {
    pub kind: Kind,
    pub organisations: Vec<Organisation>,
    pub source: Option<DocumentInfo>,
    pub organisation: String,
    /// Those that a new profile can start from, and the one that is chosen.
    pub templates: Vec<String>,
    pub template: String,
    pub user: String,
    pub name: String,
    pub error: Option<String>,
}

/// A document in the editor.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Draft {
    pub kind: Kind,
    pub title: String,
    pub address: Address,
    pub organisation: Organisation,
    /// `None` until it is first saved.
    pub stored: Option<DocumentInfo>,
    pub body: String,
    /// Whether the user has the grant to change their own aliases, where the document is a user's profile.
    pub alias_grant: Option<bool>,
    /// The name and text of the template that a profile follows.
    pub template: Option<(String, String)>,
    /// A text to open with in place of `body`, unsaved: an earlier version, or a file to mend.
    pub proposed: Option<String>,
    pub reason: String,
    /// The field to go to.
    pub field: Option<common::model::Path>,
    pub status: Status,
}

impl Draft {
    /// The stored document, or else a new one.
    pub fn new(
        kind @ Kind(usage): Kind,
        address: Address,
        organisation: Organisation,
        stored: Option<StoredDocument>,
    ) -> Self {
        let (stored, body) = stored.map(|stored| (stored.info, stored.body)).unzip();
        let blank = || {
            common::change::blank::document(
                usage,
                &common::change::blank::Seed::new(usage, &organisation.domain, &address),
            )
        };
        let title = stored.as_ref().map_or_else(|| usage.title_at(&address), |info| info.title.clone());
        let body = body.unwrap_or_else(blank);
        let (alias_grant, template, proposed, reason, field, status) = Default::default();
        Self {
            kind,
            title,
            address,
            organisation,
            stored,
            body,
            alias_grant,
            template,
            proposed,
            reason,
            field,
            status,
        }
    }
}
