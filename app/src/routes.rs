//! Gives each page its URL, data, title, place in the navigation and view. A new page is added here.

use common::usage;
use common::wire::records::{Account, DocumentInfo, Organisation, Token};
use leptos::prelude::AnyView;
use serde::{Deserialize, Serialize};

#[cfg(feature = "ssr")]
use crate::calls::{Failure, Parameters, Reply};
use crate::context::{Site, Viewer};
use crate::pages::credentials::{Password, Setup, SignIn};
use crate::pages::documents::{DocumentsPage, Kind};
use crate::pages::editor::Draft;
use crate::pages::members::{GroupPage, Members};
use crate::pages::new_document::NewDocument;
use crate::pages::organisations::Settings;
use crate::pages::overview::Overview;
use crate::pages::transfer::Transfer;
use crate::pages::user::UserPage;
use crate::report::{self, Board, Report};
use crate::widgets::{Limited, List, failure_card, in_sentence};
use crate::{links, pages};

/// Holds all that a page is rendered from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct View {
    pub site: Site,
    pub viewer: Option<Viewer>,
    pub page: Page,
}

/// Holds any of the console's pages. [`Page`] was released as a closed list, so a page with new data is added here.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Screen {
    Page(Page),
    Overview(Overview),
    User(UserPage),
    Settings(Settings),
    Board(Board),
    Documents(DocumentsPage),
    Group(GroupPage),
    Accounts(List<Limited<Account>>),
    Tokens(List<Limited<Token>>),
}

impl Screen {
    pub fn title(&self) -> String {
        match self {
            Self::Page(page) => page.title(),
            Self::Overview(Overview { report, .. }) => report.title.clone(),
            Self::Board(board) | Self::User(UserPage { board, .. }) => board.report.title.clone(),
            Self::Documents(page) => page.kind.0.plural.into(),
            Self::Group(page) => format!("Members of {}", page.members.group.title),
            Self::Accounts(_) => "Accounts".into(),
            Self::Tokens(_) => "Tokens".into(),
            Self::Settings(settings) => settings.organisation.name.clone(),
        }
    }

    /// Returns the link in the navigation that the page belongs under.
    pub(crate) fn section(&self) -> String {
        match self {
            Self::Page(page) => page.section(),
            Self::Overview(Overview { report, .. }) => links::to(&report.section),
            Self::Board(board) | Self::User(UserPage { board, .. }) => links::to(&board.report.section),
            Self::Documents(page) => links::documents(page.kind.0),
            Self::Group(_) => links::documents(&usage::GROUP),
            Self::Accounts(_) => links::to("/accounts"),
            Self::Tokens(_) => links::to("/tokens"),
            Self::Settings(_) => links::to("/organisations"),
        }
    }

