//! Takes code out of the bundle that can never run, but that the linker has to keep.

use walrus::{FunctionKind, Module};

/// Leptos stores a pointer to an asynchronous hydration routine in every `AnyView`. Only `hydrate_lazy` calls it, and
/// the console uses `hydrate_body`. These routines are a fifth of the code, and no feature of Leptos leaves them
/// out.
pub fn drop_lazy_hydration(module: &mut Module) {
    for function in module.funcs.iter_mut() {
        if function.name.as_deref().is_some_and(polls_lazy_hydration)
            && let FunctionKind::Local(local) = &mut function.kind
        {
            let mut body = local.builder_mut().func_body();
            body.instrs_mut().clear();
            body.unreachable();
        }
    }
    walrus::passes::gc::run(module);
}

/// Destructors name the routine too, and must stay: the compiler merges identical ones under any one of their names.
fn polls_lazy_hydration(name: &str) -> bool {
    name.starts_with('<')
        && name.contains("IntoAny>::into_any::hydrate_async")
        && name.contains("{closure")
        && !name.contains("drop_")
}
