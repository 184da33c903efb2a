//! Running `tspfarm`: single commands, and farms of real processes that end with the test.

use std::{
    fs,
    path::PathBuf,
    process::{Child, Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use serde_json::Value;
use tempfile::TempDir;

/// Only a hang should ever reach this.
const PATIENCE: Duration = Duration::from_secs(180);

pub(crate) fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(began.elapsed() < PATIENCE, "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

/// A result without the fields that differ from run to run.
pub(crate) fn essence(mut result: Value) -> Value {
    result.as_object_mut().unwrap().retain(|key, _| key != "job" && key != "seconds");
    result
}

/// The program of an earlier release, such as "0.1.0".
fn released_program(release: &str) -> PathBuf {
    let program =
        PathBuf::from(format!("{}/../target/releases/tspfarm-{release}", env!("CARGO_MANIFEST_DIR")));
    assert!(program.exists(), "run .ci/build-releases first");
    program
}

/// A directory of its own, in which commands run.
pub(crate) struct Sandbox(TempDir);

pub(crate) struct Process {
    child: Child,
    streams: TempDir,
}

#[derive(Debug)]
pub(crate) struct Ended {
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    /// Takes a command line split at spaces. Leading `NAME=value` words are variables, and `<FILE` is the input.
    /// A word `@RELEASE` runs that release's program in place of this one's.
    pub(crate) fn spawn(&self, line: &str) -> Process {
        let release = line.split_whitespace().find_map(|word| word.strip_prefix('@'));
        let program = release.map_or(env!("CARGO_BIN_EXE_tspfarm").into(), released_program);
        let (streams, mut command) = (TempDir::new().unwrap(), Command::new(program));
        command.current_dir(&self.0).env_clear().env("HOME", self.0.path()).stdin(Stdio::null());
        for word in line.split_whitespace().filter(|word| !word.starts_with('@')) {
            match (word.split_once('='), word.strip_prefix('<')) {
                (Some((name, value)), _) if command.get_args().len() == 0 => command.env(name, value),
                (_, Some(name)) => command.stdin(fs::File::open(self.path(name)).unwrap()),
                _ => command.arg(word),
            };
        }
        let file = |name| fs::File::create(streams.path().join(name)).unwrap();
        Process { child: command.stdout(file("stdout")).stderr(file("stderr")).spawn().unwrap(), streams }
    }

    pub(crate) fn run(&self, line: &str) -> Ended {
        self.spawn(line).wait()
    }

    pub(crate) fn json(&self, line: &str) -> Value {
        self.run(&format!("{line} --json")).json(0)
    }
}

impl Process {
    pub(crate) fn stderr(&self) -> String {
        fs::read_to_string(self.streams.path().join("stderr")).unwrap()
    }

    pub(crate) fn wait_to_say(&self, words: &str) {
        wait_for(words, || self.stderr().contains(words).then_some(()));
    }

    pub(crate) fn signal(&self, name: &str) {
        let line = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
    }

    pub(crate) fn wait(mut self) -> Ended {
        let code = wait_for("a process to end", || self.child.try_wait().unwrap()).code();
        Ended {
            code,
            stdout: fs::read_to_string(self.streams.path().join("stdout")).unwrap(),
            stderr: self.stderr(),
        }
    }
}

/// Dropping a process is `kill -9`.
impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

impl Ended {
    #[track_caller]
    pub(crate) fn json(&self, code: i32) -> Value {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }

    #[track_caller]
    pub(crate) fn succeeds(self) -> String {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self.stdout
    }

    #[track_caller]
    pub(crate) fn fails(&self, code: i32, words: &str) {
        assert!(
            self.code == Some(code) && self.stderr.contains(words),
            "expected {code} and {words:?}: {self:?}"
        );
    }
}

/// A coordinator, which others find through its address file.
pub(crate) struct Farm {
    pub(crate) sandbox: Sandbox,
    pub(crate) coordinator: Option<Process>,
    flags: String,
}

impl Farm {
    pub(crate) fn new() -> Self {
        Self::with(Sandbox::new(), "")
    }

    pub(crate) fn with(sandbox: Sandbox, flags: &str) -> Self {
        let mut farm = Self { sandbox, coordinator: None, flags: flags.into() };
        farm.restart();
        farm
    }

    /// Kills the coordinator, and starts another on the same state.
    pub(crate) fn restart(&mut self) {
        self.coordinator = None;
        let line = format!(
            "coordinator --listen 127.0.0.1:0 --address-file address --state-dir state {}",
            self.flags
        );
        self.coordinator.insert(self.sandbox.spawn(&line)).wait_to_say("listening");
    }

    /// Restarts the coordinator with other flags.
    pub(crate) fn restart_with(&mut self, flags: &str) {
        self.flags = flags.into();
        self.restart();
    }

    pub(crate) fn url(&self) -> String {
        self.sandbox.read("address").trim().into()
    }

    pub(crate) fn spawn(&self, line: &str) -> Process {
        self.sandbox.spawn(&format!("TSPFARM_ADDRESS_FILE=address {line}"))
    }

    pub(crate) fn run(&self, line: &str) -> Ended {
        self.spawn(line).wait()
    }

    pub(crate) fn json(&self, line: &str) -> Value {
        self.run(&format!("{line} --json")).json(0)
    }

    /// A connected worker of one thread.
    pub(crate) fn worker(&self) -> Process {
        let worker = self.spawn("worker --threads 1");
        worker.wait_to_say("connected");
        worker
    }

    /// The last job, once `is_ready`.
    pub(crate) fn job_once(&self, is_ready: impl Fn(&Value) -> bool) -> Value {
        wait_for("the job", || Some(self.json("job status last")).filter(&is_ready))
    }

    /// Waits until the last job has done more restarts than it has now, or has none left.
    pub(crate) fn await_progress(&self) {
        let before = self.json("job status last")["restarts"].as_u64();
        self.job_once(|job| job["restarts"].as_u64() > before || job["state"] != "restarting");
    }
}
