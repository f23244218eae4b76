//! Handles the plain forms that begin and end sessions: sign in, sign out, first set-up and a change of password.

use app::calls::{Failure, Reply};
use app::pages::credentials::{DemoAccounts, Password, Setup, SignIn};
use app::routes::Page;
use axum::Form;
use axum::http::StatusCode;
use axum::response::Response;
use cms::{Error, SignedIn, demo};
use serde::Deserialize;

use super::session;
use super::visit::Visit;

/// Holds the fields of all these forms. For a GET, they come from the query string.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct FormFields {
    name: String,
    password: String,
    repeated: String,
    current: String,
    next: String,
    secret: String,
}

impl FormFields {
    fn new_password(&self) -> cms::Result<&str> {
        if cms::is_same_password(&self.password, &self.repeated) {
            Ok(&self.password)
        } else {
            Err(Error::Refused("The two new passwords differ.".into()))
        }
    }

    /// Returns where to go after signing in. It is always a path of this console, so that a link cannot send someone
    /// elsewhere.
    fn next_path(&self) -> &str {
        let is_local = self.next.starts_with('/')
            && !self.next.starts_with("//")
            && self.next.chars().all(|character| character.is_ascii_graphic() && character != '\\');
        if is_local { &self.next } else { "/" }
    }
}

pub async fn sign_in_page(visit: Visit, Form(fields): Form<FormFields>) -> Response {
    let form = sign_in_form(&visit, &fields).await;
    visit.answer(form.map(|form| visit.show(StatusCode::OK, Page::SignIn(form))))
}

pub async fn sign_in(visit: Visit, Form(fields): Form<FormFields>) -> Response {
    let reply = async {
        let form = sign_in_form(&visit, &fields).await?;
        let attempt = visit.server.cms.sign_in(&fields.name, &fields.password, &visit.client.to_string()).await;
        conclude(&visit, attempt, fields.next_path(), |error| Page::SignIn(SignIn { error, ..form })).await
    };
    visit.answer(reply.await)
}

async fn sign_in_form(visit: &Visit, fields: &FormFields) -> Reply<SignIn> {
    let demo = visit.server.demo.then(|| DemoAccounts {
        accounts: demo::ACCOUNTS.map(|(name, role)| (name.to_owned(), role)).into(),
        password: demo::PASSWORD.to_owned(),
    });
    let needs_setup = visit.server.cms.needs_setup().await?;
    Ok(SignIn { name: fields.name.clone(), next: fields.next_path().to_owned(), error: None, needs_setup, demo })
}

pub async fn sign_out(visit: Visit) -> Response {
    let reply = async {
        session::end(&visit.session).await?;
        if let Some(access) = &visit.access {
            access.record_sign_out(&visit.client.to_string()).await?;
        }
        Ok(visit.redirect("/sign-in"))
    };
    visit.answer(reply.await)
}

pub async fn setup_page(visit: Visit, Form(fields): Form<FormFields>) -> Response {
    let form = setup_form(&visit, &fields).await;
    visit.answer(form.map(|form| visit.show(StatusCode::OK, Page::Setup(form))))
}

pub async fn setup(visit: Visit, Form(fields): Form<FormFields>) -> Response {
    let reply = async {
        let form = setup_form(&visit, &fields).await?;
        let attempt =
            async { visit.server.cms.complete_setup(&fields.secret, &fields.name, fields.new_password()?).await };
        conclude(&visit, attempt.await, "/", |error| Page::Setup(Setup { error, ..form })).await
    };
    visit.answer(reply.await)
}

async fn setup_form(visit: &Visit, fields: &FormFields) -> Reply<Setup> {
    if !visit.server.cms.accepts_setup(&fields.secret).await? {
        return Err(Failure::NotFound("This set-up link has been used, or the server has printed a newer one.".into()));
    }
    Ok(Setup { secret: fields.secret.clone(), name: fields.name.clone(), error: None })
}

pub async fn change_password(visit: Visit, Form(fields): Form<FormFields>) -> Response {
    let Some(access) = &visit.access else { return visit.redirect("/sign-in") };
    let name = &access.principal().name;
    let client = visit.client.to_string();
    let attempt =
        async { visit.server.cms.change_password(name, &fields.current, fields.new_password()?, &client).await };
    let attempt = attempt.await.map_err(|error| match error {
        Error::WrongPassword => Error::Refused("The current password is wrong.".into()),
        other => other,
    });
    let form_again = |error| Page::Password(Password { changed: false, error });
    visit.answer(conclude(&visit, attempt, "/password?changed=yes", form_again).await)
}

/// Begins a session and goes on to `next`, or shows the form again with what was wrong.
async fn conclude(
    visit: &Visit,
    attempt: cms::Result<SignedIn>,
    next: &str,
    form_again: impl FnOnce(Option<String>) -> Page,
) -> Reply<Response> {
    let (status, error) = match attempt {
        Ok(signed_in) => {
            session::begin(&visit.server.cms, &visit.session, signed_in).await?;
            return Ok(visit.redirect(next));
        }
        Err(error @ Error::Throttled) => (StatusCode::TOO_MANY_REQUESTS, error),
        Err(error @ Error::WrongPassword) => (StatusCode::FORBIDDEN, error),
        Err(error @ Error::Refused(_)) => (StatusCode::UNPROCESSABLE_ENTITY, error),
        Err(other) => return Err(other.into()),
    };
    Ok(visit.show(status, form_again(Some(error.to_string()))))
}
