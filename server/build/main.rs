//! Builds the console's WASM bundle and style sheet, and lays them out for `src/web/assets.rs` to embed.

#[path = "../src/web/style_sheet.rs"]
mod style_sheet;
mod toolchain;
mod trim;

use std::error::Error;
use std::fmt::Write as _;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write as _;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

struct Asset {
    name: &'static str,
    media_type: &'static str,
    bytes: Vec<u8>,
}

/// Says whether the result should be quick to build or small.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Profile {
    Debug,
    Release,
}

/// The value of `MCPTT_WASM`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum BundleMode {
    /// The bundle is built if there is a toolchain for it.
    IfPossible,
    Require,
    /// Even a debug build gets the release's bundle, so that a run which needs both builds compiles only one.
    Optimised,
    Skip,
}

fn main() -> Result<()> {
    let workspace = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("..");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let profile = if env::var("PROFILE")? == "release" { Profile::Release } else { Profile::Debug };

    println!("cargo::rerun-if-env-changed=MCPTT_WASM");
    for source in ["app/src", "app/Cargo.toml", "common/src", "frontend", "style", "Cargo.lock", "Cargo.toml"] {
        println!("cargo::rerun-if-changed={}", workspace.join(source).display());
    }

    let mut assets = style(&workspace.join("style"))?;
    let mode = bundle_mode()?;
    if let Some(cargo) = wasm_compiler(mode, &out)? {
        let bundle_profile = if mode == BundleMode::Optimised { Profile::Release } else { profile };
        assets.extend(bundle(cargo, &workspace, &out, bundle_profile)?);
    }
    embed(&assets, &out, profile)
}

fn bundle_mode() -> Result<BundleMode> {
    match env::var("MCPTT_WASM").unwrap_or_default().as_str() {
        "" => Ok(BundleMode::IfPossible),
        "require" => Ok(BundleMode::Require),
        "optimised" => Ok(BundleMode::Optimised),
        "skip" => Ok(BundleMode::Skip),
        other => Err(format!("MCPTT_WASM must be `require`, `optimised` or `skip`, not `{other}`").into()),
    }
}

/// Returns the command that compiles the bundle, or `None` if the build goes on without one.
fn wasm_compiler(mode: BundleMode, out: &Path) -> Result<Option<Command>> {
    if mode != BundleMode::Skip
        && let Some(cargo) = toolchain::cargo_build()
    {
        return Ok(Some(cargo));
    }
    if matches!(mode, BundleMode::Require | BundleMode::Optimised) {
        return Err("MCPTT_WASM requires the bundle, but there is no WASM toolchain. Run scripts/setup.".into());
    }
    println!("cargo::warning=BUILT WITHOUT THE BROWSER BUNDLE: THE CONSOLE WILL BE READ-ONLY.");
    if mode == BundleMode::IfPossible {
        println!("cargo::warning=Run scripts/setup or `rustup target add {}`, then build again.", toolchain::TARGET);
        // A file that never exists makes every later build look for the toolchain again.
        println!("cargo::rerun-if-changed={}", out.join("no-wasm-toolchain").display());
    }
    Ok(None)
}

fn style(folder: &Path) -> Result<Vec<Asset>> {
    Ok(vec![
        Asset { name: style_sheet::NAME, media_type: style_sheet::MEDIA_TYPE, bytes: style_sheet::join(folder)? },
        Asset { name: "icon.svg", media_type: "image/svg+xml", bytes: fs::read(folder.join("icon.svg"))? },
    ])
}

fn bundle(mut cargo: Command, workspace: &Path, out: &Path, profile: Profile) -> Result<[Asset; 3]> {
    // OUT_DIR is <target>/<profile>/build/<crate>/out. One folder serves check, clippy, test and build,
    // and it must not be the parent's, which is locked.
    let target = out.ancestors().nth(4).ok_or("OUT_DIR is not inside a target folder")?.join("frontend");
    let release = profile == Profile::Release;
    let profile = if release { "wasm-release" } else { "wasm-dev" };
    cargo.current_dir(workspace).args(["-p", "frontend", "--features", "hydrate", "--profile", profile]);
    if !cargo.arg("--target-dir").arg(&target).status()?.success() {
        return Err("the WASM bundle did not compile".into());
    }

    let mut output = wasm_bindgen_cli_support::Bindgen::new()
        .input_path(target.join(toolchain::TARGET).join(profile).join("frontend.wasm"))
        .out_name("bindgen")
        .web(true)?
        .remove_name_section(release)
        .remove_producers_section(true)
        .generate_output()?;
    trim::drop_lazy_hydration(output.wasm_mut());
    output.emit(out)?;
    let wasm = fs::read(out.join("bindgen_bg.wasm"))?;
    Ok([
        Asset {
            name: "start.js",
            media_type: "text/javascript",
            bytes: fs::read(workspace.join("frontend/start.js"))?,
        },
        Asset { name: "console.js", media_type: "text/javascript", bytes: fs::read(out.join("bindgen.js"))? },
        Asset { name: "console.wasm", media_type: "application/wasm", bytes: wasm },
    ])
}

/// Writes each asset plain and compressed, and the Rust table that includes them.
fn embed(assets: &[Asset], out: &Path, profile: Profile) -> Result<()> {
    let mut version = DefaultHasher::new();
    let mut table = String::new();
    for Asset { name, media_type, bytes } in assets {
        bytes.hash(&mut version);
        let include = |suffix: &str, bytes: &[u8]| -> Result<String> {
            let path = out.join(format!("{name}{suffix}"));
            fs::write(&path, bytes)?;
            Ok(format!("include_bytes!({path:?})"))
        };
        let plain = include("", bytes)?;
        let gzip = include(".gz", &gzip(bytes, profile)?)?;
        // Brotli is too slow to wait for after every edit.
        let brotli = match profile {
            Profile::Release => format!("Some({})", include(".br", &brotli(bytes)?)?),
            Profile::Debug => "None".into(),
        };
        let contents = format!("plain: {plain}, gzip: {gzip}, brotli: {brotli}");
        writeln!(table, "Asset {{ name: {name:?}, media_type: {media_type:?}, {contents} }},")?;
    }
    let version = version.finish();
    let source = format!("pub const VERSION: &str = \"{version:016x}\";\nstatic ASSETS: &[Asset] = &[\n{table}];\n");
    Ok(fs::write(out.join("assets.rs"), source)?)
}

fn gzip(bytes: &[u8], profile: Profile) -> Result<Vec<u8>> {
    let level = if profile == Profile::Release { flate2::Compression::best() } else { flate2::Compression::fast() };
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), level);
    encoder.write_all(bytes)?;
    Ok(encoder.finish()?)
}

fn brotli(mut bytes: &[u8]) -> Result<Vec<u8>> {
    let mut compressed = Vec::new();
    brotli::BrotliCompress(&mut bytes, &mut compressed, &brotli::enc::BrotliEncoderParams::default())?;
    Ok(compressed)
}
