//! All that a page is rendered from.

use common::address::Address;
use common::records::{Account, DocumentChange, DocumentInfo, ListQuery, Listing, Organisation, Token};
use common::role::Role;
use common::usage::Usage;
use serde::{Deserialize, Serialize};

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
    Overview(Overview),
    Organisations(List<Organisation>),
    /// With the documents that seem to hold a key, of those that anonymous reads would expose.
    Organisation(Organisation, Vec<DocumentInfo>),
    Accounts(List<Account>),
    Tokens(List<Token>),
    Documents(Kind, List<DocumentInfo>),
    NewDocument(Box<NewDocument>),
    Editor(Box<Draft>),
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
            Self::Overview(_) => "Overview".into(),
            Self::Organisations(_) => "Organisations".into(),
            Self::Organisation(organisation, _) => organisation.name.clone(),
            Self::Accounts(_) => "Accounts".into(),
            Self::Tokens(_) => "Tokens".into(),
            Self::Documents(Kind(usage), _) => usage.plural.into(),
            Self::NewDocument(new) => format!("New {}", crate::widgets::in_sentence(new.kind.0.label)),
            Self::Editor(draft) => draft.title.clone(),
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
pub struct Overview {
    pub organisations: Vec<Organisation>,
    /// As (organisation, kind, number of documents).
    pub counts: Vec<(String, String, i64)>,
    pub changes: Vec<DocumentChange>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct List<T> {
    pub query: ListQuery,
    pub listing: Listing<T>,
    /// Those that the viewer sees, to filter by and to add to.
    pub organisations: Vec<Organisation>,
}

/// The questions asked before a new document or a copy opens, with the answers so far.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NewDocument {
    pub kind: Kind,
    pub organisations: Vec<Organisation>,
    pub source: Option<DocumentInfo>,
    pub organisation: String,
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
}
