//! The entry point of the WASM bundle.
#![cfg(feature = "hydrate")]

#[wasm_bindgen::prelude::wasm_bindgen]
pub fn hydrate() {
    console_error_panic_hook::set_once();
    app::hydrate();
}
