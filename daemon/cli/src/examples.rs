//! The examples at the end of `--help`.

/// Each is shown by the command that it runs, and by those above that.
const EXAMPLES: &[&str] = &[
    "demo --seconds 60",
    "init station --listen 0.0.0.0:7411 --host station.local --device bus-12",
    "init /etc/slotd --extend",
    "serve --config slotd.toml",
    "check --config slotd.toml",
    "apply farm.toml --name farm --slot 250ms",
    "feed road.toml --name road --json",
    "status --server station.local:7411 --json",
    "watch --schedule farm --from 0",
    "strategies --plugin-dir plugins",
    "explain road bus-12",
    "try tower --strategy two-step --last 1h",
    "get schedule farm",
    "get sensor farm well",
    "get site tower",
    "get job road bus-12",
    "set schedule farm reports=true",
    "set sensor farm well popularity=4 page=v2",
    "set site tower gate staleness_cost=9 max_gap=",
    "set job road bus-12 weight=5",
    "delete schedule farm",
    "delete sensor farm well",
    "delete site tower gate",
    "delete job road bus-12",
    "hold tower dome --for 5m",
    "release tower dome --site gate",
    "boost tower gate --factor 10 --for 2m",
    "backup station.slotd-backup",
    "restore station.slotd-backup --config slotd.toml",
    "plan tower.toml --time-limit 5s --svg tower.svg",
    "plan tower.toml --strategy chained --param lookahead=8",
    "verify tower.toml plan.json",
    "bound farm.toml",
    "export --schedule farm --out farm.toml",
    "export road.toml --format lp",
    "simulate compare farm.toml --online",
    "simulate delays road.toml --spread 5s",
    "simulate generate --out grid.json grid --jobs 500",
    "simulate thesis --out figures",
    "bench --only soak",
    "import sensors sensors.xlsx --listen-ma 11 --startup 250ms --out farm.toml",
    "import sites sites.csv --camera-at 47.376,8.548,480 --out yard.toml",
    "import tracks monday.gpx tuesday.gpx --access-points radios.csv",
    "import gtfs feed.zip --date 2026-03-31 --busiest-stops 8",
    "bridge mqtt --schedule farm --broker mqtts://broker.local",
    "bridge onvif --schedule yard --address 192.0.2.10 --presets sites.csv",
    "bridge onvif presets --address 192.0.2.10 --user admin --password-file password",
    "bridge onvif calibrate yard.toml --slot 2s --address 192.0.2.10 --out yard.toml",
    "plugin new nearest-first --kind patrol",
    "plugin test target/release/libslotd_patrol_nearest_first.so",
    "completions bash",
];

pub fn add(root: clap::Command) -> clap::Command {
    add_below(root, "")
}

fn add_below(parent: clap::Command, path: &str) -> clap::Command {
    parent.mut_subcommands(|command| {
        let path = format!("{path}{} ", command.get_name());
        let own = EXAMPLES.iter().filter(|example| example.starts_with(&path));
        let lines: String = own.map(|example| format!("\n  slotd {example}")).collect();
        let command = add_below(command, &path);
        if lines.is_empty() { command } else { command.after_help(format!("Examples:{lines}")) }
    })
}

#[cfg(test)]
mod tests {
    use clap::{CommandFactory, Parser};

    use super::*;
    use crate::Cli;

    #[test]
    fn each_command_has_an_example_and_each_example_parses() {
        for command in
            add(Cli::command()).get_subcommands().filter(|command| !command.is_hide_set())
        {
            assert!(command.get_after_help().is_some(), "{command}");
        }
        for example in EXAMPLES {
            let parsed = Cli::try_parse_from(["slotd"].into_iter().chain(example.split(' ')));
            assert!(parsed.is_ok(), "{example}: {}", parsed.err().unwrap());
        }
    }

    #[test]
    fn a_shared_heading_has_the_same_flags_in_every_command() {
        let mut commands = vec![Cli::command()];
        let mut flags = std::collections::HashMap::new();
        while let Some(command) = commands.pop() {
            for heading in ["Connection", "Reading files"] {
                let under =
                    command.get_arguments().filter(|flag| flag.get_help_heading() == Some(heading));
                let under = Vec::from_iter(under.map(|flag| flag.get_id().clone()));
                if !under.is_empty() {
                    assert_eq!(flags.entry(heading).or_insert(under.clone()), &under, "{command}");
                }
            }
            commands.extend(command.get_subcommands().cloned());
        }
        assert_eq!(flags["Connection"].len(), 5);
    }
}
