//! Generates the Rust types and services from the `.proto` files, with no `protoc`.
//!
//! Generated structs and enums are exhaustive, so a new field would break a program that spells one out. The package
//! `tspfarm.v1` is therefore generated twice: without its [`ADDITIONS`] as the public module `v1`, and whole as the
//! hidden `internal::v1`. A type that cannot differ between the two is generated once, and both have it.

use std::{collections::BTreeSet, env, error::Error, fs, path::Path};

use protox::prost_reflect::prost_types::{DescriptorProto, FileDescriptorSet, source_code_info::Location};
use tonic_prost_build::Builder;

/// The messages, enums and services of `tspfarm.v1`, and their members, that the public Rust module does not have.
const ADDITIONS: &[&str] = &[
    "AnnealPlan",
    "Constrained",
    "Constraint",
    "Detail",
    "Graph",
    "Instance.constrained",
    "Instance.details",
    "Instance.is_display_on_earth",
    "Job.round_work",
    "JobKind",
    "Method.METHOD_ANNEAL",
    "Method.METHOD_PROOF",
    "Method.METHOD_REGIONS",
    "Objective",
    "Plan.anneal",
    "Plan.kind",
    "Plan.lower_bound_steps",
    "Plan.proof_effort",
    "Precedences",
    "RoundWork",
    "Shift",
    "TimeFormat",
    "Timing",
];
/// The messages that have two Rust types, and adapters between them, even while they have no addition.
const GROWING: [&str; 5] = ["Answer", "Instance", "Job", "JobOptions", "Plan"];
/// The number of fields, enum values and calls in the public module. It reveals an addition that is not listed.
const RELEASED_MEMBERS: usize = 315;
/// The calls that release 0.2 added. They are unimplemented by default, so that a server for 0.1 still compiles.
const OPTIONAL_CALLS: [&str; 5] =
    ["prolong_job", "load_checkpoint", "save_checkpoint", "fetch_problems", "save_answers"];

const V1: &str = "tspfarm.v1";

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result {
    println!("cargo::rerun-if-changed=tspfarm");
    let (mut compiler, out) = (protox::Compiler::new(["."])?, env::var("OUT_DIR")?);
    let out = Path::new(&out);
    compiler.include_imports(true).include_source_info(true);
    compiler.open_files(
        ["batch", "job", "store", "worker"].map(|name| format!("tspfarm/v1/{name}_service.proto")),
    )?;
    released_v1(compiler.file_descriptor_set(), &out.join("released"))?;
    whole_v1(compiler.file_descriptor_set(), out)?;
    compiler.open_file("tspfarm/v2/worker_service.proto")?;
    v2(compiler.file_descriptor_set(), out)?;
    Ok(fs::write(out.join("descriptors.bin"), compiler.encode_file_descriptor_set())?)
}

fn generator(out: &Path) -> Builder {
    tonic_prost_build::configure().codec_path("crate::codec::Counting").out_dir(out)
}

/// Generates the public module `v1`.
fn released_v1(mut files: FileDescriptorSet, out: &Path) -> Result {
    if remove_additions(&mut files) != RELEASED_MEMBERS {
        return Err("tspfarm.v1 differs from its release: list what is new in ADDITIONS, in build.rs".into());
    }
    fs::create_dir_all(out)?;
    generator(out).compile_fds(files)?;

    let path = out.join("tspfarm.v1.rs");
    let mut code = fs::read_to_string(&path)?;
    for call in OPTIONAL_CALLS {
        // The client's function of that name comes first, and the trait's last.
        let start = code.rfind(&format!("async fn {call}(")).ok_or(call)?;
        let end = start + code[start..].find(';').ok_or(call)?;
        code.replace_range(end..=end, " { drop(request); Err(tonic::Status::unimplemented(\"\")) }");
    }
    Ok(fs::write(path, code)?)
}

/// Generates what `internal::v1` does not take from the public module.
fn whole_v1(files: FileDescriptorSet, out: &Path) -> Result {
    let (mut generator, own) = (generator(out), differing_types(&files));
    for file in &files.file {
        let messages = file.message_type.iter().map(|message| message.name());
        for name in messages.chain(file.enum_type.iter().map(|listed| listed.name())) {
            if !own.contains(name) {
                generator = generator.extern_path(format!(".{V1}.{name}"), format!("crate::v1::{name}"));
            }
        }
    }
    Ok(generator.compile_fds(files)?)
}

/// Generates the module `v2`, whose messages hold those of `internal::v1`.
fn v2(mut files: FileDescriptorSet, out: &Path) -> Result {
    files.file.iter_mut().filter(|file| file.package() == V1).for_each(|file| file.service.clear());
    Ok(generator(out).extern_path(format!(".{V1}"), "crate::internal::v1").compile_fds(files)?)
}

/// The names of the types that are [`GROWING`], are or have an addition, or hold such a type at any depth.
fn differing_types(files: &FileDescriptorSet) -> BTreeSet<&str> {
    let added = ADDITIONS.iter().filter_map(|addition| addition.split('.').next());
    let mut names: BTreeSet<&str> = added.chain(GROWING).collect();
    let is_new_holder = |message: &DescriptorProto, names: &BTreeSet<&str>| {
        let mut held = message.field.iter().filter_map(|field| field.type_name().rsplit('.').next());
        !names.contains(message.name()) && held.any(|name| names.contains(name))
    };
    let messages = files.file.iter().flat_map(|file| &file.message_type);
    while let Some(holder) = messages.clone().find(|message| is_new_holder(message, &names)) {
        names.insert(holder.name());
    }
    names
}

/// Removes the [`ADDITIONS`], and returns how many fields, enum values and calls are left.
fn remove_additions(files: &mut FileDescriptorSet) -> usize {
    // A comment's path is made of positions in lists, and of these numbers from Google's descriptor.proto.
    const MESSAGES: i32 = 4;
    const ENUMS: i32 = 5;
    const SERVICES: i32 = 6;
    const MEMBERS: i32 = 2;
    let mut left = 0;
    for file in &mut files.file {
        let comments = &mut file.source_code_info.get_or_insert_default().location;
        macro_rules! prune {
            ($list:expr, $items:expr, $members:ident) => {
                remove_listed(&mut $items, |item| item.name().into(), &[$list], comments);
                for (position, item) in (0..).zip(&mut $items) {
                    let (owner, path) = (item.name().to_owned(), [$list, position, MEMBERS]);
                    remove_listed(&mut item.$members, |it| format!("{owner}.{}", it.name()), &path, comments);
                    left += item.$members.len();
                }
            };
        }
        prune!(MESSAGES, file.message_type, field);
        prune!(ENUMS, file.enum_type, value);
        prune!(SERVICES, file.service, method);
    }
    left
}

/// Removes the additions from the list at `path` in a file, and keeps the other items' comments with them.
fn remove_listed<T>(
    items: &mut Vec<T>,
    name: impl Fn(&T) -> String,
    path: &[i32],
    comments: &mut Vec<Location>,
) {
    while let Some(removed) = items.iter().position(|item| ADDITIONS.contains(&&*name(item))) {
        items.remove(removed);
        comments.retain_mut(|comment| {
            let is_in_list = comment.path.starts_with(path);
            let Some(position) = comment.path.get_mut(path.len()).filter(|_| is_in_list) else { return true };
            let is_kept = *position != removed as i32;
            *position -= i32::from(*position > removed as i32);
            is_kept
        });
    }
}
