//! The `slotd` binary.

mod bench;
mod client;
mod commands;
mod demo;
mod describe;
mod exit;
mod log;
mod output;
mod report;
mod simulate;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use slotd_server::plugin::{WORKER_COMMAND, run_worker};
use slotd_server::{json, serve_echo};

use crate::commands::{
    apply, backup, bound, bridge, check, delete, export, feed, import, init, patrol, plan, restore,
    serve, status, strategies, verify, watch,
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
    /// Take a camera out of its patrol for a while
    Hold(patrol::Hold),
    /// Give a held camera back to its patrol
    Release(patrol::Release),
    /// Have a patrol watch a site more closely for a while
    Boost(patrol::Boost),
    /// Remove something from the daemon
    #[command(subcommand)]
    Delete(delete::What),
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
    /// Write a problem as an integer program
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
    #[command(name = WORKER_COMMAND, hide = true)]
    Worker { plugin: PathBuf, memory_mb: Option<u64> },
    #[command(name = bench::ECHO_COMMAND, hide = true)]
    Echo { data_dir: PathBuf },
}

fn main() -> ExitCode {
    exit::code(match Cli::parse().command {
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
        Command::Export(args) => export::run(&args),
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
