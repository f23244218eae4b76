//! Writes the conflict reports of RFC 4825 section 11.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use common::validate::{Fault, Problem, decisive};
use common::xml::{Position, escape_attribute, escape_text, is_xml_char};

const MOST_COMMENTS: usize = 50;

/// Returns the 409 response. A report can name only one error, so XML comments spell out all of them.
pub fn report(problems: &[Problem], document_url: &str) -> Response {
    let Some((problem, fault)) = decisive(problems).and_then(|problem| Some((problem, problem.fault()?))) else {
        return StatusCode::CONFLICT.into_response();
    };
    let inside = match fault {
        Fault::Uniqueness => {
            let fields = problems.iter().filter(|problem| !problem.selector.is_empty());
            fields.map(|problem| format!("<exists field=\"{}\"/>", escape_attribute(&problem.selector))).collect()
        }
        Fault::NoParent if !problem.selector.is_empty() => {
            format!("<ancestor>{}</ancestor>", escape_text(&format!("{document_url}/~~/{}", problem.selector)))
        }
        _ => String::new(),
    };
    let phrase = match fault {
        Fault::Constraint(phrase) => phrase.to_owned(),
        _ => describe(problem),
    };
    let name = fault.element();
    let phrase = escape_attribute(&phrase);
    let element = match inside.as_str() {
        "" => format!("<{name} phrase=\"{phrase}\"/>"),
        _ => format!("<{name} phrase=\"{phrase}\">{inside}</{name}>"),
    };
    let comment = |problem| format!("<!-- {} -->\n", describe(problem).replace("--", "- - "));
    let comments: String = problems.iter().take(MOST_COMMENTS).map(comment).collect();
    let body = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <xcap-error xmlns=\"urn:ietf:params:xml:ns:xcap-error\">{element}</xcap-error>\n{comments}"
    );
    (StatusCode::CONFLICT, [(header::CONTENT_TYPE, "application/xcap-error+xml")], body).into_response()
}

fn describe(Problem { position, path, message, .. }: &Problem) -> String {
    let place = match path.as_str() {
        "" if *position == Position::START => String::new(),
        "" => format!("Line {}, column {}: ", position.line, position.column),
        _ => format!("Line {}, column {}, {path}: ", position.line, position.column),
    };
    place.chars().chain(message.chars()).filter(|&character| is_xml_char(character)).take(1000).collect()
}
