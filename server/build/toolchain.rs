//! Finds a Rust toolchain that can compile for the browser.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const TARGET: &str = "wasm32-unknown-unknown";

/// Debian's `rustc-web` and `cargo-web`, which can compile the standard library from its source.
const SYSTEM_RUSTC: &str = "/usr/bin/rustc";
const SYSTEM_CARGO: &str = "/usr/bin/cargo";

/// Settings that say where crates come from. Cargo's other variables describe the server's build.
const INHERITED: [&str; 6] =
    ["CARGO_HOME", "CARGO_HTTP_", "CARGO_NET_", "CARGO_REGISTR", "CARGO_SOURCE_", "CARGO_BUILD_JOBS"];

/// A `cargo build` for [`TARGET`], if this machine has the means.
pub fn cargo_build() -> Option<Command> {
    let rustc = PathBuf::from(env::var_os("RUSTC")?);
    let sysroot = sysroot_of(&rustc)?;
    if sysroot.join("lib/rustlib").join(TARGET).is_dir() {
        return Some(child_cargo(Path::new(&env::var_os("CARGO")?), &rustc));
    }

    let library = sysroot_of(Path::new(SYSTEM_RUSTC))?.join("lib/rustlib/src/rust/library");
    // Debian's Rust ships no WASM linker, so it borrows the default toolchain's.
    let linker = sysroot.join("lib/rustlib").join(env::var("HOST").ok()?).join("bin/rust-lld");
    if !(library.is_dir() && linker.is_file() && Path::new(SYSTEM_CARGO).is_file()) {
        return None;
    }
    let mut cargo = child_cargo(Path::new(SYSTEM_CARGO), Path::new(SYSTEM_RUSTC));
    cargo.env("RUSTC_BOOTSTRAP", "1").env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", linker);
    cargo.arg("-Zbuild-std=std,panic_abort");
    Some(cargo)
}

fn sysroot_of(rustc: &Path) -> Option<PathBuf> {
    let output = Command::new(rustc).env_remove("LD_LIBRARY_PATH").args(["--print", "sysroot"]).output().ok()?;
    output.status.success().then(|| PathBuf::from(String::from_utf8_lossy(&output.stdout).trim()))
}

fn child_cargo(cargo: &Path, rustc: &Path) -> Command {
    let mut command = Command::new(cargo);
    for (name, _) in env::vars_os() {
        if describes_parent_build(&name.to_string_lossy()) {
            command.env_remove(name);
        }
    }
    command.env("RUSTC", rustc).args(["build", "--locked", "--target", TARGET]);
    command
}

fn describes_parent_build(name: &str) -> bool {
    let cargo_setting = name.starts_with("CARGO") && !INHERITED.iter().any(|kept| name.starts_with(kept));
    cargo_setting || name.starts_with("RUSTC") || ["LD_LIBRARY_PATH", "RUSTFLAGS", "CLIPPY_ARGS"].contains(&name)
}
