//! Shows what is written around a field: its problems, its name in the specification, and the extensions inside it.

use common::model::{Field, Path};
use common::validate::Problem;
use leptos::prelude::*;

use super::state::Editor;

/// One place shows at most this many problems, extensions or repeated sections. More would bury the form.
pub const MOST_SHOWN: usize = 20;

pub fn severity_class(problem: &Problem) -> &'static str {
    if problem.is_error() { "problem error" } else { "problem warning" }
}

pub fn problem_lines(problems: Signal<Vec<Problem>>) -> AnyView {
    let line = |problem: &Problem| view! { <p class=severity_class(problem)>{problem.message.clone()}</p> };
    view! { <div aria-live="polite">{move || problems.read().iter().take(MOST_SHOWN).map(line).collect_view()}</div> }
        .into_any()
}

pub fn problems_at(editor: Editor, path: Path) -> AnyView {
    problem_lines(editor.watchers.add(move || editor.problems_where(|at| *at == path)).into())
}

/// Shows the field's name in the specification, and its clause or else that of the nearest field around it.
pub fn spec_reference(editor: Editor, path: &Path, field: &Field) -> AnyView {
    let outwards = std::iter::successors(Some(path.clone()), Path::parent).filter_map(|path| editor.usage.field(&path));
    let clause = outwards.map(|field| field.clause).find(|clause| !clause.is_empty()).unwrap_or_default();
    view! { <p class="small-print">{format!("{} · {clause}", field.name())}</p> }.into_any()
}

pub fn extensions(editor: Editor, path: Path) -> AnyView {
    let names = editor.watchers.add(move || {
        let nodes = editor.with_item(&path, |item| {
            item.extensions().iter().take(MOST_SHOWN).map(|node| node.qualified_name()).collect::<Vec<_>>().join(", ")
        });
        nodes.filter(|names| !names.is_empty())
    });
    let note = move || {
        names.get().map(|names| {
            view! { <p class="help extensions">"Also holds " <code>{names}</code> ", kept as is. See the XML tab."</p> }
        })
    };
    note.into_any()
}
