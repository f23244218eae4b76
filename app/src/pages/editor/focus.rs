//! Takes the keyboard and the view to a field or a problem.

use common::model::{Path, Prominence};
use common::validate::Problem;
use common::xml::Position;
use leptos::prelude::*;
use leptos::wasm_bindgen::JsCast;
use web_sys::{HtmlElement, HtmlTextAreaElement, ScrollIntoViewOptions, ScrollLogicalPosition};

use super::state::Editor;

pub const XML_TEXT: &str = "xml-text";

/// Returns the ID of a field's control, or of a group's box.
pub fn element_id(path: &Path) -> String {
    format!("field:{path}")
}

fn find<T: JsCast>(id: &str) -> Option<T> {
    document().get_element_by_id(id)?.dyn_into().ok()
}

impl Editor {
    /// Goes to the field, or to the nearest thing around it that the form shows.
    pub fn go_to(self, path: Path) {
        let is_detail = self
            .usage
            .field(&path)
            .is_some_and(|field| matches!(field.prominence, Prominence::Detail | Prominence::Legacy));
        let is_hidden_as_rare = |at: Path| {
            at.parent().zip(self.usage.field(&at)).is_some_and(|(parent, field)| self.is_hidden_as_rare(&parent, field))
        };
        if (is_detail && self.problems_where(|at| *at == path).is_empty())
            || std::iter::successors(Some(path.clone()), Path::parent).any(is_hidden_as_rare)
        {
            self.show_details.set(true);
        }
        self.show_xml.set(false);
        self.wanted_field.set(path.clone());
        request_animation_frame(move || {
            let mut outwards = std::iter::successors(Some(path), Path::parent);
            let Some(target) = outwards.find_map(|path| find::<HtmlElement>(&element_id(&path))) else { return };
            let is_group = target.tag_name() == "DIV";
            let first_input = target.query_selector("input:enabled, select:enabled").ok().flatten();
            let _ = first_input.and_then(|input| input.dyn_into().ok()).unwrap_or_else(|| target.clone()).focus();
            let options = ScrollIntoViewOptions::new();
            options.set_block(if is_group && target.offset_height() > 300 {
                ScrollLogicalPosition::Start
            } else {
                ScrollLogicalPosition::Center
            });
            target.scroll_into_view_with_scroll_into_view_options(&options);
        });
    }

    pub fn go_to_problem(self, problem: &Problem) {
        if !self.show_xml.get_untracked() && self.unreadable.read_untracked().is_none() {
            return self.go_to(problem.path.clone());
        }
        self.show_xml.set(true);
        let position = problem.position;
        request_animation_frame(move || {
            let Some(area) = find::<HtmlTextAreaElement>(XML_TEXT) else { return };
            let offset = utf16_offset(&area.value(), position);
            let _ = area.set_selection_range(offset, offset);
            let _ = area.focus();
        });
    }
}

fn utf16_offset(text: &str, position: Position) -> u32 {
    let mut lines = text.split_inclusive('\n');
    let above: usize = lines.by_ref().take(position.line - 1).map(|line| line.encode_utf16().count()).sum();
    let before: usize = lines.next().unwrap_or_default().chars().take(position.column - 1).map(char::len_utf16).sum();
    u32::try_from(above + before).unwrap_or(0)
}

/// Keeps the keyboard on a row's button when the row has moved or gone.
pub fn focus_first_of(ids: Vec<String>) {
    request_animation_frame(move || {
        let usable =
            ids.iter().filter_map(|id| find::<HtmlElement>(id)).find(|element| !element.has_attribute("disabled"));
        let _ = usable.map(|element| element.focus());
    });
}
