//! Generates the Rust types and services from the `.proto` files, with no `protoc`.
//!
//! Rust programs that were written against an earlier release must still compile. So its messages get no new fields,
//! its enums' later values stay plain numbers in Rust, and its services' later calls are unimplemented by default.

use std::{env, error::Error, fs, path::Path};

const LATER_VALUES: [&str; 2] = ["METHOD_REGIONS", "METHOD_PROOF"];
const LATER_CALLS: [&str; 5] =
    ["prolong_job", "load_checkpoint", "save_checkpoint", "fetch_problems", "save_answers"];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=tspfarm");
    let (mut compiler, out) = (protox::Compiler::new(["."])?, env::var("OUT_DIR")?);
    compiler.include_imports(true).include_source_info(true);
    compiler.open_files(
        ["batch", "job", "store", "worker"].map(|name| format!("tspfarm/v1/{name}_service.proto")),
    )?;
    compiler.open_file("tspfarm/v2/worker_service.proto")?;
    fs::write(Path::new(&out).join("descriptors.bin"), compiler.encode_file_descriptor_set())?;

    let mut files = compiler.file_descriptor_set();
    for listed in files.file.iter_mut().flat_map(|file| &mut file.enum_type) {
        listed.value.retain(|value| !LATER_VALUES.contains(&value.name()));
    }
    tonic_prost_build::configure().codec_path("crate::codec::Counting").compile_fds(files)?;

    let path = Path::new(&out).join("tspfarm.v1.rs");
    let mut code = fs::read_to_string(&path)?;
    for call in LATER_CALLS {
        // The client's function of that name comes first, and the trait's last.
        let start = code.rfind(&format!("async fn {call}(")).ok_or(call)?;
        let end = start + code[start..].find(';').ok_or(call)?;
        code.replace_range(end..=end, " { drop(request); Err(tonic::Status::unimplemented(\"\")) }");
    }
    Ok(fs::write(path, code)?)
}
