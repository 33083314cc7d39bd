//! A daemon in a folder of its own. Tests wait for conditions, never for a fixed time.

mod device;
mod http;
mod watch;

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Once, mpsc};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use slotd_proto::v1::event_service_client::EventServiceClient;
use slotd_proto::v1::*;
use tempfile::TempDir;
use tonic::transport::{Channel, Endpoint};

pub use self::device::Device;
pub use self::http::{http, http_address, http_get};
pub use self::watch::{Watch, committed};

/// Only a test that is failing waits this long.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// With 20 ms slots, two seconds: enough that a busy machine misses no slot.
pub const LEAD: u64 = 100;

/// For tests that need the same plan each time, which a search does not give.
pub const RULES: &str =
    "[strategy]\nbroadcast = 'greedy'\npatrol = 'one-step'\ndelivery = 'global-admission'\n";

const ANY_PORT: &str = "127.0.0.1:0";

const SERVE: &str = "serve --config slotd.toml";

pub fn field(name: &str) -> String {
    format!("{}/../../config/fields/{name}.toml", env!("CARGO_MANIFEST_DIR"))
}

/// A cargo whose builds share a folder of their own.
pub fn cargo() -> (Command, PathBuf) {
    let mut cargo = Command::new(env!("CARGO"));
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("plugins");
    cargo
        .env("CARGO_TARGET_DIR", &target)
        .env("CARGO_BUILD_BUILD_DIR", &target)
        .env("CARGO_PROFILE_DEV_DEBUG", "false");
    (cargo, target)
}

/// The library of `plugins/NAME`, which cargo does not build for tests by itself.
pub fn plugin(name: &str) -> PathBuf {
    static BUILT: Once = Once::new();
    let (mut cargo, target) = cargo();
    BUILT.call_once(|| {
        cargo.args([
            "build",
            "--quiet",
            "--locked",
            "-p",
            "slotd-plugin-example",
            "-p",
            "slotd-plugin-faulty",
        ]);
        assert!(cargo.status().unwrap().success());
    });
    target.join(format!("debug/{DLL_PREFIX}slotd_plugin_{name}{DLL_SUFFIX}"))
}

pub fn eventually<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = check() {
            return found;
        }
        assert!(began.elapsed() < PATIENCE, "still waiting for {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub async fn in_time<T>(future: impl Future<Output = T>) -> T {
    tokio::time::timeout(PATIENCE, future).await.expect("an answer")
}

pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl From<std::process::Output> for Ran {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code().unwrap(),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, 0, "{}", self.err);
        self.out
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    #[track_caller]
    pub fn fails(self, code: i32, message: &str) {
        assert!(
            self.code == code && self.err.contains(message),
            "exit {}: {}",
            self.code,
            self.err
        );
    }
}

/// A command that should end and does not, such as a `serve` that should be refused, is killed.
fn run(mut command: Command) -> Ran {
    let child = command.spawn().unwrap();
    let pid = Pid::from_child(&child);
    let (ended, output) = mpsc::channel();
    std::thread::spawn(move || ended.send(child.wait_with_output().unwrap()));
    let output = output.recv_timeout(3 * PATIENCE).unwrap_or_else(|_| {
        kill_process(pid, Signal::KILL).unwrap();
        panic!("{command:?} never ended: {:?}", output.recv())
    });
    output.into()
}

/// A folder to run commands in.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `slotd` with these words, where `@name` stands for a shipped field.
    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_slotd"));
        command
            .args(words.split(' ').map(|word| word.strip_prefix('@').map_or(word.into(), field)));
        command.current_dir(self.0.path());
        for name in ["SERVER", "LOG", "TOKEN_FILE", "CA", "CERT", "KEY"] {
            command.env_remove(format!("SLOTD_{name}"));
        }
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, words: &str) -> Ran {
        run(self.command(words))
    }
}

pub struct Daemon {
    pub folder: Folder,
    pub address: String,
    /// The address in the config.
    listen: String,
    process: Child,
}

impl Daemon {
    pub fn start(config: &str) -> Self {
        Self::start_in(Folder::new(), config)
    }

    /// `config` is what follows the keys that every test has.
    pub fn start_in(folder: Folder, config: &str) -> Self {
        fs::create_dir_all(folder.path("plugins")).unwrap();
        folder.write("slotd.toml", whole_config(ANY_PORT, config));
        Self::start_as_configured(folder)
    }

    /// With the folder's `slotd.toml`, which must listen on port 0.
    pub fn start_as_configured(folder: Folder) -> Self {
        let command = folder.command(SERVE);
        Self::start_by(folder, command)
    }

    /// With a command that ends in `slotd serve`.
    pub fn start_by(folder: Folder, command: Command) -> Self {
        let (process, address) = serve(&folder, command);
        Self::running(folder, process, address)
    }

