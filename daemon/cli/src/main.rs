//! The `slotd` binary: its arguments, and what each command prints.

mod args;
mod client;
mod commands;
mod describe;
mod drawing;
mod examples;
mod exit;
mod log;
mod output;
mod progress;
mod report;
mod signals;
mod unreachable;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use slotd_server::plugin::{WORKER_COMMAND, run_worker};
use slotd_server::serve_echo;

use crate::commands::{
    apply, backup, bench, bound, bridge, check, delete, demo, explain, export, feed, get, import,
    init, patrol, plan, plugin, restore, serve, set, simulate, status, strategies, r#try, verify,
    watch,
};

/// Decides, slot by slot, which sensor's page to broadcast, where each camera looks, and which
/// access point serves each passing client.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit codes: 0 done, 1 failed or infeasible, 2 bad usage or input."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a daemon with a simulated field, and watch it
    Demo(demo::Args),
    /// Write a config, a certificate and tokens for a new station
    Init(init::Args),
    /// Run the daemon
    Serve(serve::Args),
    /// Check a config and the plugins that it loads
    Check(check::Args),
    /// Create a schedule from a problem, or update one
    Apply(apply::Args),
    /// Apply a problem, send each job at its arrival, and wait for the end
    Feed(feed::Args),
    /// Show where the daemon and each schedule stand
    Status(status::Args),
    /// Print events as they happen
    Watch(watch::Args),
    /// List the strategies and their parameters
    Strategies(strategies::Args),
    /// Say why a job has no slot, or why a sensor or site has its period
    Explain(explain::Args),
    /// Replay a schedule's past through another strategy, and leave the schedule as it is
    Try(r#try::Args),
    /// Show a schedule, or its sensors, sites or jobs
    #[command(subcommand)]
    Get(get::What),
    /// Change or add a sensor, site or job, or change a schedule
    #[command(subcommand)]
    Set(set::What),
    /// Remove a sensor, site, job or schedule
    #[command(subcommand)]
    Delete(delete::What),
    /// Take a camera out of its patrol for a while
    Hold(patrol::Hold),
    /// Give a held camera back to its patrol
    Release(patrol::Release),
    /// Have a patrol watch a site more closely for a while
    Boost(patrol::Boost),
    /// Save a running daemon's schedules to a file
    Backup(backup::Args),
    /// Make a stopped daemon's store from a backup
    Restore(restore::Args),
    /// Plan a problem, without a daemon
    Plan(plan::Args),
    /// Give a plan's value, or each rule that it breaks
    Verify(verify::Args),
    /// Give the value that no plan beats, and each item's ideal period
    Bound(bound::Args),
    /// Write a running schedule as a problem, or a problem as an integer program
    Export(export::Args),
    /// Compare strategies and run experiments, on a virtual clock
    #[command(subcommand)]
    Simulate(simulate::Command),
    /// Measure a daemon's speed, memory and processor time on this machine
    Bench(bench::Args),
    /// Turn a file of another format into a problem
    Import(import::Args),
    /// Carry a schedule's orders to real devices
    #[command(subcommand)]
    Bridge(bridge::Protocol),
    /// Start a strategy of your own, or test one
    #[command(subcommand)]
    Plugin(plugin::Command),
    /// Print a shell's completions
    Completions { shell: clap_complete::Shell },
    #[command(name = WORKER_COMMAND, hide = true)]
    Worker { plugin: PathBuf, memory_mb: Option<u64> },
    #[command(name = slotd_lab::bench::ECHO_COMMAND, hide = true)]
    Echo { data_dir: PathBuf },
}

fn main() -> ExitCode {
    let cli = Cli::from_arg_matches(&examples::add(Cli::command()).get_matches());
    exit::code(match cli.unwrap_or_else(|error| error.exit()).command {
        Command::Demo(args) => block_on(demo::run(args)),
        Command::Serve(args) => block_on(serve::run(args)),
        Command::Check(args) => check::run(&args),
        Command::Apply(args) => block_on(apply::run(args)),
        Command::Feed(args) => block_on(feed::run(args)),
        Command::Status(args) => block_on(status::run(args)),
        Command::Watch(args) => block_on(watch::run(args)),
        Command::Strategies(args) => block_on(strategies::run(args)),
        Command::Hold(args) => block_on(patrol::hold(args)),
        Command::Release(args) => block_on(patrol::release(args)),
        Command::Boost(args) => block_on(patrol::boost(args)),
        Command::Delete(what) => block_on(delete::run(what)),
        Command::Init(args) => init::run(&args),
        Command::Backup(args) => block_on(backup::run(args)),
        Command::Restore(args) => restore::run(args),
        Command::Plan(args) => plan::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Bound(args) => bound::run(&args),
        Command::Export(args) => block_on(export::run(args)),
        Command::Explain(args) => block_on(explain::run(args)),
        Command::Try(args) => block_on(r#try::run(args)),
        Command::Get(what) => block_on(get::run(what)),
        Command::Set(what) => block_on(set::run(what)),
        Command::Plugin(command) => plugin::run(command),
        Command::Completions { shell } => {
            // Written straight to a closed pipe, it would panic.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "slotd", &mut script);
            std::io::stdout().write_all(&script).map_err(Into::into)
        }
        Command::Simulate(command) => simulate::run(command),
        Command::Bench(args) => block_on(bench::run(args)),
        Command::Echo { data_dir } => {
            log::start_plain();
            block_on(async { serve_echo(&data_dir).await.map_err(anyhow::Error::from_boxed) })
        }
        Command::Import(args) => import::run(args),
        Command::Bridge(protocol) => {
            log::start_plain();
            block_on(bridge::run(protocol))
        }
        Command::Worker { plugin, memory_mb } => run_worker(&plugin, memory_mb).map_err(Into::into),
    })
}

fn block_on(command: impl Future<Output = anyhow::Result<()>>) -> anyhow::Result<()> {
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(command);
    runtime.shutdown_background();
    outcome
}
