//! Builds the console's WASM bundle and style sheet, and lays them out for `src/assets.rs` to embed.

mod order;
mod toolchain;
mod trim;

use std::error::Error;
use std::fmt::Write as _;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write as _;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

struct Asset {
    name: &'static str,
    media_type: &'static str,
    bytes: Vec<u8>,
}

fn main() -> Result<()> {
    let workspace = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("..");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let release = env::var("PROFILE")? == "release";

    println!("cargo::rerun-if-env-changed=MCPTT_WASM");
    for source in ["app/src", "app/Cargo.toml", "common/src", "frontend", "style", "Cargo.lock", "Cargo.toml"] {
        println!("cargo::rerun-if-changed={}", workspace.join(source).display());
    }

    let mut assets = style(&workspace.join("style"))?;
    if let Some(cargo) = wasm_compiler(&out)? {
        assets.extend(bundle(cargo, &workspace, &out, release)?);
    }
    embed(&assets, &out, release)
}

/// Applies `MCPTT_WASM`: `require` refuses to build without the bundle, `skip` leaves it out.
fn wasm_compiler(out: &Path) -> Result<Option<Command>> {
    let mode = env::var("MCPTT_WASM").unwrap_or_default();
    let cargo = match mode.as_str() {
        "skip" => None,
        "" | "require" => toolchain::cargo_build(),
        other => return Err(format!("MCPTT_WASM must be `require` or `skip`, not `{other}`").into()),
    };
    if cargo.is_none() {
        if mode == "require" {
            return Err("MCPTT_WASM=require, but there is no WASM toolchain. Run scripts/setup.".into());
        }
        println!("cargo::warning=BUILT WITHOUT THE BROWSER BUNDLE: THE CONSOLE WILL BE READ-ONLY.");
        if mode.is_empty() {
            println!(
                "cargo::warning=Run scripts/setup or `rustup target add {}`, then build again.",
                toolchain::TARGET
            );
            // A file that never exists makes every later build look for the toolchain again.
            println!("cargo::rerun-if-changed={}", out.join("no-wasm-toolchain").display());
        }
    }
    Ok(cargo)
}

fn style(folder: &Path) -> Result<Vec<Asset>> {
    let mut sheets = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    sheets.retain(|path| path.extension().is_some_and(|extension| extension == "css"));
    sheets.sort();
    let css = sheets.iter().map(fs::read).collect::<std::io::Result<Vec<_>>>()?.concat();
    Ok(vec![
        Asset { name: "console.css", media_type: "text/css; charset=utf-8", bytes: css },
        Asset { name: "icon.svg", media_type: "image/svg+xml", bytes: fs::read(folder.join("icon.svg"))? },
    ])
}

fn bundle(mut cargo: Command, workspace: &Path, out: &Path, release: bool) -> Result<[Asset; 3]> {
    // OUT_DIR is <target>/<profile>/build/<crate>/out. One folder serves check, clippy, test and build,
    // and it must not be the parent's, which is locked.
    let target = out.ancestors().nth(4).ok_or("OUT_DIR is not inside a target folder")?.join("frontend");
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
    let mut wasm = fs::read(out.join("bindgen_bg.wasm"))?;
    if release {
        wasm = order::group_similar_functions(&wasm)?;
    }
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
fn embed(assets: &[Asset], out: &Path, release: bool) -> Result<()> {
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
        let gzip = include(".gz", &gzip(bytes, release)?)?;
        // Brotli is too slow to wait for after every edit.
        let brotli = if release { format!("Some({})", include(".br", &brotli(bytes)?)?) } else { "None".into() };
        writeln!(
            table,
            "Asset {{ name: {name:?}, media_type: {media_type:?}, plain: {plain}, gzip: {gzip}, brotli: {brotli} }},"
        )?;
    }
    let version = version.finish();
    let source = format!("pub const VERSION: &str = \"{version:016x}\";\nstatic ASSETS: &[Asset] = &[\n{table}];\n");
    Ok(fs::write(out.join("assets.rs"), source)?)
}

fn gzip(bytes: &[u8], release: bool) -> Result<Vec<u8>> {
    if release {
        let mut compressed = Vec::new();
        let passes = NonZero::<u64>::MIN.saturating_add(1);
        let options = zopfli::Options { iteration_count: passes, ..zopfli::Options::default() };
        return Ok(zopfli::compress(options, zopfli::Format::Gzip, bytes, &mut compressed).map(|()| compressed)?);
    }
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes)?;
    Ok(encoder.finish()?)
}

fn brotli(mut bytes: &[u8]) -> Result<Vec<u8>> {
    let mut compressed = Vec::new();
    brotli::BrotliCompress(&mut bytes, &mut compressed, &brotli::enc::BrotliEncoderParams::default())?;
    Ok(compressed)
}