    pub(crate) fn content(self) -> AnyView {
        match self {
            Self::Page(page) => page.content(),
            Self::Overview(overview) => pages::overview::view::overview(overview),
            Self::User(user) => pages::user::view::user(user),
            Self::Board(board) => report::board_view::board(board, None),
            Self::Documents(page) => pages::documents::view::documents(page),
            Self::Group(page) => pages::members::view::members(*page.members, page.ending),
            Self::Accounts(list) => pages::accounts::view::accounts(list),
            Self::Tokens(list) => pages::tokens::view::tokens(list),
            Self::Settings(Settings { organisation, with_keys, defaults }) => {
                pages::organisations::settings::organisation(organisation, with_keys, Some(defaults))
            }
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Page {
    SignIn(SignIn),
    Setup(Setup),
    Password(Password),
    Report(Report),
    Transfer(Transfer),
    Organisations(List<Organisation>),
    /// Holds the organisation, and those of its documents that seem to hold a key which anonymous reads would expose.
    Organisation(Organisation, Vec<DocumentInfo>),
    Accounts(List<Account>),
    Tokens(List<Token>),
    /// Holds the kind, the list and, for a list of profiles, the names of the templates.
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
            Self::NewDocument(new) => format!("New {}", in_sentence(new.kind.0.label)),
            Self::Editor(draft) => draft.title.clone(),
            Self::Members(members) => format!("Members of {}", members.group.title),
            Self::Failure { title, .. } => title.clone(),
        }
    }

    fn section(&self) -> String {
        match self {
            Self::Report(report) => links::to(&report.section),
            Self::Transfer(_) => links::to("/transfer"),
            Self::Password(_) => links::to("/password"),
            Self::Organisations(_) | Self::Organisation(..) => links::to("/organisations"),
            Self::Accounts(_) => links::to("/accounts"),
            Self::Tokens(_) => links::to("/tokens"),
            Self::Documents(kind, ..) => links::documents(kind.0),
            Self::NewDocument(page) => links::documents(page.kind.0),
            Self::Editor(draft) => links::documents(draft.kind.0),
            Self::Members(_) => links::documents(&usage::GROUP),
            Self::SignIn(_) | Self::Setup(_) | Self::Failure { .. } => String::new(),
        }
    }

    fn content(self) -> AnyView {
        let title = self.title();
        match self {
            Self::SignIn(page) => pages::credentials::view::sign_in(page),
            Self::Setup(page) => pages::credentials::view::setup(page),
            Self::Password(page) => pages::credentials::view::password(page),
            Self::Report(page) => report::view::report(page),
            Self::Transfer(page) => pages::transfer::view::transfer(page),
            Self::Organisations(list) => pages::organisations::view::organisations(list),
            Self::Organisation(organisation, with_keys) => {
                pages::organisations::settings::organisation(organisation, with_keys, None)
            }
            Self::Accounts(list) => pages::accounts::view::accounts(list.map(Limited::unlimited)),
            Self::Tokens(list) => pages::tokens::view::tokens(list.map(Limited::unlimited)),
            Self::Documents(kind, list, templates) => {
                pages::documents::view::documents(DocumentsPage::plain(kind, list, templates))
            }
            Self::NewDocument(page) => pages::new_document::view::new_document(title, *page),
            Self::Editor(draft) => pages::editor::page(*draft),
            Self::Members(page) => pages::members::view::members(*page, None),
            Self::Failure { message, .. } => failure_card(title, message),
        }
    }
}

/// Loads the page at `path`, which is below the console's base, as the signed-in viewer may see it.
#[cfg(feature = "ssr")]
pub async fn screen(access: &cms::Access, path: &str, parameters: &Parameters) -> Reply<Screen> {
    use pages::new_document::load::Opening;
    use pages::{
        audit, checks, documents, editor, handset, handsets, history, members, new_document, organisations, teams,
    };

    let no_such_page = || Failure::NotFound("There is no such page.".into());
    let usage = |kind| usage::Usage::by_kind(kind).ok_or_else(no_such_page);
    let query = parameters.list_query();
    let segments: Vec<_> = path.split('/').filter(|segment| !segment.is_empty()).collect();
    Ok(Screen::Page(match *segments {
        [] => return Ok(Screen::Overview(pages::overview::load::overview(access).await?)),
        ["checks"] => Page::Report(checks::check(access, parameters).await?),
        ["references"] => Page::Report(checks::all_references(access, parameters).await?),
        ["search"] => Page::Report(pages::search::search(access, parameters.get("q")).await?),
        ["user"] => return Ok(Screen::User(pages::user::load::user(access, parameters.get("id")).await?)),
        ["members"] => {
            return Ok(Screen::Group(members::load::group_page(access, parameters.get("group"), query).await?));
        }
        ["teams"] => return Ok(Screen::Board(teams::list::teams(access, parameters).await?)),
        ["team"] => return Ok(Screen::Board(teams::page::team(access, parameters).await?)),
        ["schedule"] => return Ok(Screen::Board(pages::schedule::page(access, parameters).await?)),
        ["handsets"] => return Ok(Screen::Board(handsets::list::handsets(access, parameters).await?)),
        ["handsets", "one"] => return Ok(Screen::Board(handsets::page::handset(access, parameters).await?)),
        ["handsets", "waiting"] => return Ok(Screen::Board(handsets::reach::waiting(access, parameters).await?)),
        ["membership"] => Page::Report(members::load::matrix(access, parameters).await?),
        ["handset"] => Page::Report(handset::page(access, parameters).await?),
        ["subscriptions"] => Page::Report(pages::subscriptions::page(access, parameters).await?),
        ["audit"] => Page::Report(audit::page(access, parameters).await?),
        ["changes", id] => {
            let id = id.parse().map_err(|_| no_such_page())?;
            Page::Report(history::change_set(access, id, parameters).await?)
        }
        ["transfer"] => Page::Transfer(pages::transfer::load(access).await?),
        ["password"] => Page::Password(Password { changed: parameters.get("changed") == "yes", error: None }),
        ["organisations"] => Page::Organisations(List::load(access, access.organisations(&query).await?, query).await?),
        ["organisations", domain] => return Ok(Screen::Settings(organisations::load(access, domain).await?)),
        ["organisations", domain, "convert"] => {
            Page::Report(organisations::conversion::page(access, domain, parameters).await?)
        }
        ["accounts"] => {
            let listing = pages::accounts::api::accounts_with_teams(access, &query).await?;
            return Ok(Screen::Accounts(List::load(access, listing, query).await?));
        }
        ["tokens"] => {
            let listing = pages::tokens::api::tokens_with_teams(access, &query).await?;
            return Ok(Screen::Tokens(List::load(access, listing, query).await?));
        }
        ["documents", kind] => {
            return Ok(Screen::Documents(documents::load::documents(access, usage(kind)?, query).await?));
        }
        ["documents", kind, "history"] => Page::Report(history::of_document(access, usage(kind)?, parameters).await?),
        ["documents", kind, "edit"] => {
            Page::Editor(Box::new(editor::load::stored(access, usage(kind)?, parameters).await?))
        }
        ["documents", kind, "new"] => match new_document::load::new(access, usage(kind)?, parameters).await? {
            Opening::Questions(questions) => Page::NewDocument(questions),
            Opening::Editor(draft) => Page::Editor(draft),
        },
        _ => return Err(no_such_page()),
    }))
}

/// Works like [`screen`], and leaves out the controls that a [`Page`] cannot hold.
#[cfg(feature = "ssr")]
pub async fn page(access: &cms::Access, path: &str, parameters: &Parameters) -> Reply<Page> {
    Ok(match screen(access, path, parameters).await? {
        Screen::Page(page) => page,
        Screen::Overview(overview) => Page::Report(overview.into_report()),
        Screen::Board(board) | Screen::User(UserPage { board, .. }) => Page::Report(board.into_report()),
        Screen::Documents(page) => Page::Documents(page.kind, page.list, page.templates),
        Screen::Group(page) => Page::Members(page.members),
        Screen::Accounts(list) => Page::Accounts(list.map(|account| account.holder)),
        Screen::Tokens(list) => Page::Tokens(list.map(|token| token.holder)),
        Screen::Settings(settings) => Page::Organisation(settings.organisation, settings.with_keys),
    })
}

#[cfg(feature = "ssr")]
pub fn failure_page(failure: &Failure) -> Page {
    let title = match failure {
        Failure::SignedOut | Failure::Forbidden => "Not allowed",
        Failure::NotFound(_) => "Not found",
        Failure::Refused(_) | Failure::Stale => "Not possible",
        Failure::Unavailable(_) => "Not available",
    };
    Page::Failure { title: title.to_owned(), message: failure.to_string() }
}