    pub fn running(folder: Folder, process: Child, address: String) -> Self {
        Self { folder, address, listen: ANY_PORT.into(), process }
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.process)
    }

    pub fn config(&self, config: &str) -> String {
        whole_config(&self.listen, config)
    }

    pub fn save(&self, config: &str) {
        self.folder.write("slotd.toml", self.config(config));
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    pub fn wait(&mut self) -> Option<i32> {
        eventually("the daemon to end", || self.process.try_wait().unwrap()).code()
    }

    /// `kill -9`, and a start on the same address.
    pub fn crash_and_restart(&mut self) {
        self.signal(Signal::KILL);
        self.wait();
        self.restart();
    }

    pub fn stop(&mut self) {
        self.signal(Signal::TERM);
        assert_eq!(self.wait(), Some(0));
    }

    pub fn restart(&mut self) {
        let config = fs::read_to_string(self.folder.path("slotd.toml")).unwrap();
        self.folder.write("slotd.toml", config.replacen(&self.listen, &self.address, 1));
        self.listen = self.address.clone();
        self.process = serve(&self.folder, self.folder.command(SERVE)).0;
    }

    /// The ids of its worker processes, once each schedule has its standing and so only one.
    pub fn settled_workers(&self) -> Vec<Pid> {
        eventually("the standings", || {
            let status = self.status();
            let schedules = status["schedules"].as_array().unwrap();
            schedules
                .iter()
                .all(|schedule| schedule["standing"].is_object())
                .then(|| self.workers())
        })
    }

    /// The ids of its worker processes.
    pub fn workers(&self) -> Vec<Pid> {
        let threads = fs::read_dir(format!("/proc/{}/task", self.process.id())).unwrap();
        let lists = threads
            .filter_map(|thread| fs::read_to_string(thread.ok()?.path().join("children")).ok());
        let ids = lists.collect::<String>();
        ids.split_whitespace().filter_map(|id| Pid::from_raw(id.parse().ok()?)).collect()
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.folder.path("log")).unwrap_or_default()
    }

    /// The log has a thread of its own, so a line may come after the event that it tells of.
    pub fn wait_for_log(&self, words: &str) {
        eventually(words, || self.log().contains(words).then_some(()));
    }

    pub fn command(&self, words: &str) -> Command {
        let mut command = self.folder.command(words);
        command.env("SLOTD_SERVER", &self.address);
        command
    }

    pub fn run(&self, words: &str) -> Ran {
        run(self.command(words))
    }

    /// Applies a shipped field under its own name.
    pub fn apply(&self, field: &str) {
        self.run(&format!("apply @{field} --name {field} --slot 20ms")).ok();
    }

    pub fn status(&self) -> Value {
        self.run("status --json").json()
    }

    pub fn schedule(&self, name: &str) -> Value {
        let status = self.status();
        status["schedules"]
            .as_array()
            .unwrap()
            .iter()
            .find(|found| found["name"] == name)
            .unwrap()
            .clone()
    }

    pub fn wait_for_strategy(&self, schedule: &str, strategy: &str) -> Value {
        eventually(strategy, || {
            Some(self.schedule(schedule)).filter(|found| found["strategy"] == strategy)
        })
    }

    pub fn channel(&self) -> Channel {
        Endpoint::from_shared(format!("http://{}", self.address)).unwrap().connect_lazy()
    }

    pub async fn watch(&self, from_revision: u64) -> Watch {
        let request = WatchRequest { from_revision: Some(from_revision), schedule: String::new() };
        let stream =
            EventServiceClient::new(self.channel()).watch(request).await.unwrap().into_inner();
        Watch { stream, seen: Vec::new() }
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
        if std::thread::panicking() {
            eprintln!("{}", self.log());
        }
    }
}

fn whole_config(listen: &str, config: &str) -> String {
    format!("listen = '{listen}'\nlead = {LEAD}\nplugin_dirs = ['plugins']\n{config}\n")
}

fn serve(folder: &Folder, mut command: Command) -> (Child, String) {
    command
        .env("SLOTD_FAULT_SWITCH", folder.path("switch"))
        .env("RUST_BACKTRACE", "1")
        .stderr(File::create(folder.path("log")).unwrap());
    let mut process = command.spawn().unwrap();
    let address = eventually("the daemon to listen", || {
        let log = fs::read_to_string(folder.path("log")).unwrap();
        assert!(process.try_wait().unwrap().is_none(), "{log}");
        Some(log.split_once("listening on ")?.1.split_once(['\n', '"'])?.0.to_string())
    });
    (process, address)
}

/// A job for `road` that takes 5 slots on its west access point.
pub fn put_job(id: &str, slots: std::ops::Range<u64>, request_id: &str) -> PutJobRequest {
    let access_point = "west".into();
    let mode = "near".into();
    let window =
        Window { access_point, mode, release: slots.start, deadline: slots.end, length: 5 };
    let job = Job { id: id.into(), windows: vec![window], ..Job::default() };
    PutJobRequest { schedule: "road".into(), job: Some(job), request_id: request_id.into() }
}

/// Slots that no test lasts until.
pub const FAR_OFF: std::ops::Range<u64> = 1_000_000..2_000_000;

pub fn token(name: &str) -> String {
    format!("the-secret-token-of-{name}")
}

/// A request with this name's token, or with none for an empty name.
pub fn from<T>(name: &str, message: T) -> tonic::Request<T> {
    let mut request = tonic::Request::new(message);
    if !name.is_empty() {
        request
            .metadata_mut()
            .insert("authorization", format!("Bearer {}", token(name)).parse().unwrap());
    }
    request
}
