// A file rather than an inline script, so that the content security policy can forbid those altogether.
import init, { hydrate } from "./console.js";

await init({ module_or_path: new URL("console.wasm", import.meta.url) });
hydrate();
