//! `wasm-bindgen --target web`, from its library. The command itself also holds a test runner with
//! an HTTP server and client, which take most of its time to build.

use std::{env, error::Error};

use wasm_bindgen_cli_support::Bindgen;

fn main() -> Result<(), Box<dyn Error>> {
    let [module, folder, name] = &env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err("usage: veilopt-bindgen MODULE FOLDER NAME".into());
    };
    Ok(Bindgen::new()
        .web(true)?
        .typescript(true)
        .omit_default_module_path(false)
        .remove_name_section(true)
        .input_path(module)
        .out_name(name)
        .generate(folder)?)
}
