//! `tspfarm credentials`: all that a new farm needs to be secure, in a directory for each role.

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, ExtendedKeyUsagePurpose, IsCa, KeyPair,
    KeyUsagePurpose,
};
use tspfarm_client::credentials::{AUTHORITY, CERTIFICATE, COORDINATOR_NAME, KEY, TOKEN, WORKER_TOKEN};
use tspfarm_proto::pieces::Digest;

use crate::{failure::Failure, text};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Gets the directories coordinator, worker and client, which only you can read
    directory: PathBuf,
    /// A further name or address for the coordinator's certificate, for browsers and other clients. May be repeated
    #[arg(long, value_name = "NAME")]
    host: Vec<String>,
    /// Succeed and change nothing if the credentials are there already
    #[arg(long)]
    keep_existing: bool,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let shown = args.directory.display();
    let files = make(&args.host)?;
    let existing = files.iter().filter(|(name, _)| args.directory.join(name).exists()).count();
    if existing == files.len() && args.keep_existing {
        return text::print(|out| writeln!(out, "Keeping the credentials in {shown}."));
    } else if existing > 0 {
        return Err(Failure::input(
            shown,
            "it holds credentials already; remove them, or name another directory",
        ));
    }
    for (name, content) in &files {
        let path = args.directory.join(name);
        write_private(&path, content)
            .map_err(|error| Failure::input(format!("cannot write {}", path.display()), error))?;
    }
    text::print(|out| {
        writeln!(
            out,
            "Created credentials in {shown}. Copy each role's directory to the machines that need it:\n"
        )?;
        writeln!(out, "  tspfarm coordinator --credentials {shown}/coordinator --listen 0.0.0.0:7411")?;
        writeln!(out, "  tspfarm worker --credentials {shown}/worker --coordinator HOST")?;
        writeln!(out, "  tspfarm submit --credentials {shown}/client --coordinator HOST INSTANCE")
    })
}

/// Makes a secret token: 256 random bits in hexadecimal.
fn random_word() -> Result<String, Failure> {
    let mut bits = Digest::default();
    getrandom::fill(&mut bits.0).map_err(|error| Failure::other("cannot get random numbers", error))?;
    Ok(bits.to_string())
}

/// Generates all credentials, as each file's path and content. The authority's key is not kept, so nobody can sign a
/// further certificate.
fn make(hosts: &[String]) -> Result<Vec<(PathBuf, String)>, Failure> {
    let failed = |error| Failure::input("cannot make a certificate", error);
    let mut authority = CertificateParams::default();
    authority.distinguished_name.push(DnType::CommonName, "tspfarm authority");
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    authority.key_usages = vec![KeyUsagePurpose::KeyCertSign];
    let authority =
        CertifiedIssuer::self_signed(authority, KeyPair::generate().map_err(failed)?).map_err(failed)?;

    let (client_token, worker_token) = (random_word()? + "\n", random_word()? + "\n");
    let mut files = vec![(Path::new("coordinator").join(WORKER_TOKEN), worker_token.clone())];
    let own_names = [COORDINATOR_NAME, "localhost", "127.0.0.1", "::1"].map(String::from);
    for (role, token, names, usage) in [
        ("coordinator", &client_token, [&own_names, hosts].concat(), ExtendedKeyUsagePurpose::ServerAuth),
        ("worker", &worker_token, Vec::new(), ExtendedKeyUsagePurpose::ClientAuth),
        ("client", &client_token, Vec::new(), ExtendedKeyUsagePurpose::ClientAuth),
    ] {
        let (mut params, key) =
            (CertificateParams::new(names).map_err(failed)?, KeyPair::generate().map_err(failed)?);
        params.distinguished_name.push(DnType::CommonName, format!("tspfarm {role}"));
        (params.extended_key_usages, params.use_authority_key_identifier_extension) = (vec![usage], true);
        let certificate = params.signed_by(&key, &authority).map_err(failed)?.pem();
        let own = [
            (AUTHORITY, authority.pem()),
            (CERTIFICATE, certificate),
            (KEY, key.serialize_pem()),
            (TOKEN, token.clone()),
        ];
        files.extend(own.map(|(name, content)| (Path::new(role).join(name), content)));
    }
    Ok(files)
}

/// Creates a file that only its owner can read. The mode is set on creation, so it is never open to others.
fn write_private(path: &Path, content: &str) -> io::Result<()> {
    let (mut directory, mut file) = (fs::DirBuilder::new(), fs::File::options());
    #[cfg(unix)]
    {
        use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
        directory.mode(0o700);
        file.mode(0o600);
    }
    path.parent().map(|parent| directory.recursive(true).create(parent)).transpose()?;
    let mut file = file.write(true).create_new(true).open(path)?;
    file.write_all(content.as_bytes()).and_then(|()| file.sync_all())
}
